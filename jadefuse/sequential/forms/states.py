"""Exact states: the paper's likelihood sets, with members that share a likelihood ratio merged.

Two paths with the same L in the same mode have the same future, so one *state* can hold the sum of
their likelihoods. One look is then

    w_k(x + shift_d) += w_(k-1)(x) P(d | truth, hidden)      for each state x and report d.

States are put in order of log L, so a boundary cuts them by binary search. With constant sensors
there are few of them; otherwise their number can double at each step.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.controller import Outcome, Region
from jadefuse.sequential.forms.part import Look, log_sum

SAME = 1e-12
"""States this close in log L differ only by rounding."""

_WORTH_MERGING = 1 / 64  # with a smaller share of equal states, merging does not repay its copy


class States(NamedTuple):
    """Values of log L, and the probability of each. It is a `Part`."""

    log_ratio: Array
    """[state]"""
    weights: Array
    """[moment, ..., truth, hidden, state]"""
    log_paths: Array | None = None
    """[state]: the logarithm of the number of sequences of reports that lead to it."""

    @classmethod
    def at_one(cls, weights: Array, log_paths: float | None) -> "States":
        """One state, at L = 1."""
        counted = None if log_paths is None else np.array([log_paths])
        return cls(np.zeros(1), weights[..., np.newaxis], counted)

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.log_ratio)

    @property
    def largest_weight(self) -> Array:
        """[state]: its probability, under the truth and hidden state in which that is greatest."""
        return np.asarray(np.abs(self.weights[0]).reshape(-1, self.size).max(axis=0))

    def pick(self, index: Array) -> "States":
        """The states at some indices."""
        log_ratio, weights, log_paths = self
        counted = None if log_paths is None else log_paths.take(index)
        return States(log_ratio.take(index), weights.take(index, axis=-1), counted)

    def merged(self) -> "States":
        """The states in rising order, with equal ones added up if there are enough of those."""
        states = self.pick(self.log_ratio.argsort(kind="stable"))  # quick on a few sorted runs
        log_ratio, weights, log_paths = states
        is_distinct = np.empty(len(log_ratio), dtype=bool)
        is_distinct[0] = True
        np.greater(log_ratio[1:], log_ratio[:-1] + SAME, out=is_distinct[1:])
        if np.count_nonzero(is_distinct) > (1 - _WORTH_MERGING) * len(log_ratio):
            return states
        starts = is_distinct.nonzero()[0]
        return States(
            log_ratio=log_ratio.take(starts),
            weights=np.add.reduceat(weights, starts, axis=-1),
            log_paths=None if log_paths is None else np.logaddexp.reduceat(log_paths, starts),
        )

    def joined(self, others: Sequence["States"]) -> "States":
        log_ratio, weights, log_paths = zip(self, *others, strict=True)
        return States(
            log_ratio=np.concatenate(log_ratio),
            weights=np.concatenate(weights, axis=-1),
            log_paths=None if self.log_paths is None else np.concatenate(log_paths),
        )

    def mapped(self, change: Callable[[Array], Array]) -> "States":
        return States(self.log_ratio, change(self.weights), self.log_paths)

    def observed(self, look: Look) -> list["States"]:
        log_paths = None if self.log_paths is None else look.repeated(self.log_paths)
        return [States(look.shifted(self.log_ratio), look.weighted(self.weights), log_paths)]

    def divided(self, regions: list[Region]) -> list[tuple[Outcome, "States"]]:
        log_ratio, weights, log_paths = self.merged()
        ends = log_ratio.searchsorted([region.high for region in regions]).tolist()
        ends[-1] = len(log_ratio)  # the last region includes an infinite L
        pieces, start = [], 0
        for region, end in zip(regions, ends, strict=True):
            if start < end:
                counted = None if log_paths is None else log_paths[start:end]
                piece = States(log_ratio[start:end], weights[..., start:end], counted)
                pieces.append((region.outcome, piece))
            start = end
        return pieces

    def total(self) -> Array:
        total: Array = np.add.reduce(self.weights, axis=-1)
        return total

    def log_sequences(self) -> float:
        return log_sum(self.log_paths)
