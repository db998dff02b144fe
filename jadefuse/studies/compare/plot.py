"""Scenarios side by side: a panel for each figure, and a row for each scenario."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jadefuse.output.formats.records import Record
from jadefuse.output.plots import labels, scales, series
from jadefuse.output.plots.canvas import COLOURS, WIDTH, wrapped

_NAME_WIDTH = 26  # characters


def draw(figure: Figure, rows: Sequence[Record], *, columns: Sequence[str] = ()) -> None:
    """Fill a figure from the rows of a comparison. Each of `columns` gets a panel too."""
    shown = series.of(rows, columns=columns)
    names = [wrapped(row["scenario"], width=_NAME_WIDTH) for row in rows]
    row_height = 0.12 + 0.15 * max(len(name.split("\n")) for name in names)
    down = math.ceil(len(shown) / 2)
    figure.set_size_inches(WIDTH, down * (0.9 + row_height * len(rows)))
    for index, each in enumerate(shown):
        panel = figure.add_subplot(down, 2, index + 1)
        _panel(panel, each, rows)
        panel.set_yticks(range(len(rows)), names)
        panel.tick_params(axis="y", length=0, labelleft=index % 2 == 0)
        panel.set_ylim(len(rows) - 0.4, -0.6)


def _panel(panel: Axes, shown: series.PlottedColumn, rows: Sequence[Record]) -> None:
    """Dots, since a bar's length means nothing on a logarithmic axis, and the values beside."""
    panel.plot(shown.values, np.arange(len(rows)), "o", color=COLOURS[0], clip_on=False)
    scales.apply(panel, shown, along="x")
    for place, (row, value) in enumerate(zip(rows, shown.values, strict=True)):
        text = "failed" if row["pd"] is None else series.short(value)
        labels.beside_row(panel, text, row=place)
    panel.set_title(shown.title)
