"""YAML text -> mappings, lists and text that remember where they were written.

The tree is built from the parser's events, and every scalar stays text until the schema says
what it should be. So `1e-6` is a number, `010` is ten, `on` is a name and `2:3` is an error.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeAlias

import yaml

from jadefuse.errors import Place, Problem, ScenarioError
from jadefuse.files import limits
from jadefuse.files.text import quoted

Position: TypeAlias = tuple[int, int]
Path: TypeAlias = tuple[str | int, ...]

_NULLS = frozenset(["", "~", "null", "Null", "NULL"])
_PLAIN_TAGS = {f"tag:yaml.org,2002:{n}" for n in ("str", "int", "float", "map", "seq")}
_TOO_MANY = f"more than the limit of {limits.VALUES:,} values"
_TOO_DEEP = f"nesting deeper than the limit of {limits.NESTING} levels"
_WHOLE, _FRACTION = re.compile(r"[-+]?\d+"), re.compile(r"\d+([eE][-+]?\d+)?\s*%?")


class Mapping(dict[str, Any]):
    """A mapping with the positions of each key and each value."""

    def __init__(self) -> None:
        super().__init__()
        self.at: dict[str, tuple[Position, Position]] = {}
        self.source: str | None = None
        """Of the outermost mapping: the text that was parsed, whatever has been changed since."""

    def __copy__(self) -> "Mapping":
        twin = Mapping()
        twin.update(self)
        twin.at, twin.source = self.at, self.source
        return twin


class Sequence(list[Any]):
    """A list with the position of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.at: list[Position] = []


def dotted(path: Path) -> str:
    """A key path as users write it; list items count from 1."""
    parts = (str(key + 1) if isinstance(key, int) else key for key in path)
    return ".".join(
        part if part.isprintable() and len(part) < 80 else quoted(part) for part in parts
    )


def mapped(node: Any, change: Callable[[Any], Any]) -> Any:
    """A copy in plain mappings and lists, with `change` applied to everything else in them."""
    if isinstance(node, dict):
        return {key: mapped(value, change) for key, value in node.items()}
    if isinstance(node, list):
        return [mapped(item, change) for item in node]
    return change(node)


def parse(text: str, file: str) -> tuple[Any, list[Problem]]:
    """The tree, and the problems that did not stop it being built."""
    if max(text.count(","), text.count("\n")) + text.count(": ") > limits.VALUES:  # a quick count
        raise ScenarioError([Problem(Place(file, 1, 1), "", f"the file has {_TOO_MANY}")])
    if stray := re.search("[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text):
        line = text.count("\n", 0, stray.start()) + 1
        place = Place(file, line, stray.start() - text.rfind("\n", 0, stray.start()))
        message = f"the character {stray[0]!r} cannot stand in YAML; is this a text file?"
        raise ScenarioError([Problem(place, "", message)])

    builder = _TreeBuilder(events(text), file)
    try:
        root = builder.document()
    except yaml.MarkedYAMLError as error:
        raise ScenarioError([*builder.problems, _syntax_problem(error, text, file)]) from None
    except (yaml.YAMLError, ValueError) as error:  # such as an escape that names no character
        if isinstance(error, ScenarioError):
            raise
        raise ScenarioError([Problem(Place(file, 1, 1), "", f"not valid YAML: {error}")]) from None
    if isinstance(root, Mapping):
        root.source = text
    return root, builder.problems


def events(text: str) -> Iterator[Any]:
    """The parser's events."""
    parsed: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return parsed


def scalar(event: Any) -> str | None:
    """The text of a scalar's event; None for a null."""
    text: str = event.value
    return None if not event.style and text in _NULLS else text


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, file: str) -> Problem:
    mark = error.problem_mark or error.context_mark
    line, column = (mark.line, mark.column) if mark else (0, 0)
    lines = text.split("\n")
    source = lines[min(line, len(lines) - 1)]
    indent = source[: len(source) - len(source.lstrip())]
    message = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        message += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    if "\t" in indent:
        column, message = indent.index("\t"), "this line is indented with a tab; use spaces"
    elif indent.strip(" "):
        message = "this line is indented with no-break spaces; use plain spaces"
    elif any(":\xa0" in near for near in lines[max(line - 1, 0) : line + 1]):
        message = (
            "a colon on this line or the last is followed by a no-break space; use a plain one"
        )
    elif "nesting depth" in message:  # libyaml looks ahead, and so can meet its own limit first
        message = _TOO_DEEP
    elif "mapping values" in message:
        message += "; check the indentation, and put quotes round text that holds ': '"
    return Problem(Place(file, line + 1, column + 1), "", message)


def _position(event: Any) -> Position:
    return event.start_mark.line + 1, event.start_mark.column + 1


class _TreeBuilder:
    def __init__(self, events: Iterator[Any], file: str) -> None:
        self._events, self._file = events, file
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self.problems: list[Problem] = []

    def document(self) -> Any:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                start = next(self._events)
                node = self._node(start, ())
                if node is None:
                    continue
                if root is not None:
                    self._stop(start, (), "a second YAML document; keep one scenario to a file")
                root = node
        return root

    def _node(self, event: Any, path: Path) -> Any:
        before = self._values
        node: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._stop(event, path, f"no anchor &{event.anchor} is complete before this alias")
            node, size = self._anchors[event.anchor]
            self._values += size
        else:
            self._values += 1
            if event.tag and event.tag not in _PLAIN_TAGS:
                self._stop(event, path, f"the YAML tag {quoted(event.tag)} is not supported")
            if isinstance(event, yaml.ScalarEvent):
                node = scalar(event)
            elif len(path) >= limits.NESTING:
                self._stop(event, (), _TOO_DEEP)
            elif isinstance(event, yaml.SequenceStartEvent):
                node = self._sequence(path, bool(event.flow_style))
            else:
                node = self._mapping(path, bool(event.flow_style))
            if event.anchor:
                self._anchors[event.anchor] = node, self._values - before
        if self._values > limits.VALUES:
            self._stop(event, (), f"{_TOO_MANY}, with aliases expanded")
        return node

    def _sequence(self, path: Path, flow: bool) -> Sequence:
        items = Sequence()
        # In [0,9, 0,8] only some commas have a space, so the others are probably decimal.
        decimal_comma: tuple[Position, str] | None = None
        has_spaced_comma, end = False, None
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            item = self._node(event, (*path, len(items)))
            if flow and items and isinstance(item, str) and isinstance(last := items[-1], str):
                if _unclosed(last):
                    items[-1] = self._rejoin(items.at[-1], (*path, len(items) - 1), last, item)
                    continue
                if end and event.start_mark.line == end.line:
                    if event.start_mark.column > end.column + 1:
                        has_spaced_comma = True
                    elif not decimal_comma and _one_number(last, item):
                        decimal_comma = items.at[-1], f"{last},{item}"
            items.append(item)
            items.at.append(_position(event))
            end = event.end_mark
        if decimal_comma and has_spaced_comma:
            position, text = decimal_comma
            message = f"{quoted(text)} is read as two numbers; for a decimal comma, write a point"
            place = Place(self._file, *position)
            self.problems.append(Problem(place, dotted(path), message, "warning"))
        return items

    def _mapping(self, path: Path, flow: bool) -> Mapping:
        entries, merged = Mapping(), []
        last, first_merge = None, None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._node(event, (*path, "?"))
            key = event.value if isinstance(event, yaml.ScalarEvent) else key
            if not isinstance(key, str):
                self._stop(event, path, "a key must be plain text")
            if key[:1].isspace() and not getattr(event, "style", None):
                self._stop(
                    event, path, "this line is indented with no-break spaces; use plain ones"
                )
            if len(entries) >= limits.VERTICES:
                self._stop(event, path, f"more entries than the limit of {limits.VERTICES:,}")
            start = next(self._events)
            value = self._node(start, (*path, key))
            before: Any = entries[last] if flow and value is None and last else None
            if last and isinstance(before, str) and (_unclosed(before) or _one_number(before, key)):
                entries[last] = self._rejoin(entries.at[last][1], (*path, last), before, key)
                continue
            if key == "<<":
                sources = value if isinstance(value, list) else [value]
                if not all(isinstance(source, Mapping) for source in sources):
                    self._stop(start, path, "<< merges a mapping, or a list of mappings")
                if first_merge:
                    message = (
                        f"duplicate key; it is already given on line {first_merge[0]}. To merge "
                        "several mappings write <<: [*a, *b], where the first wins"
                    )
                    self._report(_position(event), (*path, key), message)
                first_merge = first_merge or _position(event)
                merged += sources
            elif key in entries:
                message = f"duplicate key; it is already given on line {entries.at[key][0][0]}"
                self._report(_position(event), (*path, key), message)
            else:
                entries[key], last = value, key
                entries.at[key] = _position(event), _position(event if value is None else start)
        for source in merged:
            for key in source:
                if key not in entries:
                    entries[key], entries.at[key] = source[key], source.at[key]
        return entries

    def _rejoin(self, position: Position, path: Path, first: str, second: str) -> str:
        """Put together what YAML split at a comma. The schema refuses a decimal comma."""
        message = "inside {...} or [...], a formula with a comma needs quotes round it"
        if _unclosed(first) and "," not in first:
            self._report(position, path, message)
        return f"{first},{second}"[: limits.FORMULA_LENGTH + 1]

    def _report(self, position: Position, path: Path, message: str) -> None:
        self.problems.append(Problem(Place(self._file, *position), dotted(path), message))
        if len(self.problems) >= limits.PROBLEMS:
            raise ScenarioError(self.problems)

    def _stop(self, event: Any, path: Path, message: str) -> NoReturn:
        self._report(_position(event), path, message)
        raise ScenarioError(self.problems)


def _one_number(first: str, second: str) -> bool:
    """Whether these could be the two sides of a decimal comma."""
    return bool(_WHOLE.fullmatch(first) and _FRACTION.fullmatch(second))


def _unclosed(text: str) -> bool:
    return "(" in text and text.count("(") > text.count(")")
