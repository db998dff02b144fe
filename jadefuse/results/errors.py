"""What the grid's error estimate means for the figures that follow from stopping probabilities."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, THREAT
from jadefuse.sequential.summaries import moments
from jadefuse.sequential.summaries.statistics import Stopping

if TYPE_CHECKING:
    from jadefuse.results.report import PlainReport


@dataclass(frozen=True, kw_only=True, eq=False)
class StoppingErrors:
    """The estimated errors for one stage under one truth. All are [k]."""

    stopping: Stopping
    alarmed_by: Array
    dismissed_by: Array
    running: Array
    """In P(K > k)."""

    def in_std(self) -> float:
        """In the standard deviation of K."""
        return moments.std_error(self.running, mean=self.stopping.mean, std=self.stopping.std)

    def in_quantile(self, level: float) -> int:
        """The number of steps at which P(K <= k) may be on either side of a level."""
        distance = np.abs(self.stopping.stopped_by - (level - TIE))
        return int(np.count_nonzero(distance[:-1] <= self.running[:-1]))


class HeadlineErrors(NamedTuple):
    """In the four figures by which designs are compared; 0 when exact."""

    pd: float = 0.0
    pf: float = 0.0
    mean_time: float = 0.0
    cost: float = 0.0


def stopping_errors(report: "PlainReport", stage: int, truth: int) -> StoppingErrors:
    """For a report from the grid."""
    estimate = report.accuracy.estimate
    assert estimate is not None
    row = [index for index, each in enumerate(report.stages) if each.stops_once].index(stage)
    return StoppingErrors(
        stopping=report.stages[stage].under[truth],
        alarmed_by=estimate.stopped[row, ALARM, :, truth],
        dismissed_by=estimate.stopped[row, DISMISS, :, truth],
        running=estimate.running[row, :, truth],
    )


def at_each_step(cumulative_error: Array) -> Array:
    """The error in a difference of neighbouring cumulative probabilities."""
    error: Array = cumulative_error + np.append(0.0, cumulative_error[:-1])
    return error


def active_error(report: "PlainReport", network: int, truth: int) -> Array:
    """[step]: in the probability that a network observes, for a report from the grid."""
    assert report.accuracy.estimate is not None
    return report.accuracy.estimate.observing[network, :, truth]


def cost_error(report: "PlainReport", truth: int) -> float:
    """In the expected cost under one truth, for a report from the grid."""
    return sum(
        float(active_error(report, index, truth) @ network.look_cost[:, truth])
        for index, network in enumerate(report.networks)
    )


def headline_errors(report: "PlainReport") -> HeadlineErrors:
    """For any report."""
    if report.accuracy.estimate is None:
        return HeadlineErrors()
    last = [stopping_errors(report, len(report.stages) - 1, truth) for truth in (CLEAR, THREAT)]
    return HeadlineErrors(
        pd=float(last[THREAT].alarmed_by[-1]),
        pf=float(last[CLEAR].alarmed_by[-1]),
        mean_time=report.by_priors([moments.mean_error(errors.running) for errors in last]),
        cost=report.by_priors([cost_error(report, truth) for truth in (CLEAR, THREAT)]),
    )
