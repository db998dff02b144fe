"""Finding a track's header row, and the column that plays each role."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from jadefuse.errors import InputError
from jadefuse.files.tables import unit_rows, units
from jadefuse.files.tables.cells import FileColumn
from jadefuse.files.tables.files import Reading, TextRow
from jadefuse.files.tables.header_row import HeaderRow, find_layout
from jadefuse.files.tables.headers import Column, choices
from jadefuse.files.text import likely, quoted
from jadefuse.files.tracks import headers
from jadefuse.files.tracks.model import NO_COLUMN, Request

_FLIGHTRADAR = {"utc", "callsign", "position", "altitude"}


@dataclass(frozen=True, kw_only=True)
class TrackLayout:
    """Where things are in a file."""

    headers: list[str]
    sources: dict[str, FileColumn]
    """By role: time, perhaps date, a pair for the position, and perhaps z or altitude."""
    other_clock: FileColumn | None
    """A column that has as good a claim to be the time."""
    warnings: tuple[str, ...]
    rows: Iterator[TextRow]
    """Those under the headers."""
    sheet: str | None


def locate(readings: Sequence[Reading], request: Request) -> TrackLayout:
    """The layout of the one reading that has a time and a position."""
    named = dict(request.columns)

    def under(row: HeaderRow) -> TrackLayout | None:
        row = _blank_if_data(row, named)
        candidates = candidates_in(row.titles, named)
        if _missing(candidates, named):
            return None
        try:
            return _choose(row, candidates, named)
        except InputError as error:
            raise InputError(f"row {row.number}: {error}") from None

    return find_layout(readings, under, why_not_found=lambda rows: _why_not_found(rows, named))


def _blank_if_data(row: HeaderRow, named: dict[str, str]) -> HeaderRow:
    """A file needs no header if its columns are given by number."""
    by_number = any(re.match(r"-?\d", name) for name in named.values())
    return row.as_data() if by_number and _is_data(row.titles) else row


def find(name: str, titles: Sequence[str], *, role: str = "") -> FileColumn | None:
    """The column with this header or number. A minus can come before it, and a unit after."""
    for wanted, unit, subtracted_from in choices(name):
        positions = [index for index, title in enumerate(titles) if title == wanted]
        if not positions and re.fullmatch("[1-9][0-9]{0,4}", wanted) and int(wanted) <= len(titles):
            positions = [int(wanted) - 1]
        plain = headers.squeezed(wanted) if not re.search(r"^\W|[*/^+]\s*\d|-\s*$", wanted) else ""
        if not positions and plain:
            positions = [i for i, title in enumerate(titles) if headers.squeezed(title) == plain]
            positions = positions or [
                i for i, title in enumerate(titles) if headers.bare_name(title) == plain
            ]
        if len(positions) > 1:
            numbers = " and ".join(str(index + 1) for index in positions[:5])
            raise InputError(f"the columns {numbers} are all {quoted(wanted)}; give its number")
        if not positions:
            continue
        if subtracted_from is not None and (subtracted_from or role in ("", "time", "date")):
            raise InputError(f"in {quoted(name)}: only a position can be negated, by a plain minus")
        source = _source(positions[0], titles, role)._replace(subtracted_from=subtracted_from)
        if unit and role:
            unit = units.named_in(f"({unit})", headers.KINDS[role])
        return source._replace(unit=unit, unit_is_users=True) if unit else source
    return None


def _source(index: int, titles: Sequence[str], role: str) -> FileColumn:
    return FileColumn(
        position=index,
        header=titles[index] or f"column {index + 1}",
        unit=units.named_in(titles[index], headers.KINDS[role]) if role else "",
        key=f"columns: {{{role}: {{}}}}",
    )


def _is_data(cells: Sequence[str]) -> bool:
    return sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in cells) >= 3


def candidates_in(titles: Sequence[str], named: dict[str, str]) -> dict[str, list[FileColumn]]:
    """For each role, the column named for it, or those whose headers suit it best."""
    by_role: dict[str, list[FileColumn]] = {}
    for role, name in named.items():
        if name != NO_COLUMN and (source := find(name, titles, role=role)):
            by_role[role] = [source]
    taken = {sources[0].position for sources in by_role.values()}
    best: dict[str, int] = {}
    for index, title in enumerate(titles):
        meaning = headers.meaning(title)
        if meaning is None or meaning.role in named or index in taken:
            continue
        if meaning.rank < best.get(meaning.role, meaning.rank + 1):
            best[meaning.role], by_role[meaning.role] = meaning.rank, []
        if meaning.rank == best[meaning.role]:
            by_role[meaning.role].append(_source(index, titles, meaning.role))
    if "position" in by_role and not by_role.keys() & {"lat", "lon"}:
        for role in ("lat", "lon"):
            by_role[role] = [_source(each.position, titles, role) for each in by_role["position"]]
    if "date" in by_role and "time" not in by_role and not named.keys() & {"time", "date"}:
        by_role["time"] = [_source(each.position, titles, "time") for each in by_role.pop("date")]
    return by_role


def _position_roles(
    candidates: dict[str, list[FileColumn]], named: dict[str, str]
) -> tuple[str, str]:
    asked_for = {role for role, name in named.items() if name != NO_COLUMN}
    if asked_for & {"lat", "lon"}:
        return "lat", "lon"
    if asked_for & {"x", "y"} or candidates.keys() >= {"x", "y"}:
        return "x", "y"
    return ("lat", "lon") if candidates.keys() & {"lat", "lon"} else ("x", "y")


def _missing(candidates: dict[str, list[FileColumn]], named: dict[str, str]) -> list[str]:
    needed = ["time", *_position_roles(candidates, named)]
    needed += [role for role, name in named.items() if name != NO_COLUMN]
    return [role for role in dict.fromkeys(needed) if role not in candidates]


def _choose(
    header: HeaderRow, candidates: dict[str, list[FileColumn]], named: dict[str, str]
) -> TrackLayout:
    titles, above = header.titles, header.above
    pair = _position_roles(candidates, named)
    heights = ["z", "altitude"] if pair == ("x", "y") else ["altitude", "z"]
    height_is_named = any(role in named for role in heights)
    heights = [role for role in heights if role in candidates]
    if height_is_named:
        heights = [role for role in heights if role in named]

    sources = {}
    for role in ("time", "date", *pair, *heights[:1]):
        if len(candidates.get(role, ())) > (2 if role == "time" else 1):
            first, second = candidates[role][:2]
            raise InputError(
                f"both {quoted(first.header)} and {quoted(second.header)} could be the column "
                f"{role}; choose one, as in `columns: {{{role}: {first.position + 1}}}`"
            )
        if role in candidates:
            sources[role] = candidates[role][0]
    below, rows = row_of_units(list(sources.values()), header.below)
    for role, source in sources.items():
        sources[role] = unit_rows.with_unit(
            source, Column(role, headers.KINDS[role]), above=above, below=below
        )
    if (altitude := sources.get("altitude")) and not altitude.unit:
        is_of_flightradar = {headers.squeezed(title) for title in titles} >= _FLIGHTRADAR
        if is_of_flightradar or headers.squeezed(altitude.header) in ("altbaro", "altgeom"):
            sources["altitude"] = altitude._replace(unit="ft")
    other_clock = None
    if len(candidates["time"]) > 1:
        other_clock = unit_rows.with_unit(
            candidates["time"][1], Column("time", "time"), above=above, below=below
        )

    warnings = []
    if not height_is_named:
        warnings += _unused_heights(titles, sources)
    if "x" in sources and candidates.keys() >= {"lat", "lon"} and not named.keys() & {"x", "y"}:
        lat, lon = candidates["lat"][0].header, candidates["lon"][0].header
        warnings.append(
            f"x and y are read, and {quoted(lat)} and {quoted(lon)} are not; "
            "name the pair that you mean in `columns`"
        )
    return TrackLayout(
        headers=titles,
        sources=sources,
        other_clock=other_clock,
        warnings=tuple(warnings),
        rows=rows,
        sheet=header.sheet,
    )


def row_of_units(
    sources: Sequence[FileColumn], rows: Iterator[TextRow]
) -> tuple[list[str], Iterator[TextRow]]:
    """The row of units under the headers, if there is one, and the rows after it."""
    for number, cells in rows:
        if "".join(cells).strip():
            under = [cells[each.position] for each in sources if each.position < len(cells)]
            is_remark = cells[0].lstrip().startswith("# ") and len(under) < len(sources)
            if unit_rows.holds_units(under) and not is_remark:
                return cells, rows
            return [], itertools.chain([(number, cells)], rows)
    return [], rows


def _unused_heights(titles: Sequence[str], sources: dict[str, FileColumn]) -> list[str]:
    used = {source.position for source in sources.values()}
    unused = [
        title
        for index, title in enumerate(titles)
        if index not in used and headers.looks_like_a_height(title)
    ]
    if not unused:
        return []
    listed = ", ".join(map(quoted, unused[:6]))
    if height := sources.get("z") or sources.get("altitude"):
        return [
            f"the height is read from {quoted(height.header)}, and not from {listed}; name the "
            "one that you mean in `columns`, as altitude (above sea level) or z (above the origin)"
        ]
    return [
        f"no height is read, though {listed} may hold one; name it in `columns`, as altitude "
        "(above sea level) or z (above the origin), or add `columns: {z: none}`"
    ]


def _why_not_found(rows: list[HeaderRow], named: dict[str, str]) -> str:
    def likeness_to_a_header(row: HeaderRow) -> tuple[int, int]:
        return len(candidates_in(_blank_if_data(row, named).titles, named)), len(row.cells)

    nearest = max((row for row in rows if any(row.cells)), key=likeness_to_a_header, default=None)
    if nearest is None:
        return "the table is empty"
    number, titles = nearest.number, nearest.titles
    if _is_data(titles) and not named:
        return (
            f"row {number}: there are no headers; give the columns' numbers, "
            "as in `columns: {time: 1, x: 2, y: 3}`"
        )
    missing = _missing(candidates_in(titles, named), named) or ["time"]
    for role in missing:
        if role in named:
            hint = likely(named[role], titles)
            return f"row {number}: there is no column {quoted(named[role])} for {role}{hint}"
    seen = ", ".join(map(quoted, titles[:20])) + (", ..." if len(titles) > 20 else "")
    example = ", ".join(f"{role}: HEADER" for role in missing)
    other = " (or lat and lon, for degrees)" if missing[-2:] == ["x", "y"] else ""
    return (
        f"row {number}: no column is headed {' or '.join(map(quoted, missing))}; the headers are "
        f"{seen}; name them with `columns: {{{example}}}`{other}"
    )
