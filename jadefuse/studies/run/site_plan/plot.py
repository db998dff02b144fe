"""The site plan: one look's P_D shaded over the ground, under the sensors and the routes."""

import math
import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import SubFigure

from jadefuse.building import Scenario
from jadefuse.building.installed import as_installed
from jadefuse.common import Array
from jadefuse.environment.layout import rings_of
from jadefuse.errors import LimitError, ScenarioError
from jadefuse.output.plots import labels
from jadefuse.output.plots.canvas import label
from jadefuse.results.report import PlainReport
from jadefuse.sequential.problem import THREAT
from jadefuse.studies.run.site_plan import layout as site_layout
from jadefuse.studies.run.site_plan import routes as site_routes
from jadefuse.studies.run.site_plan import sensors as site_sensors
from jadefuse.studies.run.site_plan.coverage import affordable_places, coverage

HEIGHT = 5.7
"""Inches."""

_WIDTH_TO_HEIGHT = 1.5
_MARGIN = 0.06  # as a share of what is drawn
_CAPTION_WIDTH = 110  # characters
_SHADES = LinearSegmentedColormap.from_list("pd", ["white", "#CDEBC5", "#82C99B", "#2F9470"])


class _Frame(NamedTuple):
    """The edges of the plan, in metres."""

    left: float
    right: float
    bottom: float
    top: float


def draw(part: SubFigure, report: PlainReport, *, as_written: Array, vertex: str) -> None:
    """`as_written` is the design's target, [step, axis]. The P_D of `vertex` is shaded."""
    installed = as_installed(report.scenario)
    spec = report.scenario.spec
    axes = part.subplots()
    routes, route_notes = site_routes.find_routes(report, as_written)
    height = float(np.median(as_written[:, 2]))
    extent = _extent(installed, routes, height=height)

    step = _step_to_shade(report)
    notes = [_shade(axes, installed, step=step, vertex=vertex, extent=extent, height=height)]
    axes.set(xlim=(extent.left, extent.right), ylim=(extent.bottom, extent.top), aspect="equal")
    on_routes = np.concatenate([labels.along(route.positions[:, :2]) for route in routes])
    site_sensors.draw(axes, installed.spec.sensors, height=height, avoid=on_routes)
    site_layout.draw(axes, installed.layout)
    site_routes.draw(axes, routes)
    if any(route.alarms is not None for route in routes):
        notes.append(
            "Marks: by area, the actual chance of the final alarm, for a threat on that route."
        )

    caption = "\n".join(textwrap.fill(note, _CAPTION_WIDTH) for note in [*notes, *route_notes])
    title = "site plan"
    if installed is not report.scenario:
        title += ", with the sensors' actual sight"
    elif spec.actual or report.scenario.conditions:
        title += ", with the sensors as written"
    axes.set_title(title)
    axes.annotate(
        caption,
        (0, 0),
        xycoords=("axes fraction", axes.xaxis.label),
        xytext=(0, -4),
        textcoords="offset points",
        va="top",
        fontsize=8,
        color="0.3",
    )
    axes.set_xlabel("x, east (m)")
    axes.set_ylabel("y, north (m)")
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))  # the colour bar would hide an offset
    axes.grid(False)
    axes.spines[:].set_visible(True)
    # The layout measures its margins from the plan's place, which a plan to scale may not fill.
    # So the plan keeps to the left of it, and the legend has a margin of its own.
    axes.set_anchor("W")
    part.legend(loc="outside right center", labelspacing=0.9)


def _extent(scenario: Scenario, routes: list[site_routes.DrawnRoute], *, height: float) -> _Frame:
    """The routes and the sensors, what stands near them, and any sight that does not dwarf them."""
    sensors = scenario.spec.sensors.values()
    points = [route.positions[:, :2] for route in routes]
    points += [site_sensors.corners(sensor)[:, :2] for sensor in sensors]
    if scenario.layout.intruder:
        points += rings_of(scenario.layout.intruder.area)
    low, high = np.concatenate(points).min(axis=0), np.concatenate(points).max(axis=0)
    span = (high - low).max()
    for line in site_layout.lines_of(scenario.layout):
        if ((low - span / 2 <= line) & (line <= high + span / 2)).all():
            points.append(line)
    for sensor in sensors:
        is_short = sensor.max_range is not None and (sensor.max_range <= span or span == 0)
        if is_short and not scenario.layout.intruder:
            points.append(site_sensors.far_edge(sensor, height=height))

    every = np.concatenate(points)
    (x, y), (across, up) = (every.min(axis=0) + every.max(axis=0)) / 2, np.ptp(every, axis=0)
    half_height = (0.5 + _MARGIN) * (max(up, across / _WIDTH_TO_HEIGHT) or 1.0)
    half_width = _WIDTH_TO_HEIGHT * half_height
    return _Frame(
        left=x - half_width, right=x + half_width, bottom=y - half_height, top=y + half_height
    )


def _shade(
    axes: Axes, scenario: Scenario, *, step: int, vertex: str, extent: _Frame, height: float
) -> str:
    """Shade the ground, and return a sentence that says with what."""
    rows = math.isqrt(round(affordable_places(scenario, vertex) / _WIDTH_TO_HEIGHT))
    x, y = np.meshgrid(
        _middles(extent.left, extent.right, cells=round(_WIDTH_TO_HEIGHT * rows)),
        _middles(extent.bottom, extent.top, cells=rows),
    )
    places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, height)])
    name = f"'{label(vertex)}'"
    if scenario.network.threat_from(vertex) is None:
        return f"No shading: {name} has no threat_from, and so no P_D."
    try:
        covered = coverage(scenario, vertex, places=places, step=step)
    except LimitError:
        return f"No shading: {name} is too much work to find at every place."
    except ScenarioError:
        return f"No shading: the sensors behind {name} are not valid off the route."
    if not covered.goes_by_place:
        return f"No shading: the P_D of {name} does not go by the target's place."

    image = axes.imshow(
        covered.pd.reshape(x.shape),
        extent=extent,
        origin="lower",
        cmap=_SHADES.with_extremes(bad="0.82"),
        vmin=0,
        vmax=1,
        interpolation="nearest",
    )
    bar = axes.inset_axes((0.0, 1.015, 0.2, 0.02))
    axes.figure.colorbar(image, cax=bar, location="top", ticks=[0, 0.5, 1])
    bar.tick_params(labelsize=8, length=2, pad=1)
    bar.annotate("$P_D$", (1.04, 0), xycoords="axes fraction", va="bottom")

    note = f"Shading: the single-look P_D of {name}, by design, for a target at"
    note += f" z = {round(height, 1) + 0.0:g} m"
    if scenario.layout.obstacles:
        note += ", with the obstacles' shadows"
    if covered.goes_by_step:
        note += f", at step {step} only: some of its sensors go by step or time"
    note += "."
    if np.isnan(covered.pd).any():
        note += " Grey: a sensor's table or formula gives no valid value."
    return note


def _step_to_shade(report: PlainReport) -> int:
    """The median step of the decision on a threat; without stages the last, as in ROC space."""
    steps = report.scenario.spec.steps
    if not report.stages:
        return steps
    return min(report.stages[-1].under[THREAT].median, steps)


def _middles(low: float, high: float, *, cells: int) -> Array:
    middles: Array = low + (np.arange(cells) + 0.5) * (high - low) / cells
    return middles
