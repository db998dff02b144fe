"""Quick trials of many settings at once, by which `tune` steers its search."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.worlds import Worlds
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.results.watch import SECONDS_AN_HOUR
from jadefuse.scenario.rules.timing import rest_steps
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, THREAT
from jadefuse.stopping_rules import StoppingRule
from jadefuse.studies.goal import Goal
from jadefuse.studies.tune.scans import ClearRates, DesignScans, Encounters


class TrialFigures(NamedTuple):
    """The figures that a goal is about, for one setting."""

    objective: float
    miss: float
    false_alarm: float
    """With `miss`, as in `ErrorRates`."""


class TrialRunner:
    """Runs the threshold scan in every design and world."""

    def __init__(self, evaluator: Evaluator, goal: Goal) -> None:
        self._evaluator, self._goal = evaluator, goal
        self._scans = {
            design: DesignScans(evaluator.scenario, fusion, goal)
            for design, fusion in enumerate(evaluator.fusions)
            if fusion.fixed_worlds
        }

    @property
    def hidden_states(self) -> int:
        """Their number, over all designs and worlds. The work of a trial grows with it."""
        return sum(scans.hidden_states for scans in self._scans.values())

    def of(
        self, settings: Sequence[Sequence[Sequence[StoppingRule]]], *, cells: int
    ) -> list[TrialFigures | None]:
        """A trial for each setting, which is given as each design's rules.

        None where a watch's cycles are too long to follow.
        """
        totals = _Totals(self._evaluator, self._goal, settings=len(settings))
        for design, scans in self._scans.items():
            rules = [by_design[design] for by_design in settings]
            most = scans.settings_at_once(rules[0], cells=cells)
            for batch in np.array_split(np.arange(len(rules)), math.ceil(len(rules) / most)):
                for scanned in scans.of([rules[index] for index in batch], cells=cells):
                    if isinstance(scanned, ClearRates):
                        totals.add_clear_rates(batch, scanned)
                    else:
                        totals.add_encounters(batch, scanned, design=design)
        return totals.figures()


class _Totals:
    """Sums over designs and worlds, each [setting]."""

    def __init__(self, evaluator: Evaluator, goal: Goal, *, settings: int) -> None:
        self._deadlines, self._goal = evaluator.deadlines, goal
        self._spec, self._routes = evaluator.scenario.spec, evaluator.scenario.routes
        self._time, self._cost, self._pf = np.zeros((3, settings))
        self._alarms_a_step, self._cost_a_step = np.zeros((2, settings))
        self._cycles_too_long = np.zeros(settings, dtype=bool)
        self._threats: dict[int, Array] = defaultdict(lambda: np.zeros(settings))
        self._misses: dict[int, Array] = defaultdict(lambda: np.zeros(settings))
        """By route, the probability of a threat that is missed; `_threats`, that of any threat."""

    def add_encounters(self, batch: Array, encounters: Encounters, *, design: int) -> None:
        """Add their time, cost and errors to the settings whose numbers are in `batch`."""
        truth, worlds, stops, cost = encounters
        k = np.arange(1.0, stops.shape[1] + 1)
        self._time[batch] += self._spec.prior[truth] * np.einsum("dksw,k->s", stops, k)
        self._cost[batch] += self._spec.prior[truth] * cost
        if truth == CLEAR:
            self._pf[batch] += stops[ALARM].sum(axis=(0, 2))
            return
        misses = stops[DISMISS].sum(axis=0)  # [setting, world]
        for world, route in enumerate(self._route_numbers(worlds)):
            if worlds.probability[THREAT, world] == 0:
                continue
            deadline = None if self._goal.pd else self._deadlines.of(design=design, route=route)
            late = (1 - deadline.timely) @ stops[ALARM, :, :, world] if deadline else 0.0
            self._misses[route][batch] += misses[:, world] + late
            self._threats[route][batch] += worlds.probability[THREAT, world]

    def add_clear_rates(self, batch: Array, rates: ClearRates) -> None:
        """Add a watch's rates to the settings whose numbers are in `batch`."""
        self._cycles_too_long[batch] |= np.isnan(rates.alarms).any(axis=-1)
        alarms = np.nan_to_num(rates.alarms)
        self._alarms_a_step[batch] += alarms @ rates.probability
        self._cost_a_step[batch] += rates.cost @ rates.probability
        if not self._goal.pf:
            # Clear's encounters are not scanned. For steering, let each step alarm at this rate:
            # the mean step is then the sum of (1 - rate)^k, for k from 0 to N.
            rate = alarms.clip(1e-100, 1 - 1e-16)
            mean_step = -np.expm1((self._spec.steps + 1) * np.log1p(-rate)) / rate
            self._time[batch] += self._spec.prior[CLEAR] * mean_step @ rates.probability

    def figures(self) -> list[TrialFigures | None]:
        """Each setting's figures, from all that has been added."""
        goal, objective = self._goal, self._time
        if goal.minimize == "cost":
            steps_an_hour = SECONDS_AN_HOUR / (self._spec.step_seconds or 1.0)
            objective = steps_an_hour * self._cost_a_step if self._spec.restart else self._cost
        miss = np.sum([*self._misses.values()], axis=0)
        if goal.weakest:
            given_route = [self._misses[route] / share for route, share in self._threats.items()]
            miss = np.max(given_route, axis=0)
        # A watch also misses the threats that come while it rests after a false alarm.
        miss = miss + (1 - miss) * self._alarms_a_step * rest_steps(self._spec)
        false_alarm = self._pf if goal.pf else -np.expm1(-self._alarms_a_step)
        rows = np.column_stack([objective, miss, false_alarm]).tolist()
        return [
            None if too_long else TrialFigures(*row)
            for row, too_long in zip(rows, self._cycles_too_long, strict=True)
        ]

    def _route_numbers(self, worlds: Worlds) -> list[int]:
        if self._routes is None:
            return [0] * len(worlds)
        return list(self._routes.numbers(worlds.states, count=len(worlds)).tolist())
