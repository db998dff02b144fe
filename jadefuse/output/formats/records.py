"""Rows of values as JSON Lines, CSV or Markdown, with users' text kept as text."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import methodcaller
from typing import Any

from jadefuse.output.formats.text import visible

Record = Mapping[str, object]

_MARKUP = re.compile(r"[\\`*\[\]<>|&$~#!]|(?<![^\W_])_|_(?![^\W_])")


def json_line(document: Mapping[str, Any]) -> str:
    """One line of ASCII JSON, at full precision. NumPy arrays become lists one at a time."""
    as_list = methodcaller("tolist")
    return json.dumps(document, allow_nan=False, separators=(",", ":"), default=as_list) + "\n"


def csv_lines(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    import csv

    class Echo:
        @staticmethod
        def write(line: str) -> str:
            return line

    writer = csv.writer(Echo(), lineterminator="\n")
    for row in rows:
        yield writer.writerow([_csv_cell(value) for value in row])


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        looks_like_formula = value.lstrip().startswith(("=", "+", "-", "@"))
        return "'" + visible(value) if looks_like_formula else visible(value)
    return str(value).lower() if isinstance(value, bool) else value


def markdown_text(text: str) -> str:
    """Text that Markdown will show as it is."""
    return _MARKUP.sub(r"\\\g<0>", visible(text))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """A table of cells that are already formatted."""
    yield _markdown_row(header)
    yield "|" + " --- |" * len(header) + "\n"
    yield from map(_markdown_row, rows)


def _markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(map(markdown_text, cells)) + " |\n"
