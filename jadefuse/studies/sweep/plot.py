"""A sweep's figure: curves for one axis, heat maps for two, and the Pareto front."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from jadefuse.output.formats.records import Record
from jadefuse.output.plots import scales, series
from jadefuse.output.plots.canvas import COLOURS, WIDTH, label, wrapped
from jadefuse.studies.compare import plot as compare
from jadefuse.studies.sweep import heat_map, pareto
from jadefuse.studies.sweep.axes import Axis

_MARKED_UP_TO = 60  # points


def draw(
    figure: Figure,
    name: str,
    axes: Sequence[Axis],
    rows: Sequence[Record],
    *,
    as_front: bool = False,
    columns: Sequence[str] = (),
) -> None:
    """Fill a figure from every row of a sweep. With `as_front`, it is the Pareto front.

    Each of `columns` is a further key of the rows, and gets a panel.
    """
    settings = {axis.column for axis in axes}  # a parameter may have the name of a site's figure
    figures = [{key: row[key] for key in row if key not in settings} for row in rows]
    shown = series.of(figures, columns=columns)
    varied = [axis for axis in axes if len(axis.values) > 1] or list(axes[:1])
    title = label(name)
    if as_front or len(varied) > 2:
        pareto.draw(figure, shown, axes=varied, rows=rows)
    elif len(varied) == 2:
        heat_map.draw(figure, shown, down=varied[0], across=varied[1])
    elif any(isinstance(value, str) for value in varied[0].labels):
        named = [
            {**row, "scenario": value} for row, value in zip(figures, varied[0].labels, strict=True)
        ]
        compare.draw(figure, named, columns=columns)
        title += f", by {label(varied[0].column)}"
    else:
        _curves(figure, shown, axis=varied[0])
    figure.suptitle(title)


def _curves(figure: Figure, shown: Sequence[series.PlottedColumn], *, axis: Axis) -> None:
    down = math.ceil(len(shown) / 2)
    figure.set_size_inches(WIDTH, 2.8 * down + 0.3)
    order = np.argsort(axis.labels)
    x = np.array(axis.labels, dtype=float)[order]
    setting = series.PlottedColumn(
        key=axis.column,
        title=wrapped(axis.column, width=45),
        values=x,
        is_logarithmic=axis.logarithmic and x[-1] >= 10 * x[0],
    )
    marker = "o" if len(x) <= _MARKED_UP_TO else ""
    for index, each in enumerate(shown):
        panel = figure.add_subplot(down, 2, index + 1)
        y = each.values[order]
        panel.plot(x, y, marker=marker, markersize=4, color=COLOURS[0])
        if np.isnan(y).any():
            missing = x[np.isnan(y)]
            panel.plot(
                missing,
                np.zeros(len(missing)),
                "x",
                color=COLOURS[1],
                transform=panel.get_xaxis_transform(),
                clip_on=False,
                label="no value",
            )
            panel.legend(loc="best")
        scales.apply(panel, setting, along="x")
        scales.apply(panel, each, along="y")
        panel.set_xlabel(setting.title)
        panel.set_ylabel(each.title)
