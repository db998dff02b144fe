"""The first half of the error estimate: how much probability may have crossed a boundary wrongly.

Interpolation smooths each likelihood ratio with a kernel a few cells wide, so near a boundary some
probability lands on the wrong side. The worst case is a lattice of clusters just too fine to show,
about 5 kernel widths apart, with one cluster on the boundary: half of that one is misplaced. So

    worst case = 2.5 kernel widths x the density near the boundary,

which also covers a lone cluster at any distance. Where `periodicity.py` shows that there is no
strong lattice, only a share of the worst case is counted.
"""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.carried import CarriedStates
from jadefuse.sequential.controller import Outcome, Region
from jadefuse.sequential.error import periodicity
from jadefuse.sequential.forms.density import Density
from jadefuse.sequential.forms.mesh import Mesh
from jadefuse.sequential.forms.part import Part
from jadefuse.sequential.problem import Mode, SequentialProblem
from jadefuse.stopping_rules import WindowRule

# These four are fitted to lone clusters and to lattices of them; see
# test_the_worst_case_covers_a_lone_cluster_and_any_lattice_of_them.
_WORST_CASE_WIDTHS = 2.5
_DAMPING_AT_FIRST = 0.2  # from a state's first placement on the mesh
_CUT_WIDTH = 0.25  # cells; from cuts inside a cell
_BELL_CELLS, _BELL_WIDTHS = 0.5, 0.6  # the standard deviation of the bell that averages the density

_UNTYPICAL = 1e-3  # fitted: the share of paths, among the first or last to cross, counted in full
_STEEP_IMBALANCE, _STEEP_POWER = 0.5, 6  # fitted: see the formula for steepness


class Boundary(NamedTuple):
    """A border between two outcomes."""

    mode: Mode
    below: Outcome
    above: Outcome
    repeat: int = 0
    """How many like it lie below it at the same step, which only a policy can have."""


class BoundaryMass(NamedTuple):
    """What may have been put on the wrong side of one boundary."""

    boundary: Boundary
    log_ratio: Array
    """[step]: where the boundary lies."""
    probability: Array
    """[step, truth, hidden]"""


class _Measured(NamedTuple):
    """The density near one boundary."""

    log_ratio: Array
    """[step]: where the boundary lies."""
    halves: Array
    """[step, truth, hidden, below or above]: each side's part of the worst case."""


class NearBoundaries:
    """Records the worst case at each boundary, as the recursion passes."""

    def __init__(self, problem: SequentialProblem, hidden: CarriedStates, mesh: Mesh) -> None:
        self._problem, self._hidden, self._first_mesh = problem, hidden, mesh
        self._measured: dict[Boundary, _Measured] = {}
        self._kernel_cells = _kernel_cells(problem, mesh)
        """[stage, step]"""
        self._cell_width = np.full(problem.steps + 1, mesh.width)
        """[step]: it grows where the tail is followed on a coarser mesh."""

    def measure(self, mode: Mode, step: int, density: Part, regions: list[Region]) -> None:
        """Note the density around each boundary that is about to cut it."""
        if not isinstance(density, Density):
            return
        bell = _bell(math.ceil(16 * self._kernel_cells.item(mode.stage, step)))
        self._cell_width[step] = density.mesh.width
        seen: list[tuple[Outcome, Outcome]] = []
        for below, above in pairwise(density.reached(regions)):
            start = round(density.mesh.position(above.low)) - len(bell) // 2
            first, past = max(start, density.first), min(start + len(bell), density.past)
            outcomes = below.outcome, above.outcome
            if first >= past or below.outcome == above.outcome:
                continue
            near = density.weights[0, ..., first - density.first : past - density.first]
            boundary = Boundary(mode, *outcomes, repeat=seen.count(outcomes))
            seen.append(outcomes)
            if (measured := self._measured.get(boundary)) is None:
                halves = np.zeros((self._problem.steps + 1, *near.shape[:-1], 2))
                measured = self._measured[boundary] = _Measured(np.zeros(len(halves)), halves)
            measured.log_ratio[step] = above.low
            measured.halves[step] = np.abs(near) @ bell[first - start : past - start]

    def worst_case(self) -> float:
        """The worst case, summed over boundaries, steps, truths and hidden states."""
        return sum(float(measured.halves.sum()) for measured in self._measured.values())

    def masses(self) -> list[BoundaryMass]:
        """For each boundary, the probability that newly counts at each step."""
        first_width = self._first_mesh.width
        strengths = {}
        for stage in {boundary.mode.stage for boundary in self._measured}:
            kernel_width = self._kernel_cells[stage] * first_width
            strength = periodicity.strengths(self._problem, stage, kernel_width)
            strengths[stage] = np.where(self._cell_width > first_width, 1.0, strength)
        return [
            BoundaryMass(
                boundary=boundary,
                log_ratio=measured.log_ratio,
                probability=_counted(
                    measured.halves,
                    strength=strengths[boundary.mode.stage][:, np.newaxis, np.newaxis],
                    staying=self._staying(boundary, measured),
                ),
            )
            for boundary, measured in self._measured.items()
        ]

    def _staying(self, boundary: Boundary, measured: _Measured) -> Array:
        """[step, truth, hidden]: the share of what was near a boundary that a look leaves there."""
        staying = np.zeros(measured.halves.shape[:-1])
        mode, below, above, _ = boundary
        if Outcome(mode=mode) not in (below, above):  # what was near it is in another mode now
            return staying
        # staying = sum over reports d of P(d) max(1 - |shift_d - the boundary's move| / width, 0)
        boundary_move = np.diff(measured.log_ratio[:-1], prepend=0.0)
        distance = np.abs(self._problem.stages[mode.stage].log_ratio - boundary_move[:, np.newaxis])
        width = (self._kernel_cells[mode.stage] * self._cell_width)[:-1, np.newaxis]
        overlap = np.maximum(1 - distance / width, 0.0)
        staying[:-1] = np.einsum("kthd,kd->kth", self._hidden.laws[mode.stage], overlap)
        return np.minimum(staying, 1.0)


def _kernel_cells(problem: SequentialProblem, mesh: Mesh) -> Array:
    """[stage, step] for N + 1 steps: the kernel's width in cells, below which detail is lost."""
    # An interpolation at fraction f damps frequency w by exp(-c w^4), so width = (sum of c)^(1/4),
    # with c = (1 + f) f (1 - f) (2 - f) / 24.
    damping = np.zeros((len(problem.stages), problem.steps + 1))
    for index, stage in enumerate(problem.stages):
        if not isinstance(stage.rule, WindowRule):
            f = stage.finite_shifts / mesh.width % 1
            damping[index, :-1] = ((1 + f) * f * (1 - f) * (2 - f) / 24).max(axis=1)
    # Each step counts its worst report, in the worst stage in which a path may have been.
    damping = np.maximum.accumulate(damping)
    if not problem.runs_each_stage_once:
        damping[:] = damping[-1]
    return np.asarray((_DAMPING_AT_FIRST + damping.cumsum(axis=1)) ** 0.25 + _CUT_WIDTH)


def _counted(halves: Array, *, strength: Array, staying: Array) -> Array:
    """[step, truth, hidden]: the part of the worst case that counts."""
    below, above = halves[..., 0], halves[..., 1]
    worst = below + above

    # What a short shift left near the boundary was counted at the step before:
    # new_k = worst_k - staying_k min(worst_(k-1), worst_k)
    before = np.concatenate([np.zeros(worst[:1].shape), worst[:-1]])
    new = worst - staying * np.minimum(before, worst)

    # The first and the last paths to cross are few, so the bound on periodicity misses them.
    so_far = worst.cumsum(axis=0)
    few = _UNTYPICAL * so_far[-1]
    is_untypical = (so_far <= few) | (so_far[-1] - so_far + worst <= few)

    # Smoothing errs most in the steep tail of a cluster, and little on a mild slope:
    # steepness = min(|above - below| / (above + below) / _STEEP_IMBALANCE, 1) ^ _STEEP_POWER
    imbalance = np.abs(above - below) / np.maximum(worst, 1e-300)
    steepness = np.minimum(imbalance / _STEEP_IMBALANCE, 1.0) ** _STEEP_POWER

    share = np.where(is_untypical, 1.0, np.maximum(strength, steepness))

    # Propagation starts astride the boundary, so half of what the next look leaves there is lost:
    # counted_k = share_k new_k (1 + staying_(k+1))
    staying_next = np.concatenate([staying[1:], staying[-1:]])
    return np.asarray(share * new * (1 + staying_next))


@cache
def _bell(sixteenths: int) -> Array:
    """[cell, below or above]: a normal curve's halves, which sum to the worst case's width.

    The kernel's width is given in sixteenths of a cell, so that few curves need be kept.
    """
    width = sixteenths / 16
    reach = math.ceil(3 * width) + 2
    distance = np.arange(-reach, reach) + 0.5
    bell = np.exp(-0.5 * (distance / (_BELL_CELLS + _BELL_WIDTHS * width)) ** 2)
    bell *= _WORST_CASE_WIDTHS * width / bell.sum()
    return np.stack([np.where(distance < 0, bell, 0.0), np.where(distance > 0, bell, 0.0)], axis=1)
