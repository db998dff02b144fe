"""Choosing a solver."""

from contextlib import suppress

import numpy as np

from jadefuse.common import Array, Progress, quietly
from jadefuse.errors import LimitError
from jadefuse.sequential import exact
from jadefuse.sequential.problem import SequentialProblem
from jadefuse.sequential.solution import Solution
from jadefuse.sequential.tolerance import Tolerance


def solve(
    problem: SequentialProblem,
    *,
    method: str,
    tolerance: Tolerance,
    likely_cells: int | None = None,
    progress: Progress = quietly,
) -> Solution:
    """Solve by `method`. A grid solution may fall short of the tolerance: see `Tolerance.excess`.

    The solution's one entry function is the step itself, which gives the correlations.
    `likely_cells` is the mesh that a similar problem needed.
    """
    entry_step = _entry_step(problem)

    def within(budget: exact.Budget) -> Solution:
        return exact.solve(problem, budget=budget, entry_functions=entry_step, progress=progress)

    if method == "exact":
        return within(exact.FULL)
    if method == "auto":
        with suppress(LimitError):
            return within(exact.CHEAP)

    from jadefuse.sequential import refinement

    solution = refinement.solve(
        problem,
        tolerance,
        entry_functions=entry_step,
        likely_cells=likely_cells,
        progress=progress,
    )
    if method == "auto" and tolerance.excess(solution) > 1:
        with suppress(LimitError):
            return within(exact.FULL)
    return solution


def if_small(problem: SequentialProblem, *, method: str) -> Solution | None:
    """The exact solution, if `method` allows one and it takes next to no work."""
    if method != "grid":
        with suppress(LimitError):
            return exact.solve(problem, budget=exact.SMALL, entry_functions=_entry_step(problem))
    return None


def coarse_solution(
    problem: SequentialProblem, *, cells: int = 1024, exact_states: int = 16
) -> Solution:
    """A quick, coarse solution with no estimate of its error, for searches to steer by."""
    from jadefuse.sequential.grid import Grid

    grid = Grid(problem)
    cells = grid.fewest_cells(in_all=cells, in_narrowest_band=8)
    return grid.run(cells, exact_states=exact_states, with_errors=False).solution


def _entry_step(problem: SequentialProblem) -> Array | None:
    if len(problem.stages_that_stop_once) == 1:
        return None
    return np.arange(1.0, problem.steps + 2)[:, np.newaxis]
