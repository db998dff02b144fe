"""What a watch does while all is clear: its false alarms and its cost, and whether they settle."""

from typing import NamedTuple

from jadefuse.scenario.rules.timing import rest_steps
from jadefuse.scenario.schema.spec import ScenarioSpec

SECONDS_AN_HOUR = 3600.0
_SETTLED = 0.005  # how far the last quarter's rate may be from the second half's
MATTERS = 0.01  # a loss of P_D or timely that is worth a warning


def share_at_rest(spec: ScenarioSpec, *, per_hour: float) -> float:
    """Of the time under clear, for a watch with so many false alarms."""
    return min(per_hour * rest_steps(spec) * (spec.step_seconds or 1.0) / SECONDS_AN_HOUR, 1.0)


class ClearRates(NamedTuple):
    """Expected numbers in one step, over some fixed worlds, each times its probability."""

    alarms: float = 0.0
    alarms_error: float = 0.0
    cost: float = 0.0
    cost_error: float = 0.0
    last_quarter: float = 0.0
    """The alarms again, from the horizon's last quarter alone."""
    cure: str | None = None
    """What would settle them, if they were counted over the horizon and not in the long run."""
    is_still_changing: bool = False
    """Whether something under clear changes in the horizon's last quarter."""

    def added(self, other: "ClearRates") -> "ClearRates":
        """Over both sets of worlds."""
        return ClearRates(
            alarms=self.alarms + other.alarms,
            alarms_error=self.alarms_error + other.alarms_error,
            cost=self.cost + other.cost,
            cost_error=self.cost_error + other.cost_error,
            last_quarter=self.last_quarter + other.last_quarter,
            cure=self.cure or other.cure,
            is_still_changing=self.is_still_changing or other.is_still_changing,
        )

    def why_unsettled(self, *, per_hour: float) -> str | None:
        """None if the rate of alarms can be relied on. `per_hour` turns it into one an hour."""
        if self.cure is None:
            return None
        if self.alarms == 0:
            symptom = "no false alarm falls in the horizon's second half"
        elif abs(self.last_quarter - self.alarms) > _SETTLED * self.alarms + 4 * self.alarms_error:
            symptom = (
                f"it is {self.alarms * per_hour:.4g} an hour over the horizon's second half, and "
                f"{self.last_quarter * per_hour:.4g} over its last quarter"
            )
        else:
            return None
        return f"the false-alarm rate has not settled: {symptom}. {self.cure}"
