"""Names beside points, clear of each other and of what else is drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D

from jadefuse.common import Array
from jadefuse.physics.geometry import distance_along

_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_DISTANCES = (8.0, 15.0, 24.0, 36.0, 50.0, 70.0)  # in points; all but the first get a leader line
_MARGIN, _MARKER = 1.5, 3.0  # in points: kept clear round a name, and round a point
# Each is added to a place's distance, in points.
_COST_OF_COVERING_A_POINT, _COST_OF_A_CLASH, _COST_OF_LEAVING_THE_PANEL = 40.0, 1e4, 1e7


class Label(NamedTuple):
    """Text that is ready for matplotlib, and the point that it names."""

    text: str
    x: float
    y: float


def write(axes: Axes, labels: Sequence[Label], *, avoid: Array, size: float = 8) -> None:
    """Write names by their points; if there is room, clear of `avoid`, [point, x and y]."""
    if labels:
        axes.add_artist(_Placer(axes, labels, avoid=avoid, size=size))


def beside_row(axes: Axes, text: str, *, row: int, colour: str | None = None) -> None:
    """Write text just outside the right edge of a panel, level with one of its rows."""
    axes.annotate(
        text,
        (1, row),
        xycoords=("axes fraction", "data"),
        xytext=(4, 0),
        textcoords="offset points",
        va="center",
        size=8,
        color=colour,
    )


def along(line: Array) -> Array:
    """[point, x and y]: evenly spaced points of a line, for names to avoid."""
    travelled = distance_along(line)
    places = np.linspace(0, travelled[-1], 150)
    return np.column_stack([np.interp(places, travelled, axis) for axis in line.T])


def _passed(points: Array, *, reaches: Array) -> Array:
    """For each line from the origin to a reach, how many of the points it runs through."""
    lengths = np.linalg.norm(reaches, axis=1, keepdims=True)
    ahead = reaches @ points.T / lengths
    aside_squared = (points**2).sum(axis=1) - ahead**2
    passed: Array = ((ahead > 1) & (ahead < lengths) & (aside_squared < _MARKER**2)).sum(axis=1)
    return passed


class _Placer(Artist):
    """Draws nothing, but moves the names just before they are drawn, when the layout is known."""

    def __init__(self, axes: Axes, labels: Sequence[Label], *, avoid: Array, size: float) -> None:
        super().__init__()
        self.set(zorder=-1, in_layout=False)
        self._panel = axes
        self._points = np.vstack([[(label.x, label.y) for label in labels], avoid])
        self._texts = [
            axes.annotate(
                label.text,
                (label.x, label.y),
                xytext=(0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                size=size,
                bbox={"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.75, "lw": 0},
                annotation_clip=False,
                in_layout=False,
                zorder=9,
            )
            for label in labels
        ]
        self._leaders = Line2D([], [], color="0.25", linewidth=0.5, zorder=8, in_layout=False)
        axes.add_artist(self._leaders)

    def draw(self, renderer: RendererBase) -> None:
        """Give each name in turn the cheapest of the places round its point."""
        unit = float(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        points = self._panel.transData.transform(self._points) / unit
        frame = self._panel.bbox.get_points() / unit
        taken = []  # each a box's centre and half its size
        if legend := self._panel.get_legend():
            corners = legend.get_window_extent(renderer).get_points() / unit
            taken.append((corners.mean(axis=0), np.ptp(corners, axis=0) / 2))

        distances = np.repeat(_DISTANCES, len(_DIRECTIONS))[:, np.newaxis]
        directions = np.tile(_DIRECTIONS, (len(_DISTANCES), 1))
        reaches = distances * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        leaders = []
        for text, point in zip(self._texts, points, strict=False):
            half = np.array(text.get_window_extent(renderer).size) / unit / 2 + _MARGIN
            centres = point + reaches + directions * (half - _MARGIN)
            covers = (np.abs(centres[:, np.newaxis] - points) < half + _MARKER).all(axis=2)
            costs = distances[:, 0] + _COST_OF_COVERING_A_POINT * np.sqrt(covers.sum(axis=1))
            is_outside = ((centres - half < frame[0]) | (centres + half > frame[1])).any(axis=1)
            costs += _COST_OF_LEAVING_THE_PANEL * is_outside
            for centre, its_half in taken:
                costs += _COST_OF_A_CLASH * (np.abs(centres - centre) < half + its_half).all(axis=1)
            named = points[: len(self._texts)]
            apart = np.linalg.norm(named - point, axis=1)
            if (apart < _DISTANCES[0]).sum() > 1:  # only a leader can say which point is meant
                costs[: len(_DIRECTIONS)] += _COST_OF_COVERING_A_POINT
            costs += _COST_OF_COVERING_A_POINT * _passed(named - point, reaches=reaches)
            best = int(costs.argmin())

            text.xyann = tuple(centres[best] - point)
            taken.append((centres[best], half))
            if distances[best, 0] > _DISTANCES[0]:
                leaders += [point, point + reaches[best], np.full(2, np.nan)]
        ends = self._panel.transData.inverted().transform(unit * np.reshape(leaders, (-1, 2)))
        self._leaders.set_data(ends[:, 0], ends[:, 1])
