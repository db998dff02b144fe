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
from jadefuse.files.tables import files, headers, numbers
from jadefuse.files.tables.files import HEADER_WITHIN, WIDEST_HEADER, Reading, TextRow
from jadefuse.files.tables.headers import Column
from jadefuse.files.text import quoted

_BIN_ENDS = ({"low", "lo", "from", "start", "min"}, {"high", "hi", "to", "end", "max"})


class _HeaderMatch(NamedTuple):
    """A header that may be a wanted column's. The closest sorts first."""

    looseness: int
    position: int
    """From 0."""
    unit: str


class _Header(NamedTuple):
    row: int
    cells: list[str]
    places: dict[Column, _HeaderMatch]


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
        table = _sorted(_numbers(header, rows, columns), rows, columns[0])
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
    if all((column.header or "").isdecimal() for column in columns):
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
    indices = {column: int(column.header or 0) - 1 for column in columns}
    if min(indices.values()) < 0 or len(set(indices.values())) < len(columns):
        raise InputError("`by_column` and `column` must be different numbers, from 1")
    for reading in readings:
        above: list[str] = []
        for number, cells in islice(reading.rows, HEADER_WITHIN):
            if len(cells) <= max(indices.values()) or cells[0].lstrip().startswith("#"):
                continue
            if not any(re.match(r"[-+]?[.,]?\d", numbers.tidy(cells[i])) for i in indices.values()):
                above = cells
                continue
            titles = above or [str(index + 1) for index in range(len(cells))]
            places = {
                column: _HeaderMatch(
                    0, position=i, unit=headers.unit_of_numbered(column, titles[i])
                )
                for column, i in indices.items()
            }
            rows = chain([(number, cells)], reading.rows)
            return Reading(rows, reading.sheet), _Header(row=number, cells=titles, places=places)
    raise InputError("no row has numbers in the columns that `by_column` and `column` give")


def _locate(readings: list[Reading], columns: tuple[Column, ...]) -> tuple[Reading, _Header]:
    """The reading that has a row with every header."""
    complete: list[tuple[Reading, _Header]] = []
    nearest = _Header(row=0, cells=[], places={})
    for reading in readings:
        for number, cells in islice(reading.rows, HEADER_WITHIN):
            places = _match(number, cells[:WIDEST_HEADER], columns)
            header = _Header(row=number, cells=cells, places=places)
            if all(column in header.places for column in columns):
                complete.append((reading, header))
                break
            nearest = max(nearest, header, key=lambda h: (len(h.places), len(h.cells)))
        if complete and reading.sheet is None:
            break
    if len(complete) > 1:
        sheets = " and ".join(quoted(reading.sheet or "") for reading, _ in complete[:5])
        raise InputError(f"the sheets {sheets} all have these columns; choose one with `sheet`")
    if complete:
        return complete[0]
    if not nearest.cells:
        raise InputError("the table is empty")
    missing = " or ".join(
        quoted(column.header or column.name) for column in columns if column not in nearest.places
    )
    seen = ", ".join(quoted(cell.strip()) for cell in nearest.cells[:12])
    raise InputError(
        f"row {nearest.row}: no column is headed {missing}; the headers are {seen}. "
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


def _match(row: int, cells: list[str], columns: tuple[Column, ...]) -> dict[Column, _HeaderMatch]:
    """The columns that a row has headers for. Two equally close headers are an error."""
    candidates = {column: _candidates(column, cells) for column in columns}
    for column, matches in candidates.items():
        chosen = column.header or ""
        if not matches and chosen.isdecimal() and 1 <= int(chosen[:9]) <= len(cells):
            position = int(chosen) - 1  # no header is that number, so it is the column's place
            taken = {each[0].position for each in candidates.values() if each}
            if position not in taken:
                unit = headers.unit_of_numbered(column, cells[position])
                matches.append(_HeaderMatch(looseness=0, position=position, unit=unit))
    if all(candidates.values()):
        for column, matches in candidates.items():
            if len(matches) > 1 and matches[0].looseness == matches[1].looseness:
                both = " and ".join(quoted(cells[each.position].strip()) for each in matches[:2])
                raise InputError(
                    f"row {row}: both {both} could be the column {column.name}; rename one"
                )
    return {column: matches[0] for column, matches in candidates.items() if matches}


def _candidates(column: Column, cells: list[str]) -> list[_HeaderMatch]:
    matches = []
    for position, cell in enumerate(cells):
        if cell and (match := headers.matches(column, cell)):
            looseness, unit = match
            matches.append(_HeaderMatch(looseness=looseness, position=position, unit=unit))
    return sorted(matches)


def _numbers(header: _Header, rows: list[TextRow], columns: tuple[Column, ...]) -> Array:
    """[column, row]. A row of units is taken out of `rows`."""
    for number, cells in rows:
        if "".join(cells[len(header.cells) :]).strip():
            raise InputError(
                f"row {number}: has {len(cells)} cells under {len(header.cells)} headers; in a "
                "comma-separated file, a number with a decimal comma needs quotes"
            )
    text = {
        column: [numbers.tidy(cells[index]) if index < len(cells) else "" for _, cells in rows]
        for column, (_, index, _) in header.places.items()
    }
    units = {column: place.unit for column, place in header.places.items()}
    unit_row = header.row
    top = "".join(cell for cells in text.values() for cell in cells[:1])
    if top and not any(map(str.isdigit, top)) and not any(units.values()):  # a row of units
        units = {column: cells.pop(0).strip("()[]") for column, cells in text.items()}
        unit_row = rows.pop(0)[0]
    if not rows:
        raise InputError(f"row {header.row}: there are no rows under the headers")

    marks = {column: numbers.marks(cells) for column, cells in text.items()}
    in_table: set[str] = set().union(*marks.values())
    table = np.zeros((len(columns), len(rows)))
    for values, column in zip(table, columns, strict=True):
        position = header.places[column].position
        number = unit_row  # the row that an error is about
        try:
            scale = headers.scale(column, units[column])
            for index, cell in enumerate(text[column]):
                number, cells = rows[index]
                written = cells[position] if cell else ""
                cell_scale = scale
                if isinstance(written, files.NumberWithUnit) and written.unit:
                    cell_scale = headers.scale(column, written.unit)
                    if units[column] and cell_scale != scale:
                        raise InputError(
                            f"the cell's format says {quoted(written.unit)} and the header "
                            f"{quoted(units[column])}; make them agree"
                        )
                values[index] = _value(
                    cell, column, scale=cell_scale, in_column=marks[column], in_table=in_table
                )
        except InputError as error:
            title = quoted(header.cells[position].strip())
            raise InputError(f"row {number}, column {title}: {error}") from None
    return table


def _sorted(table: Array, rows: list[TextRow], key: Column) -> Array:
    if key.kind == "probability":  # a ROC curve, which can rise straight up at one pf
        return table[:, np.lexsort((table[1], table[0]))]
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


def _value(
    cell: str, column: Column, *, scale: float, in_column: set[str], in_table: set[str]
) -> float:
    probability, percent = column.kind == "probability", cell.endswith("%")
    value = numbers.read(cell, in_column=in_column, in_table=in_table, at_most_one=probability)
    if percent and not probability:
        raise InputError(f"{quoted(cell)} is a percentage, which {column.name} cannot be")
    if not percent:
        if scale in (0.01, 1e-3, 1e-6):  # a float holds their inverses exactly, but not them
            value /= round(1 / scale)
        else:
            value *= scale
    if abs(value) > 1e100:
        raise InputError(f"{quoted(cell)} is too large")
    if probability and not -1e-12 <= value <= 1 + 1e-12:
        hint = "; for percentages, put (%) in the header" if 1 < value <= 100 and scale == 1 else ""
        raise InputError(f"{value:.12g} is not a probability, from 0 to 1{hint}")
    return value
