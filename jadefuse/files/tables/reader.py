"""Finding the wanted columns in a table, and reading them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import InputError
from jadefuse.files.tables import files, headers, numbers, roc, unit_rows, units
from jadefuse.files.tables.cells import Cells, FileColumn, decimal_marks
from jadefuse.files.tables.files import HEADER_WITHIN, WIDEST_HEADER, Reading, TextRow
from jadefuse.files.tables.header_row import HeaderRow, find_layout
from jadefuse.files.tables.headers import Choice, Column
from jadefuse.files.text import quoted

_BIN_ENDS = ({"low", "lo", "from", "start", "min"}, {"high", "hi", "to", "end", "max"})


class _Header(NamedTuple):
    row: int
    cells: list[str]
    places: dict[Column, FileColumn]
    above: list[list[str]]


class TableRecord(NamedTuple):
    """One row."""

    number: int
    """As an editor or a spreadsheet shows it."""
    numbers: list[float]
    text: str


@lru_cache(maxsize=1024)  # each state of a condition may have a table of its own
def read(raw: bytes, name: str, columns: tuple[Column, ...], sheet: str | None = None) -> Array:
    """[column, row], in rising order of the first column."""
    with _about(name):
        header, rows = _data_rows(raw, columns, sheet)
        table = _numbers(header, rows, columns)
        if columns[0].kind == "probability":
            of_pf, of_pd = (header.places[column] for column in columns)
            table = roc.ordered(table[0], table[1], of_pf=of_pf, of_pd=of_pd)
        else:
            table = _sorted(table, rows, columns[0])
    table.flags.writeable = False
    return table


@lru_cache(maxsize=16)
def read_in_order(
    raw: bytes, name: str, *, numbers: tuple[Column, ...], text: Column, sheet: str | None
) -> list[TableRecord]:
    """The rows of a table that has a column of text, as they are written."""
    with _about(name):
        header, rows = _data_rows(raw, (*numbers, text), sheet)
        text_at = header.places.pop(text).position
        table = _numbers(header, rows, numbers)
    return [
        TableRecord(
            number=number, numbers=values, text=cells[text_at] if text_at < len(cells) else ""
        )
        for (number, cells), values in zip(rows, table.T.tolist(), strict=True)
    ]


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise files.error_in(name, str(error)) from None


def _data_rows(
    raw: bytes, columns: tuple[Column, ...], sheet: str | None
) -> tuple[_Header, list[TextRow]]:
    readings = files.readings(raw, sheet)
    if all(_by_number(column) for column in columns):
        reading, header = _locate_by_number(readings, columns)
    else:
        reading, header = _locate(readings, columns)
    rows = [row for row in reading.rows if _holds_data(row[1], header)]
    if reading.sheet is not None:  # a sheet's cells cannot slip, so the rest are notes
        rows = [(number, cells[: len(header.cells)]) for number, cells in rows]
        rows = [row for row in rows if _holds_data(row[1], header)]
    return header, rows


def _holds_data(cells: list[str], header: _Header) -> bool:
    """Not an empty row, nor a remark."""
    if cells and cells[0].lstrip().startswith("# "):
        first_is_read = any(each.position == 0 for each in header.places.values())
        is_run_number = cells[0].strip(" #").isdecimal() and not first_is_read
        if not is_run_number:
            return False
    filled = [cell for cell in map(str.strip, cells) if cell]
    return len(filled) > 1 or any(not cell.startswith("# ") for cell in filled)


def _locate_by_number(
    readings: list[Reading], columns: tuple[Column, ...]
) -> tuple[Reading, _Header]:
    """The data start at the first number in these columns. A row just above gives the units."""
    if sum(reading.sheet is not None for reading in readings) > 1:
        raise InputError("the workbook has several sheets; choose one with `sheet`")
    chosen = {column: choice for column in columns if (choice := _by_number(column))}
    indices = {column: int(choice.name) - 1 for column, choice in chosen.items()}
    if min(indices.values()) < 0 or len(set(indices.values())) < len(columns):
        raise InputError("`by_column` and `column` must be different numbers, from 1")
    for reading in readings:
        above: list[list[str]] = []
        for number, cells in islice(reading.rows, HEADER_WITHIN):
            if len(cells) <= max(indices.values()) or cells[0].lstrip().startswith("#"):
                continue
            if not any(re.match(r"[-+]?[.,]?\d", numbers.tidy(cells[i])) for i in indices.values()):
                above.append(cells)
                continue
            titles = above.pop() if above else [str(index + 1) for index in range(len(cells))]
            places = {
                column: _place(column, chosen[column], i, titles) for column, i in indices.items()
            }
            rows = chain([(number, cells)], reading.rows)
            header = _Header(row=number, cells=titles, places=places, above=above)
            if unit_rows.holds_units([titles[i] for i in indices.values()]) and any(
                units.is_unit(titles[i].strip("()[] "), column.kind)
                for column, i in indices.items()
            ):  # the row above the data has only their units
                rows = chain([(number - 1, titles)], rows)
            return Reading(rows, reading.sheet), header
    raise InputError("no row has numbers in the columns that `by_column` and `column` give")


def _locate(readings: list[Reading], columns: tuple[Column, ...]) -> tuple[Reading, _Header]:
    """The reading that has a row with every header."""

    def under(row: HeaderRow) -> tuple[Reading, _Header] | None:
        places = _match(row, columns)
        if not all(column in places for column in columns):
            return None
        header = _Header(row=row.number, cells=row.cells, places=places, above=row.above)
        return Reading(row.below, row.sheet), header

    return find_layout(readings, under, why_not_found=lambda rows: _why_not_found(rows, columns))


def _why_not_found(rows: list[HeaderRow], columns: tuple[Column, ...]) -> str:
    nearest = max(rows, key=lambda row: (len(_match(row, columns)), len(row.cells)), default=None)
    if nearest is None or not nearest.cells:
        return "the table is empty"
    places = _match(nearest, columns)
    missing = " or ".join(
        quoted(each.header or each.name) for each in columns if each not in places
    )
    seen = ", ".join(map(quoted, nearest.titles[:12]))
    return (
        f"row {nearest.number}: no column is headed {missing}; the headers are {seen}. "
        + _advice(nearest.cells, columns)
    )


def _advice(cells: list[str], columns: tuple[Column, ...]) -> str:
    if any(column.kind == "text" for column in columns):  # these cannot be chosen
        return f"It needs {', '.join(column.name for column in columns)}"
    words = [set(re.split(r"[\W_]+", cell.casefold())) for cell in cells[:WIDEST_HEADER]]
    if all(any(each & ends for each in words) for ends in _BIN_ENDS):
        return (
            "These look like bins, which are not read: values are interpolated between points. "
            "Give each bin's centre a column, and name it with `by_column`"
        )
    return "Choose the columns with `by_column` and `column`, each a header or a number from 1"


def _match(row: HeaderRow, columns: tuple[Column, ...]) -> dict[Column, FileColumn]:
    """The columns that a row has headers for. Two equally close headers are an error."""
    cells = row.cells[:WIDEST_HEADER]
    closest = {column: _closest(column, cells) for column in columns}
    for column, places in closest.items():
        choice = _by_number(column)
        if not places and choice and 1 <= int(choice.name) <= len(cells):
            position = int(choice.name) - 1  # no header is that number, so it is the column's place
            if all(each[0].position != position for each in closest.values() if each):
                places.append(_place(column, choice, position, cells))
    if all(closest.values()):
        for column, places in closest.items():
            if len(places) > 1:
                both = " and ".join(quoted(each.header) for each in places[:2])
                raise InputError(
                    f"row {row.number}: both {both} could be the column {column.name}; rename one"
                )
    return {column: places[0] for column, places in closest.items() if places}


def _closest(column: Column, cells: list[str]) -> list[FileColumn]:
    """The columns whose headers name this one most closely."""
    for choice in headers.choices(column.header or column.name):
        if choice.unit and not units.is_unit(choice.unit, column.kind):
            continue
        by_looseness: dict[int, list[FileColumn]] = {}
        for position, cell in enumerate(cells):
            if cell and (match := headers.matches(column._replace(header=choice.name), cell)):
                looseness, unit = match
                place = _place(column, choice, position, cells)
                by_looseness.setdefault(looseness, []).append(
                    place._replace(unit=choice.unit or unit)
                )
        if by_looseness:
            return by_looseness[min(by_looseness)]
    return []


def _by_number(column: Column) -> Choice | None:
    numbered = (each for each in headers.choices(column.header or "") if each.name.isdecimal())
    return next((each for each in numbered if len(each.name) < 10), None)


def _place(column: Column, choice: Choice, position: int, titles: list[str]) -> FileColumn:
    return FileColumn(
        position=position,
        header=titles[position].strip(),
        unit=choice.unit or units.named_in(titles[position], column.kind),
        unit_is_users=bool(choice.unit),
        subtracted_from=choice.subtracted_from,
        key=f"{column.key}: {{}}",
    )


def _numbers(header: _Header, rows: list[TextRow], columns: tuple[Column, ...]) -> Array:
    """[column, row]. A row of units is taken out of `rows`."""
    for number, cells in rows:
        if "".join(cells[len(header.cells) :]).strip():
            raise InputError(
                f"row {number}: has {len(cells)} cells under {len(header.cells)} headers; in a "
                "comma-separated file, a number with a decimal comma needs quotes"
            )
        cells += [""] * (len(header.cells) - len(cells))
    places = [header.places[column] for column in columns]
    below: list[str] = []
    if rows and unit_rows.holds_units([rows[0][1][place.position] for place in places]):
        _, below = rows.pop(0)
    if not rows:
        raise InputError(f"row {header.row}: there are no rows under the headers")

    texts = [[cells[place.position] for _, cells in rows] for place in places]
    marks = frozenset(mark for column in texts for mark in decimal_marks(column))
    row_numbers = [number for number, _ in rows]
    of_units = [
        at for at, title in enumerate(header.cells) if re.fullmatch(r"(?i) *units? *", title)
    ]
    beside = rows[0][1][of_units[0]].strip() if of_units else ""
    table = []
    for column, place, text in zip(columns, places, texts, strict=True):
        source = unit_rows.with_unit(place, column, above=header.above, below=below, beside=beside)
        cells_of_column = Cells(
            source=source, texts=text, row_numbers=row_numbers, marks_in_table=marks
        )
        table.append(_values(cells_of_column, column))
    return np.array(table)


def _values(cells: Cells, column: Column) -> Array:
    """Every cell needs a value, and a probability lies from 0 to 1."""
    values, unit = cells.quantities(column.kind, of=column.name)
    if (is_missing := np.isnan(values)).any():
        index = int(is_missing.argmax())
        if text := cells.texts[index].strip():
            raise cells.error(index, f"{quoted(text)} is not a number")
        raise cells.error(index, "the cell is empty; fill it in or remove the row")
    if column.kind == "probability" and (is_wrong := abs(values - 0.5) > 0.5 + 1e-12).any():
        index = int(is_wrong.argmax())
        message = f"{values[index]:.12g} is not a probability, from 0 to 1"
        if not unit and values.min() >= 0 and 1.5 < values.max() <= 100:
            message += f"; for percentages, write {cells.source.key_with('%')}"
        raise cells.error(index, message)
    return values


def _sorted(table: Array, rows: list[TextRow], key: Column) -> Array:
    order = table[0].argsort(kind="stable")
    table = table[:, order]
    repeats = table[0, 1:] == table[0, :-1]
    if repeats.any():
        index = int(repeats.argmax())
        first, _ = rows[order[index]]
        second, _ = rows[order[index + 1]]
        raise InputError(
            f"row {second}: {key.name} {table[0, index]:g} is already given in row {first}; "
            "keep one of the two rows"
        )
    return table
