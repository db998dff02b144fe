"""False alarms that come from the deadline, not from a test's upper threshold."""

from collections.abc import Sequence

import numpy as np

from jadefuse.environment.scenario import Scenario
from jadefuse.errors import Problem
from jadefuse.results.report import StageReport
from jadefuse.sequential.problem import CLEAR
from jadefuse.stopping_rules import RatioRule

_FAVOURS_CLEAR = 1 / 3  # a likelihood ratio
_NEARLY_ALWAYS = 0.9


def share(stage: StageReport) -> float:
    """Of a stage's false alarms, the share that `forced` makes; 0 if there are none."""
    pf = float(stage.pf[-1])
    if pf == 0:
        return 0.0
    return float(stage.under[CLEAR].alarm[-1]) / pf


def warnings(scenario: Scenario, stages: Sequence[StageReport]) -> list[Problem]:
    """About the last stage, if `forced` makes most false alarms, and on no good evidence.

    That is, it alarms where L favours clear by 3 to 1, or in nearly every clear encounter. A short
    horizon alone is no fault, and neither are forced alarms within Wald's bound of 1 / upper.
    """
    if not stages or share(stages[-1]) <= 0.5:
        return []
    last_rules = [design.rules[-1] for design in scenario.designs]
    ratio_rules = [rule for rule in last_rules if isinstance(rule, RatioRule)]
    if not ratio_rules:
        return []
    rule = min(ratio_rules, key=lambda each: each.forced or 0.0)
    assert rule.forced is not None  # or no alarm would be forced
    stage = stages[-1]
    forced_pf = float(stage.under[CLEAR].alarm[-1])
    if forced_pf <= _NEARLY_ALWAYS:
        uppers = rule.upper[rule.tested & ~np.isnan(rule.upper)]
        if rule.forced >= _FAVOURS_CLEAR or len(uppers) == 0 or forced_pf <= 1 / uppers.min():
            return []

    path = ("stages", len(stages) - 1, "forced")
    source = f"forced is {rule.forced:.3g}"
    if scenario.spec.stages[-1].forced is None and len(last_rules) == 1:
        source += " by default"
    message = (
        f"{share(stage):.0%} of the false alarms (P_F {stage.pf[-1]:.3g}) are forced at the "
        f"deadline, where {stage.under[CLEAR].undecided:.1%} of clear encounters are still "
        f"undecided and {source}; raise forced, or allow more steps"
    )
    document = scenario.document
    return [Problem(document.place(path), document.label(path), message, "warning")]
