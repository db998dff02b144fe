"""For each stage: its rule, its rates by step, and when it stops."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from jadefuse.output.formats.text import probability
from jadefuse.output.plots import series
from jadefuse.output.plots.canvas import COLOURS, DASHES, MARKERS, label, tiny, wrapped
from jadefuse.output.scenario import rules, world
from jadefuse.results.report import PlainReport, StageReport
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.sequential.summaries.statistics import Stopping
from jadefuse.studies.run.plot.step_axis import TAIL, StepAxis

_MARKED_UP_TO = 60  # steps
_MOST_BARS = 100
_RULE_WIDTH, _TITLE_WIDTH = 100, 30  # characters


def height(report: PlainReport) -> float:
    """The panel's height in inches. A stage that can stop many times has only its caption."""
    return sum(3.2 if stage.stops_once else 0.3 for stage in report.stages)


def draw(part: SubFigure, report: PlainReport) -> None:
    """For each stage, its rule as a caption over a row of three panels."""
    steps = StepAxis.of(report)
    ratios = []
    for stage in report.stages:
        ratios += [0.01, 1.0 if stage.stops_once else 0.01]
    cells = part.add_gridspec(len(ratios), 3, height_ratios=ratios)
    for index, stage in enumerate(report.stages):
        if stage.stops_once:
            detection, false_alarm, stopping = (
                part.add_subplot(cells[2 * index + 1, column]) for column in range(3)
            )
            _rate(detection, report, stage, truth=THREAT, steps=steps)
            _rate(false_alarm, report, stage, truth=CLEAR, steps=steps)
            _stopping(stopping, report, stage, steps=steps)
        caption = part.add_subplot(cells[2 * index, :])
        caption.set_axis_off()
        caption.set_title(_caption(report, index), fontsize=9, color="0.3", pad=0)
    if steps.count < steps.horizon:
        part.supxlabel(
            f"Steps {steps.first:,} to {steps.last:,} of {steps.horizon:,} are shown. Under "
            f"{2 * TAIL:.1%} of any stage's alarms, or of its dismissals, fall in the others.",
            fontsize=8,
            color="0.3",
        )


def _caption(report: PlainReport, index: int) -> str:
    stage = report.stages[index]
    name = label(stage.name)
    lines = rules.lines(stage.rule, width=_RULE_WIDTH - len(name))
    if any(world.own_rules(report.scenario, stage=index, width=_RULE_WIDTH)):
        lines.append("(as written; some known states have a rule of their own)")
    return f"{name}: " + "\n".join(textwrap.fill(line, _RULE_WIDTH) for line in lines)


def _title(stage: StageReport, what: str) -> str:
    name = wrapped(stage.name, width=_TITLE_WIDTH)
    if len(name) + len(what) > _TITLE_WIDTH:
        return f"{name}:\n{what}"
    return f"{name}: {what}"


def _rate(
    axes: Axes, report: PlainReport, stage: StageReport, *, truth: int, steps: StepAxis
) -> None:
    values = stage.under[truth].alarmed_by
    final, colour = float(values[-1]), COLOURS[truth]
    symbol = "P_D" if truth == THREAT else "P_F"
    steps.apply(axes)
    axes.plot(
        np.arange(steps.first, steps.last + 1),
        values[steps.first - 1 : steps.last],
        color=colour,
        marker=MARKERS[truth] if steps.count <= _MARKED_UP_TO else "",
        markersize=3,
        label=f"final {probability(final)}",
    )
    if steps.has_forced:
        axes.plot([steps.forced], [final], color=colour, marker=MARKERS[truth], markersize=6)

    levels = [final]
    spec = report.scenario.spec
    targets = spec.stages[report.stages.index(stage)].targets
    if targets and report.has_forced_decision:
        target = targets.pd if truth == THREAT else targets.pf
        axes.axhline(target, color="0.3", linestyle=":", label=f"target {target:.12g}")
        levels.append(target)
    if final > 0 and tiny(levels):
        axes.set_yscale("log", nonpositive="mask")
        earliest = values[values > 0][0]
        axes.set_ylim(min(max(final / 1e4, earliest / 2), min(levels) / 10), max(levels) * 5)
    else:
        top = max(levels) or 1.0
        axes.set_ylim(-0.02 * top, 1.08 * top)
    axes.legend(loc="best", handlelength=1.4)
    axes.set_title(_title(stage, "detection" if truth == THREAT else "false alarm"))
    axes.set_ylabel(f"${symbol}^k$, alarmed by step k")


def _stopping(axes: Axes, report: PlainReport, stage: StageReport, *, steps: StepAxis) -> None:
    spec = report.scenario.spec
    steps.apply(axes)
    width = math.ceil(steps.count / _MOST_BARS)
    starts = np.arange(0, steps.count, width)
    edges = steps.first - 0.5 + np.append(starts, steps.count)
    tallest = 0.0
    for truth, (name, stopping) in enumerate(zip(spec.hypotheses, stage.under, strict=True)):
        stops = (stopping.alarm + stopping.dismiss)[steps.first - 1 : steps.last]
        mass, colour = np.add.reduceat(stops, starts), COLOURS[truth]
        tallest = max(tallest, mass.max())
        mean = f"{stopping.mean:.4g}" if stopping.mean < 1e3 else f"{stopping.mean:.0f}"
        summary = f"mean {mean}"
        if report.is_watch:
            summary = f"no alarm {series.short(stopping.undecided)}"
        elif steps.has_forced and stopping.undecided > 0:
            summary += f", forced {stopping.undecided:.2g}"
        axes.stairs(mass, edges, color=colour, fill=True, alpha=0.18)
        text = f"{label(name)}: {summary}"
        axes.stairs(mass, edges, color=colour, linestyle=DASHES[truth], linewidth=1.3, label=text)

    if steps.has_forced:
        _forced_bars(axes, stage.under, steps=steps, tallest=tallest)
    else:
        axes.set_ylim(0, 1.4 * tallest or 1.0)
    event = "alarm" if report.is_watch else "stop"
    axes.set_title(_title(stage, "first alarm" if report.is_watch else "stopping time"))
    axes.set_ylabel(f"P({event} at k)" if width == 1 else f"P({event} in a bin of {width:,} steps)")
    axes.legend(loc="upper right", handlelength=1.4, fontsize=7.5).set_in_layout(False)


def _forced_bars(
    axes: Axes, under: tuple[Stopping, ...], *, steps: StepAxis, tallest: float
) -> None:
    """A forced decision far likelier than any step would flatten them, so it is cut short."""
    undecided = max(stopping.undecided for stopping in under)
    highest = max(tallest, undecided)
    if undecided > 4 * tallest > 0:
        highest = tallest
    axes.set_ylim(0, 1.4 * highest)  # the rest is for the legend
    width = 0.11 * steps.count
    for truth, stopping in enumerate(under):
        place = steps.forced + (truth - 0.5) * width
        axes.bar(place, min(stopping.undecided, 1.05 * highest), width, color=COLOURS[truth])
        if stopping.undecided > 1.05 * highest:
            text = f"off scale, to {stopping.undecided:.2g}"
            axes.text(place, highest, text, color="w", rotation=90, ha="center", va="top", size=8)
