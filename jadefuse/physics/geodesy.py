"""Latitude, longitude and altitude on WGS 84 -> metres east, north and up from the origin."""

import numpy as np
from numpy.typing import ArrayLike

from jadefuse.common import Array
from jadefuse.scenario.schema.site import GeographicSpec

with np.errstate(**np.geterr()):  # importing pymap3d 3.0 makes NumPy raise on every underflow
    import pymap3d


def local(*, lat: ArrayLike, lon: ArrayLike, altitude: ArrayLike, origin: GeographicSpec) -> Array:
    """[..., axis]. The plane z = 0 is level at the origin, so distant ground lies below it."""
    east, north, up = pymap3d.geodetic2enu(
        lat, lon, altitude, origin.lat, origin.lon, origin.altitude or 0.0
    )
    return np.stack([east, north, up], axis=-1)
