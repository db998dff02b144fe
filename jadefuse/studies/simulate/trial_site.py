"""A simulation's counts for a site's figures: when a threat was detected, and on which route.

Like `trials`, this is a check on the solvers, and shares no code with them or with `results/`.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import special

from jadefuse.building import Scenario
from jadefuse.common import TIE, Array
from jadefuse.environment.routes import Route
from jadefuse.studies.simulate.confidence import Interval, proportion, quantile
from jadefuse.studies.simulate.trials import Trials


class SiteCounts:
    """Adds up batches of trials."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._spec = scenario, scenario.spec
        self._threats, self._timely, self._has_timely = 0, 0.0, True
        self._distances: Counter[float] = Counter()

    def add(self, played: Trials, *, truth: int) -> None:
        """Count one batch."""
        if truth == 1 and self._spec.stages and self._scenario.routes:
            self._add_detections(played)

    def estimates(self) -> Iterator[tuple[str, Interval | None]]:
        """The estimates, by path in the result; None where the trials say nothing."""
        if self._threats:
            if self._has_timely:
                yield "final.timely", proportion(self._timely, self._threats)
            for name, level in (("median", 0.5), ("p10", 0.1)):
                distance_m = quantile(self._distances, level) if self._distances else None
                yield f"final.distance_left.{name}", distance_m

    def _add_detections(self, played: Trials) -> None:
        routes, alarmed = self._scenario.routes, played.alarmed[-1]
        assert routes is not None
        self._threats += len(alarmed)
        taken = routes.numbers(played.states, count=len(alarmed))
        step = np.minimum(played.time[-1], self._spec.steps) - 1  # a forced alarm is at step N
        for design, number in set(zip(played.design.tolist(), taken.tolist(), strict=True)):
            route = routes.each[number]
            assert route is not None
            response = self._scenario.designs[design].response
            arrives = route.moves and np.isfinite(route.arrival_seconds)
            self._has_timely &= bool(arrives or (response and response.delay_s))
            steps = step[alarmed & (taken == number) & (played.design == design)]
            self._distances.update(route.distance_left[steps].tolist())
            self._timely += float(self._in_time(design, route, steps).sum())

    def _in_time(self, design: int, route: Route, steps: Array) -> Array:
        """The chance that the response to an alarm at each of these steps is in time."""
        response = self._scenario.designs[design].response
        seconds = steps * (self._spec.step_seconds or 1.0)
        if response is None:
            return seconds <= route.arrival_seconds * (1 + TIE)
        variance = np.full(len(steps), response.std_s**2 + response.delay_std_s**2)
        for barrier, through_at, _ in route.crossings:
            left = np.interp(seconds, [through_at - barrier.delay_s, through_at], [1, 0])
            variance += (left * barrier.delay_std_s) ** 2
        deadline, is_sure = route.arrival_seconds + response.delay_s, variance == 0
        deviate = (deadline - seconds - response.mean_s) / np.sqrt(np.where(is_sure, 1, variance))
        just_in_time = seconds + response.mean_s <= deadline * (1 + TIE)
        return response.reliability * np.where(is_sure, just_in_time, special.ndtr(deviate))
