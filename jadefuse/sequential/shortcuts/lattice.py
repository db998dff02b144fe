"""A shortcut for Wald's own test: one stage, a constant network and constant thresholds.

After k steps with c reports of a threat, log L = k * down + c * (up - down), where `up` and `down`
are the two reports' shifts. The counts still running are a few dozen consecutive ones, and that
range slides along as k grows. One step is a small matrix. Few patterns of sliding occur, so the
product of the matrices of a block of steps is built once for each pattern.
"""

import math
from functools import cache
from typing import TypeAlias

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.problem import ALARM, DISMISS, SequentialProblem, UnsupportedProblem
from jadefuse.sequential.tally import Tally
from jadefuse.stopping_rules import RatioRule

_BLOCK = 32  # steps
_WIDEST = 200  # counts
_LEAST_SHIFT = 1e-6

Move: TypeAlias = tuple[int, int]
"""In one step: how far the range of running counts slides (0 or 1), and its size afterwards."""


def supports(problem: SequentialProblem) -> bool:
    """Whether the shortcut applies."""
    stage = problem.stages[0]
    if len(problem.stages) > 1 or stage.reports != 2 or not problem.observes_one_known_sequence(0):
        return False
    if problem.hidden.changes or not isinstance(stage.rule, RatioRule) or stage.rule.timeout:
        return False
    down, up = sorted(stage.log_ratio[0].tolist())
    lower, upper = stage.boundaries[0].tolist()
    return bool(
        -math.inf < down < -_LEAST_SHIFT
        and _LEAST_SHIFT < up < math.inf
        and lower < 0 < upper
        and upper - lower < _WIDEST * (up - down)
        and stage.possible[0].all()
        and stage.is_steady
    )


def is_quicker(problem: SequentialProblem) -> bool:
    """Whether the shortcut applies, and the horizon is long enough to repay its matrices."""
    if problem.steps <= 2 * _BLOCK or not supports(problem):
        return False
    stage = problem.stages[0]
    width = np.ptp(stage.boundaries[0]) / np.ptp(stage.log_ratio[0])
    return bool(problem.steps > 2 * _BLOCK + width**2 / 20)


def follow(problem: SequentialProblem, tally: Tally) -> None:
    """Fill in `tally` for the whole test."""
    if not supports(problem):
        raise UnsupportedProblem("the lattice needs one stage that is constant and two-sided")
    stage, steps = problem.stages[0], problem.steps
    order = stage.log_ratio[0].argsort()
    down, up = stage.log_ratio[0, order]

    # After k steps, the counts c with first[k] <= c < past[k] are still running.
    lower, upper = stage.boundaries[0]
    drift = np.arange(steps + 1) * down
    first = np.ceil((lower - drift) / (up - down)).astype(np.int64)
    past = np.ceil((upper - drift) / (up - down)).astype(np.int64)
    width = int((past - first).max())
    moves = list(zip(np.diff(first).tolist(), (past - first)[1:].tolist(), strict=True))

    # Probabilities and numbers of paths follow the same recursion; every path has weight 1.
    law = stage.law[0][..., order]
    probability = _BlockMatrices(fall=law[..., 0], rise=law[..., 1], width=width)
    paths = _BlockMatrices(fall=np.ones(()), rise=np.ones(()), width=width)
    counts = np.zeros((width, 1))
    counts[-first[0]] = 1.0
    weights = problem.hidden.initial[..., np.newaxis, np.newaxis] * counts
    log_scale = 0.0

    stopped = []
    for start in range(0, steps - 1, _BLOCK):
        block = tuple(moves[start : min(start + _BLOCK, steps - 1)])
        weights, leaving = probability.carry(block, weights)
        stopped.append(leaving)
        counts, _ = paths.carry(block, counts)
        if total := counts.sum():  # rescaled, since the numbers would overflow
            counts /= total
            log_scale += math.log(total)
    # Each sequence that is running after N - 1 steps has two reports to end with.
    tally.count_sequences(0, log_scale + math.log(2) if counts.any() else -math.inf)
    weights, leaving = probability.carry((moves[-1],), weights)

    by_step = np.concatenate([*stopped, leaving], axis=-2).reshape(*law.shape[:2], steps, 2)
    tally.stops[0, :, :steps] += by_step.transpose(3, 2, 0, 1)
    log_ratio = drift[-1] + (first[-1] + np.arange(width)) * (up - down)
    alarms = log_ratio >= stage.boundaries[steps, ALARM]
    tally.stops[0, ALARM, steps] += weights[..., alarms, 0].sum(axis=-1)
    tally.stops[0, DISMISS, steps] += weights[..., ~alarms, 0].sum(axis=-1)
    tally.observing[0] = tally.stops[0].sum(axis=0)[::-1].cumsum(axis=0)[:0:-1]  # P(K >= k)


class _BlockMatrices:
    """The matrices that carry weights [..., count, 1] through blocks of steps.

    A matrix's rows are the running counts, then each step's dismissal and alarm.
    """

    def __init__(self, *, fall: Array, rise: Array, width: int) -> None:
        self._width = width
        self._observed = np.multiply.outer(fall, np.eye(width + 1, width))
        self._observed += np.multiply.outer(rise, np.eye(width + 1, width, -1))
        self._matrix = cache(self._build)

    def carry(self, block: tuple[Move, ...], weights: Array) -> tuple[Array, Array]:
        """The weights after the block, and what stopped on the way."""
        result = self._matrix(block) @ weights
        return result[..., : self._width, :], result[..., self._width :, :]

    def _build(self, block: tuple[Move, ...]) -> Array:
        width = self._width
        if len(block) > 1:
            early = self._matrix(block[: len(block) // 2])
            running, leaving = self.carry(block[len(block) // 2 :], early[..., :width, :])
            return np.concatenate([running, early[..., width:, :], leaving], axis=-2)

        slide, size = block[0]
        matrix = np.zeros((*self._observed.shape[:-2], width + 2, width))
        matrix[..., :size, :] = self._observed[..., slide : slide + size, :]
        matrix[..., width + DISMISS, :] = self._observed[..., :slide, :].sum(axis=-2)
        matrix[..., width + ALARM, :] = self._observed[..., slide + size :, :].sum(axis=-2)
        return matrix
