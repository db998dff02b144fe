"""The figures on each listed route, and the weakest: an intruder chooses, and is no average."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from jadefuse.common import TIE
from jadefuse.environment.scenario import Scenario
from jadefuse.errors import Problem
from jadefuse.physics.geometry import Walk
from jadefuse.results.timeliness import DistanceLeft

if TYPE_CHECKING:
    from jadefuse.results.report import PlainReport


FOUND, TARGET = "found", "target"
"""With an intruder, the names of the route that was found, and of the only one that is listed."""


class Estimate(NamedTuple):
    """A figure, and its estimated error."""

    value: float
    error: float = 0.0


@dataclass(frozen=True, kw_only=True)
class RouteReport:
    """Given a threat on one route: a state of each fixed condition that moves the target."""

    name: str
    """Its states, with commas between."""
    walk: Walk | None = None
    probability: float = 1.0
    """Under a threat."""
    pd: Estimate
    timely: Estimate | None = None
    """None if the target never moves on it."""
    distance_left: tuple[DistanceLeft, DistanceLeft] | None = None
    """And its error."""
    timely_to_gain: float = 0.0
    """The most that more steps could add to `timely`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Found:
    """What a search for the weakest route came to."""

    report: "PlainReport"
    """Of the scenario with that route as its only one."""
    points: int
    """Of the grid."""
    simplifications: tuple[str, ...]
    """How the world by which the search steered is simpler than the one that valued the route."""
    warnings: tuple[Problem, ...]


class Weakest(NamedTuple):
    """The route with the least `timely`; if some have none, the one of those with the least P_D."""

    route: str
    timely: float | None
    pd: float


def route_name(states: Sequence[str]) -> str:
    """`north`, or `north, running` if two conditions move the target."""
    return ", ".join(states)


def lists_routes(scenario: Scenario) -> bool:
    """Whether a fixed condition sets the target, or there is an intruder to find one for."""
    return bool(scenario.spec.intruder or (scenario.routes and scenario.routes.conditions))


def contenders(routes: Sequence[RouteReport]) -> list[RouteReport]:
    """Those that may be the weakest, given their errors."""
    rivals = [route for route in routes if not route.timely] or routes
    at_most = min(_strength(route).value + _strength(route).error for route in rivals)
    return [
        route
        for route in rivals
        if _strength(route).value - _strength(route).error <= at_most * (1 + TIE)
    ]


def weakest(routes: Sequence[RouteReport]) -> Weakest:
    """Of equals, the one with the least P_D, and then the first: rounding must not choose."""
    equals = contenders(routes)
    for figure in (_strength, lambda route: route.pd):
        least = min(figure(route).value for route in equals)
        equals = [route for route in equals if figure(route).value <= least * (1 + TIE)]
    route = equals[0]
    return Weakest(route.name, route.timely.value if route.timely else None, route.pd.value)


def track(routes: Sequence[RouteReport]) -> dict[str, list[float]]:
    """The weakest's times and places, with its rests, up to its arrival."""
    name = weakest(routes).route
    walk = next(each.walk for each in routes if each.name == name)
    assert walk is not None
    return walk.as_columns()


def timely_error(routes: Sequence[RouteReport]) -> float:
    """In the weakest's `timely`, which may truly be another contender's."""
    return max(route.timely.error if route.timely else 0.0 for route in contenders(routes))


def pd_error(routes: Sequence[RouteReport]) -> float:
    """In the weakest's P_D, likewise."""
    pd = weakest(routes).pd
    return max(abs(route.pd.value - pd) + route.pd.error for route in contenders(routes))


def _strength(route: RouteReport) -> Estimate:
    return route.timely or route.pd
