"""A link budget in a sensor's `actual` replaces only the values that it names."""

from typing import Any

from jadefuse.scenario.schema.link_budgets.registry import MODELS
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path

BUDGETS = tuple(MODELS)


def completed(document: Document) -> Document:
    """The document with each actual budget filled in from the budget of the same kind under it."""
    sensors = document.data.get("sensors")
    for name, sensor in sensors.items() if isinstance(sensors, dict) else ():
        if isinstance(sensor, dict) and isinstance(sensor.get("actual"), dict):
            for kind in BUDGETS:
                document = _completed(document, ("sensors", name), sensor, kind)
    return document


def _completed(document: Document, path: Path, sensor: dict[str, Any], kind: str) -> Document:
    inside = "detector", "snr_db", kind
    actual = sensor["actual"]
    for_all = _mapping_at(actual, inside)
    designs = _mapping_at(sensor, ("given",))
    if not designs and for_all:
        for_all = _mapping_at(sensor, inside) | for_all
        document = document.changed((*path, "actual", *inside), for_all)

    # With `given`, each decision of the cue has a budget of its own to fill in from.
    for decision in {**designs, **_mapping_at(actual, ("given",))}:
        own = _mapping_at(actual, ("given", decision, *inside))
        for_this = _mapping_at(actual, ("given", decision))
        has_snr = "snr_db" in _mapping_at(for_this, ("detector",))
        replaced = has_snr or "pd" in for_this or "matrix" in for_this
        if own or (designs and for_all and not replaced):
            under = _mapping_at(designs.get(decision, sensor), inside)
            at = (*path, "actual", "given", decision, *inside)
            document = document.changed(at, under | for_all | own)
    if designs and for_all:  # which every decision now overrides, but which must be whole too
        first = _mapping_at(next(iter(designs.values())), inside)
        document = document.changed((*path, "actual", *inside), first | for_all)
    return document


def _mapping_at(node: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return dict(node) if isinstance(node, dict) else {}
