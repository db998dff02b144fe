"""The threshold scans that a design's trials need, each in as few worlds as will do.

A staged test is scanned once, under both truths. A watch is scanned under each truth apart. Under a
threat it then ends as soon as it has alarmed. Under clear it needs only its cycles, and worlds in
which the sensors behave alike, as on different routes, need them once.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.fusing import DesignFusion, WorldsPart
from jadefuse.environment.scenario import Scenario
from jadefuse.environment.worlds import Worlds, fixed_worlds
from jadefuse.errors import LimitError
from jadefuse.evaluation.batches import HIDDEN_AT_ONCE
from jadefuse.evaluation.watch import carried
from jadefuse.scenario.rules.timing import rest_steps
from jadefuse.sequential.forward import Running
from jadefuse.sequential.long_run import LongRun, last_change_under_clear
from jadefuse.sequential.problem import ALARM, CLEAR, THREAT
from jadefuse.sequential.threshold_scan import Scan, alone, scan_long_run, scan_thresholds
from jadefuse.stopping_rules import StoppingRule, Timing, WindowRule
from jadefuse.studies.goal import Goal
from jadefuse.studies.tune.alike import carried_into_a_threat, distinct_under_clear

Settings: TypeAlias = Sequence[Sequence[StoppingRule]]

_ENTRIES_KEPT = 20_000_000  # of the laws; the others are fused again for each batch
_WEIGHTS_AT_ONCE = 400_000  # states times hidden states times settings
_STOPS_AT_ONCE = 1_000_000  # stages times steps times hidden states times settings
_LONG_CYCLE, _HORIZONS_A_CYCLE = 2000, 8  # a cycle may last so many steps, or so many horizons
_NEGLIGIBLE = 1e-8  # of the error rate that the goal allows
_NEGLIGIBLE_MISS = 1e-5  # the same for a watch under a threat: about 0.1% of the misses in all


class Encounters(NamedTuple):
    """How encounters end under one truth, in some fixed worlds, each times its probability."""

    truth: int
    worlds: Worlds
    stops: Array
    """[side, step, setting, world]: the final decision."""
    cost: Array
    """[setting]"""


class ClearRates(NamedTuple):
    """A watch's false alarms and cost per step of clear, by fixed world; NaN where unknown."""

    probability: Array
    """[world]"""
    alarms: Array
    """[setting, world]"""
    cost: Array
    """[setting, world]"""


class DesignScans:
    """One design's scans, on static fusion that is worked once if it fits in memory."""

    def __init__(self, scenario: Scenario, fusion: DesignFusion, goal: Goal) -> None:
        self._spec, self._fusion, self._goal = scenario.spec, fusion, goal
        worlds = fixed_worlds(fusion.design, scenario.conditions, hypotheses=2)
        self._allowed = goal.allowed(self._spec)
        self._room = _ENTRIES_KEPT // len(scenario.designs)
        self._kept: dict[Worlds, WorldsPart] = {}
        self._has_long_run: dict[Worlds, bool] = {}

        if self._spec.restart:
            threats = np.flatnonzero(worlds.probability[THREAT])
            self._under_threat = self._batches(worlds.pick(threats))
            self._under_clear = self._batches(distinct_under_clear(fusion.design, worlds))
        else:
            self._under_threat, self._under_clear = self._batches(worlds), []

        self._changing = self._part((self._under_threat + self._under_clear)[0]).chain.changing
        self.hidden_states = fusion.fixed_worlds * self._changing

    def settings_at_once(self, rules: Sequence[StoppingRule], *, cells: int) -> int:
        """How many settings one call of `of` can take within the limits on memory."""
        steps, changing, states = self._spec.steps, self._changing, cells
        for rule in rules:
            if isinstance(rule, WindowRule):
                states += rule.patterns(steps) * copies_of_states(rule, steps)
            else:
                states += cells * (copies_of_states(rule, steps) - 1)
        hidden = [len(worlds) * changing for worlds in self._under_threat]
        hidden += [len(worlds) * changing**2 for worlds in self._under_clear]  # from each start
        most = min(_WEIGHTS_AT_ONCE // states, _STOPS_AT_ONCE // (len(rules) * steps))
        return max(1, most // max(hidden))

    def of(self, settings: Settings, *, cells: int) -> Iterator[Encounters | ClearRates]:
        """Scan these settings: each batch of worlds yields its part of the goal's figures."""
        if self._spec.restart:
            yield from self._of_a_watch(settings, cells=cells)
            return
        negligible = _NEGLIGIBLE * min(self._allowed)
        for part in map(self._part, self._under_threat):
            problem = part.problem(settings[0], restart=False)
            scan = scan_thresholds(problem, settings, cells=cells, negligible=negligible)
            yield from _encounters(scan, part, truths=[CLEAR, THREAT])

    def _of_a_watch(self, settings: Settings, *, cells: int) -> Iterator[Encounters | ClearRates]:
        def encounters(part: WorldsPart, truth: int, start: Running | None) -> Iterator[Encounters]:
            problem = replace(alone(part.problem(settings[0], restart=True), truth), start=start)
            negligible = self._negligible(part, truth)
            scan = scan_thresholds(problem, settings, cells=cells, negligible=negligible)
            return _encounters(scan, part, truths=[truth])

        goal, is_settled, pasts = self._goal, self._spec.settled, []
        is_hourly = goal.false_alarms_per_hour or goal.minimize == "cost"
        for part in map(self._part, self._under_clear):
            long_run = None
            if is_hourly or is_settled or self._spec.rearm_seconds:
                long_run = self._long_run(part, settings, cells=cells)
                yield self._clear_rates(part, long_run, settings, cells=cells)
            state = long_run.state() if long_run and is_settled else None
            if state is not None:
                pasts.append((part.fixed, state))
            if goal.pf:
                copy = None if state is None else carried([(np.eye(part.chain.size), state)])
                yield from encounters(part, CLEAR, copy)
        for part in map(self._part, self._under_threat):
            states = [
                (carried_into_a_threat(self._fusion, past, into=part), state)
                for past, state in pasts
            ]
            yield from encounters(part, THREAT, carried(states) if is_settled else None)

    def _long_run(self, part: WorldsPart, settings: Settings, *, cells: int) -> LongRun | None:
        """None if it cannot be found. The first settings, which are Wald's, show if any can."""
        if not self._has_long_run.get(part.fixed, True):
            return None
        problem, long_run = part.problem(settings[0], restart=True), None
        if not last_change_under_clear(problem):
            longest = max(_LONG_CYCLE, _HORIZONS_A_CYCLE * self._spec.steps)
            negligible = self._negligible(part, CLEAR)
            with suppress(LimitError):
                long_run = scan_long_run(
                    problem, settings, cells=cells, negligible=negligible, longest=longest
                )
        if part.fixed not in self._has_long_run:
            has_rates = long_run is not None and not np.isnan(long_run.rates(rest=0).alarms).all()
            self._has_long_run[part.fixed] = has_rates or self._spec.settled
        return long_run if self._has_long_run[part.fixed] else None

    def _clear_rates(
        self, part: WorldsPart, long_run: LongRun | None, settings: Settings, *, cells: int
    ) -> ClearRates:
        """In the long run; failing that, over the horizon's second half, as in `Watch.rates`."""
        chain, rest, half = part.chain, rest_steps(self._spec), self._spec.steps // 2
        costs = np.array(part.step_costs)[:, :, CLEAR, np.newaxis]  # [stage, step, 1, hidden]
        if long_run:
            rates = long_run.rates(rest=rest)
            alarms, cost = rates.alarms, (rates.looks * costs[:, 0]).sum(axis=0)
        elif self._has_long_run[part.fixed]:  # but not with these settings
            cost = np.full((len(settings), chain.size), np.nan)
            alarms = chain.by_fixed_state(cost)
        else:
            problem = replace(alone(part.problem(settings[0], restart=True), CLEAR), rest=rest)
            negligible = self._negligible(part, CLEAR)
            scan = scan_thresholds(problem, settings, cells=cells, negligible=negligible)
            alarms = chain.by_fixed_state(scan.stops[ALARM, half:-1, :, 0]).mean(axis=0)
            cost = (scan.observing[:, :, :, 0] * costs)[:, half:].sum(axis=0).mean(axis=0)
        share = chain.by_fixed_state(chain.initial[CLEAR])
        return ClearRates(
            probability=part.fixed.probability[CLEAR],
            alarms=alarms / share,
            cost=chain.by_fixed_state(cost) / share,
        )

    def _negligible(self, part: WorldsPart, truth: int) -> float:
        if truth == CLEAR:
            return _NEGLIGIBLE * self._allowed.false_alarm
        rarest = part.chain.by_fixed_state(part.chain.initial[THREAT]).min()
        return _NEGLIGIBLE_MISS * self._allowed.miss * (float(rarest) if self._goal.weakest else 1)

    def _batches(self, worlds: Worlds) -> list[Worlds]:
        return list(self._fusion.batches(HIDDEN_AT_ONCE, among=worlds))

    def _part(self, worlds: Worlds) -> WorldsPart:
        if worlds in self._kept:
            return self._kept[worlds]
        part = self._fusion.part(worlds)
        if (entries := sum(law.size for law in part.laws)) <= self._room:
            self._kept[worlds], self._room = part, self._room - entries
        return part


def _encounters(scan: Scan, part: WorldsPart, *, truths: Sequence[int]) -> Iterator[Encounters]:
    """The scan's encounters under each of `truths`, which are the only ones that it has."""
    for index, truth in enumerate(truths):
        probability = part.fixed.probability[truth].sum()
        costs = np.array(part.step_costs)[:, :, truth]
        yield Encounters(
            truth=truth,
            worlds=part.fixed,
            stops=probability * part.chain.by_fixed_state(scan.stops[..., index, :]),
            cost=probability * np.einsum("nksh,nkh->s", scan.observing[..., index, :], costs),
        )


def copies_of_states(rule: StoppingRule, steps: int) -> int:
    """How many copies of a stage's states there are: one for each step that it has to count."""
    if not isinstance(rule, Timing):
        return 1
    looks = rule.timeout if rule.timeout and rule.timeout <= steps else 1
    return min(rule.delay + looks, steps)
