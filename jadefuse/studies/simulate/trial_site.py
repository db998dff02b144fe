"""A simulation's counts for a site's figures: when alarms came, in which world and on which route.

Like `trials`, this is a check on the solvers, and shares no code with them or with `results/`.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import special

from jadefuse.building import Scenario
from jadefuse.common import TIE, Array
from jadefuse.studies.simulate.confidence import Interval, proportion, quantile
from jadefuse.studies.simulate.trials import Trials


class SiteCounts:
    """Adds up batches of trials."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._spec = scenario, scenario.spec
        self._fixed = [condition for condition in scenario.conditions if condition.is_fixed]
        self._survivors: Counter[tuple[int, ...]] = Counter()
        self._late_alarms: Counter[tuple[int, ...]] = Counter()
        self._threats, self._timely = 0, 0.0
        self._distances: Counter[float] = Counter()

    def add(self, played: Trials, *, truth: int) -> None:
        """Count one batch."""
        if truth == 0 and self._spec.restart:
            self._add_false_alarms(played)
        if truth == 1 and self._spec.stages and self._scenario.routes:
            self._add_detections(played)

    def estimates(self) -> Iterator[tuple[str, Interval | None]]:
        """By path in the result; None for a figure of which the trials say nothing."""
        if self._spec.restart:
            yield "final.false_alarms_per_hour", self._false_alarm_rate()
        if self._threats:
            yield "final.timely", proportion(self._timely, self._threats)
            for name, level in (("median", 0.5), ("p10", 0.1)):
                distance_m = quantile(self._distances, level) if self._distances else None
                yield f"final.distance_left.{name}", distance_m

    def _add_false_alarms(self, played: Trials) -> None:
        survived = played.time[-1] > self._spec.steps // 2
        worlds = np.array([played.states[each.name] for each in self._fixed], dtype=int)
        worlds = worlds.reshape(len(self._fixed), len(survived)).T
        self._survivors.update(map(tuple, worlds[survived].tolist()))
        self._late_alarms.update(map(tuple, worlds[survived & played.alarmed[-1]].tolist()))

    def _false_alarm_rate(self) -> Interval | None:
        """Each fixed world's own rate, weighted by its probability."""
        chances = {world: self._chance_if_clear(world) for world in self._survivors}
        if sum(chances.values()) < 1 - TIE:
            return None  # some world was never drawn
        steps = self._spec.steps
        hours = (steps - steps // 2) * (self._spec.step_seconds or 1.0) / 3600
        total = np.zeros(3)
        for world, chance in chances.items():
            share = proportion(
                self._late_alarms[world], self._survivors[world], shared_by=len(chances)
            )
            if share.high == 1:
                return None
            total += chance * -np.log1p(-np.array(share)) / hours
        return Interval(*total.tolist())

    def _chance_if_clear(self, world: tuple[int, ...]) -> float:
        states = zip(self._fixed, world, strict=True)
        return math.prod(float(condition.probability[0, state]) for condition, state in states)

    def _add_detections(self, played: Trials) -> None:
        routes, alarmed = self._scenario.routes, played.alarmed[-1]
        assert routes is not None
        self._threats += len(alarmed)
        taken = routes.numbers(played.states, count=len(alarmed))
        step = np.minimum(played.time[-1], self._spec.steps) - 1  # a forced alarm is at step N
        for design, number in set(zip(played.design.tolist(), taken.tolist(), strict=True)):
            route = routes.each[number]
            assert route is not None
            steps = step[alarmed & (taken == number) & (played.design == design)]
            self._distances.update(route.distance_left[steps].tolist())
            self._timely += float(self._in_time(design, route.arrival_seconds, steps).sum())

    def _in_time(self, design: int, arrival: float, steps: Array) -> Array:
        """The chance that the response to an alarm at each of these steps is in time."""
        response = self._scenario.designs[design].response
        seconds = steps * (self._spec.step_seconds or 1.0)
        if response is None:
            return seconds <= arrival * (1 + TIE)
        deadline = arrival + response.delay_s
        if response.std_s == 0:
            in_time: Array = seconds + response.mean_s <= deadline * (1 + TIE)
        else:
            in_time = special.ndtr((deadline - seconds - response.mean_s) / response.std_s)
        return response.reliability * in_time
