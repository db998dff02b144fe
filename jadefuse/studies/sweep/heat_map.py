"""A sweep of two axes: a heat map of each figure, with its values written in."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from jadefuse.output.plots import series
from jadefuse.output.plots.canvas import WIDTH, wrapped
from jadefuse.studies.sweep.axes import Axis

_MOST_ROWS = 14  # with values in them
_CHARACTERS_ACROSS = 104  # of values, in a map as wide as the figure
_COLOURS = colormaps["cividis"].with_extremes(bad="white")


def draw(
    figure: Figure, shown: Sequence[series.PlottedColumn], *, down: Axis, across: Axis
) -> None:
    """The maps are two abreast if their values fit. A large one has values in some cells."""
    texts = [series.short(value) for each in shown for value in each.known]
    cell = max([6, *map(len, texts)]) + 1.5
    abreast = 2 if len(across.values) * cell <= 0.48 * _CHARACTERS_ACROSS else 1
    rows = _evenly(down, most=_MOST_ROWS)
    columns = _evenly(across, most=int(_CHARACTERS_ACROSS / cell))

    lines = max(len(_tick(down, row, width=18).split("\n")) for row in rows)
    height = 1.1 + max(1.2, (0.14 + 0.14 * lines) * len(rows))
    maps_down = math.ceil(len(shown) / abreast)
    figure.set_size_inches(WIDTH, height * maps_down + 0.3)
    tick_width = max(int(0.8 * _CHARACTERS_ACROSS / abreast / len(columns)) - 1, 5)
    for index, each in enumerate(shown):
        panel = figure.add_subplot(maps_down, abreast, index + 1)
        _cells(
            panel, each, shape=(len(down.values), len(across.values)), rows=rows, columns=columns
        )
        panel.set_xticks(columns, [_tick(across, at, width=tick_width) for at in columns], size=8)
        panel.set_yticks(rows, [_tick(down, at, width=18) for at in rows], size=8)
        panel.set_xlabel(wrapped(across.column, width=45))
        panel.set_ylabel(wrapped(down.column, width=int(11 * height)))
        panel.set_title(each.title)
        panel.grid(visible=False)


def _evenly(axis: Axis, *, most: int) -> range:
    """All of an axis's places, or evenly spaced ones that keep off its ends."""
    stride = math.ceil(len(axis.values) / most)
    return range(stride // 2, len(axis.values) - (stride - 1) // 2, stride)


def _tick(axis: Axis, place: int, *, width: int) -> str:
    value = axis.labels[place]
    return wrapped(value, width=width) if isinstance(value, str) else series.setting(value)


def _cells(
    panel: Axes, shown: series.PlottedColumn, *, shape: tuple[int, int], rows: range, columns: range
) -> None:
    cells = shown.values.reshape(shape)
    norm = Normalize(vmin=0, vmax=1)
    if shown.is_logarithmic:
        norm = LogNorm(vmin=shown.known.min(), vmax=shown.known.max())
    elif shown.varies:
        norm = Normalize(vmin=shown.known.min(), vmax=shown.known.max())
    elif len(shown.known):
        margin = abs(shown.known[0]) or 1.0
        norm = Normalize(vmin=shown.known[0] - margin, vmax=shown.known[0] + margin)
    image = panel.imshow(
        cells, cmap=_COLOURS, norm=norm, aspect="auto", origin="lower", interpolation="nearest"
    )
    if (len(rows), len(columns)) != shape:
        panel.figure.colorbar(image, ax=panel, pad=0.02)
    for row in rows:
        for column in columns:
            value = cells[row, column]
            if np.isnan(value):
                ink = "0.4"
            elif norm(value) < 0.55:
                ink = "white"
            else:
                ink = "black"
            text = series.short(value)
            panel.text(column, row, text, color=ink, ha="center", va="center", size=7.5)
