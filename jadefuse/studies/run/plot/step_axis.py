"""The axis of steps that all the stages' panels share."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jadefuse.results.report import PlainReport

TAIL = 1e-3
"""The most that is left out at either end, as a share of any one kind of decision."""

_WHOLE_UP_TO = 60  # steps
_WORTH_CUTTING = 0.15  # of the horizon
_FORCED_FROM, _FORCED_TO = 0.08, 0.32  # past the last step, as shares of the steps shown
_CHARACTER = 0.043  # the width of a tick's digit, as such a share


@dataclass(frozen=True, kw_only=True)
class StepAxis:
    """Steps `first` to `last`, and then perhaps the forced decision, apart from them."""

    first: int
    last: int
    horizon: int
    step_seconds: float | None
    has_forced: bool

    @classmethod
    def of(cls, report: PlainReport) -> "StepAxis":
        """A long horizon is cut down to the steps in which the decisions fall."""
        spec = report.scenario.spec
        first, last = 1, spec.steps
        if spec.steps > _WHOLE_UP_TO:
            start, end = _steps_with_decisions(report)
            margin = max(2, (end - start) // 20)
            if start - margin > _WORTH_CUTTING * min(end, spec.steps):
                first = max(start - margin, 1)
            if end + margin < (1 - _WORTH_CUTTING) * spec.steps:
                last = end + margin
        return cls(
            first=first,
            last=last,
            horizon=spec.steps,
            step_seconds=spec.step_seconds,
            has_forced=report.has_forced_decision,
        )

    @property
    def count(self) -> int:
        """How many steps are shown."""
        return self.last - self.first + 1

    @property
    def forced(self) -> float:
        """Where the forced decision stands."""
        return self._beyond((_FORCED_FROM + _FORCED_TO) / 2)

    def _beyond(self, share: float) -> float:
        return self.last + 0.5 + share * self.count

    def apply(self, axes: Axes) -> None:
        """Set a panel's limits, ticks and label."""
        digits = len(str(self.last))
        locator = MaxNLocator(5 if digits < 4 else 3, integer=True, steps=[1, 2, 5, 10])
        left = self.first - 1 if self.count > 5 else self.first - 0.5
        ticks = {
            float(tick): f"{tick:.0f}"
            for tick in locator.tick_values(self.first - 1, self.last)
            if left <= tick <= self.last and tick == int(tick)
        }
        right = self._beyond(0.02)
        if self.has_forced:
            room = _CHARACTER * self.count * (digits + len("forced")) / 2
            ticks = {tick: text for tick, text in ticks.items() if tick <= self.forced - room}
            ticks[self.forced] = "forced"
            right = self._beyond(_FORCED_TO)
            axes.axvspan(self._beyond(_FORCED_FROM), right, color="0.94", zorder=0)
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.set_xlim(left, right)
        axes.tick_params(labelsize=8)

        text = "step k"
        if self.count < self.horizon:
            text += f" of {self.horizon:,}"
        if self.step_seconds:
            text += f" ({self.step_seconds:g} s each)"
        axes.set_xlabel(text)


def _steps_with_decisions(report: PlainReport) -> tuple[int, int]:
    """The first and last that hold all but the tails of every stage's alarms and dismissals."""
    ends = []
    for stage in report.stages:
        for stopping in stage.under:
            for stops in (stopping.alarm, stopping.dismiss):
                by_step = stops[:-1].cumsum()
                if by_step[-1] > 0:
                    levels = by_step[-1] * np.array([TAIL, 1 - TAIL])
                    ends += (by_step.searchsorted(levels) + 1).tolist()
    if not ends:
        return 1, report.scenario.spec.steps
    return min(ends), max(ends)
