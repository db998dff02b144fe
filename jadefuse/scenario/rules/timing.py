"""A stage's delay and timeout, in whole steps."""

import math

import numpy as np

from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.stopping_rules import RatioRule, Timing, WindowRule

_FOR_EVER = 10**15
"""Steps. It outlasts any horizon, and sums of it still fit a machine's integers."""
_ROUNDING = 1e-12  # 2.1 / 0.3 comes to just over 7


def read(spec: ScenarioSpec, index: int, findings: Findings) -> Timing:
    """From the stage's keys in steps, or from those in seconds."""

    def in_steps(key: str, steps: int | None, seconds: float | None) -> int | None:
        if seconds is None:
            return None if steps is None else min(steps, _FOR_EVER)
        if steps is not None:
            at = ("stages", index, f"{key}_seconds")
            findings.error(at, f"takes the place of {key}; give one", of_key=True)
        return _rounded_up(seconds, spec.step_seconds or 1.0)

    stage = spec.stages[index]
    return Timing(
        delay=in_steps("delay", stage.delay, stage.delay_seconds) or 0,
        timeout=in_steps("timeout", stage.timeout, stage.timeout_seconds),
    )


def rest_steps(spec: ScenarioSpec) -> int:
    """The steps for which a watch rests after an alarm."""
    return _rounded_up(spec.rearm_seconds, spec.step_seconds or 1.0)


def _rounded_up(seconds: float, step_seconds: float) -> int:
    if seconds == 0:
        return 0
    steps = seconds / step_seconds * (1 - _ROUNDING)
    return max(1, math.ceil(min(steps, _FOR_EVER)))


def warn_if_too_short(
    spec: ScenarioSpec, index: int, rule: RatioRule | WindowRule, findings: Findings
) -> None:
    """Warn of a stage that plainly has too few looks ever to alarm."""
    stage, path, steps = spec.stages[index], ("stages", index), spec.steps
    at_delay = (*path, "delay" if stage.delay_seconds is None else "delay_seconds")
    at_timeout = (*path, "timeout" if stage.timeout_seconds is None else "timeout_seconds")
    never = "this stage can never alarm"

    if rule.delay >= steps:
        findings.warning(at_delay, f"this stage can never look: it waits out all {steps:,} steps")
    elif isinstance(rule, WindowRule):
        needs = f"{never}: it needs {rule.hits:,} hits, and"
        if rule.hits > steps:
            findings.warning((*path, "window", "hits"), f"{needs} steps is {steps:,}")
        elif rule.timeout and rule.hits > rule.timeout:
            findings.warning(at_timeout, f"{needs} it gives up after look {rule.timeout:,}")
        elif rule.hits > steps - rule.delay:
            message = f"{needs} it waits for {rule.delay:,} of the {steps:,} steps"
            findings.warning(at_delay, message)
    elif rule.timeout and index == 0 and not spec.restart:  # so the steps of its looks are known
        last = rule.delay + rule.timeout
        can_alarm = rule.tested & ~np.isnan(rule.upper)
        if last <= steps and not can_alarm[rule.delay : last].any():
            message = f"{never}: it gives up at step {last:,}, before it tests an upper threshold"
            findings.warning(at_timeout, message)
