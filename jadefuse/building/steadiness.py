"""What in a watch depends on the step while all is clear. If nothing does, it has a long run.

This compares each sensor's numbers exactly, and not what fusion makes of them. So it can only err
by naming a change that does not reach a stage.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.model import Condition, Design
from jadefuse.files.text import quoted
from jadefuse.fusion.model import Network
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.stopping_rules import RatioRule, StoppingRule, WindowRule


class StepDependence(NamedTuple):
    """Something that changes with the step, and how to make it steady."""

    what: str
    advice: str


def under_clear(
    spec: ScenarioSpec, designs: Sequence[Design], conditions: Sequence[Condition]
) -> StepDependence | None:
    """The first such thing in any design that can be in use, or in the world that it meets."""
    known = [condition for condition in conditions if condition.known]
    for design in designs:
        states = {condition: design.known_states[condition.name] for condition in known}
        chances = [condition.probability[:, state] for condition, state in states.items()]
        if not np.all(chances, axis=0).any():
            continue
        dependence = of_design(spec, design.network, design.outputs, design.rules)
        if dependence := dependence or _of_actual_world(design):
            when = " and ".join(f"{each.name} is {each.states[n]}" for each, n in states.items())
            what = f"{dependence.what} when {when}" if when else dependence.what
            return dependence._replace(what=what)
    return None


def of_design(
    spec: ScenarioSpec, network: Network, outputs: Sequence[str], rules: Sequence[StoppingRule]
) -> StepDependence | None:
    """The first such thing among the stages' rules, and the beliefs that they use."""
    for name, output, rule in zip(spec.stage_names, outputs, rules, strict=True):
        if isinstance(rule, RatioRule) and not _is_steady(rule):
            return StepDependence(
                what=f"the rule of {quoted(name)}",
                advice="use constant thresholds, with no min_steps or looks",
            )
        for sensor in network.believed_sensors(output, by_ratio=not isinstance(rule, WindowRule)):
            if _changes(network.sensor(sensor).design):
                return StepDependence(
                    what=f"what {quoted(name)} believes of {quoted(sensor)}",
                    advice="give it constant rates, and put what varies in its `actual`",
                )
    return None


def _of_actual_world(design: Design) -> StepDependence | None:
    sensors = design.network.sensors
    for name in design.network.upstream(design.outputs):
        if name not in sensors:
            continue
        if _changes(design.actual_by_step(name)[..., 0, :]):
            return StepDependence(
                what=f"the actual pf of {quoted(name)}",
                advice="make it constant in each state; a condition with persistence can vary it",
            )
    return None


def _changes(by_step: Array) -> bool:
    return bool((by_step != by_step[:1]).any())


def _is_steady(rule: RatioRule) -> bool:
    constant = not any(isinstance(threshold, list) for threshold in rule.band)
    return constant and bool(rule.tested.all())
