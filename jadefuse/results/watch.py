"""What a watch does while all is clear: its false alarms and its cost, and whether they settle."""

from typing import NamedTuple

SECONDS_AN_HOUR = 3600.0
_SETTLED = 0.005  # how far the last quarter's rate may be from the second half's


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

    def added(self, other: "ClearRates") -> "ClearRates":
        """Over both sets of worlds."""
        return ClearRates(
            alarms=self.alarms + other.alarms,
            alarms_error=self.alarms_error + other.alarms_error,
            cost=self.cost + other.cost,
            cost_error=self.cost_error + other.cost_error,
            last_quarter=self.last_quarter + other.last_quarter,
            cure=self.cure or other.cure,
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
