"""Finding the header row of a table, a track or a log, among all the ways to read its file."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeVar

from jadefuse.errors import InputError
from jadefuse.files.tables.files import HEADER_WITHIN, WIDEST_HEADER, Reading, TextRow
from jadefuse.files.text import quoted

_Layout = TypeVar("_Layout")


class HeaderRow(NamedTuple):
    """A row near the top of a file, which may be the header."""

    number: int
    cells: list[str]
    above: list[list[str]]
    below: Iterator[TextRow]
    sheet: str | None

    @property
    def titles(self) -> list[str]:
        """Its cells, without spaces around them."""
        return [cell.strip() for cell in self.cells[:WIDEST_HEADER]]

    def as_data(self) -> "HeaderRow":
        """For a file with no header: a blank one, with this row as the first below it."""
        below = chain([(self.number, self.cells)], self.below)
        return self._replace(cells=[""] * len(self.cells), below=below)


def find_layout(
    readings: Sequence[Reading],
    layout_under: Callable[[HeaderRow], _Layout | None],
    *,
    why_not_found: Callable[[list[HeaderRow]], str],
    sheet_key: str = "sheet",
) -> _Layout:
    """The layout under the first row that has one. In a workbook, only one sheet may have it."""
    by_sheet: dict[str | None, _Layout] = {}
    rejected: list[HeaderRow] = []
    for reading in readings:
        above: list[list[str]] = []
        for number, cells in islice(reading.rows, HEADER_WITHIN):
            row = HeaderRow(number, cells, above, reading.rows, reading.sheet)
            if (layout := layout_under(row)) is not None:
                by_sheet[reading.sheet] = layout
                break
            rejected.append(row)
            above = [*above, cells]
        if by_sheet and reading.sheet is None:
            break
    if not by_sheet:
        raise InputError(why_not_found(rejected))
    if len(by_sheet) > 1:
        sheets = " and ".join(quoted(sheet or "") for sheet in list(by_sheet)[:5])
        raise InputError(
            f"the sheets {sheets} all have these columns; choose one with `{sheet_key}`"
        )
    return next(iter(by_sheet.values()))
