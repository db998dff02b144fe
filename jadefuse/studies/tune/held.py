"""The parts of the stopping rules that `tune` leaves as they are, and why."""

from typing import NamedTuple

import numpy as np

from jadefuse.building import Scenario
from jadefuse.results.figures import rule_fields
from jadefuse.scenario.schema.spec import StageSpec
from jadefuse.scenario.schema.values import TableSpec
from jadefuse.stopping_rules import RatioRule, StoppingRule, same_rule


class Held(NamedTuple):
    """A part of a stage's rule that the search leaves as it is."""

    stage: str
    key: str
    reason: str


def held(scenario: Scenario) -> list[Held]:
    """Every part of the rules that no setting changes."""
    parts = []
    set_by_state = set_by_known_states(scenario)
    for index, name in enumerate(scenario.spec.stage_names):
        reasons = _held_in(scenario.spec.stages[index], scenario.rules[index])
        if index in set_by_state:
            reasons = {"thresholds": "known"}
        fields = rule_fields(scenario.rules[index])
        reasons |= {key: "given" for key in ("delay", "timeout") if key in fields}
        parts += [Held(stage=name, key=key, reason=reason) for key, reason in reasons.items()]
    return parts


def set_by_known_states(scenario: Scenario) -> set[int]:
    """The stages whose rule, in some state of a known condition, is not the one written."""
    return {
        index
        for design in scenario.designs
        for index, rule in enumerate(scenario.rules)
        if design.rules[index] is not rule and not same_rule(design.rules[index], rule)
    }


def _held_in(stage: StageSpec, rule: StoppingRule) -> dict[str, str]:
    if not isinstance(rule, RatioRule):
        return {"window": "given"}
    reasons = {}
    for side, values in (("lower", rule.lower), ("upper", rule.upper)):
        if isinstance(stage.written_thresholds[side], TableSpec):
            reasons[side] = "table"
        elif np.isnan(values).all():
            reasons[side] = "never"
        elif not (values > 0).any():
            reasons[side] = "zero"
        elif not isinstance(stage.written_thresholds[side], float):
            reasons[side] = "shape"
    for key in ("min_steps", "looks", "forced"):
        if getattr(stage, key) is not None:
            reasons[key] = "given"
    return reasons
