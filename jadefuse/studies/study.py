"""What the result of every study can do."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from jadefuse.errors import InputError, Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line
from jadefuse.output.html import notebook, page
from jadefuse.output.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study(ABC):
    """The result of a study. Iterating over it gives its rows."""

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Flat and with the same keys, as `pandas.DataFrame` takes them."""
        return [dict(row) for row in self._sheet().rows]

    @property
    @abstractmethod
    def warnings(self) -> tuple[Problem, ...]:
        """Those that the command prints."""

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        (line,) = self.pieces("json")
        document: dict[str, Any] = json.loads(str(line))
        return document

    def to_html(self) -> str:
        """The self-contained report. It needs the plot extra."""
        page.require()
        return page.render([self._page()])

    def plot(self) -> "Figure":
        """What the command's --plot draws. It needs the plot extra."""
        canvas.require("plot()")
        return canvas.figure(self.draw)

    def draw(self, figure: "Figure") -> None:
        """Fill an empty figure."""
        raise InputError(f"a {type(self).__name__} has no plot")

    def pieces(self, format_: str) -> Iterable[str | Line]:
        """As the command writes it, in any of its formats."""
        return [self.to_html()] if format_ == "html" else self._text(format_)

    @abstractmethod
    def _sheet(self) -> Sheet:
        """The rows, and what stands beside them."""

    def _text(self, format_: str) -> Iterable[str | Line]:
        """As table, json, csv or markdown."""
        return self._sheet().render(format_)

    def _page(self) -> page.Page:
        raise InputError(f"a {type(self).__name__} has no report")

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __str__(self) -> str:
        pieces = self._text("table")
        return "".join(each if isinstance(each, str) else f"{each.text}\n" for each in pieces)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows>"

    def _repr_html_(self) -> str:
        return notebook.fragment(self._text("table"), self.warnings)
