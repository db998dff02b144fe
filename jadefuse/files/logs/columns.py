"""Finding a log's header row, and taking the columns that are wanted."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jadefuse.errors import InputError
from jadefuse.files.tables import unit_rows
from jadefuse.files.tables.cells import Cells, FileColumn, decimal_marks
from jadefuse.files.tables.files import Reading, TextRow
from jadefuse.files.tables.header_row import HeaderRow, find_layout
from jadefuse.files.tables.headers import Column
from jadefuse.files.text import nearest, quoted
from jadefuse.files.tracks import layout
from jadefuse.files.tracks.model import NO_COLUMN, Where
from jadefuse.files.tracks.selection import kept_rows

TIME, DATE = "log.columns.time", "log.columns.date"
_ROWS_JUDGED = 20  # to tell whether each starts with a name that has no header


class _Header(NamedTuple):
    row: HeaderRow
    columns: dict[str, FileColumn]
    """By the scenario's key."""


def read(
    readings: Sequence[Reading],
    wanted: Mapping[str, str],
    *,
    if_present: Mapping[str, str],
    clock: Mapping[str, str],
    where: Where,
) -> dict[str, Cells]:
    """By the scenario's key, each `wanted` header's cells, and those of TIME and any DATE."""
    header, columns = _locate(readings, wanted, clock)
    titles = header.titles
    for key, name in if_present.items():
        for at, title in enumerate(titles):
            if title.casefold() == name:
                columns[key] = FileColumn(at, title)
    first_rows = list(itertools.islice(header.below, _ROWS_JUDGED))
    rows: Iterator[TextRow] = itertools.chain(first_rows, header.below)
    if not any(titles):  # with no headers, remarks may follow the columns
        rows = ((number, cells[: len(titles)]) for number, cells in rows)
    elif _have_row_names(first_rows, width=len(titles)):
        rows = ((number, cells[1:]) for number, cells in rows)
    if TIME in columns:
        below, rows = layout.row_of_units([columns[TIME]], rows)
        columns[TIME] = unit_rows.with_unit(
            columns[TIME], Column("time", "time"), above=header.above, below=below
        )

    needed = [column.position for column in columns.values()]
    selection = kept_rows(titles, rows, needed=needed, where=where)
    return {
        key: Cells(
            source=column,
            texts=selection.cells[column.position],
            row_numbers=selection.row_numbers,
            marks_in_table=frozenset(decimal_marks(selection.cells[column.position])),
        )
        for key, column in columns.items()
    }


def _locate(
    readings: Sequence[Reading], wanted: Mapping[str, str], clock: Mapping[str, str]
) -> _Header:
    needed = {}
    if clock.get("time") != NO_COLUMN:
        needed[TIME] = clock.get("time", "time")
    if clock.get("date", NO_COLUMN) != NO_COLUMN:
        needed[DATE] = clock["date"]
    needed |= wanted
    are_numbers = all(re.match(r"\d+ *(\(|$)", name) for name in needed.values())

    def with_columns(row: HeaderRow) -> _Header:
        if are_numbers and any(re.match(r"[-+]?\d[\d.:/ -]*(T|$)", cell) for cell in row.titles):
            row = row.as_data()
        return _Header(row, _columns_among(row.titles, wanted, clock))

    def if_complete(row: HeaderRow) -> _Header | None:
        header = with_columns(row)
        return header if header.columns.keys() >= needed.keys() else None

    return find_layout(
        readings,
        if_complete,
        why_not_found=lambda rows: _why_not_found(map(with_columns, rows), needed),
        sheet_key="log.sheet",
    )


def _columns_among(
    titles: list[str], wanted: Mapping[str, str], clock: Mapping[str, str]
) -> dict[str, FileColumn]:
    columns = {key: column for key, name in wanted.items() if (column := layout.find(name, titles))}
    if any(column.subtracted_from is not None or column.unit for column in columns.values()):
        raise InputError("only a log's time takes a unit; name the other columns by header alone")
    candidates = layout.candidates_in(titles, dict(clock))
    taken = {column.position for column in columns.values()}
    for role, key in (("time", TIME), ("date", DATE)):
        free = [each for each in candidates.get(role, ()) if each.position not in taken]
        if len(free) > 1:
            raise InputError(
                f"both {quoted(free[0].header)} and {quoted(free[1].header)} could be the "
                f"{role}; choose one, as in `{key}: {free[0].position + 1}`"
            )
        if free:
            columns[key] = free[0]._replace(key=f"{key}: {{}}")
    return columns


def _have_row_names(rows: Sequence[TextRow], *, width: int) -> bool:
    """As R writes a table: each row starts with a number of its own, which has no header."""
    filled = [cells for _, cells in rows if any(cells)]
    if not filled or any(len(cells) != width + 1 for cells in filled):
        return False
    names = {cells[0] for cells in filled}
    is_last_used = any(cells[-1].strip() for cells in filled)
    return is_last_used and len(names) == len(filled) and all(map(str.isdecimal, names))


def _why_not_found(tried: Iterable[_Header], needed: Mapping[str, str]) -> str:
    closest = max(tried, key=lambda each: (len(each.columns), len(each.row.titles)), default=None)
    if closest is None or not any(closest.row.titles):
        return "the table is empty, or has too few columns"
    header, columns = closest
    key, name = next((key, name) for key, name in needed.items() if key not in columns)
    seen = ", ".join(map(quoted, header.titles[:20])) + (", ..." if len(header.titles) > 20 else "")
    meant = nearest(name, filter(None, header.titles)) or "HEADER"
    if key.startswith(("log.reports.", "log.truth")):
        advice = f"`{key}: {{column: {meant}}}`"
    else:
        advice = f"`{key}: {meant}`"
    if key == "log.truth":
        advice += ", or for a log of nothing write `log.truth: clear`"
    elif key == TIME:
        advice += f", or if each row is the next step write `{TIME}: none`"
    return (
        f"row {header.number}: no column is headed {quoted(name)}; the headers are {seen}; "
        f"name it with {advice}"
    )
