"""The actual world of a simulated trial: its conditions, and the reports that sensors repeat.

Like `trials`, this is a check on the solvers and imports none of them. Steps count from 0.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.model import ActualSensor, Condition


def row_of(step: int, rows: int) -> int:
    """Where values by step have this one's. A steady watch is also played outside its horizon."""
    return min(max(step, 0), rows - 1)


def draw_states(
    condition: Condition, *, truth: int, count: int, random: np.random.Generator
) -> Array:
    """A state for each of `count` trials, drawn afresh."""
    return random.choice(len(condition.states), size=count, p=condition.probability[truth])


class TrialWorlds:
    """What holds now in each trial of a batch, all under one truth. It starts at the first step."""

    def __init__(
        self,
        conditions: Sequence[Condition],
        sensors: Mapping[str, ActualSensor],
        *,
        first_states: Mapping[str, Array],
        truth: int,
        count: int,
        random: np.random.Generator,
    ) -> None:
        self.truth, self.count = truth, count
        self._conditions, self._sensors, self._random = conditions, sensors, random
        self._changing = [condition for condition in conditions if not condition.is_fixed]
        self._states = {name: states.copy() for name, states in first_states.items()}
        self.lasting_reports: dict[str, Array] = {}
        """For each persistent sensor, what it would report now if it were on."""
        self._draw_reports()

    @property
    def changes(self) -> bool:
        """Whether anything that holds at one step bears on the next, other than fixed states."""
        return bool(self._changing or self.lasting_reports)

    @property
    def settling_steps(self) -> float:
        """About how long until the lasting reports are correlated as they are in the long run.

        They start independent given the states, but those that follow changing ones share a past.
        """
        changing = {condition.name for condition in self._changing}
        following = [
            sensor.persistence[self.truth]
            for sensor in self._sensors.values()
            if sensor.is_persistent and not changing.isdisjoint(sensor.conditions)
        ]
        if len(following) < 2:
            return 0
        return 1 / (1 - max(following)) if max(following) < 1 else math.inf

    def before(self) -> "TrialWorlds":
        """The clear worlds from which these follow; see `follow`."""
        if self.truth == 0:
            return self
        states = dict(self._states)
        for condition in self._conditions:
            if not self._is_as_under_clear(condition):
                states[condition.name] = draw_states(
                    condition, truth=0, count=self.count, random=self._random
                )
        return TrialWorlds(
            self._conditions,
            self._sensors,
            first_states=states,
            truth=0,
            count=self.count,
            random=self._random,
        )

    def follow(self, before: "TrialWorlds") -> None:
        """Carry on from those worlds. A threat keeps only conditions that are as under clear."""
        if before is not self:
            for condition in filter(self._is_as_under_clear, self._conditions):
                self._states[condition.name] = before._states[condition.name]
            self._draw_reports()

    def report_chances(
        self, name: str, *, step: int, trials: Array, cue: Array | int
    ) -> tuple[Array, Array]:
        """A sensor's chances, as [report, case], and the case that each of `trials` is in."""
        sensor = self._sensors[name]
        chances = _at_step(sensor, step)[..., self.truth, :]
        states = [self._states[condition][trials] for condition in sensor.conditions]
        cases = np.ravel_multi_index([*states, cue], chances.shape[:-1])
        return chances.reshape(-1, chances.shape[-1]).T, np.asarray(cases)

    def advance(self, trials: Array, *, step: int) -> None:
        """Move `trials` to `step` from the one before. The others are finished."""
        before = {name: states[trials] for name, states in self._states.items()}
        now = dict(before)
        for condition in self._changing:
            states = self._next_states(condition, before[condition.name])
            now[condition.name] = self._states[condition.name][trials] = states

        for name, reports in self.lasting_reports.items():
            sensor = self._sensors[name]
            at_least = _chances_after_report(
                reports[trials],
                before=self._chances_of_at_least(sensor, step=step - 1, states=before),
                now=self._chances_of_at_least(sensor, step=step, states=now),
                persistence=sensor.persistence[self.truth],
            )
            reports[trials] = self._drawn(at_least, len(trials))

    def _next_states(self, condition: Condition, before: Array) -> Array:
        uniform = self._random.random(len(before))
        if condition.next is not None:
            at_most = condition.next.cumsum(axis=1)
            return np.asarray(
                (uniform[:, np.newaxis] >= (at_most / at_most[:, -1:])[before]).sum(axis=1)
            )
        states, afresh = before.copy(), uniform >= condition.persistence
        states[afresh] = draw_states(
            condition, truth=self.truth, count=int(afresh.sum()), random=self._random
        )
        return states

    def _is_as_under_clear(self, condition: Condition) -> bool:
        chances = condition.probability
        return np.allclose(chances[self.truth], chances[0], rtol=1e-12, atol=0)

    def _draw_reports(self) -> None:
        for name, sensor in self._sensors.items():
            if sensor.is_persistent:
                at_least = self._chances_of_at_least(sensor, step=0, states=self._states)
                self.lasting_reports[name] = self._drawn(at_least, self.count)

    def _drawn(self, at_least: Array, count: int) -> Array:
        return np.asarray((self._random.random((count, 1)) < at_least[:, 1:-1]).sum(axis=1))

    def _chances_of_at_least(
        self, sensor: ActualSensor, *, step: int, states: Mapping[str, Array]
    ) -> Array:
        """[trial, report], or one row for all, while it is on. A last column holds 0."""
        when_on = _at_step(sensor, step)[..., -1, self.truth, :]
        chances = np.atleast_2d(when_on[tuple(states[name] for name in sensor.conditions)])
        return np.pad(chances[:, ::-1].cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])


def _at_step(sensor: ActualSensor, step: int) -> Array:
    """[each condition's state, ..., cue's decision, truth, report]"""
    distinct_steps = sensor.matrices.shape[-4]
    return sensor.matrices[..., row_of(step, distinct_steps), :, :, :]


def _chances_after_report(last: Array, *, before: Array, now: Array, persistence: float) -> Array:
    """[trial, report]: that a persistent sensor gives at least that report, given its `last`.

    If it repeats, it is anywhere in the last report's slice of the cumulative law.
    """
    before, trials = np.broadcast_to(before, (len(last), before.shape[1])), np.arange(len(last))
    top, bottom = before[trials, last, np.newaxis], before[trials, last + 1, np.newaxis]
    with np.errstate(divide="ignore", invalid="ignore"):  # only after a report that cannot happen
        if_repeating = ((now - bottom) / (top - bottom)).clip(0, 1)
    return np.asarray(persistence * if_repeating + (1 - persistence) * now)
