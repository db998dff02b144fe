"""Searching the stages' thresholds for the quickest or cheapest test that meets a goal.

The search steers by coarse trials. What it finds is then *confirmed*: written into the scenario,
loaded, and evaluated by the scenario's own solver. Only confirmed figures are ever returned.
"""

import math
from typing import NamedTuple

from jadefuse.building import Scenario, build
from jadefuse.common import Progress
from jadefuse.errors import LimitError, Problem, ScenarioError
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.results.report import PlainReport
from jadefuse.studies.goal import ErrorRates, Goal
from jadefuse.studies.tune.plan import plan_search
from jadefuse.studies.tune.removed import Removed, removed_stages
from jadefuse.studies.tune.scans import copies_of_states
from jadefuse.studies.tune.search import Search
from jadefuse.studies.tune.space import Setting, Space
from jadefuse.studies.tune.trials import TrialFigures, TrialRunner
from jadefuse.studies.verdict import Verdict

_MOST_CONFIRMATIONS = 8
_WORTH_CONFIRMING = {"exact": 1e-5, "grid": 3e-3}  # a share of the objective, by the solver used
_GRID_MARGIN = 5e-4  # in normal deviates: the errors differ from one setting to the next
_MAY_MEET = 0.002  # in normal deviates: a trial that misses by less may be mistaken
_STRETCHES = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 9.0, 14.0, 20.0)
_STRETCH_CELLS = 512
_STILL_FALLING = 0.98  # an error rate above this share of the one before has levelled off


class Tuning(NamedTuple):
    """The scenario as it was, and with the best thresholds found, or else the nearest."""

    goal: Goal
    before: PlainReport
    after: PlainReport
    evaluations: int
    tunable: bool
    """Whether the rules have anything to vary."""
    interrupted: bool = False
    """Whether the search was cut short."""

    @property
    def met(self) -> bool:
        """Whether `after` meets the goal."""
        return self.goal.is_met_by(self.after)

    @property
    def weak_routes(self) -> dict[str, float]:
        """If `after` meets the goal on average: the listed routes on which it does not."""
        return self.goal.missed_routes(self.after) if self.met else {}

    @property
    def removed(self) -> list[Removed]:
        """The stages that all but never observe in `after`."""
        return removed_stages(self.after)


class Tuner:
    """One tuning. If `run` is interrupted, `best_so_far` still has an answer."""

    def __init__(
        self,
        scenario: Scenario,
        goal: Goal,
        *,
        seed: int,
        evaluations: int | None,
        progress: Progress,
    ) -> None:
        """Evaluates the scenario as it is."""
        goal.check(scenario)
        if scenario.policy:
            message = "a policy has no thresholds to tune; jadefuse optimize finds a new one"
            raise ScenarioError([Problem(scenario.document.place(("policy",)), "policy", message)])
        self._scenario, self._goal, self._progress = scenario, goal, progress
        self._evaluator = Evaluator(scenario, progress)
        self._before = self._best = self._evaluator.report(progress=progress)
        goal.check_timely(self._before)
        self._confirmed: set[Setting] = set()

        allowed, trials = goal.allowed(scenario.spec), TrialRunner(self._evaluator, goal)
        stretch = _stretch_needed(scenario, trials, allowed=allowed, progress=progress)
        self._space = Space(scenario, pd=1 - allowed.miss, pf=allowed.false_alarm, stretch=stretch)
        plan = plan_search(
            coordinates=len(self._space.bounds),
            stages=sum(copies_of_states(rule, scenario.spec.steps) for rule in scenario.rules),
            steps=scenario.spec.steps,
            hidden_states=trials.hidden_states,
            evaluations=evaluations,
        )
        self._search = Search(self._space, trials, plan, allowed=allowed, seed=seed)
        if self._before.accuracy.method == "grid":
            self._search.margin = _GRID_MARGIN

    def run(self) -> Tuning:
        """Search, and confirm the best finds until no other promises to be better."""
        if self._space.bounds:
            self._search.run(self._progress)
        for _ in range(_MOST_CONFIRMATIONS):
            setting = self._most_promising()
            if setting is None:
                break
            was_too_hopeful = self._confirm(setting)
            if was_too_hopeful:
                self._search.adjust(self._progress)
        return self._result(interrupted=False)

    def best_so_far(self) -> Tuning:
        """The result after an interrupt. It takes up to two evaluations of the scenario."""
        for _ in range(2):
            setting = self._most_promising()
            if setting is None or not self._confirm(setting):
                break
        return self._result(interrupted=True)

    def _most_promising(self) -> Setting | None:
        """The best setting not yet confirmed, unless it would gain next to nothing."""
        search, goal, best = self._search, self._goal, self._best
        setting = next((each for each in search.ranking() if each not in self._confirmed), None)
        if setting is None:
            return None
        expected = search.expected(setting)
        gain = _WORTH_CONFIRMING[best.accuracy.method]
        if goal.verdict_on(best) is Verdict.MET:
            is_better = expected.objective < (1 - gain) * goal.objective(best)
            return setting if expected.excess == 0 and is_better else None
        is_nearer = expected.excess < max(goal.shortfall(best) - gain, _MAY_MEET)
        return setting if is_nearer or not self._confirmed else None

    def _confirm(self, setting: Setting) -> bool:
        """Evaluate a setting as a scenario, keep it if it is the best, and correct the search.

        Returns whether the trial was too hopeful: it met the goal, and the scenario does not.
        """
        goal, search = self._goal, self._search
        try:
            scenario = build(self._space.document(setting))
            report = self._evaluator.report(scenario, progress=self._progress)
        except (LimitError, ScenarioError):
            self._confirmed.add(setting)
            return False
        self._best = min(self._best, report, key=goal.rank)
        self._confirmed.add(setting)

        was_too_hopeful = search.expected(setting).excess == 0 and goal.shortfall(report) > 0
        was_too_hopeful &= not goal.why_unsettled(report)  # which no margin would cure
        if was_too_hopeful:
            search.margin = max(2 * search.margin, min(goal.shortfall(report), _GRID_MARGIN))
        worst = goal.worst_rates(report)
        confirmed = TrialFigures(
            objective=goal.objective(report), miss=worst.miss, false_alarm=worst.false_alarm
        )
        search.correct(setting, confirmed)
        return was_too_hopeful

    def _result(self, *, interrupted: bool) -> Tuning:
        return Tuning(
            goal=self._goal,
            before=self._before,
            after=self._best,
            evaluations=len(self._search.tried),
            tunable=bool(self._space.bounds),
            interrupted=interrupted,
        )


def _stretch_needed(
    scenario: Scenario, trials: TrialRunner, *, allowed: ErrorRates, progress: Progress
) -> dict[str, float]:
    """How many times wider than Wald's each side's threshold may need to be, in log L.

    Wald's bounds hold only if the sensors behave as designed. Otherwise L overstates the evidence,
    so both sides are widened until each error rate meets the goal, or no longer falls.
    """
    if not any(design.meets_another_world for design in scenario.designs):
        return {"lower": 1.0, "upper": 1.0}
    pd, pf = 1 - allowed.miss, allowed.false_alarm
    enough: dict[str, float] = {}
    previous_rate = {"lower": math.inf, "upper": math.inf}
    for times in _STRETCHES:
        progress("tune", 0.0)
        # A watch's cycles lengthen as its lower threshold falls, so that is widened no further.
        lower = enough.get("lower", times) if scenario.spec.restart else times
        space = Space(scenario, pd=pd, pf=pf, stretch={"lower": lower, "upper": times})
        rules = space.rules(space.setting(space.start)) if space.bounds else None
        if rules is None:
            break
        (trial,) = trials.of([space.by_design(rules)], cells=_STRETCH_CELLS)
        if trial is None:
            break
        for side, rate, most in (
            ("lower", trial.miss, allowed.miss),
            ("upper", trial.false_alarm, allowed.false_alarm),
        ):
            if rate <= most or rate > _STILL_FALLING * previous_rate[side]:
                enough.setdefault(side, times)
            previous_rate[side] = rate
        if len(enough) == 2:
            break
    return {"lower": times, "upper": times} | enough
