"""One scenario's report, with the warnings that `run`, `check`, `sweep` and `compare` share."""

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.environment.scenario import Alteration, unaltered
from jadefuse.evaluation.evaluator import best_report
from jadefuse.results.report import PlainReport
from jadefuse.studies import short_horizon
from jadefuse.studies.check import weak_routes


def whole_report(
    scenario: Scenario,
    *,
    joint: bool = False,
    altered: Alteration = unaltered,
    progress: Progress = quietly,
) -> PlainReport:
    """As `best_report`, with an intruder's route searched for."""
    if scenario.spec.intruder is None:
        return best_report(altered(scenario), joint=joint, progress=progress)
    from jadefuse.intruder import found

    route = found.find(scenario, progress, altered=altered)
    return found.report_on(altered(scenario), route, joint=joint, progress=progress)


def with_target(scenario: Scenario, progress: Progress = quietly) -> Scenario:
    """The scenario; if it has an intruder and no target, with the weakest route as its target."""
    if scenario.spec.target or scenario.spec.intruder is None:
        return scenario
    from jadefuse.intruder import found

    return found.find(scenario, progress).report.scenario


def reviewed_report(
    scenario: Scenario, *, joint: bool = False, progress: Progress = quietly
) -> PlainReport:
    """As `whole_report`, with a warning of weak routes, and none of a horizon that will do."""
    report = whole_report(scenario, joint=joint, progress=progress)
    return weak_routes.with_warnings(short_horizon.without_idle_warning(report, progress))
