"""A shortcut for a watch in which nothing depends on the step: all its cycles are alike.

Let r_k be the probability that a cycle starts at step k, and d_j the probability
that a cycle is dismissed at its step j. Then

    r_k = sum over j of r_(k-j) d_j,

the renewal equation. Alarms and looks are sums of that form, so the solver follows one cycle.
With a hidden state that changes, d_j is a matrix from the state at one start to that at the next.
Every term is positive, so a small rate keeps its relative accuracy.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jadefuse.common import Array, Progress
from jadefuse.sequential.problem import ALARM, DISMISS, SequentialProblem
from jadefuse.sequential.tally import Tally
from jadefuse.stopping_rules import RatioRule

_MOST_CHANGING = 64  # hidden states; the work grows with their square


class Cycle(NamedTuple):
    """One cycle. Each array is [age, start, truth, hidden], where age counts its steps from 0."""

    alarm: Array
    dismissal: Array
    running: Array
    """The probability that it is not over before that age. It has one more than the others."""
    observing: list[Array]
    """For each stage, the probability that its network observes."""
    dropped: Array
    """[start, truth, hidden]: what the solver left out as negligible."""

    @classmethod
    def of(cls, tally: Tally, *, dropped: Array) -> "Cycle":
        """The cycle in the totals of a watch that ends where it would restart."""
        ending = tally.stops[0].sum(axis=0)
        last_age = np.flatnonzero(ending.any(axis=(1, 2, 3))).max(initial=0)
        length = min(int(last_age) + 1, len(ending) - 1)
        return cls(
            alarm=tally.stops[0, ALARM, :length],
            dismissal=tally.stops[0, DISMISS, :length],
            running=ending[length::-1].cumsum(axis=0)[::-1],
            observing=list(tally.observing[:, :length]),
            dropped=dropped,
        )

    @property
    def length(self) -> int:
        """The most steps that it can take."""
        return len(self.alarm)


def supports(problem: SequentialProblem) -> bool:
    """Whether the shortcut applies, and saves work: a window's cycle can last the whole horizon."""
    if problem.start is not None or problem.rest is not None:
        return False
    if problem.steps < 2 or problem.hidden.changing > _MOST_CHANGING:
        return False
    return problem.hidden.is_steady and all(
        isinstance(stage.rule, RatioRule) and stage.is_steady for stage in problem.stages
    )


def each_start(problem: SequentialProblem) -> Array:
    """[start, truth, hidden]: certainty of each changing state, in each fixed one that can hold."""
    chain = problem.hidden
    can_hold = (chain.by_fixed_state(chain.initial) > 0).repeat(chain.changing, axis=1)
    certain: Array = np.tile(np.eye(chain.changing), chain.fixed)[:, np.newaxis, :] * can_hold
    return certain


def repeated(problem: SequentialProblem, cycle: Cycle, progress: Progress) -> tuple[Tally, Array]:
    """The whole watch's totals, and [truth, hidden]: an upper bound on what was dropped."""
    chain, steps = problem.hidden, problem.steps
    by_state = (len(chain.initial), chain.fixed, chain.changing)

    def as_matrices(by_age: Array) -> Array:
        """[truth, fixed, (age, start), end], the oldest age first."""
        flat = by_age[::-1].reshape(-1, *by_state)
        return np.ascontiguousarray(flat.transpose(1, 2, 0, 3))

    # r_k, as [truth, fixed, step, start]. Zeros stand for the steps before the first.
    padded = np.zeros((*by_state[:2], cycle.length + steps + 1, chain.changing))
    starts = padded[:, :, cycle.length :]
    starts[:, :, 0] = chain.initial.reshape(by_state)
    next_start = as_matrices(chain.advance(1, cycle.dismissal[..., np.newaxis]))
    for step in range(1, steps + 1):
        recent = padded[:, :, step : step + cycle.length].reshape(*by_state[:2], 1, -1)
        np.matmul(recent, next_start, out=starts[:, :, step : step + 1])
        if step % 256 == 0:
            progress("exact", step / steps)

    def convolved(by_age: Array, at: slice = slice(steps)) -> Array:
        """[step, truth, hidden]: the sum over ages j of r_(k-j) times what follows at age j."""
        since = padded[:, :, cycle.length + 1 - len(by_age) :].reshape(*by_state[:2], -1)
        recent = sliding_window_view(since, len(by_age) * chain.changing, axis=-1)
        at_each_step = recent[:, :, :: chain.changing][:, :, at]
        total = np.einsum("tfka,tfae->ktfe", at_each_step, as_matrices(by_age))
        return np.reshape(total, (-1, *chain.initial.shape))

    watch = Tally(problem)
    watch.stops[0, ALARM, :-1] = convolved(cycle.alarm)
    watch.stops[0, DISMISS, -1:] = convolved(cycle.running, at=slice(steps, None))
    watch.observing[:] = [convolved(by_age) for by_age in cycle.observing]
    dropped = starts.sum(axis=2, keepdims=True) @ as_matrices(cycle.dropped[np.newaxis])
    return watch, dropped.reshape(chain.initial.shape)
