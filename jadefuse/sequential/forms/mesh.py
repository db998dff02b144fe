"""A uniform mesh in log L: where its cells lie, and how a point is spread over them."""

from typing import NamedTuple, TypeVar

import numpy as np

from jadefuse.common import Array

TAPS = 4
"""A point between two cells' centres is spread over the four nearest, by cubic interpolation."""

MARGIN = 64
"""Cells kept beyond each end of the extent: far more than a kernel's width."""

_Fraction = TypeVar("_Fraction", float, Array)


def cubic_shares(fraction: _Fraction) -> list[_Fraction]:
    """The shares of cells -1, 0, 1 and 2 in a point at `fraction` past cell 0.

    They keep the point's mean, variance and skew, so n steps spread it over about n^(1/4) cells,
    where a linear split spreads it over n^(1/2). The outer two are slightly negative.
    """
    a, b, c, d = fraction + 1, fraction, fraction - 1, fraction - 2
    return [-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6]


class Mesh(NamedTuple):
    """Cells from `origin` up. *Positions* are measured in cells: cell i spans i to i + 1."""

    origin: float
    width: float
    cells: int
    cuts_cells: bool = True
    """If not, a boundary moves to the nearest border between cells. What waits beside it for many
    steps then stays, where a cell that was cut at each of them would drain."""

    def position(self, log_ratio: float) -> float:
        """Where a value of log L lies."""
        return (log_ratio - self.origin) / self.width

    def positions(self, log_ratio: Array) -> Array:
        """Where values of log L lie; those beyond the mesh are held at its ends."""
        return np.clip((log_ratio - self.origin) / self.width, -MARGIN, self.cells + MARGIN)

    def centres(self, first: int, past: int) -> Array:
        """The values of log L at the centres of some cells."""
        return self.origin + (np.arange(first, past) + 0.5) * self.width
