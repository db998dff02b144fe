"""What a scenario's actual world holds, in a few words."""

from collections.abc import Iterator

from jadefuse.building import Scenario
from jadefuse.environment.model import Condition
from jadefuse.output.formats.text import listed
from jadefuse.output.scenario import rules

UNKNOWN = "unknown to the design:"

_LONGEST_VALUE = 40  # characters
_MOST_OWN_RULES = 6
FITTED_MARK = "# Fitted: "
"""It starts each comment that `jadefuse fit` writes."""
CHECK_THE_FIT = "Its world is fitted to a log, so check it with replay on later data"


def is_fitted(scenario: Scenario) -> bool:
    """Whether its text has the comments that `jadefuse fit` writes, and other studies keep."""
    text = getattr(scenario.document.data, "source", None) or ""
    return f"\n{FITTED_MARK}" in f"\n{text}"


def fit_notes(scenario: Scenario) -> list[str]:
    """What must stand beside the figures of a fitted world; nothing for any other."""
    if not is_fitted(scenario):
        return []
    return ["the fit is taken as true; any error stated is of the computation alone"]


def independence(scenario: Scenario) -> str | None:
    """A reminder, for a sequential test in which nothing carries over from look to look."""
    changing = any(not condition.is_fixed for condition in scenario.conditions)
    if not scenario.rules or changing or persistent_sensors(scenario):
        return None
    if scenario.conditions:
        return "assumes independent looks in each state; jadefuse stress tests lasting errors"
    return "assumes independent looks; jadefuse stress shows what lasting errors would do"


def persistent_sensors(scenario: Scenario) -> dict[str, str]:
    """Each persistent sensor's persistence, or its range over the designs for known states."""
    in_words = {}
    for name in scenario.spec.sensors:
        actual = [design.actual_sensors.get(name) for design in scenario.designs]
        if any(sensor and sensor.is_persistent for sensor in actual):
            by_truth = zip(
                *(sensor.persistence if sensor else (0, 0) for sensor in actual), strict=True
            )
            clear, threat = (_span(values) for values in by_truth)
            in_words[name] = (
                clear if clear == threat else f"{clear} if clear and {threat} if threat"
            )
    return in_words


def _span(values: tuple[float, ...]) -> str:
    low, high = min(values), max(values)
    return f"{low:.4g} to {high:.4g}" if low < high else f"{low:.4g}"


def sensors_affected(scenario: Scenario, condition: Condition) -> list[str]:
    """The sensors that feel a hidden condition, in the scenario's order."""
    affected = {
        name
        for design in scenario.designs
        for name, sensor in design.actual_sensors.items()
        if condition.name in sensor.conditions
    }
    return [name for name in scenario.spec.sensors if name in affected]


def description(scenario: Scenario) -> list[str]:
    """A line for each part of the world; none if it is as the design believes."""
    spec, parts = scenario.spec, []
    if spec.actual:
        values = [f"{path} = {_value(value)}" for path, value in spec.actual.items()]
        parts.append(f"{UNKNOWN} {listed(values)}")
    if spec.restart and (limited := _with_limits_on_sight(scenario)):
        parts.append(f"unknown to the design, as in any watch: the sight of {listed(limited)}")
    parts += [_condition(scenario, condition) for condition in scenario.conditions]
    if persistent := persistent_sensors(scenario):
        values = [f"{name} {persistence}" for name, persistence in persistent.items()]
        parts.append(f"errors last, with persistence: {listed(values)}")
    with_own_values = [name for name, sensor in spec.sensors.items() if sensor.actual]
    if parts and with_own_values:
        parts.append(f"sensors with actual values of their own: {listed(with_own_values)}")
    return parts


def _with_limits_on_sight(scenario: Scenario) -> list[str]:
    return [name for name, sensor in scenario.spec.sensors.items() if sensor.limits_on_sight]


def own_rules(scenario: Scenario, *, stage: int, width: int) -> Iterator[list[str]]:
    """For each known state in which a stage is not as written, the lines that say what it does."""
    if not any(condition.known for condition in scenario.conditions):
        return
    from jadefuse.output.scenario import known_states

    cases = known_states.own_stages(scenario, stage)
    for states, design in cases[:_MOST_OWN_RULES]:
        opening = f"but when {states}"
        if design.outputs[stage] != scenario.outputs[stage]:
            opening += f", it observes {design.outputs[stage]}"
        lines = rules.lines(design.rules[stage], width=width - 2)
        yield [f"{opening}:", *(f"  {line}" for line in lines)]
    if len(cases) > _MOST_OWN_RULES:
        yield [
            f"and it has other rules in {len(cases) - _MOST_OWN_RULES:,} more of the known states"
        ]


def _condition(scenario: Scenario, condition: Condition) -> str:
    if condition.known:
        text = f"{condition.name} is known, and each state has its own design"
        if changed := list(_rules_changed(scenario, condition)):
            text += f"; it sets the rule of {listed(changed)}"
        return text
    sensors = listed(sensors_affected(scenario, condition)) or "no sensor"
    if condition.is_fixed:
        return f"{condition.name} is hidden and fixed; it affects {sensors}"
    how = f"with persistence {condition.persistence:.4g}"
    if condition.next is not None:
        how = "as each state's next says"
    return f"{condition.name} ({listed(condition.states)}) changes, {how}; it affects {sensors}"


def _rules_changed(scenario: Scenario, condition: Condition) -> Iterator[str]:
    from jadefuse.output.scenario import known_states

    vertices = known_states.vertices_changed(scenario, condition.name)
    yield from (f"centre {name}" for name in scenario.spec.fusion if name in vertices)
    for stage in sorted(known_states.stages_changed(scenario, condition.name)):
        yield f"stage {scenario.spec.stage_names[stage]}"


def _value(value: object) -> str:
    """As it would be typed, but cut short if it is long."""
    if isinstance(value, list):
        text = f"[{', '.join(map(_value, value[:_LONGEST_VALUE]))}]"
    elif isinstance(value, dict):
        text = "{" + ", ".join(f"{key}: {_value(item)}" for key, item in value.items()) + "}"
    else:
        text = str(value)
    if len(text) > _LONGEST_VALUE:
        return text[: _LONGEST_VALUE - 3] + "..."
    return text
