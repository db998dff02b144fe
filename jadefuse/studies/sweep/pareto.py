"""The Pareto front: each design's detection against its other figures, and which design it is."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from jadefuse.common import Array
from jadefuse.output.formats.records import Record
from jadefuse.output.plots import labels, scales, series
from jadefuse.output.plots.canvas import COLOURS, WIDTH, wrapped
from jadefuse.studies.sweep.axes import Axis

_MOST_NUMBERED = 12
_MOST_VECTOR_POINTS = 1000  # more are all drawn, but as pixels
_PANEL_HEIGHT, _LINE, _CHARACTER = 3.2, 0.17, 0.068  # inches
_CELL_WIDTH = 20  # characters
_HEADINGS = {
    "pd": "P_D",
    "pf": "P_F",
    "mean_time": "mean step",
    "false_alarms_per_hour": "false alarms\nan hour",
    "cost_per_hour": "cost\nan hour",
}


def draw(
    figure: Figure,
    shown: Sequence[series.PlottedColumn],
    *,
    axes: Sequence[Axis],
    rows: Sequence[Record],
) -> None:
    """Points on the front have numbers, which a table under the panels explains."""
    by_key = {each.key: each for each in shown}
    # As in the choice of the front, a site's figures take the places of P_D and P_F.
    upward = by_key.get("timely", by_key["pd"])
    left_out = {"pd", "timely"}
    if "false_alarms_per_hour" in by_key:
        left_out.add("pf")
    others = [each for each in shown if each.key not in left_out]
    is_best = np.array([row["pareto"] for row in rows], dtype=bool)
    numbered = _numbered(upward.values, is_best=is_best)
    table = _table(numbered, shown, axes=axes, rows=rows)

    abreast = 2 if len(others) == 4 else min(len(others), 3)
    down = math.ceil(len(others) / abreast)
    heights = [_PANEL_HEIGHT * down, 0.5 + _LINE * sum(_lines(cells) for cells in table)]
    figure.set_size_inches(max(WIDTH, _CHARACTER * sum(_widths(table))), sum(heights) + 0.3)
    above, below = figure.subfigures(2, 1, height_ratios=heights, squeeze=False).flat
    for index, across in enumerate(others):
        panel = above.add_subplot(down, abreast, index + 1)
        _panel(panel, across=across, upward=upward, is_best=is_best, numbered=numbered)
        if index % abreast == 0:
            panel.set_ylabel(upward.title)
        else:
            panel.tick_params(labelleft=False)
    above.legend(handles=above.axes[0].lines[:2], loc="outside upper right", ncols=2, frameon=False)

    title = f"On the front: {is_best.sum():,} of {len(rows):,} designs"
    if len(numbered) < is_best.sum():
        title += f", of which {len(numbered)} are numbered, evenly by rank"
    if failed := sum(row["pd"] is None for row in rows):
        title += f"; {failed:,} failed"
    if _are_judged(rows):
        title += f"; the expect block is met by {sum(row['met'] is True for row in rows):,}"
    _write_table(below, table, title=title)


def _are_judged(rows: Sequence[Record]) -> bool:
    return any(isinstance(row.get("met"), bool) for row in rows)


def _numbered(detection: Array, *, is_best: Array) -> list[int]:
    """Rows on the front, from the best detection to the worst."""
    front = np.flatnonzero(is_best)
    ranked = front[np.argsort(-detection[front], kind="stable")]
    places = np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_NUMBERED)).round()
    return [int(ranked[int(place)]) for place in places]


def _panel(
    panel: Axes,
    *,
    across: series.PlottedColumn,
    upward: series.PlottedColumn,
    is_best: Array,
    numbered: list[int],
) -> None:
    x, y = across.values, upward.values
    panel.plot(x[~is_best], y[~is_best], "x", color="0.6", markersize=4, label="dominated")
    panel.plot(x[is_best], y[is_best], "o", color=COLOURS[5], markersize=4, label="Pareto front")
    for line in panel.lines:
        line.set_rasterized(len(x) > _MOST_VECTOR_POINTS)
    panel.plot(x[numbered], y[numbered], "o", color=COLOURS[5], mec="k", mew=0.7, markersize=5)
    panel.margins(0.12)
    scales.apply(panel, across, along="x")
    scales.apply_to_detection(panel, upward)
    panel.tick_params(labelsize=8)
    panel.set_xlabel(across.title, labelpad=10)  # under any power of ten

    numbers_at = defaultdict(list)
    for number, row in enumerate(numbered, start=1):
        if not np.isnan(x[row] + y[row]):
            numbers_at[x[row], y[row]].append(str(number))
    names = [labels.Label(", ".join(numbers), *point) for point, numbers in numbers_at.items()]
    labels.write(panel, names, avoid=np.empty((0, 2)))


def _table(
    numbered: list[int],
    shown: Sequence[series.PlottedColumn],
    *,
    axes: Sequence[Axis],
    rows: Sequence[Record],
) -> list[list[str]]:
    """The table's cells, a row at a time from its headings."""
    headings = [wrapped(axis.column, width=_CELL_WIDTH) for axis in axes]
    headings += [_HEADINGS.get(each.key) or wrapped(each.key, width=_CELL_WIDTH) for each in shown]
    table = [["", *headings]]
    for number, row in enumerate(numbered, start=1):
        cells = [str(number)]
        for axis in axes:
            value = rows[row][axis.column]
            if isinstance(value, int | float):
                value = series.setting(value)
            cells.append(wrapped(value, width=_CELL_WIDTH))
        table.append(cells + [series.short(each.values[row]) for each in shown])
    if _are_judged(rows):
        verdicts = ["met", *("yes" if rows[row]["met"] else "no" for row in numbered)]
        table = [[*cells, verdict] for cells, verdict in zip(table, verdicts, strict=True)]
    return table


def _lines(cells: list[str]) -> int:
    return max(len(cell.split("\n")) for cell in cells)


def _widths(table: list[list[str]]) -> list[int]:
    """The width of each column and the space before it, in characters."""
    return [
        3 + max(len(line) for cell in column for line in cell.split("\n"))
        for column in zip(*table, strict=True)
    ]


def _write_table(part: SubFigure, table: list[list[str]], *, title: str) -> None:
    panel = part.subplots()
    panel.set_axis_off()
    panel.set_title(title, size=9, pad=10)
    rights = np.cumsum(_widths(table))
    spare = max(WIDTH / _CHARACTER - rights[-1], 0) / 2
    top = 0.0
    for number, cells in enumerate(table):
        for right, cell in zip(rights, cells, strict=True):
            panel.text(right, top, cell, ha="right", va="top", size=8, in_layout=False)
        top += _lines(cells)
        if number == 0:
            panel.plot([0, rights[-1]], [top - 0.1] * 2, color="0.5", linewidth=0.6)
            top += 0.2
    panel.set(xlim=(-spare, rights[-1] + spare), ylim=(top, 0))
