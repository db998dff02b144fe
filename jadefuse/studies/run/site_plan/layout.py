"""What stands on a site plan: obstacles, barriers, and the intruder's area and goal."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from jadefuse.common import Array
from jadefuse.environment.layout import Layout, rings_of
from jadefuse.output.plots.canvas import label
from jadefuse.physics.legs import cross

_STONE = "0.45"
_BARRIERS = ("#8C510A", "#E7298A", "#7570B3", "#E6AB02", "#1B9E9E")


def lines_of(layout: Layout) -> Iterator[Array]:
    """[point, x and y] for each obstacle's and each barrier's lines."""
    for group in (layout.obstacles, layout.barriers):
        for each in group.each if group else ():
            yield from (line[:, :2] for line in each.lines)


def draw(axes: Axes, layout: Layout) -> None:
    """Draw the layout, on axes whose limits are set."""
    obstacles = layout.obstacles.each if layout.obstacles else ()
    rings = [
        Path(_turned(ring[:, :2], anticlockwise=number == 0), closed=True)
        for each in obstacles
        if each.is_solid
        for number, ring in enumerate(each.lines)
    ]
    if rings:
        outline = Path.make_compound_path(*rings)
        axes.add_patch(PathPatch(outline, fc="0.72", ec=_STONE, lw=0.8, zorder=2, label="building"))
    if walls := [line[:, :2] for each in obstacles if not each.is_solid for line in each.lines]:
        axes.add_collection(LineCollection(walls, color=_STONE, lw=3, zorder=2, label="wall"))
    barriers = sorted(
        layout.barriers.each if layout.barriers else (), key=lambda each: -each.delay_s
    )
    for number, barrier in enumerate(barriers):
        is_named = len(barriers) <= len(_BARRIERS)
        name = f"{label(barrier.name)}, {barrier.delay_s:.4g} s" if is_named else "barrier"
        axes.add_collection(
            LineCollection(
                [line[:, :2] for line in barrier.lines],
                color=_BARRIERS[number if is_named else 0],
                lw=5,
                linestyle=(0, (1, 1)) if number == 0 else "-",
                zorder=3,
                label=name if is_named or number == 0 else None,
            )
        )
    if intruder := layout.intruder:
        axes.add_collection(
            LineCollection(
                rings_of(intruder.area),
                color="0.4",
                lw=0.8,
                linestyle="--",
                label="intruder's area",
            )
        )
        x, y, _ = intruder.goal
        axes.plot(x, y, "*", color="gold", mec="k", mew=0.6, ms=12, zorder=7, label="goal")


def _turned(ring: Array, *, anticlockwise: bool) -> Array:
    """A hole is left unfilled only if it runs the other way round."""
    return ring if (cross(ring[:-1], ring[1:]).sum() > 0) == anticlockwise else ring[::-1]
