"""The part of the hidden state that each stage must carry.

A factor that no stage so far has felt is independent of the path, so the weights need no axis for
it. It joins them at the hand-over to the first stage that feels it, by its own law at that step:

    w(x, carried factors, new factor) = w(x, carried factors) P(new factor at step k).
"""

import math
from functools import cached_property

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.hidden import HiddenChain
from jadefuse.sequential.problem import SequentialProblem

_FIRST_FACTOR = 3  # its axis in a law [step, truth, fixed, each factor, ..., report]


class CarriedStates:
    """By stage: the chain of the factors that it carries, and its law given their states."""

    def __init__(self, problem: SequentialProblem) -> None:
        self._whole, self._steps = problem.hidden, problem.steps
        self._all_sizes = [factor.size for factor in self._whole.factors]
        self._sizes: list[list[int]] = []
        """[stage][factor]: the number of its states, or 1 if it is not carried."""
        self.chains: list[HiddenChain] = []
        self.laws: list[Array] = []
        """[stage][step, truth, carried state, report]"""

        carries_all = problem.is_cycle or not problem.runs_each_stage_once
        is_carried = [carries_all] * len(self._all_sizes)
        for stage in problem.stages:
            law = stage.law.reshape(*stage.law.shape[:2], self._whole.fixed, *self._all_sizes, -1)
            for factor in [each for each, carried in enumerate(is_carried) if not carried]:
                in_first_state = law.take([0], axis=_FIRST_FACTOR + factor)
                is_carried[factor] = bool((law != in_first_state).any())
                if not is_carried[factor]:
                    law = in_first_state
            self._sizes.append(list(law.shape[_FIRST_FACTOR:-1]))
            self.chains.append(self._chain_of(is_carried))
            self.laws.append(law.reshape(*law.shape[:2], -1, law.shape[-1]))
        self.lacks_some = [sizes != self._all_sizes for sizes in self._sizes]
        """[stage]: whether it leaves any factor out."""

    def widened(self, weights: Array, *, step: int, stage: int, to: int | None = None) -> Array:
        """A stage's weights [..., truth, hidden, any], as a later stage's, or with every factor."""
        sizes, wanted = self._sizes[stage], self._all_sizes if to is None else self._sizes[to]
        *leading, _, last = weights.shape
        fixed = self._whole.fixed
        for factor, (size, wanted_size) in enumerate(zip(sizes, wanted, strict=True)):
            if size < wanted_size:
                law = self._laws_by_step[factor][min(step, self._steps - 1)]
                slower, faster = math.prod(wanted[:factor]), math.prod(sizes[factor + 1 :])
                weights = weights.reshape(*leading, fixed, slower, 1, faster * last)
                weights = weights * law[:, :, np.newaxis, :, np.newaxis]
        return weights.reshape(*leading, fixed * math.prod(wanted), last)

    def _chain_of(self, is_carried: list[bool]) -> HiddenChain:
        whole = self._whole
        initial = whole.initial.reshape(len(whole.initial), whole.fixed, *self._all_sizes)
        left_out = tuple(2 + factor for factor, carried in enumerate(is_carried) if not carried)
        factors = zip(whole.factors, is_carried, strict=True)
        return HiddenChain(
            initial=initial.sum(axis=left_out).reshape(len(initial), -1),
            factors=tuple(factor for factor, carried in factors if carried),
        )

    @cached_property
    def _laws_by_step(self) -> list[Array]:
        """[factor][step, truth, fixed, state]: its law, given the truth and the fixed state."""
        laws = []
        for factor, size in enumerate(self._all_sizes):
            alone = self._chain_of([each == factor for each in range(len(self._all_sizes))])
            by_step = [alone.initial[..., np.newaxis]]
            for step in range(1, self._steps):
                by_step.append(alone.advance(step, by_step[-1]))
            joint = np.reshape(by_step, (self._steps, len(alone.initial), alone.fixed, size))
            of_fixed = joint.sum(axis=-1, keepdims=True)
            laws.append(joint / np.where(of_fixed > 0, of_fixed, 1.0))
        return laws
