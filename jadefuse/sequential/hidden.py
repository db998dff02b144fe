"""The hidden state: a Markov chain on which the sensors' actual laws depend.

Its states are numbered as a product. The slowest part is *fixed* for the whole encounter. Each of
the others is a *factor* that starts and changes by a law of its own, given the truth and the fixed
part. So a step mixes one factor at a time, and never needs the whole transition matrix.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jadefuse.common import Array

_ENTRIES_AT_ONCE = 1 << 20  # of transition matrices


class ChainFactor(Protocol):
    """One part of the hidden state that changes."""

    @property
    def size(self) -> int:
        """The number of its states."""

    @property
    def is_steady(self) -> bool:
        """Whether it changes by the same law at every step."""

    def advance(self, step: int, weights: Array) -> Array:
        """Carry weights [..., truth, fixed, any, this factor's state, any] into `step`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Redrawn:
    """A state that is kept with probability `persistence`, and otherwise drawn afresh."""

    persistence: float
    probability: Array
    """[truth, state]"""
    is_steady = True

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.probability[0])

    def advance(self, step: int, weights: Array) -> Array:
        """See `ChainFactor`."""
        drawn = (1 - self.persistence) * self.probability[:, None, None, :, None]
        mixed: Array = self.persistence * weights + drawn * weights.sum(axis=-2, keepdims=True)
        return mixed


class MatrixFactor:
    """A factor with any transition matrices, which are made a block of steps at a time."""

    def __init__(
        self, size: int, matrices: Callable[[range], Array], *, steps: int, is_steady: bool = False
    ) -> None:
        """`matrices` gives [step, truth, fixed, to, from] for the moves into some steps."""
        self.size, self._matrices, self._steps = size, matrices, steps
        self.is_steady = is_steady
        self._block, self._in_block = range(0), np.empty(0)
        self._block_length = 1

    def advance(self, step: int, weights: Array) -> Array:
        """See `ChainFactor`."""
        if step not in self._block:
            self._block = range(step, min(step + self._block_length, max(self._steps, 2)))
            self._in_block = self._matrices(self._block)
            self._block_length = max(1, _ENTRIES_AT_ONCE // self._in_block[0].size)
        mixed: Array = self._in_block[step - self._block.start][:, :, np.newaxis] @ weights
        return mixed


@dataclass(frozen=True, kw_only=True, eq=False)
class HiddenChain:
    """The hidden state's law, given the truth."""

    initial: Array
    """[truth, hidden]: at the first step. A row sums to 1, or to 0 if its truth cannot hold."""
    factors: tuple[ChainFactor, ...] = ()

    @property
    def size(self) -> int:
        """The number of hidden states."""
        return len(self.initial[0])

    @property
    def changing(self) -> int:
        """The number of joint states of the factors."""
        return math.prod(factor.size for factor in self.factors)

    @property
    def fixed(self) -> int:
        """The number of fixed states."""
        return self.size // self.changing

    @property
    def changes(self) -> bool:
        """Whether the state can change from step to step."""
        return bool(self.factors)

    @property
    def is_steady(self) -> bool:
        """Whether it changes by the same law at every step."""
        return all(factor.is_steady for factor in self.factors)

    def possible_under(self, truth: int) -> Array:
        """[hidden]: whether its fixed state can hold under a truth."""
        return np.repeat(self.by_fixed_state(self.initial[truth]) > 0, self.changing)

    def advance(self, step: int, weights: Array) -> Array:
        """Carry weights [..., truth, hidden, any] from the step before into `step`."""
        if not self.factors or step == 0:
            return weights
        shape, fixed, slower = weights.shape, self.fixed, 1
        for factor in self.factors:
            weights = weights.reshape(*shape[:-2], fixed, slower, factor.size, -1)
            weights = factor.advance(step, weights)
            slower *= factor.size
        return weights.reshape(shape)

    def by_fixed_state(self, weights: Array) -> Array:
        """Sum weights [..., hidden] over the factors' states."""
        summed: Array = weights.reshape(*weights.shape[:-1], self.fixed, -1).sum(axis=-1)
        return summed
