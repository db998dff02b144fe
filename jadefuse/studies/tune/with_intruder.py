"""Tuning against an intruder: tune on the routes known, search for a weaker one, and repeat."""

from dataclasses import replace

from jadefuse.building import Scenario, build
from jadefuse.common import Progress
from jadefuse.intruder import documents
from jadefuse.physics.geometry import Walk
from jadefuse.results.report import PlainReport
from jadefuse.studies.evaluating import whole_report
from jadefuse.studies.goal import Goal
from jadefuse.studies.tune.tuner import Tuner, Tuning

_MOST_ROUNDS = 8
_WEIGHT_OF_A_ROUTE_FOUND = 1e-6  # tiny, so that the scenario's own routes set the objective


class IntruderTuner:
    """As `Tuner`, but the weakest route is searched for in every report that it returns."""

    def __init__(
        self,
        scenario: Scenario,
        goal: Goal,
        *,
        seed: int,
        evaluations: int | None,
        progress: Progress,
    ) -> None:
        self._scenario, self._goal, self._progress = scenario, goal, progress
        self._seed, self._evaluations = seed, evaluations
        self._before = self._best = whole_report(scenario, progress=progress)
        goal.check(self._before.scenario)
        self._weak_walks: list[Walk] = []
        self._tuner: Tuner | None = None
        self._settings_tried, self._tunable = 0, True

    def run(self) -> Tuning:
        """Tune and search in turn, until the goal holds, tuning fails, or the rounds run out."""
        report = self._before
        for _ in range(_MOST_ROUNDS):
            self._tuner = self._tuner_after(report)
            tuning = self._tuner.run()
            report = self._searched(tuning)
            self._tuner = None
            if self._goal.is_met_by(report) or not tuning.met or not self._depends_on_the_search:
                break
        return self._result(interrupted=False)

    def best_so_far(self) -> Tuning:
        """The result after an interrupt. It takes one more search for the weakest route."""
        if self._tuner:
            self._searched(self._tuner.best_so_far())
        return self._result(interrupted=True)

    @property
    def _depends_on_the_search(self) -> bool:
        return bool(self._goal.weakest) or not self._scenario.has_own_target

    def _tuner_after(self, report: PlainReport) -> Tuner:
        """From the thresholds of this report, with its route among those that must hold."""
        scenario, goal = report.scenario, self._goal
        if self._depends_on_the_search:
            *listed, weakest_found = report.site.routes
            assert weakest_found.walk is not None
            self._weak_walks.append(weakest_found.walk)
            walks = [each.walk for each in listed if each.walk] + self._weak_walks
            weights = [each.probability for each in listed]
            weights += [_WEIGHT_OF_A_ROUTE_FOUND] * len(self._weak_walks)
            scenario = build(documents.on_routes(scenario, walks, weights=weights))
            if not goal.pd:
                goal = replace(goal, timely=None, weakest=goal.floor)
        return Tuner(
            scenario, goal, seed=self._seed, evaluations=self._evaluations, progress=self._progress
        )

    def _searched(self, tuning: Tuning) -> PlainReport:
        """The scenario's report with these thresholds. The best so far is kept."""
        stages, goal = tuning.after.scenario.document.data["stages"], self._goal
        scenario = build(self._scenario.document.changed(("stages",), stages))
        report = whole_report(scenario, progress=self._progress)
        self._best = min(self._best, report, key=goal.rank)
        self._settings_tried, self._tunable = (
            self._settings_tried + tuning.evaluations,
            tuning.tunable,
        )
        return report

    def _result(self, *, interrupted: bool) -> Tuning:
        return Tuning(
            goal=self._goal,
            before=self._before,
            after=self._best,
            evaluations=self._settings_tried,
            tunable=self._tunable,
            interrupted=interrupted,
        )
