"""The parts of a scenario that no result depends on, so that overriding one can be warned of.

This goes by the text, which may not have been checked yet. In doubt, a value counts as read.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from jadefuse.errors import InputError, Problem
from jadefuse.scenario.changes import paths, rates, redesign
from jadefuse.scenario.changes.parameters import ParameterGraph, names_in
from jadefuse.scenario.formulas import formula
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.budget_layers import BUDGETS
from jadefuse.scenario.schema.spec import RULE_KEYS, SIGHT_LIMITS
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path

CHANGES_NOTHING = "overriding this changes nothing"

_WORDS = ("name", "inputs", "output", "cued_by", "rule", "mode", "model", "by", "column", "sheet")
_WITHOUT_FORMULAS = ("parameters", "description", "hypotheses")

_Unread = Iterator[tuple[Path, str]]
"""Paths, each with the reason that nothing reads it."""


def warnings(document: Document, overridden: Sequence[Path]) -> list[Problem]:
    """A warning for each of these paths that nothing reads."""
    reasons = dict(_unread_parts(document))
    if any(path[0] == "parameters" for path in overridden):
        reasons = dict(_unread_parameters(document, unread=reasons)) | reasons
    found = []
    for path in dict.fromkeys(overridden):
        for depth in range(1, len(path) + 1):
            if path[:depth] in reasons:
                found.append(warning(document, path, reasons[path[:depth]]))
                break
    return found


def warning(document: Document, path: Path, reason: str) -> Problem:
    """The warning that an override of `path` is lost."""
    message = f"{CHANGES_NOTHING}: {reason}"
    return Problem(document.place(path), document.label(path), message, "warning")


def _unread_parts(document: Document) -> _Unread:
    yield from _unused_vertices(document)
    yield from _unread_geometry(document)
    yield from _unread_by_the_rules(document)
    yield from _replaced(document)


def _entries(document: Document, mapping: Any) -> dict[Path, Any]:
    """The values of `actual` or of a state's `set`, by the path that each changes."""
    found = {}
    for key, value in mapping.items() if isinstance(mapping, dict) else ():
        with suppress(paths.PathError):
            found[paths.resolve(document, key.strip())] = value
    return found


def _is_known(condition: dict[str, Any]) -> bool:
    with suppress(InputError):
        return fields.read_boolean(condition.get("known"), {})
    return False


def _has_known_condition(document: Document) -> bool:
    """If so, a state can have other rules, inputs and stages than are written."""
    return any(map(_is_known, paths.mappings_in(document.data.get("conditions")).values()))


def _unused_vertices(document: Document) -> _Unread:
    stages = paths.mappings_in(document.data.get("stages"))
    centres = paths.mappings_in(document.data.get("fusion"))
    sensors = paths.mappings_in(document.data.get("sensors"))
    if _has_known_condition(document) or not (stages or centres):
        return
    pending = [stage.get("output") for stage in stages.values()] or list(centres)
    used = set()
    while pending:
        name = pending.pop()
        if isinstance(name, str) and name not in used:
            used.add(name)
            pending.append(sensors.get(name, {}).get("cued_by"))
            inputs = centres.get(name, {}).get("inputs")
            pending += inputs if isinstance(inputs, list) else []
    for section, vertices in (("sensors", sensors), ("fusion", centres)):
        for name in vertices.keys() - used:
            yield (section, name), f"{name} does not reach the final decision"


def _reads_place(node: Any, variables: set[str]) -> bool:
    """Whether something under a node may depend on where the target is.

    That is a link budget, a limit on sight, a table of range, or a formula of range or `variables`.
    """
    if isinstance(node, dict):
        return any(
            any(word in key for word in (*BUDGETS, *SIGHT_LIMITS)) or _reads_place(value, variables)
            for key, value in node.items()
        )
    if isinstance(node, list):
        return any(_reads_place(item, variables) for item in node)
    if not isinstance(node, str):
        return False
    return "range" in node.casefold() or not variables.isdisjoint(names_in(node))


def _unread_geometry(document: Document) -> _Unread:
    parameters = ParameterGraph(document).behind(formula.PLACE_VARIABLES)
    variables = set(formula.PLACE_VARIABLES) - parameters
    if _reads_place([document.data.get("actual"), document.data.get("conditions")], variables):
        return
    sensors = paths.mappings_in(document.data.get("sensors"))
    unplaced = [name for name, sensor in sensors.items() if not _reads_place(sensor, variables)]
    for name in unplaced:
        for key in ("position", "line"):
            yield ("sensors", name, key), f"none of the values of {name} depends on range"
    # With stages, the target's arrival decides which alarms are timely.
    if len(unplaced) == len(sensors) and not document.data.get("stages"):
        yield ("target",), "no sensor's values depend on range"
        yield ("origin",), "no sensor's values depend on range"
    elif paths.value_at(document, ("target", "track")) is None:
        places = [document.data.get(key) for key in ("target", "sensors", "actual", "conditions")]
        if not _may_be_in_degrees(places):
            yield ("origin",), "nothing is given in latitude and longitude"


def _may_be_in_degrees(node: Any) -> bool:
    if isinstance(node, dict):
        return any(
            key.rpartition(".")[2] in ("lat", "lon", "track") or _may_be_in_degrees(value)
            for key, value in node.items()
        )
    return isinstance(node, list) and any(map(_may_be_in_degrees, node))


def _unread_by_the_rules(document: Document) -> _Unread:
    data = document.data
    sensors, centres = paths.mappings_in(data.get("sensors")), paths.mappings_in(data.get("fusion"))
    hypotheses = data.get("hypotheses")
    is_binary = not isinstance(hypotheses, list) or len(hypotheses) == 2
    if is_binary:
        for name in centres:
            yield ("fusion", name, "costs", "mixup"), "there is only one kind of threat"
    if data.get("stages"):
        if paths.value_at(document, ("solver", "method")) == "exact":
            for key in ("tolerance", "relative_tolerance"):
                yield ("solver", key), "the exact solver has no tolerance"
        return

    yield ("solver",), "there are no stages, and static fusion is always exact"
    for name in sensors:
        for key in ("persistence", "correlation_seconds"):
            yield ("sensors", name, key), "there are no stages, so each look stands alone"
    has_costs = any("cost" in sensor for sensor in sensors.values())
    takes_priors = any(_is_bayes(centre) and "priors" not in centre for centre in centres.values())
    if is_binary and not (has_costs or takes_priors or _has_known_condition(document)):
        yield ("priors",), "no bayes centre takes them, and there are no stages or costs to weight"


def _is_bayes(centre: dict[str, Any]) -> bool:
    with suppress(InputError):
        return bool(fields.word(*RULE_KEYS)(centre.get("rule"), {}) == "bayes")
    return False


def _replaced(document: Document) -> _Unread:
    """Values whose place is always taken, where no rule is derived from the design's."""
    design_counts = redesign.rests_on_beliefs(document) or _has_known_condition(document)
    in_the_world: dict[Path, str] = {}
    for path in _replaced_by(document, document.data.get("actual")):
        in_the_world[path] = "actual takes its place"
    for name, condition in paths.mappings_in(document.data.get("conditions")).items():
        states = paths.mappings_in(condition.get("states")).values()
        replaced = [_replaced_by(document, state.get("set")) for state in states]
        for path in set.intersection(*replaced) if replaced else ():
            reason = f"every state of {name} sets it again"
            if not _is_known(condition):
                in_the_world[path] = reason
            elif path[0] != "parameters" or path[1] not in _names_outside_sensors(document):
                yield path, reason
    if design_counts:
        return

    for name, sensor in paths.mappings_in(document.data.get("sensors")).items():
        written = list(rates.written(("sensors", name), sensor))
        if "detector" in sensor or any(rate.layer == rates.ACTUAL_GIVEN for rate in written):
            continue  # the actual rates may draw on the design's
        for rate in written:
            if any(over.hides(rate) and over.keys == rate.keys for over in written):
                in_the_world[rate.path] = "the sensor's actual takes its place"
    for path, reason in in_the_world.items():
        if path[0] != "parameters" or path[1] not in _names_outside_sensors(document):
            yield path, f"{reason}, and no rule is derived from the design's values"


def _replaced_by(document: Document, mapping: Any) -> set[Path]:
    """What some entries set afresh. A parameter's new formula may build on its old value."""
    return {
        path
        for path, value in _entries(document, mapping).items()
        if path[0] != "parameters" or path[-1] not in names_in(value)
    }


def _names_outside_sensors(document: Document) -> set[str]:
    """The parameters behind the clock, the rules and the costs, which keep the design's values."""
    data = document.data
    texts = [data.get(key) for key in ("steps", "step_seconds", "priors", "fusion", "stages")]
    texts.append(data.get("response"))
    for sensor in paths.mappings_in(data.get("sensors")).values():
        texts += [sensor[key] for key in sensor if key not in paths.WHAT_A_SENSOR_DOES]
    for condition in paths.mappings_in(data.get("conditions")).values():
        texts += [condition.get("persistence"), condition.get("correlation_seconds")]
        texts += [
            state.get("probability")
            for state in paths.mappings_in(condition.get("states")).values()
        ]
    return ParameterGraph(document).behind(names_in([*texts, data.get("expect")]))


def _unread_parameters(document: Document, *, unread: dict[Path, str]) -> _Unread:
    written = document.data.get("parameters")
    if not isinstance(written, dict):
        return
    names: set[str] = set()
    for key, value in document.data.items():
        if key not in _WITHOUT_FORMULAS and not key.startswith("x-"):
            names |= _names_read(value, (key,), unread=unread)
    for name in written:
        if ("parameters", name) in unread:  # so its formula is not read either
            document = document.changed(("parameters", name), "0")
    read = ParameterGraph(document).behind(names)
    for name in written.keys() - read:
        yield ("parameters", name), f"no value that the result depends on is a formula of {name}"


def _names_read(node: Any, path: Path, *, unread: dict[Path, str]) -> set[str]:
    # Only the keys of a sensor, centre or stage hold words; users may give the same names to these.
    is_word = path[-1] in _WORDS and len(path) != 2 and not isinstance(node, dict)
    if path in unread or (is_word and not paths.holds_changes(path[:-1])):
        return set()
    if not isinstance(node, dict | list):
        return names_in(node)
    names: set[str] = set()
    for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
        names |= _names_read(inner, (*path, key), unread=unread)
    return names
