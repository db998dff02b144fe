"""Trying the longer horizon that a warning advises, and dropping the warning if it gains nothing.

The warning rests on a bound: that every threat still undecided would alarm at once. That is far
from so when the target has already passed the sensors, as it has once it is over a fence.
"""

from dataclasses import replace

from jadefuse.building import build
from jadefuse.common import Progress, quietly
from jadefuse.errors import LimitError, ScenarioError
from jadefuse.evaluation.evaluator import best_report
from jadefuse.results.report import PlainReport
from jadefuse.results.site_warnings import HORIZON_ENDS, WORTH_MORE_STEPS, enough_steps

_STEPS_ALWAYS_TRIED = 200  # beyond these, no more than twice the scenario's own


def without_idle_warning(report: PlainReport, progress: Progress = quietly) -> PlainReport:
    """The report, less a needless warning of a short horizon.

    The warning stays where the longer horizon is much more work, or cannot be evaluated.
    """
    others = tuple(each for each in report.warnings if not each.message.startswith(HORIZON_ENDS))
    if len(others) == len(report.warnings):
        return report
    scenario = report.scenario
    steps = enough_steps(scenario)
    if steps > max(_STEPS_ALWAYS_TRIED, 2 * scenario.spec.steps):
        return report
    from jadefuse.scenario.changes import overrides

    try:
        extended = build(overrides.put(scenario.document, ("steps",), str(steps)))
        longer = _timely_by_route(best_report(extended, progress=progress))
    except (ScenarioError, LimitError):
        return report
    gain = max(longer.get(route, 1.0) - now for route, now in _timely_by_route(report).items())
    return report if gain > WORTH_MORE_STEPS else replace(report, warnings=others)


def _timely_by_route(report: PlainReport) -> dict[str, float]:
    if not (report.scenario.routes and report.scenario.routes.conditions):
        return {"": report.timely or 0.0}
    listed = report.site.routes[:-1] if report.found else report.site.routes
    return {route.name: route.timely.value for route in listed if route.timely}
