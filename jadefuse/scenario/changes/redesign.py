"""Whether changing a value changes what the system believes, and so redesigns its test."""

from contextlib import suppress
from typing import Any

from jadefuse.errors import InputError
from jadefuse.scenario.changes import paths, rates
from jadefuse.scenario.changes.parameters import ParameterGraph, names_in
from jadefuse.scenario.formulas import formula
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.spec import PLACE_KEYS, RULE_KEYS, CuedSpec
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path

_RATES = tuple(CuedSpec.model_fields)
_DERIVED_RULES = ("bayes", "neyman_pearson")


def is_believed(document: Document, path: Path) -> bool:
    """Whether the sensors' design values rest on this, and `actual` could take it instead."""
    if not paths.can_differ_from_design(path):
        return False
    sensors = paths.mappings_in(document.data.get("sensors"))
    believed = {name: _believed_keys(sensor, document) for name, sensor in sensors.items()}
    if path[0] == "sensors":
        is_hidden = any(
            upper.hides(rate)
            for upper in rates.of_own_actual(document, path[1])
            for rate in rates.written(path, None)
        )
        return path[2] in believed.get(path[1], ()) and not is_hidden
    believes_route = any("position" in keys for keys in believed.values())
    if path[0] == "target":
        return believes_route
    texts = [sensors[name].get(key) for name, keys in believed.items() for key in keys]
    names = names_in([*texts, document.data.get("target") if believes_route else None])
    return path[1] in ParameterGraph(document).behind(names)


def _believed_keys(sensor: dict[str, Any], document: Document) -> tuple[str, ...]:
    """Those that go into a sensor's design. In a watch, its place counts only through its rates."""
    if not _is_watch(document):
        return (*_RATES, *PLACE_KEYS)
    behaviours = [sensor, *paths.mappings_in(sensor.get("given")).values()]
    may_have_budget = any("detector" in behaviour for behaviour in behaviours)
    names = names_in([sensor.get(key) for key in _RATES])
    if may_have_budget or not names.isdisjoint(("range", *formula.PLACE_VARIABLES)):
        return (*_RATES, "position", "line")
    return _RATES


def _is_watch(document: Document) -> bool:
    with suppress(InputError):
        return fields.read_boolean(document.data.get("restart"), {})
    return False


def rests_on_beliefs(document: Document) -> bool:
    """Whether a likelihood ratio or a rule is derived from the sensors' design values."""
    stages = paths.mappings_in(document.data.get("stages")).values()
    if any("window" not in stage for stage in stages):
        return True
    for centre in paths.mappings_in(document.data.get("fusion")).values():
        with suppress(InputError):
            if fields.word(*RULE_KEYS)(centre.get("rule"), {}) in _DERIVED_RULES:
                return True
    return False
