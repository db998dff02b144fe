"""What a watch needs beyond one solution: its rates under clear, and its settled start."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from jadefuse.common import Array, Progress
from jadefuse.environment.fusing import DesignFusion, WorldsPart
from jadefuse.environment.scenario import Scenario
from jadefuse.errors import LimitError
from jadefuse.results.watch import ClearRates
from jadefuse.scenario.rules.timing import rest_steps
from jadefuse.sequential import cycles, exact, solve
from jadefuse.sequential.forward import Running
from jadefuse.sequential.long_run import LongRun, last_change_under_clear
from jadefuse.sequential.problem import ALARM, CLEAR, THREAT, SequentialProblem
from jadefuse.sequential.solution import Solution
from jadefuse.sequential.tolerance import Tolerance
from jadefuse.stopping_rules import StoppingRule

_CELLS, _NEGLIGIBLE = 512, 1e-10  # of a scan that is good to well within 0.01
_TIMES_LONGER = 4  # than the steps that differ, for a horizon whose second half has settled


def carried(states: Sequence[tuple[Array, Running]]) -> Running:
    """The sum of some states of a watch, each moved by a matrix [hidden, its own hidden]."""
    start: Running = defaultdict(list)
    for matrix, state in states:
        for mode, parts in state.items():
            start[mode] += [part.mapped(partial(np.matmul, matrix)) for part in parts]
    return start


class Watch:
    """One design's watch, in one batch of fixed worlds."""

    def __init__(
        self,
        scenario: Scenario,
        fusion: DesignFusion,
        part: WorldsPart,
        rules: Sequence[StoppingRule],
        *,
        tolerance: Tolerance,
        progress: Progress,
    ) -> None:
        self._scenario, self._fusion, self._part, self._rules = scenario, fusion, part, rules
        self._tolerance, self._progress = tolerance, progress
        self._fresh = part.problem(rules, restart=True)
        self._method, self._rest = scenario.spec.solver.method, rest_steps(scenario.spec)
        self._long_runs: dict[WorldsPart, LongRun] = {}
        self._has_no_long_run = self._has_too_many_states = False

    def problem(self) -> SequentialProblem:
        """Up to its first alarm, from a fresh or a settled start."""
        if not self._scenario.spec.settled:
            return self._fresh
        try:
            if self._last_change:
                raise LimitError("something under clear depends on the step")
            return self._settled(partial(self._exact_long_run, budget=exact.FULL))
        except LimitError as error:
            raise LimitError(
                f"the watch's settled state cannot be found: {_cause(error)}. Use settled: false, "
                "and begin the route out of sight",
                ("settled",),
            ) from None

    def stops_if_settled(self) -> Array | None:
        """Roughly, a fresh watch's stops under a threat had it settled; None if it cannot."""
        if self._scenario.spec.settled or self._last_change or self._has_no_long_run:
            return None
        if not self._has_too_many_states:
            with suppress(LimitError):
                settled = self._settled(partial(self._exact_long_run, budget=exact.CHEAP))
                return exact.rough_stops(settled, THREAT)
        with suppress(LimitError):
            return self._scanned_stops()
        return None

    def rates(self) -> list[ClearRates]:
        """For each world, times its probability under clear."""
        if not self._part.fixed.probability[CLEAR].any():
            return [ClearRates() for _ in range(len(self._part.fixed))]
        if self._last_change:
            return self._counted()
        try:
            long_run = self._long_run()
        except LimitError as error:
            self._has_no_long_run = True
            return self._counted(cure=f"Its long run cannot be found: {_cause(error)}")

        rates, chain = long_run.rates(rest=self._rest), self._part.chain
        costs = np.array(self._part.step_costs)[:, 0, CLEAR]  # [stage, hidden]
        cost = chain.by_fixed_state(rates.looks * costs).sum(axis=0)
        dearest = costs.reshape(len(costs), chain.fixed, -1).max(axis=-1)
        return self._by_world(
            alarms=rates.alarms,
            alarms_error=rates.alarms * rates.relative_error,
            cost=cost,
            cost_error=cost * rates.relative_error + (rates.looks_error * dearest).sum(axis=0),
        )

    @cached_property
    def _last_change(self) -> int:
        return last_change_under_clear(self._fresh)

    def _long_run(self) -> LongRun:
        budget = exact.FULL if self._method == "exact" else exact.CHEAP
        if self._method != "grid":
            try:
                return self._exact_long_run(self._part, budget=budget)
            except exact.TooManyStates:
                self._has_too_many_states = True
                if self._method == "exact":
                    raise
        return cycles.on_the_grid(self._fresh, self._tolerance.relative, self._progress)

    def _exact_long_run(self, part: WorldsPart, *, budget: exact.Budget) -> LongRun:
        if part not in self._long_runs:
            problem = part.problem(self._rules, restart=True)
            self._long_runs[part] = cycles.exactly(problem, budget, self._progress)
        return self._long_runs[part]

    def _settled(self, long_run_of: Callable[[WorldsPart], LongRun]) -> SequentialProblem:
        """The watch, from the state in which a long spell of clear leaves it."""
        past = self._fusion.past_of(self._part)
        carried_over = self._fusion.carried_over(past, into=self._part)
        return replace(self._fresh, start=carried([(carried_over, long_run_of(past).state())]))

    def _scanned_stops(self) -> Array:
        from jadefuse.sequential.threshold_scan import scan_long_run, scan_thresholds

        def long_run_of(past: WorldsPart) -> LongRun:
            problem = past.problem(self._rules, restart=True)
            return scan_long_run(problem, [self._rules], cells=_CELLS, negligible=_NEGLIGIBLE)

        problem = self._settled(long_run_of).under(THREAT)
        scan = scan_thresholds(problem, [self._rules], cells=_CELLS, negligible=_NEGLIGIBLE)
        return scan.stops[np.newaxis, :, :, 0]

    def _counted(self, *, cure: str | None = None) -> list[ClearRates]:
        """Over the second half of the horizon, by a watch that starts afresh after each alarm."""
        problem = replace(self._fresh.under(CLEAR), rest=self._rest)
        solution = solve.solve(
            problem, method=self._method, tolerance=self._tolerance, progress=self._progress
        )
        chain, steps = problem.hidden, problem.steps
        half = steps // 2
        alarms = chain.by_fixed_state(solution.stops[-1, ALARM, :-1, CLEAR])
        costs = np.array(self._part.step_costs)[:, half:, CLEAR]
        cost = chain.by_fixed_state(solution.observing[:, half:, CLEAR] * costs).sum(axis=(0, 1))
        alarms_error, cost_error = _errors_in_second_half(solution, costs, fixed=chain.fixed)
        last_quarter = alarms[(steps + half) // 2 :].mean(axis=0)
        return self._by_world(
            alarms=alarms[half:].mean(axis=0),
            alarms_error=alarms_error / (steps - half),
            cost=cost / (steps - half),
            cost_error=cost_error / (steps - half),
            # With under four steps the two are the same steps, and would agree by construction.
            last_quarter=last_quarter * (steps >= 4),
            cure=cure or self._cure(still_alarms=bool(last_quarter.any())),
        )

    @property
    def _is_still_changing(self) -> bool:
        return self._last_change > 3 * self._fresh.steps // 4

    def _cure(self, *, still_alarms: bool) -> str:
        what = self._scenario.changes_under_clear or "something under clear"
        cure = f"It depends on the step, as {what} does; with that constant it needs no horizon"
        if still_alarms and not self._is_still_changing:
            longer = _TIMES_LONGER * max(self._fresh.steps, self._rest)
            cure += f". Or, since nothing changes after step {self._last_change + 1:,}, "
            cure += f"use more steps, such as {longer:,}"
        return cure

    def _by_world(self, *, cure: str | None = None, **by_fixed_state: Array) -> list[ClearRates]:
        probability = self._part.fixed.probability[CLEAR]
        share, rates = float(probability.sum()), []
        for world, chance in enumerate(probability):
            in_world = {name: share * float(each[world]) for name, each in by_fixed_state.items()}
            changing = bool(chance) and self._is_still_changing
            rates.append(
                ClearRates(**in_world, cure=cure if chance else None, is_still_changing=changing)
            )
        return rates


def _errors_in_second_half(solution: Solution, costs: Array, *, fixed: int) -> tuple[Array, Array]:
    """[fixed]: in the alarms and in the cost. `costs` is [stage, step of that half, hidden]."""
    errors = solution.errors_by_fixed_state
    if errors is None:
        return np.zeros(fixed), np.zeros(fixed)
    observing = errors.observing[:, -costs.shape[1] :, CLEAR]
    dearest = costs.reshape(*observing.shape, -1).max(axis=-1)
    return errors.in_late_alarms()[CLEAR], (observing * dearest).sum(axis=(0, 1))


def _cause(error: LimitError) -> str:
    """In words that do not speak of a cycle's own horizon."""
    if isinstance(error, exact.TooManyStates):
        return "it has too many distinct likelihood ratios"
    return str(error)
