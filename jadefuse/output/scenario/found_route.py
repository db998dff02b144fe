"""A route in words, and what can be claimed for a search."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.routes import Route
from jadefuse.environment.scenario import Scenario
from jadefuse.output.formats.plain_numbers import number
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import listed
from jadefuse.physics.geometry import EDGE, distance_along, offsets, ranges
from jadefuse.results.weakest import Found

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_MOST_STRETCHES = 14
_BEND = 0.12  # as a share of a stretch's length


class Stretch(NamedTuple):
    """Some steps of a route that are alike."""

    from_s: float
    to_s: float
    does: str
    seen_by: str


def claim(found: Found) -> list[str]:
    """Notes on what a search covered: it can show that a design fails, and never that it holds."""
    scenario = found.report.scenario
    intruder = scenario.layout.intruder
    assert intruder is not None
    height = f", {intruder.goal[2]:.4g} m up" if intruder.goal[2] else ""
    claims = [
        f"no weaker route was found, of up to {intruder.longest_s:.4g} s at {intruder.speed:.4g} "
        f"m/s on cells of {intruder.cell:.2g} m{height}; one may still exist"
    ]
    if scenario.layout.barriers and not _only_route(scenario).crossings:
        claims.append("the route found crosses no barrier; is a fence open, or the area inside it?")
    if found.simplifications:
        claims.append(
            f"the search steered by a simpler world ({listed(found.simplifications)}); "
            "the route's figures are from the full one"
        )
    return claims


def stretches(scenario: Scenario) -> list[Stretch]:
    """A scenario's only route, up to its arrival, cut where its action or its watchers change."""
    route = _only_route(scenario)
    step_seconds = scenario.spec.step_seconds or 1.0
    steps = min(math.ceil(route.arrival_seconds / step_seconds - 1e-9), scenario.spec.steps)
    seconds = np.minimum(np.arange(steps + 1) * step_seconds, route.arrival_seconds)
    places = route.walk.at(seconds)

    does = np.where(np.diff(distance_along(places)) > EDGE, "goes", "waits").tolist()
    for barrier, through_at, _ in route.crossings:
        is_spent = (seconds[1:] > through_at - barrier.delay_s) & (seconds[:-1] < through_at)
        for step in np.flatnonzero(is_spent):
            does[step] = f"gets through {barrier.name}"
    sight = dict(_sight(scenario))
    seen_by = [
        [name for name in sight if sight[name][step] and does[step] in ("goes", "waits")]
        for step in range(steps)
    ]

    runs = [[*run] for _, run in groupby(range(steps), key=lambda k: (does[k], seen_by[k]))]
    while len(runs) > _MOST_STRETCHES:  # join the briefest neighbours, if need be unlike ones
        first = min(
            range(len(runs) - 1),
            key=lambda n: (does[runs[n][0]] != does[runs[n + 1][0]], len(runs[n] + runs[n + 1])),
        )
        runs[first : first + 2] = [runs[first] + runs[first + 1]]
    return [
        Stretch(
            from_s=float(seconds[run[0]]),
            to_s=float(seconds[run[-1] + 1]),
            does=_in_words([does[step] for step in run], places[run[0] : run[-1] + 2]),
            seen_by=", ".join(
                name if sight[name][run].all() else f"{name} (in part)"
                for name in sight
                if sight[name][run].any()
            ),
        )
        for run in runs
    ]


def sheet(along: list[Stretch], *, title: str) -> Sheet:
    """A row for each stretch, in words and not for programs."""
    header = ["from s", "to s", "the intruder", "seen by"]
    rows = [dict(zip(header, each, strict=True)) for each in along]
    return Sheet(header, rows, dict.fromkeys(header, "{:.4g}".format), title=title)


def _only_route(scenario: Scenario) -> Route:
    assert scenario.routes is not None
    return scenario.routes.first


def _sight(scenario: Scenario) -> Iterator[tuple[str, Array]]:
    """[step] for each sensor: whether it has the target in sight, in any world."""
    for name in scenario.spec.sensors:
        sees = np.zeros(scenario.spec.steps, dtype=bool)
        for design in scenario.designs:
            in_sight = design.in_sight(name)
            sees |= (
                True if in_sight is None else in_sight.reshape(-1, in_sight.shape[-1]).any(axis=0)
            )
        yield name, sees


def _in_words(does: list[str], places: Array) -> str:
    start, end = _point(places[0]), _point(places[-1])
    if barriers := [each for each in dict.fromkeys(does) if each not in ("goes", "waits")]:
        return f"{' and '.join(barriers)}, from {start} to {end}"
    if "goes" not in does:
        return f"waits at {start}"
    length = distance_along(places)[-1]
    off_the_chord = ranges(offsets(places, [places[[0, -1]]]))
    if off_the_chord.max() > _BEND * length:
        bend = _point(places[off_the_chord.argmax()])
        return f"goes {number(length)} m, from {start} by {bend} to {end}"
    east, north, _ = places[-1] - places[0]
    way = _COMPASS[round(math.degrees(math.atan2(east, north)) / 45) % 8]
    return f"goes {number(length)} m {way}, from {start} to {end}"


def _point(place: Array) -> str:
    return f"[{round(place[0], 1) + 0.0:.12g}, {round(place[1], 1) + 0.0:.12g}]"
