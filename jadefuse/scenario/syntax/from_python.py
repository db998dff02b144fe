"""Python's mappings, lists, arrays and numbers -> the tree that a scenario file would give."""

import hashlib
import json
import numbers
import os
import unicodedata
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from jadefuse.errors import Place, Problem, ScenarioError
from jadefuse.files import limits
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path, dotted

_FILE = "<dict>"
_AS_IN_YAML = {"nan": ".nan", "inf": ".inf", "-inf": "-.inf"}


def read(data: object, *, folder: str) -> Document:
    """A copy, so that later changes to `data` change nothing. It has no lines and columns."""
    if not isinstance(data, Mapping):
        _refuse((), f"a scenario is a mapping with `sensors`, not a {type(data).__name__}")
    tree = _Converter().node(data, ())
    digest = hashlib.sha256(json.dumps(tree).encode()).hexdigest()
    return Document(
        data=tree, file=_FILE, stem="scenario", folder=os.path.abspath(folder), sha256=digest
    )


class _Converter:
    """Every scalar becomes text, which the schema then reads as it would from a file."""

    def __init__(self) -> None:
        self._values = 0

    def node(self, value: Any, path: Path) -> Any:
        self._values += 1
        if self._values > limits.VALUES:
            _refuse(path[:-1], f"more than the limit of {limits.VALUES:,} values")
        if hasattr(value, "__array__"):  # NumPy's arrays and scalars, and a pandas Series
            value = _as_lists(value, path)
        if value is None:
            return None
        if not isinstance(value, Mapping | list | tuple | range):
            return _text(value, path)
        if len(path) >= limits.NESTING:
            _refuse(path[:3], f"nesting deeper than the limit of {limits.NESTING} levels")
        if not isinstance(value, Mapping):
            return [self.node(item, (*path, index)) for index, item in enumerate(value)]

        if len(value) > limits.VERTICES:
            _refuse(path, f"more entries than the limit of {limits.VERTICES:,}")
        entries: dict[str, Any] = {}
        for written, item in value.items():
            key = _text(written, path)
            if key in entries:
                _refuse((*path, key), "duplicate key")
            entries[key] = self.node(item, (*path, key))
        return entries


def _as_lists(array: Any, path: Path) -> Any:
    if np.size(array) > limits.VALUES:
        _refuse(path, f"more than the limit of {limits.VALUES:,} values")
    return np.asanyarray(array).tolist()  # what is masked becomes None, and is refused as missing


def _text(value: Any, path: Path) -> str:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, numbers.Real):
        _refuse(path, f"expected a number, text, a list or a mapping, not a {type(value).__name__}")
    if isinstance(value, numbers.Integral):
        if abs(int(value)) > 10**300:
            _refuse(path, "the number is too large")
        return str(int(value))
    text = repr(float(value))
    return _AS_IN_YAML.get(text, text)


def _refuse(path: Path, message: str) -> NoReturn:
    raise ScenarioError([Problem(Place(_FILE), dotted(path), message)])
