"""One scenario's report, with the warnings that `run`, `check`, `sweep` and `compare` share."""

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.evaluation.evaluator import best_report
from jadefuse.results.report import PlainReport
from jadefuse.studies import short_horizon
from jadefuse.studies.check import weak_routes


def reviewed_report(
    scenario: Scenario, *, joint: bool = False, progress: Progress = quietly
) -> PlainReport:
    """As `best_report`, with a warning of weak routes, and none of a horizon that will do."""
    report = best_report(scenario, joint=joint, progress=progress)
    return weak_routes.with_warnings(short_horizon.without_idle_warning(report, progress))
