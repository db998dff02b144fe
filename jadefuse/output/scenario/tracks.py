"""How a scenario's tracks were read, in words."""

import numpy as np

from jadefuse.building import Scenario, placing
from jadefuse.common import Array
from jadefuse.files.tracks.model import Track
from jadefuse.output.formats.text import Line, counted, visible
from jadefuse.physics.geometry import distance_along

_MOST_SENSORS = 10


def track_lines(scenario: Scenario) -> list[Line]:
    """A paragraph for each track, whether of the design or of an actual world."""
    return [Line(visible(text)) for track in scenario.tracks for text in _about(track, scenario)]


def _about(track: Track, scenario: Scenario) -> list[str]:
    origin, request = scenario.spec.origin, track.request
    points = placing.positions(track, track.seconds, origin)
    length = distance_along(points)[-1]
    begins, ends = track.seconds[0], track.seconds[-1]

    rows = f"{track.rows_in_file:,}"
    if request.where:
        wanted = " and ".join(f"{name} is {' or '.join(values)}" for name, values in request.where)
        rows = f"{track.rows_selected:,} of {rows}, where {wanted}"
    used = counted(len(track.seconds), "position")
    lines = [
        f"track {request.file}",
        f"  columns   {track.columns_read[0]}",
        *(f"            {column}" for column in track.columns_read[1:]),
        f"  rows      {'; '.join([rows, *track.notes, used])}",
        f"  duration  {ends - begins:,.10g} s, from {begins:.10g} to {ends:.10g}",
        f"  length    {length:,.1f} m",
    ]
    if origin and track.is_geographic:
        lines.append(
            f"  origin    lat {origin.lat:.9g}, lon {origin.lon:.9g}, "
            f"altitude {origin.altitude or 0:.6g} m"
        )
    approaches = sorted(
        (*_closest_approach(points, track.seconds, np.array(sensor.position)), name)
        for name, sensor in scenario.spec.sensors.items()
        if isinstance(sensor.position, tuple)
    )
    for distance, time, name in approaches[:_MOST_SENSORS]:
        lines.append(f"  closest   {distance:,.1f} m from {name}, at {round(time, 3):.10g} s")
    if len(approaches) > _MOST_SENSORS:
        lines.append(f"            and further from {len(approaches) - _MOST_SENSORS:,} more")
    return lines


def _closest_approach(points: Array, seconds: Array, sensor: Array) -> tuple[float, float]:
    """The least distance along the straight legs between fixes, and its time."""
    legs = np.diff(points, axis=0, append=points[-1:])
    squared = (legs**2).sum(axis=1)
    share = (((sensor - points) * legs).sum(axis=1) / np.where(squared > 0, squared, 1)).clip(0, 1)
    distances = np.linalg.norm(points + share[:, None] * legs - sensor, axis=1)
    leg = int(distances.argmin())
    time = np.interp(leg + share[leg], np.arange(len(seconds)), seconds)
    return float(distances[leg]), float(time)
