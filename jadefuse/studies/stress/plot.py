"""The tornado: each case as a bar from the baseline, the worst at the top."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jadefuse.common import Array
from jadefuse.output.plots import scales, series
from jadefuse.output.plots.canvas import COLOURS, WIDTH, label
from jadefuse.studies.rows.outcome import RowOutcome, site_columns
from jadefuse.studies.stress.study import CaseRow, Stress
from jadefuse.studies.stress.text import meanings

_TITLES = series.TITLES | {"pd": "$1 - P_D$, miss", "timely": "no timely response"}
_RATES = ("pd", "pf", "timely", "false_alarms_per_hour")
_BETTER, _WORSE, _INTERVAL = COLOURS[0], COLOURS[1], "0.85"
_MOST_ROWS = 40
_NO_CHANGE = 1e-6  # relative; a panel would magnify rounding into bars
_MOST_DECADES_BELOW = 4  # of the baseline; a bar that goes further runs off the axis


def draw(figure: Figure, stress: Stress) -> None:
    """Fill a figure from a finished study."""
    rows, baseline = stress.rows(), stress.baseline
    assert baseline is not None
    title = f"{label(stress.scenario.name)}: one sensor changed at a time"
    if len(rows) > _MOST_ROWS:
        title += f" (the worst {_MOST_ROWS} of {len(rows):,})"
        rows = rows[:_MOST_ROWS]
    figure.suptitle(title)

    outcomes = [baseline, *(row.outcome for row in rows)]
    intervals = stress.intervals.figures if stress.intervals else {}
    names = _figures_shown(stress)
    labels = [_row_label(row) for row in rows]
    width = max(WIDTH, 1.6 * len(names) + 0.07 * max(map(len, labels)) + 0.5)
    figure.set_size_inches(width, 0.24 * len(rows) + 2.1)
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for panel, name in zip(panels, names, strict=True):
        values = _losses(name, [outcome.figure(name) for outcome in outcomes])
        interval = _losses(name, intervals.get(name, ()))
        _bars(panel, name, baseline=values[0], values=values[1:], interval=interval)
    panels[0].set_yticks(range(len(rows)), labels)
    panels[0].set_ylim(len(rows) - 0.4, -0.6)

    legend = [
        Line2D([], [], color="black", linewidth=1, label="baseline"),
        Patch(color=_WORSE, label="higher"),
        Patch(color=_BETTER, label="lower"),
    ]
    if intervals:
        legend.append(Patch(color=_INTERVAL, label="5% to 95% over the measured rates"))
    figure.legend(
        handles=legend,
        title="\n".join(meanings(stress)),
        title_fontsize=8,
        loc="outside lower center",
        ncols=len(legend),
        frameon=False,
    )


def _figures_shown(stress: Stress) -> list[str]:
    """The two by which the rows are ranked, and then time and cost if any case changes them."""
    outcomes = stress.every_outcome
    of_the_site = site_columns(outcomes)
    misses = "timely" if stress.late_is_a_miss and "timely" in of_the_site else "pd"
    false_alarms, cost = "pf", "cost"
    if "false_alarms_per_hour" in of_the_site:
        false_alarms, cost = "false_alarms_per_hour", "cost_per_hour"
    changing = [name for name in ("mean_time", cost) if _varies(name, outcomes)]
    return [misses, false_alarms, *changing]


def _varies(name: str, outcomes: Sequence[RowOutcome]) -> bool:
    values = np.array([each.figure(name) for each in outcomes], dtype=float)
    values = values[~np.isnan(values)]
    return not np.allclose(values, values[:1], rtol=_NO_CHANGE, atol=0)


def _row_label(row: CaseRow) -> str:
    text = f"{label(row.case.sensor)}: {row.case.change}"
    if row.outcome.failure:
        text += f" ({row.outcome.status.partition(':')[0]})"
    return text


def _losses(name: str, values: Sequence[object]) -> Array:
    """The values as losses, so 1 - P_D for P_D; NaN where there is none."""
    figures = np.array(values, dtype=float)
    return 1 - figures if name in ("pd", "timely") else figures


def _bars(panel: Axes, name: str, *, baseline: float, values: Array, interval: Array) -> None:
    shown = np.concatenate([[baseline], values, interval])
    positive = shown[shown > 0]
    if name in _RATES and baseline > 0 and series.spans_decades(positive):
        least = max(positive.min(), baseline / 10**_MOST_DECADES_BELOW) / 2
        scales.make_logarithmic(panel, along="x", most_ticks=4)
        most = 2 * positive.max()
        panel.set_xlim(least, most if name == "false_alarms_per_hour" else min(most, 1.0))
        for place in np.flatnonzero(values < least).tolist():
            text = f" to {series.short(values[place])}"
            panel.text(least, place, text, color="white", size=7, va="center")
        values, interval = values.clip(min=least), interval.clip(min=least)
    else:
        panel.use_sticky_edges = False  # so that the baseline is not hidden in the frame
        panel.xaxis.set_major_locator(scales.FittedLocator(panel, along="x"))
        panel.xaxis.set_major_formatter(lambda value, _: f"{value:.10g}")

    start = 0.0 if np.isnan(baseline) else baseline
    if len(interval):
        panel.axvspan(interval.min(), interval.max(), color=_INTERVAL, linewidth=0, zorder=0)
    known = np.flatnonzero(~np.isnan(values))
    panel.barh(
        known,
        np.abs(values[known] - start),
        left=np.minimum(values[known], start),
        height=0.7,
        color=[_WORSE if value > start else _BETTER for value in values[known]],
    )
    if not np.isnan(baseline):
        panel.axvline(baseline, color="black", linewidth=1)
    panel.grid(visible=False, axis="y")
    panel.tick_params(axis="x", labelsize=8)
    panel.set_title(f"{_TITLES[name]}\nbaseline {series.short(baseline)}", size=9)
