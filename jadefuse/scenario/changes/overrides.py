"""Changing a scenario from outside, as --set and --vary do."""

import json
import os
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from jadefuse.errors import InputError, Place, Problem, ScenarioError
from jadefuse.scenario.changes import paths
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.spec import RATIO_KEYS, RULE_KEYS
from jadefuse.scenario.syntax import lookup, tree
from jadefuse.scenario.syntax.document import Document, Override
from jadefuse.scenario.syntax.tree import Path

_DISPLACED_IN_A_STAGE: dict[str | int, Sequence[str]] = {
    "targets": ("thresholds", "window"),
    "thresholds": ("targets", "window"),
    "window": RATIO_KEYS,
    "delay": ("delay_seconds",),
    "delay_seconds": ("delay",),
    "timeout": ("timeout_seconds",),
    "timeout_seconds": ("timeout",),
}
_DISPLACED_PERSISTENCE: dict[str | int, Sequence[str]] = {
    "persistence": ("correlation_seconds",),
    "correlation_seconds": ("persistence",),
}
SOLVER_FLAGS = {
    "--method": "solver.method",
    "--tolerance": "solver.tolerance",
    "--relative-tolerance": "solver.relative_tolerance",
}
"""These hold for any scenario that needs a solver, so one that needs none is not warned of."""


def resolve(document: Document, dotted: str) -> Path:
    """The keys that a parameter's name or a dotted path stands for.

    After `actual.` or a state's `set.` comes another path, which names one entry there.
    """
    dotted = unicodedata.normalize("NFC", dotted.strip())
    try:
        if mapping := _changes_named(document, dotted):
            from jadefuse.scenario.changes import entries as changes

            entry = dotted.removeprefix(".".join(map(str, mapping)) + ".")
            return (*mapping, changes.key_for(document, mapping, entry))
        path = paths.resolve(document, dotted)
        if str(path[0]).startswith("x-"):
            message = (
                f"nothing reads {path[0]}, and its anchors were copied when the file was read; "
                "name the value where it is used, or make it a parameter"
            )
            raise paths.PathError(message, reached=path)
        return path
    except paths.PathError as error:
        message = f"cannot be overridden: {error}"
        raise ScenarioError([Problem(document.place(error.reached), dotted, message)]) from None


def _changes_named(document: Document, dotted: str) -> Path | None:
    """The top-level `actual`, or a state's `set`, if the path goes into one."""
    if dotted.startswith("actual."):
        return ("actual",)
    if dotted.startswith("conditions."):
        mapping = (*lookup.descend(document.data, dotted)[0][:4], "set")
        if paths.holds_changes(mapping) and dotted.startswith(".".join(map(str, mapping)) + "."):
            return mapping
    return None


def as_text(value: object) -> str:
    """A value from Python, as --set would take it."""
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, str):
        return value
    return json.dumps(value, default=_plain, ensure_ascii=False)


def read_value(value: object) -> Any:
    """A value as the scenario's tree would hold it. Text in [...] or {...} is read as YAML."""
    text = unicodedata.normalize("NFC", as_text(value).strip())
    if not text.startswith(("[", "{", "'", '"')):
        return text
    node, problems = tree.parse(text.encode(errors="replace").decode(), "")
    if any(problem.severity == "error" for problem in problems):
        raise ScenarioError(problems)
    return tree.mapped(node, lambda text: text)  # without its positions


def apply(document: Document, settings: Iterable[tuple[str, object]]) -> Document:
    """The document with each PATH set to its value."""
    problems: list[Problem] = []
    for dotted, value in settings:
        try:
            path = resolve(document, SOLVER_FLAGS.get(dotted, dotted))
            document = put(document, path, read_value(value))
            document = _with_setting(document, SOLVER_FLAGS.get(dotted, dotted), as_text(value))
        except ScenarioError as error:
            problems += [
                each if each.place.file else Problem(Place(document.file), dotted, each.message)
                for each in error.problems
            ]
    if problems:
        raise ScenarioError(problems)
    return document


def _with_setting(document: Document, dotted: str, text: str) -> Document:
    """Note an override. One that is repeated counts where it came last."""
    earlier = [setting for setting in document.settings if setting[0] != dotted]
    return replace(document, settings=(*earlier, (dotted, text)))


def put(document: Document, path: Path, value: Any) -> Document:
    """The document with one value changed, less the keys that this leaves no use for."""
    if not document.overrides:
        document = replace(document, data_before_overrides=document.data)
    if paths.holds_changes(path[:-1]):
        from jadefuse.scenario.changes import entries as changes

        document = changes.without_rivals(document, path, value)
    for key in _displaced(path, value):
        sibling = (*path[:2], key)
        if not any(changed[:3] == sibling for changed in document.overridden):
            document = _without(document, sibling)
    made = (*document.overrides, Override(path, value))
    return replace(document.changed(path, value), overrides=made)


def _without(document: Document, path: Path) -> Document:
    section, entry, key = path
    written = document.data[str(section)][entry]
    if not isinstance(written, dict) or key not in written:
        return document
    return replace(document.changed(path, ...), displaced=(*document.displaced, path))


def _displaced(path: Path, value: Any) -> Sequence[str]:
    if path[0] == "stages" and len(path) > 2:
        return _DISPLACED_IN_A_STAGE.get(path[2], ())
    if path[0] in ("sensors", "conditions") and len(path) == 3:
        return _DISPLACED_PERSISTENCE.get(path[2], ())
    if path[::2] == ("fusion", "rule"):
        with suppress(InputError):  # a rule that does not exist is reported with the rest
            rule = fields.word(*RULE_KEYS)(value, {})
            return [key for other, keys in RULE_KEYS.items() if other != rule for key in keys]
    return []


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"cannot override a value with a {type(value).__name__}")
