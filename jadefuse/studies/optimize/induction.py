"""Backward induction: the policy that makes a weighted sum of price and errors least.

Take probabilities under clear, so that those under a threat are L times as large. With weights
lambda_F on a false alarm and lambda_M on a miss, and a look's price c_0 + c_1 L, the least sum from
step k on is

    V_k(L) = min(lambda_M L,  lambda_F,  min over networks of
                 c_0 + c_1 L + sum over decisions d of P(d | clear) V_(k+1)(L ratio_d)).

Each strategy's sum is linear in L, so V is concave, rising, and 0 at L = 0. It is held at nodes
that are evenly spaced in log L, and interpolated linearly *in L*: through the origin below them,
and flat above. A chord lies under a concave function, so V_0(1) can only err downward, however few
the nodes. The work is nodes times steps times networks. The paper has no policies.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jadefuse.common import Array
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.stopping_rules import Policy

LARGEST_LOG_RATIO = 220.0  # a table holds ratios up to 1e100
_CLEARLY_LESS = 1 + 1e-11  # so that rounding does not choose between equally good actions
_FEW_TAPS = 32  # two for each report; more are added up a few at a time, to save memory
_DIGITS = 6  # of a table's ratios


class Measure(IntEnum):
    """What a strategy is judged by."""

    PRICE = 0
    FALSE_ALARM = 1
    MISS = 2
    TIME = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Networks:
    """What a policy can look through, by design."""

    law: Array
    """[step, network, truth, decision]"""
    price: Array
    """[step, network, truth]: of one look, times the truth's prior."""
    prior: Array
    """[truth]"""
    preference: tuple[int, ...]
    """The networks to choose from, in order where they are equally good. None repeats another."""


class Nodes(NamedTuple):
    """The values of log L that are `spacing` times each of `first` to `last`. One of them is 0."""

    spacing: float
    first: int
    last: int

    @classmethod
    def across(cls, low: float, high: float, *, count: int) -> "Nodes":
        """About so many, from `low` to `high` in log L."""
        spacing = (high - low) / count
        first, last = math.floor(low / spacing), math.ceil(high / spacing)
        return cls(spacing=spacing, first=min(first, -1), last=max(last, 1))

    @property
    def ratios(self) -> Array:
        """[node]: L."""
        ratios: Array = np.exp(self.spacing * np.arange(self.first, self.last + 1))
        return ratios


class Induced(NamedTuple):
    """The best policy for some weights."""

    figures: Array
    """[Measure]: as the nodes see them."""
    least_sum: float
    """No strategy has a smaller weighted sum of its figures."""
    policy: Policy | None


class Induction:
    """Backward induction on one set of nodes, for any weights."""

    def __init__(self, networks: Networks, nodes: Nodes) -> None:
        self.nodes, self._networks = nodes, networks
        self._ratios = nodes.ratios
        count = len(self._ratios)
        offsets, self._shares = _taps(networks.law, nodes.spacing, nodes=count)
        self._below = np.maximum(-offsets.min(axis=(1, 2)), 0).tolist()
        self._above = np.maximum(offsets.max(axis=(1, 2)), 0).tolist()
        self._margin = max(self._below)
        self._starts = offsets + self._margin
        self._towards_origin = np.exp(nodes.spacing * np.arange(-self._margin, 0))

        # [step, Measure, network, truth]: what a look adds, to be multiplied by 1 and by L.
        self._look = np.zeros((len(networks.law), len(Measure), *networks.price.shape[1:]))
        self._look[:, Measure.PRICE] = networks.price
        self._look[:, Measure.TIME] = networks.prior
        self._by_truth = np.array([np.ones(count), self._ratios])

    def solve(self, weights: Array, *, with_policy: bool = False) -> Induced:
        """`weights` is [Measure]. With no weight on time, that figure is not followed, and is 0."""
        steps, count, margin = len(self._shares), len(self._ratios), self._margin
        followed = len(Measure) if weights[Measure.TIME] else len(Measure) - 1
        weights = weights[:followed]

        dismissing = weights[Measure.MISS] * self._ratios
        alarms = weights[Measure.FALSE_ALARM] < dismissing
        stop_action = np.where(alarms, Policy.ALARM, Policy.DISMISS)
        stop_sum = np.where(alarms, weights[Measure.FALSE_ALARM], dismissing)
        stopping = np.zeros((followed, count))
        stopping[Measure.FALSE_ALARM] = alarms
        stopping[Measure.MISS] = np.where(alarms, 0.0, self._ratios)

        padded = np.zeros((followed, margin + count + max(self._above)))
        to_come = padded[:, margin : margin + count]  # [Measure, node], under the best actions
        windows = sliding_window_view(padded, count, axis=1)
        to_come[:] = stopping
        rows = [self._rows(stop_action, weights, np.empty(0))] if with_policy else []

        for step in reversed(range(steps)):
            below, above = self._below[step], self._above[step]
            np.multiply(
                to_come[:, :1],
                self._towards_origin[margin - below :],
                out=padded[:, margin - below : margin],
            )
            padded[:, margin + count : margin + count + above] = to_come[:, -1:]
            # [Measure, network, node]: look, and then do what is best.
            looking = self._expected(windows, step)
            looking += self._look[step, :followed] @ self._by_truth
            sums = (weights @ looking.reshape(followed, -1)).reshape(-1, count)
            if step == 0:
                break

            to_come[:], least, action = stopping, stop_sum.copy(), stop_action.copy()
            for network in self._networks.preference:
                is_better = sums[network] * _CLEARLY_LESS < least
                np.copyto(least, sums[network], where=is_better)
                np.copyto(to_come, looking[:, network], where=is_better)
                if with_policy:
                    action[is_better] = network
            if with_policy:
                rows.append(self._rows(action, weights, sums))

        at_one = -self.nodes.first
        first = min(self._networks.preference, key=lambda network: sums[network, at_one])
        figures = np.zeros(len(Measure))
        figures[:followed] = looking[:, first, at_one]
        rounding = _CLEARLY_LESS ** (steps * len(sums))  # what preferring an action can have added
        policy = None
        if with_policy:
            from_ratios, actions = zip(((0.0,), (first,)), *reversed(rows), strict=True)
            policy = Policy(from_ratios=from_ratios, actions=actions)
        return Induced(
            figures=figures, least_sum=float(sums[first, at_one]) / rounding, policy=policy
        )

    def _expected(self, windows: Array, step: int) -> Array:
        """[Measure, network, node]: what is to come, averaged over the reports of one look."""
        shares, starts = self._shares[step], self._starts[step]
        if starts.shape[1] <= _FEW_TAPS:
            return np.asarray((shares @ windows[:, starts])[:, :, 0])
        expected = np.zeros((len(windows), len(starts), windows.shape[-1]))
        for network in self._networks.preference:
            kernel = np.bincount(starts[network], shares[network, 0])
            for start in np.flatnonzero(kernel).tolist():
                expected[:, network] += kernel[start] * windows[:, start]
        return expected

    def _rows(
        self, action: Array, weights: Array, sums: Array
    ) -> tuple[tuple[float, ...], tuple[int, ...]]:
        """One step of the table. A row begins where its action's sum crosses the one before's."""
        ratios = self._ratios

        def sum_at(node: int, chosen: int) -> float:
            if chosen == Policy.DISMISS:
                return float(weights[Measure.MISS] * ratios[node])
            return float(
                weights[Measure.FALSE_ALARM] if chosen == Policy.ALARM else sums[chosen, node]
            )

        starts = {0.0: Policy.DISMISS, _short(ratios[0]): int(action[0])}
        for node in np.flatnonzero(action[1:] != action[:-1]).tolist():
            old, new = action[node : node + 2].tolist()
            lead = max(sum_at(node, new) - sum_at(node, old), 0.0)
            lag = max(sum_at(node + 1, old) - sum_at(node + 1, new), 0.0)
            share = lead / (lead + lag) if lead + lag else 0.5
            starts[_short(ratios[node] + share * (ratios[node + 1] - ratios[node]))] = new
        starts[_short(ratios[-1])] = Policy.ALARM  # beyond the nodes, nothing is gained by looking

        from_ratios, actions = [0.0], [Policy.DISMISS]
        for ratio, chosen in starts.items():
            if chosen != actions[-1]:
                from_ratios.append(ratio)
                actions.append(chosen)
        return tuple(from_ratios), tuple(actions)


def _taps(law: Array, spacing: float, *, nodes: int) -> tuple[Array, Array]:
    """Each decision moves L to between two nodes, its *taps*, at which V is read.

    Returns their offsets [step, network, tap], and their weights [step, network, 1, tap]:
    P(decision | clear) times each one's share in the interpolation.
    """
    chance, if_threat = law[:, :, CLEAR], law[:, :, THREAT]
    adds = (chance > 0) & (if_threat > 0)  # at L = 0, or with no chance under clear, V adds 0
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = np.where(adds, np.log(if_threat) - np.log(chance), 0.0)

    # A longer shift ends beyond every node. There V is flat above, and in proportion to L below.
    clipped = shift.clip(-nodes * spacing, nodes * spacing)
    weight = np.where(adds, chance, 0.0) * np.exp(np.minimum(shift - clipped, 0.0))
    offset = np.floor(clipped / spacing)
    upper = (np.expm1(clipped - offset * spacing) / math.expm1(spacing)).clip(0, 1)
    offsets = np.concatenate([offset, offset + 1], axis=-1).astype(np.intp)
    shares = np.concatenate([weight * (1 - upper), weight * upper], axis=-1)
    return offsets, shares[:, :, np.newaxis]


def _short(ratio: float) -> float:
    return float(f"{ratio:.{_DIGITS}g}")
