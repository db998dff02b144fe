"""Stages that some thresholds have, in effect, removed."""

from typing import Literal, NamedTuple

import numpy as np

from jadefuse.results.figures import rule_fields
from jadefuse.results.report import PlainReport
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.stopping_rules import RatioRule, StoppingRule

_FEW_LOOKS = 0.01  # on average, under the truth that has more
_NO_LOOKS = 1e-9  # but for rounding


class Removed(NamedTuple):
    """A stage that all but never observes, or a first stage that all but never looks twice."""

    stage: str
    reason: Literal["equal", "rare", "one_look"]
    """`equal` if it has the thresholds of the stage before; `one_look` of a first stage."""
    looks: float
    """Its mean number of looks, under the truth that has more."""


def removed_stages(report: PlainReport) -> list[Removed]:
    """The stages that the report's thresholds leave with next to no work, in their order."""
    rules, names = report.scenario.rules, report.scenario.spec.stage_names
    looks = [max(network.looks(CLEAR), network.looks(THREAT)) for network in report.networks]
    removed = []
    may_look_twice = rule_fields(rules[0]).get("timeout") != 1
    if may_look_twice and looks[0] < 1 + _FEW_LOOKS and max(looks[1:], default=0.0) > 1:
        removed.append(Removed(stage=names[0], reason="one_look", looks=looks[0]))
    for index in range(1, len(rules)):
        if looks[index] >= _FEW_LOOKS or _keeps_the_test_waiting(report, index):
            continue
        if looks[index] < _NO_LOOKS and _have_equal_thresholds(rules[index - 1], rules[index]):
            removed.append(Removed(stage=names[index], reason="equal", looks=looks[index]))
        else:
            removed.append(Removed(stage=names[index], reason="rare", looks=looks[index]))
    return removed


def _keeps_the_test_waiting(report: PlainReport, index: int) -> bool:
    """Whether its delay costs a step or more on average, so that it matters without looking."""
    before, stage = report.stages[index - 1], report.stages[index]
    if "delay" not in rule_fields(stage.rule) or not before.stops_once:
        return False
    return any(
        own.mean - last.mean >= 1 for last, own in zip(before.under, stage.under, strict=True)
    )


def _have_equal_thresholds(one: StoppingRule, other: StoppingRule) -> bool:
    return (
        isinstance(one, RatioRule)
        and isinstance(other, RatioRule)
        and np.array_equal(one.lower, other.lower, equal_nan=True)
        and np.array_equal(one.upper, other.upper, equal_nan=True)
    )
