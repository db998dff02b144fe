"""A scenario file -> a checked Scenario, ready to evaluate."""

import os
from collections.abc import Mapping
from typing import Any

from jadefuse.building.scenario import build
from jadefuse.environment.scenario import Scenario
from jadefuse.scenario.syntax.document import Document, read_file

__all__ = ["Scenario", "build", "from_dict", "load"]


def load(path: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Scenario:
    """Read and check a scenario file. `overrides` maps paths to values, as --set does.

    Raises ScenarioError, which lists every problem found, or LimitError for too many states.
    """
    return build(_overridden(read_file(path), overrides))


def from_dict(
    data: Mapping[str, Any],
    overrides: Mapping[str, object] | None = None,
    *,
    folder: str | os.PathLike[str] = ".",
) -> Scenario:
    """Check a scenario that has the keys of a file. NumPy arrays can stand for lists.

    Its tables are found from `folder`. It raises what `load` does, with problems located by key.
    """
    from jadefuse.scenario.syntax import from_python

    return build(_overridden(from_python.read(data, folder=os.fspath(folder)), overrides))


def _overridden(document: Document, overrides: Mapping[str, object] | None) -> Document:
    if not overrides:
        return document
    from jadefuse.building.idle_overrides import apply_and_warn

    return apply_and_warn(document, overrides.items())
