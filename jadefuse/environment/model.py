"""The actual world as plain descriptions, shared by the evaluation and the simulator."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from jadefuse.common import Array
from jadefuse.fusion.model import Network
from jadefuse.scenario.schema.response import ResponseSpec
from jadefuse.stopping_rules import StoppingRule


@dataclass(frozen=True, kw_only=True, eq=False)
class Condition:
    """Something that several sensors or several looks feel together."""

    name: str
    states: tuple[str, ...]
    probability: Array
    """[truth, state]; each row sums to 1."""
    persistence: float = 1.0
    """The chance that the state is kept from one step to the next, and not drawn afresh."""
    next: Array | None = None
    """[from, to], in place of `persistence`; `probability` is then its stationary law."""
    known: bool = False
    """Whether the system knows the state, and is designed for each."""

    @property
    def is_fixed(self) -> bool:
        """Whether one state holds for the whole encounter."""
        return self.persistence == 1 and self.next is None

    @property
    def transitions(self) -> Array:
        """[truth, from, to]"""
        if self.next is not None:
            return np.broadcast_to(self.next, (len(self.probability), *self.next.shape))
        drawn = (1 - self.persistence) * self.probability[:, np.newaxis, :]
        return np.asarray(drawn + self.persistence * np.eye(len(self.states)))


@dataclass(frozen=True, kw_only=True, eq=False)
class ActualSensor:
    """What a sensor really does, when that depends on hidden conditions or on its last report."""

    conditions: tuple[str, ...]
    """The hidden conditions on which it depends, in the scenario's order."""
    matrices: Array
    """[each one's state, ..., step, cue's decision, truth, report], as in `fusion.model.Sensor`."""
    persistence: tuple[float, ...] = (0.0, 0.0)
    """[truth]: the chance that it repeats its last report, as far as its rates allow."""
    in_sight: Array | None = None
    """[each one's state, ..., step]: whether it can see the target; None if it has no limits."""

    @property
    def is_persistent(self) -> bool:
        """Whether its errors last under some truth."""
        return any(self.persistence)


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """The system as built for one state of each known condition, and the world that it meets."""

    known_states: Mapping[str, int] = field(default_factory=dict)
    network: Network
    """Its sensors' `actual` matrices hold for those that are not in `actual_sensors`."""
    outputs: tuple[str, ...]
    """The vertex that each stage observes; without stages, the final vertex alone."""
    rules: tuple[StoppingRule, ...]
    actual_sensors: Mapping[str, ActualSensor] = field(default_factory=dict)
    response: ResponseSpec | None = None

    @property
    def meets_another_world(self) -> bool:
        """Whether some sensor does other than it believes, or has errors that last."""
        sensors = self.network.sensors.values()
        return bool(self.actual_sensors) or any((s.actual != s.design).any() for s in sensors)

    def actual_by_step(self, sensor: str) -> Array:
        """[step, ...]: a sensor's actual matrices, in every state that it feels."""
        if in_states := self.actual_sensors.get(sensor):
            return np.moveaxis(in_states.matrices, -4, 0)
        return self.network.sensor(sensor).actual

    def in_sight(self, sensor: str) -> Array | None:
        """[..., step]: whether it really sees the target, by state; None if it always does."""
        return (self.actual_sensors.get(sensor) or self.network.sensor(sensor)).in_sight

    def ever_sees(self, sensor: str) -> bool:
        """Whether it has the target in sight at some step, in some state."""
        in_sight = self.in_sight(sensor)
        return in_sight is None or bool(in_sight.any())
