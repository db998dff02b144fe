"""Where each node of a YAML text begins and ends, with its aliases left as they are."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import yaml

from jadefuse.scenario.syntax import tree


@dataclass(kw_only=True)
class Span:
    """One node: the characters from `start` up to `end`, with its anchor and without comments."""

    kind: Literal["scalar", "alias", "list", "mapping"]
    start: int
    end: int
    anchor: str | None
    """That it defines; of an alias, that it names."""
    value: str | None = None
    is_block: bool = False
    """Whether it is a list or a mapping that is laid out by indentation."""
    children: "list[Span]" = field(default_factory=list)
    """A list's items, or a mapping's keys and values in turn."""

    @property
    def entries(self) -> "list[tuple[Span, Span]]":
        """A mapping's keys, each with its value."""
        return list(zip(self.children[::2], self.children[1::2], strict=True))


def outermost_mapping(text: str) -> Span:
    """The top node of a text that the scenario reader has accepted."""
    events = tree.events(text)
    start = next(event for event in events if isinstance(event, yaml.MappingStartEvent))
    return _span(start, events, text)


def _span(event: Any, events: Iterator[Any], text: str) -> Span:
    start, end = event.start_mark.index, event.end_mark.index
    if isinstance(event, yaml.AliasEvent):
        return Span(kind="alias", start=start, end=end, anchor=event.anchor)
    if isinstance(event, yaml.ScalarEvent):
        end = start + len(text[start:end].rstrip())  # a | or > scalar takes in its line ends
        return Span(
            kind="scalar", start=start, end=end, anchor=event.anchor, value=tree.scalar(event)
        )

    children = []
    while not isinstance(inner := next(events), yaml.CollectionEndEvent):
        children.append(_span(inner, events, text))
    closing: Any = inner
    return Span(
        kind="list" if isinstance(event, yaml.SequenceStartEvent) else "mapping",
        start=start,
        end=closing.end_mark.index if event.flow_style else children[-1].end,
        anchor=event.anchor,
        is_block=not event.flow_style,
        children=children,
    )
