"""The multipliers that give the highest lower bound.

To make one figure least while others keep within limits, give each limited figure a multiplier m.
For any m >= 0, and any strategy that keeps the limits, randomised ones too,

    its objective >= the least weighted sum - the sum of m * limit,

and backward induction gives that least sum. The right side is concave in m, and each policy found
is a plane above it. So the next multipliers to try are the highest point under all planes so far,
within a box about the best (Kelley's cutting planes). The nodes are then made finer until the bound
no longer gains.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jadefuse.common import Array
from jadefuse.stopping_rules import Policy
from jadefuse.studies.optimize.induction import (
    LARGEST_LOG_RATIO,
    Induced,
    Induction,
    Measure,
    Networks,
    Nodes,
)

_FIRST_NODES, _FINER = 256, 4
_MOST_NODES, _MOST_WORK = 2**16, 2**26  # work is nodes times steps
_LITTLE_WORK = 2**17  # up to this, finer nodes are taken whatever they gain
_SETTLED = 0.005  # of the bound; what is left to gain is then several times less
_SERVES = 0.001  # nodes whose least sum is this near that of finer ones give as good a policy
_BEYOND_LIMITS = 1e3  # an L this far past Wald's thresholds changes a rate by next to nothing
_FIRST_BOX, _LATER_BOX = 8.0, 1.3  # how many times a multiplier may grow or shrink at once
_ROUGHLY, _CLOSELY = 2e-3, 1e-4  # how near to its top the bound is taken
_MOST_PLANES = 120
_STEEPEST = 1e7  # a figure that is more times its limit tells the search no more
_LEAST_PRODUCT, _MOST_PRODUCT = 1e-7, 1e4  # of multiplier and limit, over the highest objective


@dataclass(frozen=True, kw_only=True, eq=False)
class Question:
    """The least of one figure, with limits on others."""

    objective: Measure
    limits: dict[Measure, float]

    @property
    def allowed(self) -> Array:
        """[limit]"""
        return np.array(list(self.limits.values()))

    def weights(self, multipliers: Array) -> Array:
        """[Measure], from [limit]."""
        weights = np.zeros(len(Measure))
        weights[list(self.limits)] = multipliers
        weights[self.objective] = 1.0
        return weights

    def used(self, figures: Array) -> Array:
        """[limit]: each limited figure over its limit."""
        shares: Array = figures[list(self.limits)] / self.allowed
        return shares


class Dual:
    """The search for the bound. What it has found so far can be read at any time."""

    def __init__(
        self,
        networks: Networks,
        question: Question,
        *,
        rates: tuple[float, float],
        on_solve: Callable[[], None],
    ) -> None:
        """`rates` are the least P_F and 1 - P_D of interest. They decide how far L is held."""
        self.question, self._networks, self._on_solve = question, networks, on_solve
        pf, miss = rates
        highest = min(math.log(_BEYOND_LIMITS / pf), LARGEST_LOG_RATIO)
        self._span = math.log(miss / _BEYOND_LIMITS), highest
        self.induction = Induction(networks, Nodes.across(*self._span, count=_FIRST_NODES))

        self._highest_objective = 1.0
        """No strategy's objective is higher."""
        typical = math.sqrt(miss)
        if question.objective == Measure.PRICE:
            self._highest_objective = float(networks.price.max(axis=1).sum())
            typical = self._highest_objective / math.sqrt(len(networks.price)) / 4
        self._unit = self._highest_objective if question.objective == Measure.PRICE else miss
        self.multipliers: Array = typical / question.allowed
        self.bound = 0.0

    @property
    def is_out_of_reach(self) -> bool:
        """Whether the bound is so high that no strategy can keep the limits."""
        return self.bound > self._highest_objective * (1 + 1e-9)

    def maximise(self) -> None:
        """Raise the bound as far as the work allowed can."""
        steps, count = len(self._networks.law), _FIRST_NODES
        self._climb(box=_FIRST_BOX, tolerance=_ROUGHLY)
        coarsest_that_serves = None
        while not self.is_out_of_reach:
            before, count = self.bound, count * _FINER
            self.induction = Induction(self._networks, self._nodes(count))
            is_last = count * _FINER > min(_MOST_NODES, _MOST_WORK / steps)
            is_cheap = count * steps <= _LITTLE_WORK
            self._climb(box=_LATER_BOX, tolerance=_CLOSELY if is_cheap else _ROUGHLY)
            # Against the least weighted sum, since the bound itself can be next to nothing.
            least_sum = self.bound + self.multipliers @ self.question.allowed
            if coarsest_that_serves is None or self.bound - before > _SERVES * least_sum:
                coarsest_that_serves = self.induction
            has_settled = self.bound <= before * (1 + _SETTLED)
            if is_last or (has_settled and count * _FINER * steps > _LITTLE_WORK):
                break
        self.induction = coarsest_that_serves or self.induction  # for the many policies to come

    def best_policy(self, multipliers: Array) -> Policy:
        """The one with the least weighted sum, on the present nodes."""
        induced, _ = self._solve(multipliers, with_policy=True)
        assert induced.policy is not None
        return induced.policy

    def _solve(self, multipliers: Array, *, with_policy: bool = False) -> tuple[Induced, float]:
        """The induction for some multipliers, and the bound that they give."""
        induced = self.induction.solve(self.question.weights(multipliers), with_policy=with_policy)
        bound = induced.least_sum - float(multipliers @ self.question.allowed)
        self.bound = max(self.bound, bound)
        self._on_solve()
        return induced, bound

    def _nodes(self, count: int) -> Nodes:
        """Only as far as the best policy so far ever looks, with room to spare."""
        policy = self.best_policy(self.multipliers)
        borders = np.log([1.0, *(ratio for row in policy.from_ratios for ratio in row[1:])])
        low, high = self._span
        return Nodes.across(max(borders.min() - 1, low), min(borders.max() + 1, high), count=count)

    def _climb(self, *, box: float, tolerance: float) -> None:
        """Kelley's method on the present nodes."""
        allowed = self.question.allowed
        least = _LEAST_PRODUCT * self._unit / allowed
        most = _MOST_PRODUCT * self._highest_objective / allowed
        planes: list[Array] = []
        best, trying = -math.inf, self.multipliers
        while len(planes) < _MOST_PLANES:
            induced, bound = self._solve(trying)
            planes.append(induced.figures)
            if bound >= best:
                best, self.multipliers = bound, trying
            if self.is_out_of_reach:
                return
            low = np.maximum(self.multipliers / box, least)
            high = np.clip(self.multipliers * box, low, most)
            trying, top = self._highest_point(planes, low=low, high=high, size=abs(best))

            # While a multiplier is small, the box hides how much it has to gain by growing.
            is_at_box_edge = ((trying > high * 0.999) & (high < most)).any()
            may_gain = is_at_box_edge and box == _FIRST_BOX and top > best * (1 + 1e-9)
            if top - best <= tolerance * abs(best) and not may_gain:
                return
            if len(planes) % 8 == 0:
                box = min(box**2, _FIRST_BOX)

    def _highest_point(
        self, planes: list[Array], *, low: Array, high: Array, size: float
    ) -> tuple[Array, float]:
        """The multipliers, and the height there. The program's variables are scaled to about 1."""
        from scipy.optimize import linprog

        question, size = self.question, max(size, _LEAST_PRODUCT * self._unit)
        heights = np.array([figures[question.objective] for figures in planes])
        used = np.minimum([question.used(figures) for figures in planes], _STEEPEST)
        slopes = (used - 1) * question.allowed * high / size
        program = linprog(
            c=[-1, *np.zeros(len(low))],
            A_ub=np.column_stack([np.ones(len(planes)), -slopes]),
            b_ub=heights / size,
            bounds=[(None, None), *((share, 1) for share in low / high)],
        )
        if not program.success:  # the bound stands, wherever the search stops
            return self.multipliers, -math.inf
        return program.x[1:] * high, float(program.x[0] * size)
