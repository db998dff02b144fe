"""A report's figure: rates and stopping times by stage, or ROC space; states; the site plan."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure, SubFigure

from jadefuse.output.formats.text import hourly_rate, probability
from jadefuse.output.html.page import Drawing
from jadefuse.output.plots.canvas import WIDTH, label
from jadefuse.results.report import PlainReport
from jadefuse.studies.run.plot import breakdown, policy, roc, stages
from jadefuse.studies.run.site_plan import plot as site_plan
from jadefuse.studies.run.text.tables import method


@dataclass(frozen=True, kw_only=True)
class _Panel:
    title: str
    height: float
    """In inches."""
    draw: Callable[[SubFigure], None]
    how_to_read: str


def draw(figure: Figure, report: PlainReport, *, vertex: str | None = None) -> None:
    """Fill a figure. The site plan shades the P_D of `vertex`, by default the final one."""
    panels = _panels(report, vertex=vertex)
    heights = [panel.height for panel in panels]
    figure.set_size_inches(WIDTH, sum(heights) + 0.6)
    figure.suptitle(_title(report), size=10)
    places = figure.subfigures(len(panels), 1, height_ratios=heights, squeeze=False)
    for panel, place in zip(panels, places.flat, strict=True):
        panel.draw(place)


def parts(report: PlainReport, *, vertex: str | None = None) -> list[Drawing]:
    """The pieces of `draw` as figures of their own. The titles are plain text, not escaped."""
    return [
        Drawing(panel.title, partial(_draw_alone, panel=panel), panel.how_to_read)
        for panel in _panels(report, vertex=vertex)
    ]


def _title(report: PlainReport) -> str:
    figures = [f"$P_D$ {probability(report.pd)}", f"$P_F$ {probability(report.pf)}"]
    if report.timely is not None and report.time_matters:
        figures.append(f"timely {probability(report.timely)}")
        if report.weakest and report.weakest.timely is not None:
            figures[-1] += f" (weakest route {report.weakest.timely:.3g})"
    if report.false_alarms_per_hour is not None:
        figures.append(f"{hourly_rate(report.false_alarms_per_hour)} false alarms an hour")
    name, solver = label(report.scenario.name), method(report)
    if report.accuracy.method == "exact":
        return f"{name}\n{', '.join(figures)} ({solver})"
    return f"{name}\n{', '.join(figures)}\n({solver})"


def _draw_alone(figure: Figure, *, panel: _Panel) -> None:
    figure.set_size_inches(WIDTH, panel.height)
    panel.draw(figure.subfigures(1, 1, squeeze=False)[0, 0])


def _panels(report: PlainReport, *, vertex: str | None) -> list[_Panel]:
    scenario = report.scenario
    panels = []
    if scenario.policy:
        regions = partial(policy.draw, policy=scenario.policy, stages=scenario.spec.stage_names)
        panels.append(
            _Panel(
                title="The policy",
                height=policy.HEIGHT,
                draw=regions,
                how_to_read=(
                    "After each look, find the evidence so far on the upright axis; its colour "
                    "says what comes next."
                ),
            )
        )
    if report.stages:
        panels.append(
            _Panel(
                title="Alarms and stopping times",
                height=stages.height(report),
                draw=partial(stages.draw, report=report),
                how_to_read=(
                    "For each stage: the chance of an alarm by each step, and the steps at "
                    "which it stops. A good one alarms early on a threat, and seldom when all "
                    "is clear."
                ),
            )
        )
    else:
        panels.append(
            _Panel(
                title="ROC space",
                height=roc.HEIGHT,
                draw=partial(roc.draw, report=report),
                how_to_read=(
                    "Each mark is a sensor or a rule. Higher detects more, and further left "
                    "false-alarms less."
                ),
            )
        )
    for condition in report.conditions:
        panels.append(
            _Panel(
                title=f"Errors by {condition}",
                height=breakdown.height(report, condition),
                draw=partial(breakdown.draw, report=report, condition=condition),
                how_to_read=(
                    "A state whose share of the errors is far above its probability is where "
                    "the design is weak."
                ),
            )
        )
    if scenario.target is not None:
        plan = partial(
            site_plan.draw,
            report=report,
            as_written=scenario.target,
            vertex=vertex or scenario.final,
        )
        panels.append(
            _Panel(
                title="Site plan",
                height=site_plan.HEIGHT,
                draw=plan,
                how_to_read=(
                    "Darker ground is better watched, and white is not watched. Discs show "
                    "where a threat on each route raises the alarm."
                ),
            )
        )
    return panels
