"""Whether changing a value changes what the system believes, and so redesigns its test."""

from contextlib import suppress

from jadefuse.errors import InputError
from jadefuse.scenario.changes import paths, rates
from jadefuse.scenario.changes.parameters import ParameterGraph, names_in
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.spec import RULE_KEYS
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path

_BELIEVED = tuple(key for key in paths.WHAT_A_SENSOR_DOES if key != "actual")
_DERIVED_RULES = ("bayes", "neyman_pearson")


def is_believed(document: Document, path: Path) -> bool:
    """Whether the sensors' design values rest on this, and `actual` could take it instead."""
    if not paths.can_differ_from_design(path):
        return False
    if path[0] == "sensors":
        is_hidden = any(
            upper.hides(rate)
            for upper in rates.of_own_actual(document, path[1])
            for rate in rates.written(path, None)
        )
        return path[2] in _BELIEVED and not is_hidden
    if path[0] == "target":
        return True
    sensors = paths.mappings_in(document.data.get("sensors")).values()
    texts = [sensor.get(key) for sensor in sensors for key in _BELIEVED]
    names = names_in([*texts, document.data.get("target")])
    return path[1] in ParameterGraph(document).behind(names)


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
