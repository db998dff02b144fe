"""The range of log L that a mesh must cover.

Between two boundaries that is the band itself, or as much of it as log L can reach. Where a side is
open, as with a one-sided rule or between looks, log L can wander off. The mesh then ends at a
distance D beyond the boundaries, and probability that would go further is held at its end. That
changes a result only if a path goes out by D and comes back by D, so D is chosen to make one of the
two negligible under each truth.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.sequential.controller import Controller
from jadefuse.sequential.forms.mesh import Mesh
from jadefuse.sequential.problem import ALARM, DISMISS, LEAST_FINITE, Stage
from jadefuse.stopping_rules import WindowRule

_NEGLIGIBLE = 1e-18
_TILTS = 2.0 ** np.arange(-4, 12)


class Extent(NamedTuple):
    """The range of log L that a mesh must cover, and the scales that it must resolve."""

    low: float
    high: float
    narrowest_band: float
    """The least, over the stages, of a stage's median distance between its boundaries."""
    typical_shift: float
    """The least, over the stages, of the root mean square of a stage's shifts."""

    @property
    def span(self) -> float:
        """From low to high."""
        return self.high - self.low

    def cells(self, *, in_all: int, in_narrowest_band: int) -> int:
        """The fewest cells that give at least so many in all, and so many in every band."""
        return max(in_all, math.ceil(in_narrowest_band * self.span / self.narrowest_band))

    def mesh(self, cells: int) -> Mesh:
        """A mesh with so many cells from low to high."""
        return Mesh(origin=self.low, width=self.span / cells, cells=cells)


def find_extent(controller: Controller) -> Extent:
    """One extent that serves every stage that tests L."""
    stages = [each for each in controller.problem.stages if not isinstance(each.rule, WindowRule)]
    if not stages:
        return Extent(low=0.0, high=1.0, narrowest_band=1.0, typical_shift=1.0)
    shifts = [stage.finite_shifts for stage in stages]  # [stage][step, report]
    starts_at_one = controller.problem.start is None
    if starts_at_one and not controller.problem.policy:
        for later in shifts[1:]:  # no later stage looks until the first stops
            later[: _steps_to_a_boundary(shifts[0], controller.bands)] = 0.0
    every_shift = np.concatenate(shifts, axis=1)
    fall, rise = -every_shift.min(axis=1, initial=0.0), every_shift.max(axis=1, initial=0.0)

    bands, is_closed = controller.bands, stops_a_finite_ratio(controller.bands)
    low, high = span_of(bands)
    if not is_closed.all():
        # An open side ends at the nearer of: D beyond every threshold, and as far as log L can go.
        least, greatest = span_of(controller.thresholds)
        is_open, distance = np.asarray(~is_closed.all(axis=0)), _negligible_distance(stages)
        travel = [
            _longest_travel(fall, is_open[:, DISMISS]),
            _longest_travel(rise, is_open[:, ALARM]),
        ]
        if not starts_at_one:
            travel = [math.inf if each else 0.0 for each in travel]
        low = max(least - distance, low - travel[DISMISS])
        high = min(greatest + distance, high + travel[ALARM])
    if starts_at_one:
        low, high = max(low, -float(fall.sum())), min(high, float(rise.sum()))
    high = max(high, low + TIE)

    widths = np.ptp(np.where(is_closed.all(axis=-1, keepdims=True), bands, 0.0), axis=-1)
    medians = [float(np.median(width[width > 0])) for width in widths if (width > 0).any()]
    typical = list(map(_root_mean_square, shifts, stages))
    return Extent(
        low=low,
        high=high,
        narrowest_band=min(medians, default=high - low),
        typical_shift=min([shift for shift in typical if shift > 0], default=high - low),
    )


def stops_a_finite_ratio(boundaries: Array) -> Array:
    """Whether each boundary lies strictly between L = 0 and L = infinity."""
    return np.asarray((boundaries > LEAST_FINITE) & (boundaries < np.inf))


def span_of(boundaries: Array) -> tuple[float, float]:
    """The least and the greatest of log L = 0 and the boundaries that stop a finite ratio."""
    finite = boundaries[stops_a_finite_ratio(boundaries)]
    return float(finite.min(initial=0.0)), float(finite.max(initial=0.0))


def _root_mean_square(shifts: Array, stage: Stage) -> float:
    """The size of a typical shift. Of many reports most are rare, so they count by probability."""
    if stage.reports <= 2:
        return math.sqrt(np.mean(shifts**2))
    return math.sqrt(np.einsum("kthd,kd->kth", stage.law, shifts**2).mean())


def _steps_to_a_boundary(shifts: Array, bands: Array) -> int:
    """The fewest steps in which shifts [step, report] can take log L out of any band."""
    least, greatest = shifts.min(axis=1, initial=0.0), shifts.max(axis=1, initial=0.0)
    is_out = (least.cumsum() < bands[..., DISMISS]) | (greatest.cumsum() >= bands[..., ALARM])
    return int(np.append(is_out.any(axis=0), True).argmax()) + 1


def _longest_travel(longest_shift: Array, is_open: Array) -> float:
    """The furthest that log L can move outward in one stretch of open steps."""
    travelled = longest_shift.cumsum()
    when_last_closed = np.maximum.accumulate(np.where(is_open, 0.0, travelled))
    return float((travelled - when_last_closed).max())


def _negligible_distance(stages: list[Stage]) -> float:
    """A distance that log L, under each truth, next to never rises by or next to never falls by."""
    rise, fall = _chernoff_distance(stages, direction=1), _chernoff_distance(stages, direction=-1)
    return float(np.minimum(rise, fall).max())


def _chernoff_distance(stages: list[Stage], direction: int) -> Array:
    """[truth]: a distance that log L next to never moves in one direction, over any steps.

    For any tilt t > 0, let C be the largest sum of log E[exp(t * shift)] over consecutive steps,
    taking the worst stage and hidden state at each. By Doob's inequality, the chance of moving D
    from a given step is at most exp(C - t D).
    """
    steps, truths = stages[0].law.shape[:2]
    by_stage = [_log_law_and_shifts(stage) for stage in stages]
    distances = []
    for tilt in _TILTS:
        cumulants = [
            np.logaddexp.reduce(log_law + direction * tilt * shifts).max(axis=2)
            for log_law, shifts in by_stage
        ]
        cumulant = np.broadcast_to(reduce(np.maximum, cumulants), (steps, truths)).cumsum(axis=0)
        largest_sum = (cumulant - np.minimum.accumulate(np.minimum(cumulant, 0.0))).max(axis=0)
        # steps x exp(C - t D) = _NEGLIGIBLE
        distances.append((largest_sum + math.log(steps / _NEGLIGIBLE)) / tilt)
    least: Array = np.min(distances, axis=0)
    return least


def _log_law_and_shifts(stage: Stage) -> tuple[Array, Array]:
    """log P(report) and its shift, as [report, step, truth, hidden]; one step if all are alike."""
    law, shifts = stage.law, stage.finite_shifts
    if (shifts == shifts[0]).all() and (law == law[0]).all():
        law, shifts = law[:1], shifts[:1]
    with np.errstate(divide="ignore"):
        log_law = np.log(np.moveaxis(law, -1, 0), order="C")
    return log_law, shifts.T[..., np.newaxis, np.newaxis]
