"""Finding a track's header row, and the column that plays each role."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from jadefuse.errors import InputError
from jadefuse.files.tables.files import HEADER_WITHIN, WIDEST_HEADER, Reading, TextRow
from jadefuse.files.text import likely, quoted
from jadefuse.files.tracks import headers
from jadefuse.files.tracks.model import NO_COLUMN, Request, TrackColumn

_FLIGHTRADAR = {"utc", "callsign", "position", "altitude"}
_OF_AIRCRAFT = {"icao", "icao24", "hex", "hexident", "squawk"}


@dataclass(frozen=True, kw_only=True)
class TrackLayout:
    """Where things are in a file."""

    headers: list[str]
    sources: dict[str, TrackColumn]
    """By role: time, perhaps date, a pair for the position, and perhaps z or altitude."""
    warnings: tuple[str, ...]
    rows: Iterator[TextRow]
    """Those under the headers."""
    sheet: str | None = None


def locate(readings: Sequence[Reading], request: Request) -> TrackLayout:
    """The layout of the one reading that has a time and a position."""
    named = dict(request.columns)
    complete: list[TrackLayout] = []
    nearest: TextRow = (0, [])  # the row that is most like a header
    best_likeness = (0, 0)
    for reading in readings:
        for number, cells in itertools.islice(reading.rows, HEADER_WITHIN):
            titles = [cell.strip() for cell in cells[:WIDEST_HEADER]]
            rows = reading.rows
            if _is_data(titles) and any(name.isdecimal() for name in named.values()):
                titles = [""] * len(titles)
                rows = itertools.chain([(number, cells)], rows)
            candidates = _candidates(titles, named)
            if not _missing(candidates, named):
                try:
                    layout = _choose(titles, candidates, named, rows)
                except InputError as error:
                    raise InputError(f"row {number}: {error}") from None
                complete.append(replace(layout, sheet=reading.sheet))
                break
            likeness = (len(candidates), len(cells))
            if any(cells) and likeness > best_likeness:
                nearest, best_likeness = (number, cells), likeness
        if complete and reading.sheet is None:
            break
    if len(complete) > 1:
        sheets = " and ".join(quoted(layout.sheet or "") for layout in complete[:5])
        raise InputError(f"the sheets {sheets} all have these columns; choose one with `sheet`")
    if not complete:
        raise InputError(_why_not_found(nearest, named))
    return complete[0]


def find(name: str, titles: Sequence[str]) -> TrackColumn | None:
    """The column with this header or number. A unit in brackets may be added to either."""
    for wanted, unit in ((name, ""), headers.in_brackets(name)):
        positions = [index for index, title in enumerate(titles) if title == wanted]
        if (
            not positions
            and wanted.isdecimal()
            and len(wanted) < 6
            and 0 < int(wanted) <= len(titles)
        ):
            positions = [int(wanted) - 1]
        if not positions and (plain := headers.squeezed(wanted)):
            positions = [i for i, title in enumerate(titles) if headers.squeezed(title) == plain]
            positions = positions or [
                i for i, title in enumerate(titles) if headers.name_and_unit(title)[0] == plain
            ]
        if len(positions) > 1:
            numbers = " and ".join(str(index + 1) for index in positions[:5])
            raise InputError(f"the columns {numbers} are all {quoted(wanted)}; give its number")
        if positions:
            source = _source(positions[0], titles)
            return source._replace(unit=unit or source.unit)
    return None


def _source(index: int, titles: Sequence[str]) -> TrackColumn:
    title = titles[index]
    _, unit = headers.name_and_unit(title)
    return TrackColumn(position=index, header=title or f"column {index + 1}", unit=unit)


def _is_data(cells: Sequence[str]) -> bool:
    return sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in cells) >= 3


def _candidates(titles: Sequence[str], named: dict[str, str]) -> dict[str, list[TrackColumn]]:
    """For each role, the column named for it, or those whose headers suit it best."""
    by_role: dict[str, list[TrackColumn]] = {}
    for role, name in named.items():
        if name != NO_COLUMN and (source := find(name, titles)):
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
            by_role[meaning.role].append(_source(index, titles))
    if "position" in by_role and not by_role.keys() & {"lat", "lon"}:
        by_role["lat"] = by_role["lon"] = by_role["position"]
    if "date" in by_role and "time" not in by_role and "time" not in named:
        by_role["time"] = by_role.pop("date")
    return by_role


def _position_roles(
    candidates: dict[str, list[TrackColumn]], named: dict[str, str]
) -> tuple[str, str]:
    asked_for = {role for role, name in named.items() if name != NO_COLUMN}
    if asked_for & {"lat", "lon"}:
        return "lat", "lon"
    if asked_for & {"x", "y"} or candidates.keys() >= {"x", "y"}:
        return "x", "y"
    return ("lat", "lon") if candidates.keys() & {"lat", "lon"} else ("x", "y")


def _missing(candidates: dict[str, list[TrackColumn]], named: dict[str, str]) -> list[str]:
    needed = ["time", *_position_roles(candidates, named)]
    needed += [role for role, name in named.items() if name != NO_COLUMN]
    return [role for role in dict.fromkeys(needed) if role not in candidates]


def _choose(
    titles: list[str],
    candidates: dict[str, list[TrackColumn]],
    named: dict[str, str],
    rows: Iterator[TextRow],
) -> TrackLayout:
    pair = _position_roles(candidates, named)
    heights = ["z", "altitude"] if pair == ("x", "y") else ["altitude", "z"]
    height_is_named = any(role in named for role in heights)
    heights = [role for role in heights if role in candidates]
    if height_is_named:
        heights = [role for role in heights if role in named]

    sources = {}
    for role in ("time", "date", *pair, *heights[:1]):
        if len(candidates.get(role, ())) > 1:
            first, second = candidates[role][:2]
            raise InputError(
                f"both {quoted(first.header)} and {quoted(second.header)} could be the column "
                f"{role}; choose one, as in `columns: {{{role}: {first.position + 1}}}`"
            )
        if role in candidates:
            sources[role] = candidates[role][0]
    sources, rows = _with_row_of_units(sources, rows)
    if "altitude" in sources and not sources["altitude"].unit:
        sources["altitude"] = _with_customary_unit(sources["altitude"], titles)

    warnings = []
    if not height_is_named:
        warnings += _unused_heights(titles, sources)
    if "x" in sources and candidates.keys() >= {"lat", "lon"} and not named.keys() & {"x", "y"}:
        lat, lon = candidates["lat"][0].header, candidates["lon"][0].header
        warnings.append(
            f"x and y are read, and {quoted(lat)} and {quoted(lon)} are not; "
            "name the pair that you mean in `columns`"
        )
    return TrackLayout(headers=titles, sources=sources, warnings=tuple(warnings), rows=rows)


def _with_row_of_units(
    sources: dict[str, TrackColumn], rows: Iterator[TextRow]
) -> tuple[dict[str, TrackColumn], Iterator[TextRow]]:
    """The sources with the units that stand under their headers, and the rows after those."""
    for number, cells in rows:
        if not "".join(cells).strip():
            continue
        under = {
            role: "".join(cells[source.position : source.position + 1]).strip().strip("()[]")
            for role, source in sources.items()
        }
        text = "".join(under.values())
        is_remark = cells[0].lstrip().startswith("# ")
        if not text or is_remark or re.search(r"\d|nan|null|n/a", text, re.IGNORECASE):
            return sources, itertools.chain([(number, cells)], rows)
        return {
            role: source._replace(unit=source.unit or under[role])
            for role, source in sources.items()
        }, rows
    return sources, rows


def _with_customary_unit(altitude: TrackColumn, titles: Sequence[str]) -> TrackColumn:
    """Aircraft report feet, but their logs seldom say so, and some have been converted."""
    names = {headers.squeezed(title) for title in titles}
    name = headers.squeezed(altitude.header)
    if name in ("altbaro", "altgeom") or names >= _FLIGHTRADAR:
        return altitude._replace(unit="ft")
    if names & _OF_AIRCRAFT and ("altitude" in names or name == "alt"):
        raise InputError(
            f"in a log of aircraft, {quoted(altitude.header)} could be in feet or metres; say "
            f"which, as in `columns: {{altitude: {altitude.header} (ft)}}`"
        )
    return altitude


def _unused_heights(titles: Sequence[str], sources: dict[str, TrackColumn]) -> list[str]:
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


def _why_not_found(row: TextRow, named: dict[str, str]) -> str:
    number, cells = row
    titles = [cell.strip() for cell in cells[:WIDEST_HEADER]]
    if not titles:
        return "the table is empty"
    if _is_data(titles) and not named:
        return (
            f"row {number}: there are no headers; give the columns' numbers, "
            "as in `columns: {time: 1, x: 2, y: 3}`"
        )
    missing = _missing(_candidates(titles, named), named) or ["time"]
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
