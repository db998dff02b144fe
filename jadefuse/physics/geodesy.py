"""Latitude, longitude and altitude on WGS 84 -> metres east, north and up from the origin."""

import numpy as np
from numpy.typing import ArrayLike

from jadefuse.common import Array

with np.errstate(**np.geterr()):  # importing pymap3d 3.0 makes NumPy raise on every underflow
    import pymap3d


def local(
    *, lat: ArrayLike, lon: ArrayLike, altitude: ArrayLike, origin: tuple[float, float, float]
) -> Array:
    """[..., axis], from the origin's latitude, longitude and altitude.

    The plane z = 0 is level at the origin, so distant ground lies below it.
    """
    return np.stack(pymap3d.geodetic2enu(lat, lon, altitude, *origin), axis=-1)
