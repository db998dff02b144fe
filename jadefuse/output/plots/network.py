"""The network as a diagram: conditions, sensors, centres and stages, from left to right."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from jadefuse.building import Scenario
from jadefuse.output.plots import network_layers
from jadefuse.output.plots.canvas import COLOURS, WIDTH, wrapped

# Lengths are in points, and y runs down the page.
_FONT, _LINE, _PADDING = 9.0, 12.0, 6.0
_CHARACTER = 5.4  # a typical width
_BETWEEN_BOXES, _BETWEEN_STAGES = 10.0, 24.0
_BETWEEN_COLUMNS = (30.0, 90.0)  # least and most
_LEGEND = 26.0
_ARROW = 6.0
_FILLS = {"condition": "#F2F2F2", "sensor": "#DCEDF8", "centre": "#FCEBCF", "stage": "#D9F1E7"}
_KINDS = {"centre": "fusion centre"}
_LINES: dict[str, dict[str, Any]] = {
    "feeds": {"color": "0.25", "linestyle": "-", "linewidth": 0.9},
    "cues": {"color": COLOURS[1], "linestyle": "--", "linewidth": 1.1},
    "affects": {"color": "0.45", "linestyle": ":", "linewidth": 1.1},
    "then": {"color": COLOURS[2], "linestyle": "-", "linewidth": 2.0},
}


@dataclass(kw_only=True)
class _Box:
    """A node, or with no lines a gap for edges."""

    lines: list[str]
    lines_of_name: int = 0
    left: float = 0.0
    right: float = 0.0
    middle: float = 0.0

    @property
    def height(self) -> float:
        return len(self.lines) * _LINE + 1.4 * _PADDING if self.lines else 2.0

    @property
    def least_width(self) -> float:
        widths = [
            _width(line, is_bold=number < self.lines_of_name)
            for number, line in enumerate(self.lines)
        ]
        return max(widths, default=0.0) + 2 * _PADDING


def draw(figure: Figure, scenario: Scenario) -> None:
    """Fill a figure."""
    layers = network_layers.arrange(scenario)
    boxes = _boxes(layers)
    width = _place_across(layers, boxes)
    height = _place_down(layers, boxes) + _LEGEND

    figure.set_layout_engine("none")
    figure.set_size_inches(width / 72, height / 72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    for key, node in layers.nodes.items():
        _draw_box(axes, boxes[key], fill=_FILLS[node.kind])
    for edge, path in layers.paths.items():
        if edge.kind == "then":
            _draw_handover(axes, above=boxes[edge.source], below=boxes[edge.target])
        else:
            _draw_edge(axes, [boxes[key] for key in path], kind=edge.kind)
    _add_legend(axes, layers)


def _width(line: str, *, is_bold: bool) -> float:
    font = FontProperties(size=_FONT, weight="bold" if is_bold else "normal")
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]


def _boxes(layers: network_layers.Layers) -> dict[str, _Box]:
    room = 72 * WIDTH / len(layers.columns) - _BETWEEN_COLUMNS[0]
    characters = min(max(int(room / _CHARACTER), 14), 30)
    boxes = {key: _Box(lines=[]) for keys in layers.columns for key in keys}
    for key, node in layers.nodes.items():
        name, *details = (wrapped(text, width=characters).split("\n") for text in node.label)
        lines = name + [line for detail in details for line in detail]
        boxes[key] = _Box(lines=lines, lines_of_name=len(name))
    return boxes


def _place_across(layers: network_layers.Layers, boxes: dict[str, _Box]) -> float:
    """Give each column one width, and return the diagram's."""
    widths = [max(boxes[key].least_width for key in keys) for keys in layers.columns]
    least, most = _BETWEEN_COLUMNS
    spare = 72 * WIDTH - sum(widths) - 2 * _PADDING
    between = min(max(spare / max(len(widths) - 1, 1), least), most)
    used = sum(widths) + between * (len(widths) - 1)
    whole = max(72 * WIDTH, used + 2 * _PADDING)
    left = (whole - used) / 2
    for keys, width in zip(layers.columns, widths, strict=True):
        for key in keys:
            boxes[key].left, boxes[key].right = left, left + width
        left += width + between
    return whole


def _place_down(layers: network_layers.Layers, boxes: dict[str, _Box]) -> float:
    """Spread each column evenly over the height of the tallest, and return that."""
    stages = {key for key, node in layers.nodes.items() if node.kind == "stage"}
    whole = 0.0
    for keys in layers.columns:
        between = _BETWEEN_STAGES if stages.intersection(keys) else _BETWEEN_BOXES
        whole = max(whole, sum(boxes[key].height + between for key in keys))
    for keys in layers.columns:
        between = (whole - sum(boxes[key].height for key in keys)) / len(keys)
        top = between / 2
        for key in keys:
            boxes[key].middle = top + boxes[key].height / 2
            top += boxes[key].height + between
    return whole


def _draw_box(axes: Axes, box: _Box, *, fill: str) -> None:
    axes.add_patch(
        FancyBboxPatch(
            (box.left, box.middle - box.height / 2),
            box.right - box.left,
            box.height,
            boxstyle="round,pad=0,rounding_size=4",
            facecolor=fill,
            edgecolor="0.35",
            linewidth=0.7,
        )
    )
    for number, line in enumerate(box.lines):
        axes.text(
            (box.left + box.right) / 2,
            box.middle + (number - (len(box.lines) - 1) / 2) * _LINE + 0.35 * _FONT,
            line,
            ha="center",
            size=_FONT,
            weight="bold" if number < box.lines_of_name else "normal",
        )


def _draw_edge(axes: Axes, boxes: list[_Box], *, kind: str) -> None:
    """Curved between the columns, and level through the gaps in them."""
    points = [(boxes[0].right, boxes[0].middle)]
    codes = [Path.MOVETO]
    for before, box in pairwise(boxes):
        end = box.left - _ARROW
        halfway = (before.right + end) / 2
        points += [(halfway, before.middle), (halfway, box.middle), (end, box.middle)]
        codes += [Path.CURVE4] * 3
        if not box.lines:
            points.append((box.right, box.middle))
            codes.append(Path.LINETO)
    axes.add_patch(PathPatch(Path(points, codes), fill=False, **_LINES[kind]))
    x, y = boxes[-1].left, boxes[-1].middle
    head = [(x, y), (x - _ARROW, y - 0.4 * _ARROW), (x - _ARROW, y + 0.4 * _ARROW)]
    axes.add_patch(Polygon(head, color=_LINES[kind]["color"], linewidth=0))


def _draw_handover(axes: Axes, *, above: _Box, below: _Box) -> None:
    x, y = (below.left + below.right) / 2, below.middle - below.height / 2
    axes.plot([x, x], [above.middle + above.height / 2 + 1, y - _ARROW], **_LINES["then"])
    head = [(x, y), (x - 0.7 * _ARROW, y - 1.3 * _ARROW), (x + 0.7 * _ARROW, y - 1.3 * _ARROW)]
    axes.add_patch(Polygon(head, color=_LINES["then"]["color"], linewidth=0))


def _add_legend(axes: Axes, layers: network_layers.Layers) -> None:
    kinds = {node.kind for node in layers.nodes.values()} | {edge.kind for edge in layers.paths}
    keys: list[Artist] = [
        Patch(facecolor=fill, edgecolor="0.35", linewidth=0.7, label=_KINDS.get(kind, kind))
        for kind, fill in _FILLS.items()
        if kind in kinds
    ]
    keys += [Line2D([], [], label=kind, **line) for kind, line in _LINES.items() if kind in kinds]
    axes.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False)
