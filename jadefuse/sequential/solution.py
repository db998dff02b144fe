"""What a solver returns, and the check that every solver's answer must pass."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.hidden import HiddenChain
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, THREAT
from jadefuse.sequential.summaries.alarm_rate import AlarmRates, alarm_rates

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
    observing: Array | None = None
    """[stage, step, truth]: in `Solution.observing`."""

    @classmethod
    def of_a_watch(cls, alarmed: Array, *, observing: Array) -> "ErrorEstimate":
        """From the error [step, truth, ...] in the chance of an alarm by each of N steps."""
        stopped = np.zeros((1, 2, len(alarmed) + 1, *alarmed.shape[1:]))
        stopped[0, ALARM, :-1] = alarmed
        stopped[0, :, -1] = alarmed[-1]
        running = stopped[:, ALARM].copy()
        running[:, -1] = 0.0
        return cls(stopped=stopped, running=running, observing=observing)

    def mapped(self, change: Callable[[Array], Array]) -> "ErrorEstimate":
        """With the same change to each array's last axes."""
        return ErrorEstimate(
            stopped=change(self.stopped),
            running=change(self.running),
            observing=None if self.observing is None else change(self.observing),
        )

    def summed(self) -> "ErrorEstimate":
        """Over a last axis."""
        return self.mapped(lambda errors: np.minimum(errors.sum(axis=-1), 1.0))

    @cached_property
    def active(self) -> Array:
        """[stage, step, truth] for N steps: in the probability that the stage observes.

        Where each stage runs once, that is P(its K > k - 1) - P(the stage before's K > k - 1).
        """
        if self.observing is not None:
            return self.observing
        found = np.zeros(self.running[:, 1:].shape)
        found[:, 1:] = self.running[:, :-2]
        found[1:, 1:] += self.running[:-1, :-2]
        return found


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """The distribution of each stage's stopping step K, over N + 1 steps."""

    stops: Array
    """[stage, side, step, truth, hidden]: the probability of stopping there, in that state."""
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
    observing: Array | None = None
    """[stage, step, truth, hidden] for N steps: the probability that the stage's network observes.

    It is given where a network can be returned to. `stops` then has the final decision alone.
    """
    restarts: bool = False

    @classmethod
    def of_one_decision(
        cls,
        *,
        stops: Array,
        observing: Array,
        method: Literal["exact", "grid"],
        size: int,
        errors_by_fixed_state: ErrorEstimate | None = None,
        restarts: bool = False,
    ) -> "Solution":
        """Of a watch or a policy, whose stages have no stopping step of their own."""
        return cls(
            stops=stops,
            entry_moments=np.zeros((1, stops.shape[2], 0, stops.shape[3])),
            growth=(None,),
            method=method,
            size=size,
            errors=errors_by_fixed_state and errors_by_fixed_state.summed(),
            errors_by_fixed_state=errors_by_fixed_state,
            observing=observing,
            restarts=restarts,
        )

    def alarm_rates(self, fixed_states: int) -> AlarmRates:
        """Of a watch, in each of the chain's fixed states."""
        under_clear = self.stops[-1, :, :, CLEAR]
        by_state = under_clear.reshape(*under_clear.shape[:2], fixed_states, -1).sum(axis=-1)
        errors = self.errors_by_fixed_state
        return alarm_rates(
            alarm=by_state[ALARM, :-1],
            survival=by_state[DISMISS, -1],
            running_error=None if errors is None else errors.running[-1, :, CLEAR],
        )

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
