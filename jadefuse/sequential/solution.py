"""What a solver returns, and the check that every solver's answer must pass."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.hidden import HiddenChain
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, THREAT

_LOST_IN_ALL = 1e-11
_LOST_A_STEP = 1e-14


class ProbabilityLost(ArithmeticError):
    """A solver's stopping probabilities do not sum to 1. This is a fault in jadefuse."""


class Rate(NamedTuple):
    """A probability, and the estimate of its error."""

    value: float
    error: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ErrorEstimate:
    """How far a grid solution may be from the exact one, in either direction."""

    stopped: Array
    """[stage, side, step, truth]: in the probability of having stopped by that side by the step."""
    running: Array
    """[stage, step, truth]: in P(K > k)."""
    observing: Array
    """[stage, step, truth]: in the probability that the stage's network observes."""

    def mapped(self, change: Callable[[Array], Array]) -> "ErrorEstimate":
        """With the same change to each array's last axes."""
        return ErrorEstimate(
            stopped=change(self.stopped),
            running=change(self.running),
            observing=change(self.observing),
        )

    def in_late_alarms(self) -> Array:
        """[truth, ...]: in the last stage's alarms over the second half of the horizon."""
        by_step = self.stopped[-1, ALARM]
        half = (len(by_step) - 1) // 2
        return np.asarray(by_step[-1] + (by_step[half - 1] if half else 0.0))

    def summed(self) -> "ErrorEstimate":
        """Over a last axis."""
        return self.mapped(lambda errors: np.minimum(errors.sum(axis=-1), 1.0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """The distribution of each stage's stopping step K, over N + 1 steps."""

    stages_that_stop_once: tuple[range, ...]
    """As in `SequentialProblem`. The stage axis runs over these, in every array but `observing`."""
    restarts: bool
    counts_alarms: bool = False
    """Whether a watch goes on after an alarm, so that `stops` has their expected number."""
    stops: Array
    """[stage, side, step, truth, hidden]: the probability of stopping there, in that state."""
    observing: Array
    """[stage, step, truth, hidden] for N steps: the probability that its network observes."""
    entry_moments: Array
    """[stage, step, function, truth]: E[f(the stage before's K); K = k] for each f asked for."""
    growth: tuple[float | None, ...]
    """The paper's R for each stage, where the paths were counted."""
    method: Literal["exact", "grid"]
    size: int = 0
    """The most states, or the number of cells, that the solver used."""
    errors: ErrorEstimate | None = None
    errors_by_fixed_state: ErrorEstimate | None = None
    """The same with a last axis, over which `errors` is the sum."""
    coarser: "Solution | None" = None
    """Where a fine grid did not carry `entry_moments`, the coarser solution that did."""

    @property
    def runs_each_stage_once(self) -> bool:
        """Whether no network is returned to, once it has been left."""
        return not self.restarts and len(self.stages_that_stop_once) == len(self.observing)

    @property
    def error(self) -> float:
        """The estimate of the largest error in any P_D^k or P_F^k; 0 when exact."""
        if self.errors is None:
            return 0.0
        return float(self.errors.stopped[:, ALARM].max())

    @property
    def error_rates(self) -> tuple[Rate, Rate]:
        """The last stage's P_F and its 1 - P_D."""
        errors = np.zeros(2) if self.errors is None else self.errors.stopped[-1, ALARM, -1]
        return (
            Rate(value=float(self.stops[-1, ALARM, :, CLEAR].sum()), error=float(errors[CLEAR])),
            Rate(
                value=float(self.stops[-1, DISMISS, :, THREAT].sum()), error=float(errors[THREAT])
            ),
        )


def check_total(stops: Array, hidden: HiddenChain) -> None:
    """Raise unless each stage stops with probability 1, to rounding. Call it before any repair."""
    totals = stops.sum(axis=(1, 2, 4))
    allowed = _LOST_IN_ALL + _LOST_A_STEP * stops.shape[2]
    can_hold = hidden.initial.any(axis=1)
    wrong = ~(np.abs(totals - np.where(can_hold, 1.0, 0.0)) <= allowed)
    if wrong.any():
        stage, truth = np.argwhere(wrong)[0].tolist()
        raise ProbabilityLost(
            f"the stopping probabilities of stage {stage + 1} under hypothesis {truth + 1} sum to "
            f"{totals[stage, truth]:.15g} and not to 1, so no result is given"
        )
