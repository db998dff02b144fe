"""A track's file -> a Track. Each is read once in a process, however often it is asked for."""

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from functools import lru_cache

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import InputError
from jadefuse.files import limits
from jadefuse.files.tables.files import NumberWithUnit, error_in
from jadefuse.files.text import quoted
from jadefuse.files.tracks import cells, files, fixes, headers, times
from jadefuse.files.tracks.cells import Cells
from jadefuse.files.tracks.fixes import Fixes
from jadefuse.files.tracks.layout import TrackLayout, locate
from jadefuse.files.tracks.model import Request, Track, TrackColumn
from jadefuse.files.tracks.selection import HEMISPHERES, Selection, check_one_target, select


def read(content: bytes | str, request: Request) -> Track:
    """The track in some bytes, or in the file at a path."""
    try:
        version = None
        if isinstance(content, str):
            status = os.stat(content)
            version = status.st_mtime_ns, status.st_size
            if status.st_size > limits.TRACK_BYTES:
                raise InputError(
                    f"{request.file} is larger than the limit of {limits.TRACK_BYTES >> 30} GB"
                )
        track = _track_or_problem(content, request, version)
    except OSError as error:
        raise InputError(f"cannot read {quoted(request.file)}: {error.strerror}") from None
    if isinstance(track, str):
        raise error_in(request.file, track)
    return track


def forget() -> None:
    """Drop the tracks that this process remembers."""
    _track_or_problem.cache_clear()


@lru_cache(maxsize=1024)  # each state of a condition may have a track of its own
def _track_or_problem(content: bytes | str, request: Request, version: object) -> Track | str:
    """A problem is returned, so that it is remembered too. `version` tells a changed file."""
    try:
        with ExitStack() as stack:
            layout = locate(files.readings(content, request.sheet, stack), request)
            selection = select(layout, request)
        return _track(layout, selection, request)
    except InputError as error:
        return str(error)


def _track(layout: TrackLayout, selection: Selection, request: Request) -> Track:
    warnings = [*layout.warnings, *check_one_target(layout, selection, request)]
    columns = _columns(layout, selection)
    time = times.read(columns["time"], columns.get("date"))
    is_geographic = "lat" in columns
    points = np.full((len(time.seconds), 3), np.nan)
    if is_geographic:
        points[:, :2] = _latitudes_and_longitudes(columns)
    else:
        points[:, 0], points[:, 1] = (cells.metres(columns[role], role) for role in "xy")
    height_role = next((role for role in ("z", "altitude") if role in columns), None)
    if height_role:
        points[:, 2] = cells.metres(columns[height_role], height_role)

    rows = np.array(selection.row_numbers, dtype=np.int64)
    is_fix = ~np.isnan(time.seconds) & ~np.isnan(points[:, :2]).any(axis=1)
    if not is_fix.any():
        raise InputError("no row has both a time and a position; check `columns` and `where`")
    if not is_fix.all():
        warnings.append(
            f"rows with no time or no position are skipped: {(~is_fix).sum():,} of "
            f"{len(rows):,}, the first being row {rows[~is_fix][0]}"
        )
    seconds = time.seconds[is_fix]
    if time.counts_from_first:
        seconds = np.round(seconds - seconds.min(), 6)  # a Unix time holds no finer digits
    ordered, of_order = fixes.in_order(
        Fixes(seconds=seconds, points=points[is_fix], rows=rows[is_fix]),
        is_geographic=is_geographic,
    )
    warnings += of_order

    heights = None
    if height_role:
        heights, of_heights = _filled_heights(ordered, columns[height_role].source.header)
        warnings += of_heights
    if not is_geographic and fixes.look_like_degrees(ordered):
        warnings += _may_be_degrees(columns)
    notes = []
    if (np.diff(seconds) < 0).any():
        notes.append("sorted by time")
    if repeats := len(seconds) - len(ordered.seconds):
        notes.append(f"{repeats:,} merged for a repeated time")
    return Track(
        request=request,
        seconds=ordered.seconds,
        horizontal=ordered.points[:, :2],
        is_geographic=is_geographic,
        heights=heights,
        heights_are_altitudes=height_role == "altitude",
        rows_in_file=selection.rows_in_file,
        rows_selected=len(rows),
        columns_read=_in_words(columns, time),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _columns(layout: TrackLayout, selection: Selection) -> dict[str, Cells]:
    """The text for each role."""
    sources = layout.sources
    texts = {role: selection.cells[source.position] for role, source in sources.items()}
    if "lat" in sources and sources["lat"].position == sources["lon"].position:
        pairs = [
            re.split(r"\s*[,;]\s*|\s+", text.strip("()[] "), maxsplit=1) for text in texts["lat"]
        ]
        texts["lat"] = [pair[0] for pair in pairs]
        texts["lon"] = ["".join(pair[1:]) for pair in pairs]
    for position, signs in selection.cells.items():
        role = HEMISPHERES.get(headers.squeezed(layout.headers[position]))
        if role is not None and role in texts:
            texts[role] = [
                f"-{text.strip().lstrip('+-')}" if sign.strip().upper() in ("S", "W") else text
                for text, sign in zip(texts[role], signs, strict=True)
            ]
    if "altitude" in texts:  # ADS-B's word for an aircraft that reports no altitude
        texts["altitude"] = ["" if text == "ground" else text for text in texts["altitude"]]
    marks = frozenset(mark for column in texts.values() for mark in cells.decimal_marks(column))
    return {
        role: Cells(
            source=_with_unit_of_cells(source, texts[role]),
            texts=texts[role],
            row_numbers=selection.row_numbers,
            marks_in_table=marks,
        )
        for role, source in sources.items()
    }


def _latitudes_and_longitudes(columns: dict[str, Cells]) -> Array:
    """[row, 2]. Without a fix, AIS writes 91 and 181 and many loggers write 0 and 0."""
    lat, lon = cells.degrees(columns["lat"], "lat"), cells.degrees(columns["lon"], "lon")
    no_fix = lat == 91
    at_181 = lon == 181
    if not (np.abs(lon[~at_181] - 181.5) < 1.5).any():  # unless the track really is there
        no_fix |= at_181
    at_zero = (lat == 0) & (lon == 0)
    if not (np.hypot(lat, lon)[~at_zero] < 0.1).any():  # unless the track really is there
        no_fix |= at_zero
    lat[no_fix] = lon[no_fix] = np.nan
    for role, values, most in (("lat", lat, 90), ("lon", lon, 360)):
        if (outside := np.abs(values) > most).any():
            index, column = int(outside.argmax()), columns[role]
            raise column.error(
                index,
                f"{quoted(column.texts[index])} is beyond {most} degrees; are lat and lon swapped? "
                f"For another unit write `columns: {{{role}: {column.source.position + 1} (ddmm)}}`"
                ", or (e7) or (semicircles)",
            )
    return np.column_stack([lat, lon])


def _filled_heights(ordered: Fixes, header: str) -> tuple[Array | None, list[str]]:
    heights = ordered.points[:, 2]
    known = ~np.isnan(heights)
    if known.all():
        return heights, []
    if not known.any():
        return None, [
            f"the column {quoted(header)} is empty, so the target is at the origin's height; "
            "name another in `columns`, or add `columns: {z: none}`"
        ]
    warning = (
        f"{quoted(header)} is interpolated where it is missing: {(~known).sum():,} of "
        f"{len(known):,} fixes, the first being row {ordered.rows[~known][0]}"
    )
    return np.interp(ordered.seconds, ordered.seconds[known], heights[known]), [warning]


def _may_be_degrees(columns: dict[str, Cells]) -> list[str]:
    x, y = columns["x"].source, columns["y"].source
    if x.unit or y.unit:
        return []
    return [
        f"{quoted(x.header)} and {quoted(y.header)} look like degrees, but are read as metres; for "
        f"longitude and latitude add `columns: {{lon: {x.header}, lat: {y.header}}}` and an "
        f"`origin`, and for metres `columns: {{x: {x.header} (m)}}`"
    ]


def _in_words(columns: dict[str, Cells], time: times.Times) -> tuple[str, ...]:
    described = []
    for role, column in columns.items():
        unit = column.source.unit or ("degrees" if role in ("lat", "lon") else "m")
        if role == "time":
            unit = time.kind + (", from the first" if time.counts_from_first else "")
        if role != "date":
            described.append(f"{role} from {quoted(column.source.header)} ({unit})")
        elif time.uses_date:
            described.append(f"date from {quoted(column.source.header)}")
    return tuple(described)


def _with_unit_of_cells(source: TrackColumn, texts: Sequence[str]) -> TrackColumn:
    """A column with the unit that its cells' format shows, in a workbook."""
    shown = {text.unit for text in texts if isinstance(text, NumberWithUnit)} - {""}
    disagrees = bool(source.unit) and any(
        unit.casefold() != source.unit.casefold() for unit in shown
    )
    if len(shown) > 1 or disagrees:
        units = " and ".join(quoted(unit) for unit in sorted({*shown, source.unit} - {""}))
        raise InputError(
            f"column {quoted(source.header)}: its header and its cells' formats give the units "
            f"{units}; make them agree"
        )
    return source._replace(unit=min(shown)) if shown else source
