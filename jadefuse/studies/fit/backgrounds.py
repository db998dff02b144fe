"""A count under a threat is background plus source, so a fitted background moves it too.

The source is what the scenario gave: its actual `counts.threat` less its actual `counts.clear`.
"""

from decimal import Decimal
from typing import Any

from jadefuse.building import Scenario
from jadefuse.files.text import literal
from jadefuse.scenario.changes import conditions, entries, paths
from jadefuse.scenario.syntax.document import Document

Source = tuple[str, ...]
"""A formula for the mean count that a threat adds; or one for each step."""


def sources(scenario: Scenario, departures: conditions.Departures) -> dict[str, Source | None]:
    """For each sensor with `counts`; None if it has no single one that a formula can give."""
    return {
        name: _in_every_world(scenario, departures, name)
        for name, sensor in scenario.spec.sensors.items()
        if sensor.behaviour.counts
    }


def threat_mean(background: str, source: Source) -> str | list[str]:
    """As `counts.threat` takes it."""
    means = [f"{background} + {each}" for each in source]
    return means if len(means) > 1 else means[0]


def _in_every_world(
    scenario: Scenario, departures: conditions.Departures, sensor: str
) -> Source | None:
    actual = entries.laid_over(scenario.document, departures.actual)
    worlds: list[Document] = []
    for name, condition in scenario.spec.conditions.items():
        sets_counts = any(
            change.owner == ("sensors", sensor) and change.rates
            for change in departures.of_condition(name)
        )
        if sets_counts and condition.known:
            return None
        if sets_counts:
            worlds += [entries.laid_over(actual, state) for state in departures.states[name]]
    distinct = {_source(world, sensor) for world in worlds or [actual]}
    return distinct.pop() if len(distinct) == 1 else None


def _source(world: Document, sensor: str) -> Source | None:
    design = paths.value_at(world, ("sensors", sensor))
    own_actual = design.get("actual", {})
    if "given" in design or "given" in own_actual:
        return None
    counts: dict[str, Any] = design["counts"] | own_actual.get("counts", {})
    clear, threat = counts["clear"], counts["threat"]
    by_step = threat if isinstance(threat, list) else [threat]
    if not all(isinstance(each, str) for each in (clear, *by_step)):
        return None
    return tuple(_difference(each.strip(), clear.strip()) for each in by_step)


def _difference(threat: str, clear: str) -> str:
    """As short as it can be, so that a second fit finds the same source."""
    if threat.startswith(f"{clear} + "):
        return threat.removeprefix(f"{clear} + ")
    if None in (literal(threat), literal(clear)):
        return f"({threat}) - ({clear})"
    return f"{(Decimal(str(literal(threat))) - Decimal(str(literal(clear)))).normalize():f}"
