"""A GPX file as a table with the columns time, lat, lon, ele and gpx_track."""

import re
from collections.abc import Sequence

import gpxpy
from gpxpy.gpx import GPX, GPXRoutePoint, GPXTrackPoint, GPXWaypoint

from jadefuse.errors import InputError
from jadefuse.files.tables.files import TextRow

_HEADERS = ["time", "lat", "lon", "ele (m)", "gpx_track"]
_NamedPoints = tuple[str | None, Sequence[GPXTrackPoint | GPXRoutePoint | GPXWaypoint]]
"""A name, and points."""


def rows(text: str) -> list[TextRow]:
    """The headers, then each point by its number. A track goes by its name, or else its number.

    A track's segments are joined. Routes, then waypoints, serve where there is no track.
    """
    document = _parsed(text)
    tracks: list[_NamedPoints] = [
        (track.name, [point for segment in track.segments for point in segment.points])
        for track in document.tracks
    ]
    lines: list[_NamedPoints] = (
        [(name, points) for name, points in tracks if points]
        or [(route.name, route.points) for route in document.routes if route.points]
        or [(None, document.waypoints)]
    )
    names = [(name or "").strip() for name, _ in lines]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(lines) + 1)]

    table: list[TextRow] = [(0, _HEADERS)]
    for name, (_, points) in zip(names, lines, strict=True):
        for point in points:
            time = point.time.isoformat() if point.time else ""
            height = "" if point.elevation is None else repr(point.elevation)
            cells = [time, repr(point.latitude), repr(point.longitude), height, name]
            table.append((len(table), cells))
    if not any(cells[0] for _, cells in table[1:]):
        raise InputError(
            "no point has a readable <time>; for a planned route, give the target a `path` of "
            "{lat, lon} waypoints and a `speed`"
        )
    if not any(cells[3] for _, cells in table[1:]):
        return [(number, cells[:3] + cells[4:]) for number, cells in table]
    return table


def _parsed(text: str) -> GPX:
    # Entities can be declared only in a DOCTYPE, which GPX never needs. The XML declaration goes,
    # so that no parser decodes the text again into something that this check has not seen.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    if re.search(r"<!(DOCTYPE|ENTITY)|\x00", text, re.IGNORECASE):
        raise InputError("a GPX file cannot have a DOCTYPE or entities; remove them")
    if "<gpx" not in text:
        raise InputError("this is XML but not GPX; save the track as GPX or CSV")
    try:
        return gpxpy.parse(text)
    except Exception as error:  # a damaged file can fail in the XML parser or in any field
        raise InputError(f"this is not readable GPX ({str(error)[:200]})") from None
