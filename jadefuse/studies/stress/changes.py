"""A scenario in which one sensor does worse in every actual world, and the design is unchanged.

Each change of rates maps matrices [..., truth, report] to others. A sensor that is off reports the
first hypothesis for certain, and every such map leaves that as it is. Where a sensor is blind,
its threat rows follow its changed clear row.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jadefuse.building import Scenario, size
from jadefuse.building.sensors.sight import blinded
from jadefuse.common import Array
from jadefuse.environment.model import ActualSensor, Design

PD_FACTOR = 0.9
PF_FACTOR = 2.0
PERSISTENCE = 0.2


def silent(matrices: Array) -> Array:
    """It never reports a threat. It still runs, and the design still reads it as evidence."""
    changed = np.zeros(matrices.shape)
    changed[..., 0] = 1.0
    return changed


def pd_down(matrices: Array) -> Array:
    """Under each threat, a share of its reports of any threat become misses.

    For a graded sensor, that share of its looks at a threat go as they do under clear.
    """
    changed = matrices.copy()
    if _is_graded(matrices):
        changed[..., 1, :] = PD_FACTOR * matrices[..., 1, :] + (1 - PD_FACTOR) * matrices[..., 0, :]
        return changed
    changed[..., 1:, 0] += (1 - PD_FACTOR) * matrices[..., 1:, 1:].sum(axis=-1)
    changed[..., 1:, 1:] *= PD_FACTOR
    return changed


def pf_up(matrices: Array) -> Array:
    """With no threat, its reports of each threat are multiplied, up to a total of 1.

    A graded sensor gives the greater of two reports, which doubles a small P_F at any threshold.
    """
    changed = matrices.copy()
    if _is_graded(matrices):
        clear = matrices[..., 0, :]
        # P(greater = r) = F(r)^2 - F(r - 1)^2 = p(r) (2 F(r) - p(r))
        changed[..., 0, :] = clear * (2 * clear.cumsum(axis=-1) - clear)
        return changed
    pf = matrices[..., 0, 1:].sum(axis=-1)
    changed[..., 0, 0] = np.maximum(1 - PF_FACTOR * pf, 0.0)
    changed[..., 0, 1:] /= np.maximum(pf, 1 / PF_FACTOR)[..., np.newaxis]
    return changed


def _is_graded(matrices: Array) -> bool:
    return bool(matrices.shape[-1] > matrices.shape[-2])


OF_RATES = {"silent": silent, "pd_down": pd_down, "pf_up": pf_up}


def with_rates(scenario: Scenario, sensor: str, change: Callable[[Array], Array]) -> Scenario:
    """The scenario with a sensor's actual matrices changed, in every state of every condition."""
    designs = []
    for design in scenario.designs:
        vertex = design.network.sensor(sensor)
        vertex = vertex._replace(actual=blinded(change(vertex.actual), vertex.in_sight))
        network = design.network._replace(vertices={**design.network.vertices, sensor: vertex})
        actual_sensors = dict(design.actual_sensors)
        if actual := actual_sensors.get(sensor):
            matrices = blinded(change(actual.matrices), actual.in_sight)
            actual_sensors[sensor] = replace(actual, matrices=matrices)
        designs.append(replace(design, network=network, actual_sensors=actual_sensors))
    return replace(scenario, designs=tuple(designs))


def with_persistence(scenario: Scenario, sensor: str) -> Scenario:
    """The scenario with a sensor's errors lasting, in each design and truth where they did not.

    Raises LimitError if that makes too many joint changing states.
    """
    designs = []
    for design in scenario.designs:
        vertex = design.network.sensor(sensor)
        actual = ActualSensor(conditions=(), matrices=vertex.actual, in_sight=vertex.in_sight)
        actual = design.actual_sensors.get(sensor, actual)
        actual = replace(
            actual, persistence=tuple(each or PERSISTENCE for each in actual.persistence)
        )
        actual_sensors = {**design.actual_sensors, sensor: actual}
        persistent = [name for name, each in actual_sensors.items() if each.is_persistent]
        size.check_chain(scenario.conditions, design, persistent=persistent)
        designs.append(replace(design, actual_sensors=actual_sensors))
    return replace(scenario, designs=tuple(designs))


def lacks_persistence(scenario: Scenario, sensor: str) -> bool:
    """Whether a sensor's looks are independent in any design, under some truth."""
    by_design = [design.actual_sensors.get(sensor) for design in scenario.designs]
    return any(actual is None or not all(actual.persistence) for actual in by_design)


def actual_matrices(design: Design, sensor: str) -> Array:
    """[each hidden condition that it feels, ..., step, cue's decision, truth, report]"""
    if sensor in design.actual_sensors:
        return design.actual_sensors[sensor].matrices
    return design.network.sensor(sensor).actual
