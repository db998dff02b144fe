"""The joint distribution of consecutive stages' stopping times."""

from typing import NamedTuple

import numpy as np

from jadefuse.common import Array, Progress, quietly
from jadefuse.errors import LimitError
from jadefuse.sequential import exact
from jadefuse.sequential.problem import SequentialProblem
from jadefuse.sequential.solution import Solution

MOST_STEPS = 1000
_MOST_WEIGHTS = 50_000_000  # held at once by the exact solver
_MOST_WORK = 3_000_000_000  # cells x steps x entry steps, on the grid


class JointTimes(NamedTuple):
    """The stopping times of a stage and the one before it, together."""

    probability: Array
    """[truth, the earlier stage's k, this stage's k]"""
    error: float
    """The estimate of the largest error in any entry; 0 when exact."""

    @property
    def difference(self) -> Array:
        """[truth, d]: the probability that this stage stops d steps later, for d = 0..N."""
        size = self.probability.shape[1]
        return np.array([self.probability.trace(d, axis1=1, axis2=2) for d in range(size)]).T

    def weighted(self, probability: Array) -> "JointTimes":
        """Its share of a mixture, given its `probability` under each truth."""
        share = self.probability * probability[:, np.newaxis, np.newaxis]
        return JointTimes(probability=share, error=self.error * float(probability.max()))

    def added(self, other: "JointTimes") -> "JointTimes":
        """The sum of two shares."""
        return JointTimes(self.probability + other.probability, self.error + other.error)


def check_size(steps: int) -> None:
    """Refuse a horizon whose square is too large, before any work."""
    if steps > MOST_STEPS:
        raise LimitError(
            f"--joint is limited to {MOST_STEPS:,} steps, and this has {steps:,}; "
            "`correlation` is reported without it",
            ("steps",),
        )


def solve(
    problem: SequentialProblem, solution: Solution, progress: Progress = quietly
) -> list[JointTimes]:
    """For each stage after the first. It solves again, with an indicator of each entry step."""
    indicators = np.eye(problem.steps + 1)
    hidden = problem.hidden.size
    if solution.method == "exact":
        at_once = max(1, _MOST_WEIGHTS // (4 * hidden * max(solution.size, 1)))
        passes = [
            exact.solve(
                problem, entry_functions=indicators[:, start : start + at_once], progress=progress
            )
            for start in range(0, problem.steps + 1, at_once)
        ]
    else:
        from jadefuse.sequential.grid import Grid

        affordable = _MOST_WORK // (problem.steps**2 * (len(problem.stages) - 1) * hidden)
        cells = max(min(solution.size, affordable), 1024)
        passes = [Grid(problem, progress).run(cells, entry_functions=indicators).solution]

    moments = np.concatenate([each.entry_moments for each in passes], axis=2)
    by_stage = np.maximum(moments.transpose(0, 3, 2, 1), 0.0)
    return [
        JointTimes(probability=by_stage[stage], error=_error(passes[0], stage))
        for stage in range(1, len(problem.stages))
    ]


def _error(solution: Solution, stage: int) -> float:
    """An entry moves with either stage's stop, by either side, at its step or the one before."""
    if solution.errors is None:
        return 0.0
    by_step = solution.errors.stopped[stage - 1 : stage + 1].sum(axis=1)
    return min(2 * float(by_step.max(axis=1).sum(axis=0).max()), 1.0)
