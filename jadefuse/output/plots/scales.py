"""Axes for a study's figures, with ticks that are few, whole and clear of each other."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import (
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    ScalarFormatter,
)

from jadefuse.common import Array
from jadefuse.output.plots.series import PlottedColumn

_DIGIT, _LINE = 0.085, 0.3  # inches: the room that a tick's label needs across, and down
_NEAR_ONE_SPREAD = 10  # complements that differ by more than this factor are spread out


class FittedLocator(MaxNLocator):
    """As many round ticks as there is room for, which depends on the length of their labels."""

    def __init__(self, panel: Axes, *, along: Literal["x", "y"]) -> None:
        super().__init__(steps=[1, 2, 2.5, 5, 10])
        self._panel, self._along = panel, along

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        width, height = np.array(self._panel.bbox.size) / self._panel.figure.dpi
        for bins in range(7, 0, -1):
            self.set_params(nbins=bins)
            ticks = super().tick_values(vmin, vmax)
            share = (ticks[1] - ticks[0]) / abs(vmax - vmin)
            if self._along == "y":
                fits = share * height >= _LINE
            else:
                fits = share * width >= _DIGIT * (1 + max(len(f"{tick:.10g}") for tick in ticks))
            if fits:
                break
        return ticks


class DecadeLocator(LogLocator):
    """Powers of ten; and three times each, where the axis is too short to hold two powers."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        powers = super().tick_values(vmin, vmax)
        if sum(vmin <= power <= vmax for power in powers) >= 2:
            return powers
        return [multiple * power for power in powers for multiple in (1, 3)]


def make_logarithmic(panel: Axes, *, along: Literal["x", "y"], most_ticks: int) -> None:
    """A logarithmic axis with enough labels to read a value from."""
    panel.set(**{f"{along}scale": "log"})
    axis = getattr(panel, f"{along}axis")
    axis.set_major_locator(DecadeLocator(numticks=most_ticks))
    axis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    axis.set_minor_formatter(NullFormatter())


def apply(panel: Axes, shown: PlottedColumn, *, along: Literal["x", "y"]) -> None:
    """Scale one axis of a panel, once its data are drawn."""
    axis, known = getattr(panel, f"{along}axis"), shown.known
    if len(known) == 0:
        axis.set_ticks([])
        return
    if shown.is_logarithmic:
        make_logarithmic(panel, along=along, most_ticks=5)
        return

    size = float(np.abs(known).max())
    if not shown.varies:
        margin = 0.05 * size or 0.05
        panel.set(**{f"{along}lim": (known[0] - margin, known[0] + margin)})
        axis.set_ticks([known[0]], [f"{known[0]:.6g}"])
        return
    formatter = ScalarFormatter(useOffset=False, useMathText=True)
    formatter.set_powerlimits((-4, 6))
    axis.set_major_formatter(formatter)
    axis.set_major_locator(FittedLocator(panel, along=along))


def apply_to_detection(panel: Axes, shown: PlottedColumn) -> None:
    """Scale y. If the best rates crowd under 1, the scale is logarithmic in their complements."""
    misses = 1 - shown.known
    if len(misses) == 0 or not 1e-9 < misses.min() < misses.max() / _NEAR_ONE_SPREAD:
        apply(panel, shown, along="y")
        return
    margin = (misses.max() / misses.min()) ** 0.1
    least, most = misses.min() / margin, misses.max() * margin
    panel.set_ylim(1 - most, 1 - least)
    panel.set_yscale("function", functions=(_nines, lambda nines: 1 - 10.0**-nines))
    multiples = (1, 2, 5) if most / least < 1e3 else (1,)
    round_misses = [multiple / 10**power for power in range(11) for multiple in multiples]
    ticks = [1 - miss for miss in round_misses if least <= miss <= min(most, 1)]
    panel.set_yticks(ticks, [f"{tick:.10g}" for tick in ticks])


def _nines(rate: Array) -> Array:
    nines: Array = -np.log10(np.maximum(1 - rate, 1e-16))
    return nines
