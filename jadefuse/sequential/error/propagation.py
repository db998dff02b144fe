"""The second half of the error estimate: what the boundary mass does to later results.

A boundary is a pair of outcomes. Its mass is followed to the end of the test twice, on a coarse
mesh: once with the outcome below, and once with the outcome above. If a figure then gains F_below
or F_above, the difference is its error if all the mass was misplaced the same way. The coarse mesh
may make the two look more alike than they are, so the mass of the one largest step counts in full:

    error = sum over kinds of boundary of |F_above - F_below| + s max(|F_above|, |F_below|),

where s is that step's share of the mass so far. Each kind of boundary is followed apart, and their
effects are added without signs, so that one cannot cancel another.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from functools import partial

import numpy as np

from jadefuse.common import Array, Progress
from jadefuse.sequential.controller import Controller, Outcome
from jadefuse.sequential.error.boundary_mass import Boundary, BoundaryMass
from jadefuse.sequential.forms.density import Density
from jadefuse.sequential.forms.mesh import Mesh
from jadefuse.sequential.forward import Forward
from jadefuse.sequential.solution import ErrorEstimate, Solution
from jadefuse.sequential.tally import Tally

_BELOW, _ABOVE = 0, 1
_DROPPED = 1e-17  # covers what the solver drops, or holds at the mesh's ends, as negligible
_ROUNDING, _ROUNDING_A_STEP = 1e-12, 1e-15  # relative
_CHECK_EVERY = 32  # steps between checks on how much is left


def estimate_errors(
    controller: Controller,
    masses: list[BoundaryMass],
    mesh: Mesh,
    *,
    solution: Solution,
    repair: Array,
    progress: Progress,
) -> ErrorEstimate:
    """A solution's errors, by fixed state. `repair` was added to its stops to cancel negatives."""
    problem, by_fixed_state = controller.problem, controller.problem.hidden.by_fixed_state
    stops, repair = by_fixed_state(solution.stops), by_fixed_state(repair)
    rounding = _ROUNDING + _ROUNDING_A_STEP * np.arange(1, problem.steps + 2).reshape(-1, 1, 1)
    stopping_later = stops.sum(axis=1)[:, ::-1].cumsum(axis=1)[:, ::-1]
    # Apart from any boundary: error = rounding x the figure + 2 |its repair| + what was dropped
    stopped = rounding * stops.cumsum(axis=2) + 2 * np.abs(repair.cumsum(axis=2)) + _DROPPED
    running = rounding * stopping_later + 2 * np.abs(repair.sum(axis=1).cumsum(axis=1)) + _DROPPED
    observing = rounding[:-1] * by_fixed_state(solution.observing) + _DROPPED

    if within_horizon := [each for each in masses if each.probability[:-1].any()]:
        still_running = np.zeros(running.shape)  # P(K > k), given the fixed state
        still_running[:, :-1] = stopping_later[:, 1:] / np.maximum(stopping_later[:, :1], 1e-300)
        effects = _effects(controller, within_horizon, mesh, progress, still_running=still_running)
        stopped += effects.stopped
        running += effects.running
        observing += effects.observing
    for boundary, _, probability in masses:  # at the deadline, nothing follows
        if probability[-1].any():
            for stage, side in set(boundary.below.stops).symmetric_difference(boundary.above.stops):
                stopped[stage, side, -1] += by_fixed_state(probability[-1])
    running[:, -1] = 0.0  # by N + 1 everything has stopped
    if solution.counts_alarms:
        return ErrorEstimate(stopped=stopped, running=running, observing=observing)

    # The two sides and what is running sum to 1, so each is as good as the other two.
    return ErrorEstimate(
        stopped=np.minimum(stopped, stopped[:, ::-1] + running[:, np.newaxis]),
        running=np.minimum(running, stopped.sum(axis=1)),
        observing=observing,
    )


def _effects(
    controller: Controller,
    masses: list[BoundaryMass],
    mesh: Mesh,
    progress: Progress,
    *,
    still_running: Array,
) -> ErrorEstimate:
    """The errors that the mass within the horizon can cause."""
    problem, by_fixed_state = controller.problem, controller.problem.hidden.by_fixed_state
    kinds = list(dict.fromkeys(_kind(each.boundary) for each in masses))
    propagated = Tally(problem, extra_axes=(len(kinds), 2))
    by_kind = [(kinds.index(_kind(each.boundary)), each) for each in masses]
    _follow(controller, propagated, by_kind, mesh, progress)

    # [stage, step, kind, truth, fixed]: the mass that arises before that stage has stopped
    arising = np.zeros(by_fixed_state(propagated.stops[:, 0, :, :, 0]).shape)
    for kind, (boundary, _, probability) in by_kind:
        for row, stages in enumerate(problem.stages_that_stop_once):
            if boundary.mode.stage < stages.stop:
                arising[row, :-1, kind] += by_fixed_state(probability[:-1])
    so_far = arising.cumsum(axis=1)
    largest_share = np.maximum.accumulate(arising[-1]) / np.maximum(so_far[-1], 1e-300)

    def error(gain: Array, share: Array) -> Array:
        """The module's formula, for F as [..., step, kind, below or above, truth, fixed]."""
        below, above = gain[..., _BELOW, :, :], gain[..., _ABOVE, :, :]
        each = np.abs(above - below) + share * np.maximum(np.abs(above), np.abs(below))
        return np.asarray(each.sum(axis=-3))

    stopped = by_fixed_state(propagated.stops).cumsum(axis=2)
    running = so_far[:, :, :, np.newaxis] - stopped.sum(axis=1)
    # The coarse mesh may stop both outcomes too soon. So the largest step's mass is taken to be
    # running at least as often as any path is.
    at_least = (largest_share * so_far).sum(axis=2) * still_running
    share_before = np.concatenate([largest_share[:1], largest_share[:-2]])
    return ErrorEstimate(
        stopped=error(stopped, largest_share),
        running=np.maximum(error(running, largest_share), at_least),
        observing=error(by_fixed_state(propagated.observing), share_before),
    )


def _follow(
    controller: Controller,
    propagated: Tally,
    by_kind: list[tuple[int, BoundaryMass]],
    mesh: Mesh,
    progress: Progress,
) -> None:
    """Fill in `propagated`, whose extra axes are [kind, below or above]."""
    arising = defaultdict(list)
    for kind, (boundary, log_ratio, probability) in by_kind:
        halves = probability[..., np.newaxis].repeat(2, axis=-1) / 2
        for step in np.flatnonzero(probability[:-1].any(axis=(1, 2))).tolist():
            arising[step].append((kind, boundary, log_ratio.item(step), halves[step]))
    extra_axes, last = propagated.observing.shape[2:4], max(arising)

    forward = Forward(controller, propagated, at_one=partial(Density.at_one, mesh))
    for step in forward.steps(min(arising)):
        for kind, (mode, below, above, _), border, halves in arising.get(step, ()):
            first_cell = round(mesh.position(border)) - 1  # half goes on each side of the cut
            for side, outcome, place in (
                (_BELOW, below, math.nextafter(border, -math.inf)),
                (_ABOVE, above, border),
            ):
                weights = np.zeros((1, *extra_axes, *halves.shape))
                weights[0, kind, side] = halves
                start = Density(mesh, (place, place), first_cell, weights)
                forward.hand_over(mode, step, outcome, start)
        if step >= last and step % _CHECK_EVERY == 0 and not forward.drop_spent_modes():
            break
        progress("estimating the error", step / controller.problem.steps)


def _kind(boundary: Boundary) -> Hashable:
    """What each outcome does and the other does not, whatever the clocks of their modes."""

    def difference(outcome: Outcome, other: Outcome) -> Hashable:
        own_stops = tuple(stop for stop in outcome.stops if stop not in other.stops)
        return own_stops, outcome.mode and outcome.mode.stage, outcome.resets

    return difference(boundary.below, boundary.above), difference(boundary.above, boundary.below)
