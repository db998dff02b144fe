"""Dotted paths, into a scenario or into a result document.

A stage is named, and any other list item numbered from 1. Names may hold dots themselves.
"""

from collections.abc import Sequence
from typing import Any

from jadefuse.errors import InputError
from jadefuse.files.text import likely, quoted
from jadefuse.scenario.syntax.tree import Path


def descend(node: Any, dotted: str) -> tuple[Path, Any, list[str]]:
    """Follow a path as far as it exists: the keys taken, what is there, and the parts left."""
    path: list[str | int] = []
    parts = dotted.split(".", 200)  # no real path has more parts, and trying each run is slow
    while parts:
        keys = _named(node)
        taken = next((n for n in range(len(parts), 0, -1) if ".".join(parts[:n]) in keys), 0)
        if taken:
            key = keys[".".join(parts[:taken])]
        elif _is_list(node) and parts[0].isdecimal() and 1 <= int(parts[0][:12]) <= len(node):
            key, taken = int(parts[0]) - 1, 1
        else:
            break
        path.append(key)
        node, parts = node[key], parts[taken:]
    return tuple(path), node, parts


def find(root: Any, dotted: str) -> tuple[Path, Any]:
    """The keys of a path and what is there, or an InputError that says where it goes astray."""
    path, node, left = descend(root, dotted)
    if left:
        raise astray(node, left[0])
    return path, node


def find_number(root: Any, dotted: str) -> Any:
    """The same, for a path that must lead to one number, or to a null in its place."""
    _, node = find(root, dotted)
    if isinstance(node, str):
        raise InputError("this is a name, and only a number will do; `jadefuse run` shows it")
    if isinstance(node, dict) or _is_list(node):
        raise InputError("this is not one number; go on to a key or a step inside it")
    return node


def astray(node: Any, part: str, more: Sequence[str] = ()) -> InputError:
    """The error for a `part` that is not in `node`, nor among the keys `more` that could be."""
    names = [*dict.fromkeys([*more, *_named(node)])]
    if names or isinstance(node, dict):
        return InputError(f"there is no {quoted(part)}{likely(part, names)}")
    if _is_list(node):
        return InputError(f"expected a number from 1 to {len(node)}, found {quoted(part)}")
    return InputError(f"there is nothing inside the value before {quoted(part)}")


def _is_list(node: Any) -> bool:
    return isinstance(node, list | range) or getattr(node, "ndim", 0) > 0


def _named(node: Any) -> dict[str, str | int]:
    if isinstance(node, dict):
        return {key: key for key in node}
    if isinstance(node, list) and node and isinstance(node[0], dict):
        return {
            str(item.get("name") or f"stage{index + 1}"): index
            for index, item in enumerate(node)
            if isinstance(item, dict) and "output" in item
        }
    return {}
