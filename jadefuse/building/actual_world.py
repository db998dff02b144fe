"""What one sensor really does, in each combination of the states that it feels.

A state's world is the scenario with the top-level `actual`, then each condition's `set`, applied.
Only the sensor, the target and the parameters behind them are worked out again. So rules, costs
and the clock keep the design's values, even where they are formulas of a changed parameter.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from jadefuse import loading
from jadefuse.building import size
from jadefuse.building.locating import Faults, Locator
from jadefuse.building.sensors import matrices
from jadefuse.building.sensors.scene import Scene
from jadefuse.building.sensors.site import Site
from jadefuse.common import Array
from jadefuse.environment.model import ActualSensor, Condition
from jadefuse.errors import ScenarioError
from jadefuse.files.text import literal
from jadefuse.fusion.model import Sensor
from jadefuse.scenario.changes import entries as changes
from jadefuse.scenario.changes import paths, rates
from jadefuse.scenario.changes.conditions import Departures
from jadefuse.scenario.changes.dependence import TARGET
from jadefuse.scenario.changes.entries import Change
from jadefuse.scenario.changes.parameters import ParameterGraph
from jadefuse.scenario.schema import validation
from jadefuse.scenario.schema.site import Lines
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path

_OF_THE_DESIGN = ("cued_by", "reports")
_MOST_FAILURES = 50  # of one sensor's combinations, before the rest are left unchecked


@dataclass(frozen=True, kw_only=True)
class WorldSources:
    """What every state of the world is made from."""

    document: Document
    spec: ScenarioSpec
    conditions: tuple[Condition, ...]
    departures: Departures
    parameters: ParameterGraph
    parameter_order: Sequence[str]
    locator: Locator
    site: Site

    def felt_by(self, inputs: set[Path]) -> tuple[Condition, ...]:
        """The conditions that change any of these owners; see `Change.owner`."""
        owners = self.departures.owners
        return tuple(each for each in self.conditions if not inputs.isdisjoint(owners[each.name]))

    def changes_in(self, states: Mapping[Condition, int]) -> list[Change]:
        """What these states set, in order."""
        of = self.departures.states
        return [change for each, state in states.items() for change in of[each.name][state]]

    def stripped(self, *, sensors: Sequence[str], with_target: bool) -> Document:
        """The scenario with these sensors and numbers for its clock, and no rules or parameters."""
        spec, written = self.spec, self.document.data
        data: dict[str, Any] = {
            "steps": str(spec.steps),
            "step_seconds": repr(spec.step_seconds or 1.0),
            "hypotheses": spec.hypotheses,
            "sensors": {name: written["sensors"][name] for name in sensors},
        }
        if with_target and spec.target:
            data["target"] = written["target"]
        return replace(self.document, data=data, problems=())


def possible_truths(states: Mapping[Condition, int], hypotheses: int) -> Array:
    """[truth]: whether these states can all hold together."""
    possible = np.ones(hypotheses, dtype=bool)
    for condition, state in states.items():
        possible &= condition.probability[:, state] > 0
    return possible


class SensorInWorlds:
    """One sensor, and the changes that it feels."""

    def __init__(self, name: str, inputs: set[Path], worlds: WorldSources) -> None:
        self._name, self._inputs, self._worlds = name, inputs, worlds
        self._parameters = [
            each for each in worlds.parameter_order if ("parameters", each) in inputs
        ]
        self._document = worlds.stripped(sensors=[name], with_target=TARGET in inputs)
        self._actual = [change for change in worlds.departures.actual if change.owner in inputs]
        self.conditions = worlds.felt_by(inputs)
        """Those that it feels, known or hidden, in the scenario's order."""
        self.hidden = tuple(condition for condition in self.conditions if not condition.known)
        self.numbers_held = 0
        """The size of the tables made so far."""
        self._tables: dict[object, ActualSensor] = {}
        self._text_after = lru_cache(maxsize=128)(self._rewritten)
        self._failures = 0

    def actual(self, designed: Sensor, known: Mapping[Condition, int]) -> Sensor:
        """The sensor under the top-level `actual`, in no state of any hidden condition."""
        if not self._actual:
            return designed
        sensor = self._in_world(designed, self._felt(known))
        if sensor is None:
            return designed
        if np.array_equal(sensor.actual, designed.actual):
            return sensor._replace(actual=designed.actual)
        return sensor

    def table(self, designed: Sensor, known: Mapping[Condition, int]) -> ActualSensor:
        """Its matrices and its sight in each combination of the hidden states that it feels.

        One that cannot happen under any truth has the design's matrices, and nothing in sight.
        """
        truths = possible_truths(known, hypotheses=len(self._worlds.spec.hypotheses))
        felt = self._felt(known)
        key = (*felt.values(), truths.tobytes())
        if key not in self._tables:
            self._tables[key] = self._table(designed, felt, truths)
            self.numbers_held += self._tables[key].matrices.size
        return self._tables[key]

    def _felt(self, known: Mapping[Condition, int]) -> dict[Condition, int]:
        return {condition: known[condition] for condition in known if condition in self.conditions}

    def _table(
        self, designed: Sensor, known: Mapping[Condition, int], truths: Array
    ) -> ActualSensor:
        counts = [len(condition.states) for condition in self.hidden]
        table = np.broadcast_to(designed.design, (*counts, *designed.design.shape)).copy()
        sights: dict[tuple[int, ...], Array | None] = {}
        for done, combination in enumerate(itertools.product(*map(range, counts))):
            loading.report(f"{self._name} in each state", done / math.prod(counts))
            hidden = dict(zip(self.hidden, combination, strict=True))
            if not (truths & possible_truths(hidden, hypotheses=len(truths))).any():
                continue
            sensor = self._in_world(designed, {**known, **hidden})
            if sensor is None:
                continue
            actual, sights[combination] = sensor.actual, sensor.in_sight
            if len(actual) > table.shape[len(counts)]:  # the first that changes with the step
                size.check_table(self._name, self.hidden, shape=actual.shape)
                table = np.broadcast_to(table, (*counts, *actual.shape)).copy()
            table[combination] = actual

        in_sight = None
        if any(sight is not None for sight in sights.values()):
            in_sight = np.zeros(table.shape[: len(counts) + 1], dtype=bool)
            for combination, sight in sights.items():
                in_sight[combination] = True if sight is None else sight
        names = tuple(condition.name for condition in self.hidden)
        return ActualSensor(conditions=names, matrices=table, in_sight=in_sight)

    def _in_world(self, designed: Sensor, states: Mapping[Condition, int]) -> Sensor | None:
        """The sensor as it is in these states; None, with the problems reported, on failure."""
        of_states = self._worlds.changes_in(states)
        made = self._actual + [change for change in of_states if change.owner in self._inputs]
        if not made:
            return designed
        if self._failures >= _MOST_FAILURES:
            return None

        name, worlds = self._name, self._worlds
        # Parameters are passed as numbers, so most combinations share their text with others.
        to_text = tuple(change for change in made if change.path[0] != "parameters")
        faults = Faults(self._text_after(to_text))
        built = None
        with suppress(ScenarioError):
            parameters = worlds.parameters.values(
                self._parameters, made, faults, as_written=worlds.spec.parameters
            )
            spec = validation.validate(faults, parameters)
            built = matrices.build(Scene(spec, parameters, faults, site=worlds.site), name)
        if built and built.on != designed.on:
            message = (
                "this changes which of the cue's decisions switch the sensor on, and that is part "
                "of the design; for an outage, set its pd and pf to 0"
            )
            faults.error(("sensors", name, "given"), message)
        if built and (reports := built.actual.shape[-1]) != designed.design.shape[-1]:
            message = (
                f"this gives {reports} reports, and the design has {designed.design.shape[-1]}"
            )
            faults.error(("sensors", name), message)
        places = [("sensors", name, key) for key in ("position", "line")]
        warned_at = [TARGET, (*TARGET, "path"), *places]
        if worlds.spec.sensors[name].facing is None:  # or else the design has the same warning
            warned_at.append(("sensors", name, "facing"))
        to_report = list(faults.errors)
        for fault in faults.warnings:
            is_of_budget = "snr_db" in fault.path[2:]
            if fault.path in warned_at or (
                is_of_budget and not worlds.locator.is_as_designed(fault)
            ):
                to_report.append(fault)
        if to_report:
            worlds.locator.report(to_report, world=faults.document, changes=made, states=states)
        if faults.errors:
            self._failures += 1
            return None
        assert built is not None
        return designed._replace(actual=built.actual, in_sight=built.in_sight)

    def _rewritten(self, made: tuple[Change, ...]) -> Document:
        """The stripped scenario after some changes, less what cannot move the actual matrices."""
        document = changes.applied(self._document, made)
        path = ("sensors", self._name)
        written = paths.value_at(document, path)
        kept = {
            key: written[key]
            for key in (*paths.WHAT_A_SENSOR_DOES, *_OF_THE_DESIGN)
            if key in written
        }
        if self._fixed_line and kept.get("line") is paths.value_at(self._document, (*path, "line")):
            kept["line"] = self._fixed_line
        return rates.without_hidden(document.changed(path, kept), self._name)

    @cached_property
    def _fixed_line(self) -> Lines | None:
        """The design's line if it is all plain numbers, which no state then needs to read again."""
        written = paths.value_at(self._document, ("sensors", self._name, "line"))
        parts = self._worlds.spec.sensors[self._name].parts
        if not parts or not isinstance(written, list):
            return None
        is_plain = all(
            isinstance(each, list) and None not in map(literal, each) for each in written
        )
        return Lines(parts) if is_plain else None
