"""What follows from a stage's stopping distribution: rates by step, moments and quantiles."""

from dataclasses import dataclass

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, THREAT
from jadefuse.sequential.solution import Solution
from jadefuse.sequential.summaries.correlation import correlations
from jadefuse.sequential.summaries.moments import moments


@dataclass(frozen=True, kw_only=True, eq=False)
class Stopping:
    """How one stage stops under one truth. K is its stopping step, from 1 to N + 1."""

    alarm: Array
    """[k]: P(K = k, and it alarms)."""
    dismiss: Array
    alarmed_by: Array
    """[k]: the paper's P_F^k or P_D^k."""
    active: Array
    """[k] for k = 1..N: the probability that this stage's network observes at step k."""
    mean: float
    std: float
    correlation: float | None
    """The correlation of K with the stopping step of the stage before."""
    correlation_error: float

    @property
    def stopped_by(self) -> Array:
        """[k]: P(K <= k)."""
        return (self.alarm + self.dismiss).cumsum()

    @property
    def undecided(self) -> float:
        """P(K = N + 1)."""
        return float(self.alarm[-1] + self.dismiss[-1])

    @property
    def active_steps(self) -> float:
        """The expected number of steps on which this stage's network observes."""
        return float(self.active.sum())

    def quantile(self, level: float) -> int:
        """The least k with P(K <= k) >= level."""
        return int(np.count_nonzero(self.stopped_by[:-1] < level - TIE)) + 1

    @property
    def median(self) -> int:
        """The median of K."""
        return self.quantile(0.5)

    @property
    def p90(self) -> int:
        """The 90th percentile of K."""
        return self.quantile(0.9)

    @property
    def p99(self) -> int:
        """The 99th percentile of K."""
        return self.quantile(0.99)


def summarise(solution: Solution) -> list[tuple[Stopping, ...]]:
    """For each stage that stops once, its stopping under each truth."""
    stops = np.ascontiguousarray(solution.stops.sum(axis=-1).transpose(1, 0, 3, 2))
    alarm, dismiss = stops[ALARM], stops[DISMISS]  # [stage, truth, k], like all that follow
    law = alarm + dismiss
    running = np.zeros(law.shape)  # P(K > k), summed from the far end to keep its tail
    np.cumsum(law[..., :0:-1], axis=-1, out=running[..., -2::-1])

    # Near 1, a probability is only as good as its complement.
    alarmed = alarm.cumsum(axis=-1)
    alarmed = np.where(alarmed < 0.5, alarmed, 1 - (dismiss.cumsum(axis=-1) + running))
    alarmed = np.maximum.accumulate(alarmed, axis=-1)

    by_network = networks_active(solution)
    active = np.array([by_network[each].sum(axis=0) for each in solution.stages_that_stop_once])
    time = moments(law)
    correlation = correlations(solution)
    return [
        tuple(
            Stopping(
                alarm=alarm[stage, truth],
                dismiss=dismiss[stage, truth],
                alarmed_by=alarmed[stage, truth],
                active=active[stage, truth],
                mean=float(time.mean[stage, truth]),
                std=float(time.std[stage, truth]),
                correlation=correlation[stage][truth].value,
                correlation_error=correlation[stage][truth].error,
            )
            for truth in (CLEAR, THREAT)
        )
        for stage in range(len(law))
    ]


def networks_active(solution: Solution) -> Array:
    """[stage, truth, step]: the probability that each stage's network observes."""
    active: Array = solution.observing.sum(axis=-1).transpose(0, 2, 1)
    return active
