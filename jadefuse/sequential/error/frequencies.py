"""The frequencies over which the integral in `periodicity.py` is summed."""

import math

import numpy as np

from jadefuse.common import Array

_HIGHEST = 24  # times w_0; a finer lattice misplaces less than `periodicity.WEAKEST`
_FEWEST = 2**10


class Frequencies:
    """Evenly spaced from w_0 on, and about a peak's width apart.

    Each is a coarse one plus a fine one, so a sum of waves at all of them is one matrix product.
    """

    def __init__(
        self, kernel_width: Array, *, first_step: int, peak_width: float, most: int
    ) -> None:
        """They serve the kernels from `first_step` on, which widen step by step."""
        self.lowest = lowest = 1 / kernel_width[-1]
        span = max(_HIGHEST / kernel_width[first_step], 2 * lowest) - lowest
        side = math.ceil(math.sqrt(np.clip(span / peak_width, _FEWEST, most)))
        self.count = side**2
        self.spacing = spacing = span / self.count
        self.coarse = lowest + spacing * side * np.arange(side)
        self.fine = spacing * np.arange(side)
        self._weights = (lowest / (lowest + spacing * np.arange(self.count))) ** 2 * spacing

    def strength(self, squared_modulus: Array, peak_width: float) -> float:
        """The root of: the integral of |phi(w)|^2 (w_0 / w)^2 dw, over the width of one peak."""
        return math.sqrt(squared_modulus @ self._weights / min(peak_width, self.lowest))
