"""What `restart` and `response` need of the rest of a scenario."""

from collections.abc import Sequence

import numpy as np

from jadefuse.files.text import quoted
from jadefuse.fusion.model import Bayes, Centre, Network, NeymanPearson
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.stopping_rules import RatioRule, StoppingRule, Timing, WindowRule


def check_keys(
    spec: ScenarioSpec, rules: Sequence[StoppingRule] | None, findings: Findings
) -> None:
    """Report a watch that cannot restart or alarm, and a response to nothing."""
    has_stages = bool(spec.stages) or findings.unread("stages")
    if spec.response and not has_stages:
        message = "needs stages, whose alarm it answers; for an alarm at any look, add one with "
        findings.error(("response",), message + "window: {hits: 1, of: 1}", of_key=True)
    if spec.response and spec.target is None and not findings.unread("target"):
        message = "needs a target, whose arrival it must beat: {path: [[x, y], ...], speed: v}"
        findings.error(("response",), message, of_key=True)
    if spec.restart and not has_stages:
        findings.error(
            ("restart",), "needs stages, which dismiss by a lower threshold or a timeout"
        )
    if spec.restart and rules and not spec.policy and not findings.unread("stages"):
        _check_rules(spec, rules, findings)


def _check_rules(spec: ScenarioSpec, rules: Sequence[StoppingRule], findings: Findings) -> None:
    # Within a run of ratio stages, only the last one's decision ends the run.
    deciding = {
        index: rule
        for index, (rule, after) in enumerate(zip(rules, [*rules[1:], None], strict=True))
        if isinstance(rule, RatioRule) and not isinstance(after, RatioRule)
    }
    can_dismiss = any((rule.tested & ~np.isnan(rule.lower)).any() for rule in deciding.values())
    can_dismiss |= any(isinstance(rule, Timing) and rule.timeout for rule in rules)
    is_lone_window = len(rules) == 1 and not deciding  # it forgets by itself
    if not can_dismiss and not is_lone_window:
        advice = "give the last window a timeout, or end with a ratio stage"
        if deciding:
            advice = (
                f"give {quoted(spec.stage_names[max(deciding)])} a lower threshold, or a timeout"
            )
        message = f"no stage can dismiss, so the watch would never start afresh; {advice}"
        findings.error(("restart",), message)

    for index, rule in deciding.items():
        if not (rule.tested & ~np.isnan(rule.upper)).any():
            message = "has no upper threshold, and a watch has no deadline, so it can never alarm"
            findings.error(("stages", index), message)
    for index, stage in enumerate(spec.stages):
        if stage.forced is not None:
            message = "changes nothing in a watch, which has no deadline"
            findings.warning(("stages", index, "forced"), message)


def warn_if_it_keeps_time(
    spec: ScenarioSpec, network: Network, rules: Sequence[StoppingRule], findings: Findings
) -> None:
    """A watch cannot know when an intruder set out, so its design cannot follow the step."""
    for name, stage, rule in zip(spec.stage_names, spec.stages, rules, strict=True):
        what = advice = None
        if isinstance(rule, RatioRule) and not _is_steady(rule):
            what = f"the rule of {quoted(name)}"
            advice = "use constant thresholds, with no min_steps or looks"
        elif sensor := _changing_belief(network, stage.output, rule):
            what = f"what {quoted(name)} believes of {quoted(sensor)}"
            advice = "give it constant rates, and put what varies, and where it sees, in `actual`"
        if what:
            message = (
                f"the design changes with the step ({what}), but a watch cannot know when an "
                f"intruder set out; {advice}"
            )
            findings.warning(("restart",), message)
            return


def _is_steady(rule: RatioRule) -> bool:
    constant = not any(isinstance(threshold, list) for threshold in rule.band)
    return constant and bool(rule.tested.all())


def _changing_belief(network: Network, output: str, rule: StoppingRule) -> str | None:
    """A sensor whose design changes, and is used: by L, or by a Bayes or Neyman-Pearson table."""
    believers = [output]
    if isinstance(rule, WindowRule):
        believers = [
            name
            for name in network.upstream([output])
            if isinstance(centre := network.vertices[name], Centre)
            and isinstance(centre.rule, Bayes | NeymanPearson)
        ]
    sensors = network.sensors
    for name in network.upstream(believers):
        sensor = sensors.get(name)
        if sensor and (sensor.design != sensor.design[:1]).any():
            return name
    return None
