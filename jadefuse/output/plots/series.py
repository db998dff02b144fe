"""The figures in a study's rows that are worth a panel, and how to show their values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jadefuse.common import Array
from jadefuse.output.formats.records import Record
from jadefuse.output.plots.canvas import wrapped

TITLES = {
    "pd": "$P_D$, detection",
    "pf": "$P_F$, false alarm",
    "timely": "P(timely response)",
    "false_alarms_per_hour": "false alarms an hour",
    "mean_time": "mean decision step",
    "cost": "expected cost",
    "cost_per_hour": "cost an hour",
}
_TITLE_WIDTH = 32  # characters
_LOG_SPREAD = 20  # values that differ by more than this factor get a logarithmic axis
_ROUNDING = 1e-9
_MOST_DECIMALS = 9
_LEAST_LATE = 1e-4  # nearer to P_D than this, `timely` only repeats it


@dataclass(frozen=True, kw_only=True, eq=False)
class PlottedColumn:
    """One column of a study."""

    key: str
    title: str
    """Ready for matplotlib."""
    values: Array
    """NaN where a row has none."""
    is_logarithmic: bool

    @property
    def known(self) -> Array:
        """The values that are not NaN."""
        known: Array = self.values[~np.isnan(self.values)]
        return known

    @property
    def varies(self) -> bool:
        """Whether the values differ by more than rounding."""
        known = self.known
        return len(known) > 0 and bool(np.ptp(known) > _ROUNDING * np.abs(known).max())


def of(rows: Sequence[Record], *, columns: Sequence[str] = ()) -> list[PlottedColumn]:
    """P_D and P_F, each other usual figure that says something, and then `columns`."""
    pd = _values(rows, "pd")
    plotted = []
    for key in dict.fromkeys([*TITLES, *columns]):
        values = _values(rows, key)
        if key in ("pd", "pf", *columns):
            says_something = True
        elif key == "cost" and _are_all_watches(rows):  # it ends at the first alarm
            says_something = False
        elif key == "timely":
            says_something = bool((np.abs(values - pd) > _LEAST_LATE).any())
        else:
            says_something = bool((values > 0).any())
        if says_something:
            plotted.append(
                PlottedColumn(
                    key=key,
                    title=TITLES.get(key) or wrapped(key, width=_TITLE_WIDTH),
                    values=values,
                    is_logarithmic=key not in ("pd", "timely") and spans_decades(values),
                )
            )
    return plotted


def _are_all_watches(rows: Sequence[Record]) -> bool:
    return bool((np.isnan(_values(rows, "cost_per_hour")) == np.isnan(_values(rows, "cost"))).all())


def spans_decades(values: Array) -> bool:
    """Whether the values are positive, and the small ones would be lost on a linear axis."""
    known = values[~np.isnan(values)]
    return len(known) > 0 and bool(0 < known.min() < known.max() / _LOG_SPREAD)


def _values(rows: Sequence[Record], key: str) -> Array:
    values = np.array([row.get(key) for row in rows], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def short(value: float) -> str:
    """Three digits; for a value just under 1, enough to show two of its complement."""
    if math.isnan(value):
        return "none"
    if round(value, _MOST_DECIMALS) == 1:
        return "1"
    if 0.9 < value < 1:
        decimals = 1 - math.floor(math.log10(1 - value))
        return f"{value:.{min(max(decimals, 3), _MOST_DECIMALS)}f}"
    if 1e3 <= abs(value) < 1e6:
        return f"{value:.0f}"
    if 0 < abs(value) < 1e-3:
        return f"{value:.2e}".replace("e-0", "e-")
    if value % 1 == 0:
        return f"{value:.3g}"
    return f"{value:#.3g}".rstrip(".")  # with its trailing zeros


def setting(value: float) -> str:
    """A value that a sweep tried."""
    if value % 1 == 0 and abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.5g}"
