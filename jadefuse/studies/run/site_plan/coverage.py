"""One vertex's single-look P_D, by design, for a target at each of many places.

A Bayes or Neyman-Pearson centre follows the rule that it would derive for a target at that place.
In a watch, that rule believes the target in sight, and the sensors are still blind where they are.
"""

import math
from dataclasses import dataclass

import numpy as np

from jadefuse.building import Scenario
from jadefuse.building.sensors.coverage import CoverageScene
from jadefuse.common import Array
from jadefuse.errors import LimitError
from jadefuse.fusion import run
from jadefuse.fusion.model import Network, Plurality, Sensor, Vote
from jadefuse.fusion.plan import plan_network

_MOST_PLACES, _FEWEST_PLACES = 200_000, 1_000
_ENTRIES = 20_000_000  # of the matrices, tables and sums, over all places


@dataclass(frozen=True, kw_only=True, eq=False)
class Coverage:
    """What one look finds at each place."""

    pd: Array
    """[place]; NaN where a sensor's table has ended, or its formula gives no valid value."""
    goes_by_place: bool
    goes_by_step: bool
    """Whether the values at another step may differ."""


def affordable_places(scenario: Scenario, vertex: str) -> int:
    """How many places take about a second, by a rough count of the entries worked out at each."""
    network, entries = scenario.network, 0
    for name in network.upstream([vertex]):
        member = network.vertices[name]
        if isinstance(member, Sensor):
            sensor = scenario.spec.sensors[name]
            entries += member.design[0].size * (1 if member.grading is None else 4)
            entries += 3 * len(sensor.points)
            for behaviour in (sensor, *(sensor.given or {}).values()):
                if behaviour.detector:  # the terms of its series
                    entries += 200 + 12 * math.isqrt(behaviour.detector.pulses or 1)
        elif isinstance(member.rule, Vote | Plurality):
            entries += len(member.parents) ** 2
        else:
            entries += 4 * network.combinations(name)
    return min(max(_ENTRIES // entries, _FEWEST_PLACES), _MOST_PLACES)


def coverage(scenario: Scenario, vertex: str, *, places: Array, step: int) -> Coverage:
    """The P_D at `places`, [place, axis] in metres. May raise ScenarioError or LimitError."""
    network = scenario.network
    vertices = {name: network.vertices[name] for name in network.upstream([vertex])}
    sensors = {name: member for name, member in vertices.items() if isinstance(member, Sensor)}
    if (threat_from := network.threat_from(vertex)) is None:
        raise LimitError(f"{vertex} has no threat_from, and so no P_D")
    if any(_is_too_wide(network, name) for name in vertices):
        raise LimitError("a centre has too many inputs")

    scene = CoverageScene(scenario, places=places, step=step)
    built = {name: scene.sensor(name) for name in sensors}
    has_value = ~scene.has_no_value
    pd = np.full(len(places), np.nan)
    if has_value.any():
        if not has_value.all():  # again without those places, whose rows need not sum to 1
            scene = CoverageScene(scenario, places=places[has_value], step=step)
            built = {name: scene.sensor(name) for name in sensors}
        scene.findings.raise_errors()
        for name, sensor in built.items():
            assert sensor is not None
            vertices[name] = sensor
        over_places = network._replace(vertices=vertices, steps=int(has_value.sum()))
        decisions = run.matrices(plan_network(over_places))[vertex].actual
        alarms = decisions[:, 1:, threat_from:].sum(axis=2)  # [place, threat]
        weights = scenario.spec.prior[1:] if network.hypotheses > 2 else None
        pd[has_value] = np.average(alarms, axis=1, weights=weights)
    return Coverage(pd=pd, goes_by_place=scene.goes_by_place, goes_by_step=scene.goes_by_step)


def _is_too_wide(network: Network, name: str) -> bool:
    """Whether a centre's table, at even the fewest places, would take far too long."""
    vertex = network.vertices[name]
    if isinstance(vertex, Sensor) or isinstance(vertex.rule, Vote | Plurality):
        return False
    return bool(network.combinations(name) * _FEWEST_PLACES > _ENTRIES)
