"""The target's routes on a site plan, and where along them the alarms fall."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from jadefuse.building import Scenario
from jadefuse.common import Array
from jadefuse.environment.routes import Route
from jadefuse.output.plots.canvas import COLOURS, DASHES, label
from jadefuse.physics.geometry import distance_along
from jadefuse.results.report import PlainReport
from jadefuse.results.weakest import route_name

_COLOURS = (COLOURS[1], COLOURS[0], COLOURS[3], COLOURS[4], "#5D3A9B", COLOURS[5])
_MOST_ROUTES, _WEAKEST_DRAWN = 12, 6
_MOST_VECTOR_POINTS = 2000  # a longer route is drawn whole, but as pixels
_STRETCHES = 25  # of a route, each with one mark
_AREA_OF_CERTAINTY = 700.0  # in square points
_LEAST_MARKED = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class DrawnRoute:
    """One line on the plan."""

    name: str
    positions: Array
    """[step, axis], in metres."""
    alarms: Array | None = None
    """[k] for k = 1..N+1, given a threat on this route; None if there are none to mark."""
    is_taken: bool = True
    """False for the route as written, where the actual ones are others."""


def find_routes(report: PlainReport, as_written: Array) -> tuple[list[DrawnRoute], list[str]]:
    """The routes to draw, and notes on what is left out."""
    routes = likeliest_routes(report.scenario)
    if not routes:
        note = "The target has no one actual route, so no alarms are marked."
        return [DrawnRoute(name="route as written", positions=as_written)], [note]

    drawn, notes = [], []
    shown = routes
    if len(routes) > _MOST_ROUTES:
        weak = _weakest_first(routes, report)[:_WEAKEST_DRAWN]
        kept = [*weak, *(route for route in routes if route not in weak)][:_MOST_ROUTES]
        shown = [route for route in routes if route in kept]
        notes.append(
            f"Of {len(routes):,} routes, the {len(weak)} weakest are drawn, and the "
            f"{_MOST_ROUTES - len(weak)} likeliest of the rest."
        )
    for route in shown:
        name = ", ".join(f"{condition}: {state}" for condition, state in route.states.items())
        if len(routes) > 1 and report.weakest and report.weakest.route == route_name(route.key):
            name += " (weakest)"
        alarms = alarms_on(route, report) if report.stages else None
        drawn.append(
            DrawnRoute(name=name or "target's route", positions=route.positions, alarms=alarms)
        )
    if not any(np.array_equal(route.positions, as_written) for route in routes):
        drawn.append(DrawnRoute(name="route as written", positions=as_written, is_taken=False))
    if report.found:
        route = likeliest_routes(report.found.report.scenario)[0]
        weakest = DrawnRoute(
            name="weakest route found",
            positions=route.positions,
            alarms=alarms_on(route, report.found.report),
        )
        drawn = [weakest, *drawn] if report.scenario.has_own_target else [weakest]
    return drawn, notes


def likeliest_routes(scenario: Scenario) -> list[Route]:
    """The likeliest under a threat first; none if a changing condition moves the target."""
    routes = [route for route in scenario.routes.each if route] if scenario.routes else []
    return sorted(routes, key=lambda route: _chance(route, scenario), reverse=True)


def _weakest_first(routes: list[Route], report: PlainReport) -> list[Route]:
    """By `timely`, and then by P_D. Static fusion has the P_D of each state of a route."""
    reports = {each.name: each for each in report.site.routes}

    def strength(route: Route) -> tuple[bool, float, float]:
        name = route_name(route.key)
        if report.weakest is None:
            pd = [report.conditions[each][state].pd or 0.0 for each, state in route.states.items()]
            return True, 0.0, math.prod(pd)
        figures = reports[name]
        return name != report.weakest.route, (figures.timely or figures.pd).value, figures.pd.value

    return sorted(routes, key=strength)


def alarms_on(route: Route, report: PlainReport) -> Array:
    """[k] for k = 1..N+1: P(the last stage alarms at k | a threat that takes this route)."""
    return report.alarms_by_route[route.key] / _chance(route, report.scenario)


def _chance(route: Route, scenario: Scenario) -> float:
    """The probability that a threat takes this route."""
    chance = 1.0
    for condition in scenario.conditions:
        if condition.name in route.states:
            state = condition.states.index(route.states[condition.name])
            chance *= float(condition.probability[1:, state].mean())
    return chance


def draw(axes: Axes, routes: list[DrawnRoute]) -> None:
    """Draw each route as far as step N, with its start and its alarms."""
    outline = [withStroke(linewidth=2.8, foreground="white")]
    for number, route in enumerate(routes):
        x, y = route.positions[:, :2].T
        is_long = len(x) > _MOST_VECTOR_POINTS
        if not route.is_taken:
            axes.plot(
                x, y, ":", color="0.35", lw=1.2, label=route.name, zorder=3, rasterized=is_long
            )
            continue
        colour = _COLOURS[number % len(_COLOURS)]
        dashes = DASHES[number // len(_COLOURS)]
        text = label(route.name)
        (line,) = axes.plot(x, y, dashes, color=colour, label=text, path_effects=outline, zorder=5)
        line.set_rasterized(is_long)
        axes.plot(x[0], y[0], "D", color="white", mec=colour, mew=1.3, ms=5, zorder=6.5)
        if route.alarms is not None:
            places, chances = alarms_by_stretch(route.positions, route.alarms[:-1])
            _mark(axes, route.positions[-1:], route.alarms[-1:], colour=colour, marker="s")
            _mark(axes, places, chances, colour=colour, marker="o")
    _add_keys(axes, routes)


def alarms_by_stretch(positions: Array, alarms: Array) -> tuple[Array, Array]:
    """[stretch, axis] and [stretch]: the mean place of the alarms in each, and their chance.

    The stretches are of equal length, so all the alarms on a target at rest are in one.
    """
    travelled = distance_along(positions)
    share = travelled / (travelled[-1] or 1.0)
    stretch = np.minimum((share * _STRETCHES).astype(int), _STRETCHES - 1)
    chances = np.bincount(stretch, weights=alarms)
    has_alarms = chances > 0
    mean = np.bincount(stretch, weights=alarms * travelled)[has_alarms] / chances[has_alarms]
    places = np.column_stack([np.interp(mean, travelled, axis) for axis in positions.T])
    return places, chances[has_alarms]


def _mark(axes: Axes, places: Array, chances: Array, *, colour: str, marker: str) -> None:
    shown = chances >= _LEAST_MARKED
    areas = _AREA_OF_CERTAINTY * chances[shown]
    if marker == "s":
        areas = areas * np.pi / 4  # so that it covers as much as a disc of the same chance
    x, y = places[shown, :2].T
    axes.scatter(x, y, s=areas, c=colour, marker=marker, alpha=0.75, ec="k", lw=0.5, zorder=6)


def _add_keys(axes: Axes, routes: list[DrawnRoute]) -> None:
    """Legend entries for the marks."""
    axes.plot([], [], "D", color="white", mec="0.3", mew=1.3, ms=5, label="start")
    alarms = [route.alarms for route in routes if route.alarms is not None]
    if alarms:
        for chance in (0.03, 0.3):
            size = np.sqrt(_AREA_OF_CERTAINTY * chance)
            text = f"alarm here, chance {chance:g}"
            axes.plot([], [], "o", color="0.7", mec="k", mew=0.5, ms=size, label=text)
    if any(each[-1] >= _LEAST_MARKED for each in alarms):
        axes.plot([], [], "s", color="0.7", mec="k", mew=0.5, ms=7, label="forced alarm")
