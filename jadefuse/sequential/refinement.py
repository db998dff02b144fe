"""Finer and finer passes of the grid, until its estimate of its error meets the tolerance."""

import math
from dataclasses import replace

import numpy as np

from jadefuse.common import Array, Progress, quietly
from jadefuse.sequential import grid
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, THREAT, SequentialProblem
from jadefuse.sequential.shortcuts import distinct_laws
from jadefuse.sequential.solution import Solution
from jadefuse.sequential.tolerance import Tolerance

MOST_WORK = 20_000_000_000
"""Cells, summed over the steps of one pass."""
_HIDDEN_ALLOWED = 8

# The first mesh has this many times N^(1/4) cells, as the kernel widens. Up to the most, they cost
# no more than a step's fixed work does, and they often make a second pass needless.
_FIRST_CELLS, _MOST_FIRST_CELLS = 3300, 27_000
_MOMENTS_WORK = 10_000_000  # a larger pass leaves the entry moments to the pass before it
_SHORT_WORK = 30_000_000
_LONG_WORK = 500_000_000  # a pass this long is first sized by a middling one


def solve(
    problem: SequentialProblem,
    tolerance: Tolerance,
    *,
    entry_functions: Array | None = None,
    likely_cells: int | None = None,
    progress: Progress = quietly,
) -> Solution:
    """Refine until the tolerance is met or a limit is reached; `tolerance.excess` tells which.

    `likely_cells` is what a similar problem needed.
    """
    distinct = None
    if distinct_laws.supports(problem):
        distinct = distinct_laws.DistinctLaws(problem)
        problem = distinct.problem
    solver, hidden = grid.Grid(problem, progress), max(1, problem.hidden.initial.size // 2)

    def run(cells: int, *, with_moments: bool, coarser_tail: bool) -> grid.Pass:
        done = solver.run(
            solver.fewest_cells(in_all=cells),
            entry_functions=entry_functions if with_moments else None,
            coarser_tail=coarser_tail,
        )
        return done._replace(solution=distinct.recombined(done.solution)) if distinct else done

    first = min(round(_FIRST_CELLS * problem.steps**0.25), _MOST_FIRST_CELLS)
    last = run(max(first // hidden, grid.FEWEST_CELLS), with_moments=True, coarser_tail=False)
    best = last.solution
    while finer := _next_cells(last, tolerance.excess(best), hidden):
        if likely_cells and best.size < likely_cells / 1.3:
            finer = min(likely_cells, round(grid.MOST_CELLS / _load(hidden)))
        is_small = hidden * last.work * finer / best.size <= _MOMENTS_WORK
        last = run(finer, with_moments=is_small, coarser_tail=not _tail_decides_a_rate(best))
        if is_small or entry_functions is None:
            best = last.solution
        else:
            best = replace(last.solution, coarser=best.coarser or best)
    return best


def _tail_decides_a_rate(solution: Solution) -> bool:
    """Whether much of the final P_F, or of 1 - P_D, comes from the last few paths to stop."""
    stops = solution.stops[-1].sum(axis=-1)  # [side, step, truth]
    left = stops.sum(axis=(0, 2))[::-1].cumsum()[::-1]  # before each step
    in_tail = np.append(False, left[:-1] < 2 * grid.TAIL)
    wrong = np.array([stops[ALARM, :, CLEAR], stops[DISMISS, :, THREAT]])
    return bool((wrong[:, in_tail].sum(axis=1) > wrong.sum(axis=1) / 20).any())


def _load(hidden: int) -> float:
    """How many times smaller the limits on cells and work are, with so many hidden states."""
    return max(1.0, hidden / _HIDDEN_ALLOWED)


def _next_cells(last: grid.Pass, excess: float, hidden: int) -> int | None:
    """The mesh to try after one whose error was `excess` times too large; None to stop."""
    cells, work = last.solution.size, last.work
    if excess <= 1 or work == 0:
        return None
    # The worst case falls as the cells' width does. But a finer mesh must allow for finer lattices,
    # so an estimate that counted less than the worst case can fall as slowly as its square root.
    # A margin for that is worth its cost while a wasted pass would be mostly fixed work.
    margin = 1.2
    if hidden * work < _SHORT_WORK:
        margin *= min(excess, last.discount, 2.5)
    wanted = cells * max(excess * margin, 1.3)
    load = _load(hidden)
    affordable = cells * MOST_WORK / work / load
    most = min(grid.MOST_CELLS / load, affordable)
    modest = min(grid.MOST_CELLS / load / 2, affordable / 16)
    if wanted > most and cells < modest / 1.3:
        wanted = modest  # worth a try: resolving the clusters can remove the error all at once
    elif cells * excess > 4 * most or most < 1.3 * cells:
        return None
    finer = math.ceil(min(wanted, most, 1024 * cells))
    if finer > 64 * cells and hidden * work * finer / cells > _LONG_WORK:
        return finer // 16  # so coarse a pass overstates the need; ask again before a long one
    return finer
