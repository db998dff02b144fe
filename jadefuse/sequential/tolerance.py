"""How accurate a solution must be."""

from dataclasses import dataclass

from jadefuse.sequential.problem import ALARM
from jadefuse.sequential.solution import Solution

SMALLEST_RATE = 1e-12
"""A smaller rate is held to the error that this one would be."""


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """The largest errors allowed."""

    absolute: float = 1e-4
    """In every P_D^k and P_F^k."""
    relative: float = 1e-3
    """In the final P_F, the final 1 - P_D and a watch's false-alarm rate, as a share of each."""

    def excess(self, solution: Solution) -> float:
        """How many times too large a solution's error is; at most 1 when the tolerance is met."""
        if solution.counts_alarms and solution.errors:
            alarms = solution.stops[-1, ALARM, :-1]
            late = max(float(alarms[len(alarms) // 2 :].sum()), SMALLEST_RATE)
            return float(solution.errors.in_late_alarms().sum()) / late / self.relative
        shares = [rate.error / max(rate.value, SMALLEST_RATE) for rate in solution.error_rates]
        return max(solution.error / self.absolute, max(shares) / self.relative)
