"""What the recursion asks of running probability, in whatever form it is held.

*Weights* have the axes [moment, ..., truth, hidden], then one for the form's own states. Moment 0
is a probability, and `tally.py` explains the others. Axes in place of the dots ride along.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.controller import Outcome, Region
from jadefuse.sequential.problem import add_log_ratio


class Look(NamedTuple):
    """The reports that one network can give at one step."""

    reports: Sequence[int]
    shifts: Array
    """[report]: what each adds to log L."""
    law: Array
    """[truth, hidden, report]"""

    def only(self, is_kept: Array) -> "Look":
        """The same look, with only some of the reports."""
        reports = np.compress(is_kept, self.reports).tolist()
        return Look(reports, self.shifts[is_kept], self.law[..., is_kept])

    def shifted(self, log_ratio: Array) -> Array:
        """Log L after each report in turn."""
        shifts = self.shifts[:, np.newaxis]
        if all(map(math.isfinite, self.shifts.tolist())):
            after: Array = log_ratio + shifts
            return after.ravel()
        return add_log_ratio(log_ratio, shifts).ravel()

    def weighted(self, weights: Array) -> Array:
        """Weights times the probability of each report in turn, on a longer last axis."""
        each: Array = np.multiply(self.law[..., np.newaxis], weights[..., np.newaxis, :], order="C")
        return each.reshape(*weights.shape[:-1], -1)

    def repeated(self, values: Array) -> Array:
        """The same values for each report in turn."""
        return np.concatenate([values] * len(self.reports))


class Part(Protocol):
    """Some of the probability that is running in one mode."""

    def joined(self, others: Sequence[Any]) -> "Part":
        """Its sum with others of the same form. None of them may be used again."""

    def mapped(self, change: Callable[[Array], Array]) -> "Part":
        """The same states, with `change` applied to their weights."""

    def observed(self, look: Look) -> Sequence["Part"]:
        """What it becomes after one more report."""

    def divided(self, regions: list[Region]) -> Sequence[tuple[Outcome, "Part"]]:
        """Its piece in each region that it reaches. It may not be used again."""

    def total(self) -> Array:
        """[moment, ..., truth, hidden]: the sum of its weights."""

    def log_sequences(self) -> float:
        """The logarithm of the number of sequences of reports in it, if they are counted."""


def log_sum(logarithms: Array | None) -> float:
    """The logarithm of the sum of some numbers, from their logarithms."""
    if logarithms is None:
        return -math.inf
    largest = float(logarithms.max(initial=-math.inf))
    if largest == -math.inf:
        return largest
    return largest + math.log(np.exp(logarithms - largest).sum())
