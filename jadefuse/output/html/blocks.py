"""The lines of a terminal's report -> headings, notes and tables, so that both show the same."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from jadefuse.output.formats.text import HEADING, Line

_LONGEST_WORD, _PADDING = 26, 1.6  # as the style sheet has them, with a little to spare
_BOLD = 1.1


@dataclass(kw_only=True)
class Passage:
    """A heading, a note or a table."""

    kind: str
    text: str = ""
    header: tuple[str, ...] = ()
    rows: list[tuple[str, ...]] = field(default_factory=list)
    align: str = ""
    """For each column, < or >."""

    @property
    def characters(self) -> int:
        """About how wide the table must be, in digits, if its text is broken between words."""
        width = 0.0
        for header, *cells in zip(self.header, *self.rows, strict=True):
            in_cells = max((len(word) for cell in cells for word in cell.split()), default=0)
            in_header = _BOLD * max(map(len, re.sub("[._]", ". ", header).split()), default=0)
            width += min(max(in_cells, in_header), _LONGEST_WORD) + _PADDING
        return math.ceil(width)


def blocks(lines: Iterable[Line | str]) -> list[Passage]:
    """The headings, notes and tables among these lines. Blank lines are left out."""
    passages: list[Passage] = []
    for line in lines:
        if isinstance(line, str) or not line.text.strip():
            continue
        if line.row is None:
            kind = "heading" if line.style == HEADING else "note"
            passages.append(Passage(kind=kind, text=line.text.strip()))
        elif line.row.is_header:
            passages.append(Passage(kind="table", header=line.row.cells, align=line.row.align))
        else:
            passages[-1].rows.append(line.row.cells)
    return passages
