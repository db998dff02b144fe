"""Reading --vary PATH=VALUES."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from jadefuse.errors import InputError, ScenarioError
from jadefuse.files.text import literal, quoted
from jadefuse.scenario.changes import overrides
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path, dotted
from jadefuse.studies.rows.outcome import COLUMNS

MOST_POINTS = 1_000_000


class Axis(NamedTuple):
    """One thing that a sweep varies."""

    column: str
    path: Path
    values: list[Any]
    """As the scenario's tree holds them."""
    labels: list[float | str]
    """As the rows show them."""
    logarithmic: bool = False


def read(document: Document, name: str, values: str | Iterable[object]) -> Axis:
    """Raises ScenarioError for a path that the scenario cannot have, InputError for bad values."""
    path = overrides.resolve(document, name)
    logarithmic = isinstance(values, str) and values.startswith("log:")
    try:
        texts = _texts(values, logarithmic=logarithmic)
        parsed = [overrides.read_value(text) for text in texts]
    except InputError as error:
        why = error.problems[0].message if isinstance(error, ScenarioError) else error
        raise InputError(f"--vary {name}: {why}") from None
    column = dotted(path) if name in COLUMNS else name  # a parameter called pd, say
    return Axis(column, path, parsed, [_label(text) for text in texts], logarithmic)


def _texts(values: str | Iterable[object], *, logarithmic: bool) -> list[str]:
    if isinstance(values, str):
        if logarithmic or (":" in values and not re.search(r"[,{\[\\/]", values)):
            return _spaced(values.removeprefix("log:"), logarithmic)
        return _listed(values)
    if not isinstance(values, Iterable) or isinstance(values, Mapping):
        raise InputError(f"expected a list of values, found a {type(values).__name__}")
    texts = [overrides.as_text(value) for value in islice(values, MOST_POINTS + 1)]
    if not texts:
        raise InputError("there are no values")
    return texts


def _label(text: str) -> float | str:
    value = literal(text)
    if value is None:
        return text
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _listed(values: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    texts, depth = [""], 0
    for character in values:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            texts.append("")
        else:
            texts[-1] += character
    if not all(text.strip() for text in texts):
        raise InputError("a value is empty; write a,b,c or start:stop:count")
    return [text.strip() for text in texts]


def _spaced(values: str, logarithmic: bool) -> list[str]:
    parts = values.split(":")
    numbers = [value for part in parts if (value := literal(part)) is not None]
    if not len(numbers) == len(parts) == 3:
        raise InputError(f"expected start:stop:count or log:start:stop:count, not {quoted(values)}")
    start, stop, count = numbers
    if not (count.is_integer() and 1 + (start != stop) <= count <= MOST_POINTS):
        raise InputError(
            f"the count in start:stop:count must be a whole number from 2 to {MOST_POINTS:,}, "
            f"not {count:g}; it is not a step size"
        )
    if logarithmic and min(start, stop) <= 0:
        raise InputError("the ends of a log range must be above 0")
    points = (np.geomspace if logarithmic else np.linspace)(start, stop, int(count))
    if not logarithmic:
        points[np.abs(points) < 1e-15 * min(abs(start), abs(stop))] = 0.0
    return [f"{point:.15g}" for point in points]  # 0.3, not 0.30000000000000004
