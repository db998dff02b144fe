"""A fixed condition's panel: each state's share of the errors, beside how often it holds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from jadefuse.output.formats.text import hourly_rate, probability
from jadefuse.output.plots import labels
from jadefuse.output.plots.canvas import COLOURS, wrapped
from jadefuse.results.report import PlainReport
from jadefuse.studies.run.text import breakdown

_TITLE_WIDTH = 20  # characters of a name, in one line


def height(report: PlainReport, condition: str) -> float:
    """The panel's height in inches."""
    has_two_lines = report.time_matters or report.false_alarms_per_hour is not None
    row = 0.36 if has_two_lines else 0.27
    return 1.25 + row * min(len(report.conditions[condition]), breakdown.MOST_ROWS)


def draw(part: SubFigure, report: PlainReport, condition: str) -> None:
    """The misses on the left and the false alarms on the right, a bar for each state."""
    rows = breakdown.rows(report, condition)
    misses, false_alarms = part.subplots(1, 2, sharey=True)
    _shares(
        misses,
        shares=[row.share_of_misses for row in rows],
        chances=[row.if_threat for row in rows],
        rates=[_if_threat(row, with_timely=report.time_matters) for row in rows],
        colour=COLOURS[1],
    )
    _shares(
        false_alarms,
        shares=[row.share_of_false_alarms for row in rows],
        chances=[row.if_clear for row in rows],
        rates=[_if_clear(row) for row in rows],
        colour=COLOURS[0],
    )
    misses.set_yticks(range(len(rows)), [wrapped(row.name, width=30) for row in rows])
    misses.set_ylim(len(rows) - 0.4, -0.6)
    misses.set_title(f"{wrapped(condition, width=_TITLE_WIDTH)}: misses")
    misses.set_xlabel("bar: share of all misses\nmark: P(state | threat)")
    false_alarms.set_title(f"{wrapped(condition, width=_TITLE_WIDTH)}: false alarms")
    false_alarms.set_xlabel("bar: share of all false alarms\nmark: P(state | clear)")


def _if_threat(row: breakdown.StateRow, *, with_timely: bool) -> str:
    if row.pd is None:
        return "never a threat"
    text = f"$P_D$ {probability(row.pd)}"
    if with_timely and row.site.timely is not None:
        text += f"\ntimely {probability(row.site.timely)}"
    return text


def _if_clear(row: breakdown.StateRow) -> str:
    if row.pf is None:
        return "never clear"
    text = f"$P_F$ {probability(row.pf)}"
    if row.site.false_alarms_per_hour is not None:
        text += f"\n{hourly_rate(row.site.false_alarms_per_hour)} an hour"
    return text


def _shares(
    axes: Axes,
    *,
    shares: list[float | None],
    chances: list[float],
    rates: list[str],
    colour: str,
) -> None:
    """A bar that passes its mark belongs to a state that makes more than its share of errors."""
    places = np.arange(len(shares))
    widths = [share or 0.0 for share in shares]
    axes.barh(places, widths, height=0.6, color=colour)
    marks = [chance or np.nan for chance in chances]
    axes.plot(marks, places, "|", color="k", markersize=13, markeredgewidth=1.5)
    for place, rate in enumerate(rates):
        labels.beside_row(axes, rate, row=place, colour="0.3")
    axes.set_xlim(0, 1.03 * max(*widths, *chances))
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    axes.grid(visible=False, axis="y")
