"""A scenario's graph in columns, so that every edge but a handover runs from left to right."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean

from jadefuse.building import Scenario
from jadefuse.output.formats.text import counted, listed
from jadefuse.output.scenario.graphs import Edge, Node, layout

_MOST_COLUMNS = 7
_MOST_IN_A_COLUMN = {"sensor": 24, "centre": 16, "stage": 8, "condition": 8}
_SWEEPS = 4


@dataclass(frozen=True, kw_only=True)
class Layers:
    """What a diagram draws, and in what order."""

    nodes: dict[str, Node]
    columns: list[list[str]]
    """Keys, from the top. One that is not in `nodes` is a gap that some edges pass through."""
    paths: dict[Edge, list[str]]
    """The keys along each edge, from its source to its target."""


def arrange(scenario: Scenario) -> Layers:
    """The nodes of a crowded column become one, and so do each kind's in a very deep network."""
    every_node, edges = layout(scenario)
    nodes = {node.key: node for node in every_node}
    for edge in edges:
        if edge.kind == "restarts":  # said in words, since it may lead back to its own stage
            last = nodes[edge.source]
            nodes[last.key] = last._replace(label=(*last.label, "a dismissal restarts stage 1"))
    edges = [edge for edge in edges if edge.kind != "restarts"]

    column = _columns(nodes, edges)
    if max(column.values()) >= _MOST_COLUMNS:
        edges = [edge for edge in edges if edge.kind != "cues"]  # merged, they could make a cycle
        groups = {key: node.kind for key, node in nodes.items() if node.kind == "centre"}
        nodes, edges = _merged(nodes, edges, groups=groups)
        column = _columns(nodes, edges)
    sizes = Counter((node.kind, column[key]) for key, node in nodes.items())
    groups = {
        key: f"{node.kind} {column[key]}"
        for key, node in nodes.items()
        if sizes[node.kind, column[key]] > _MOST_IN_A_COLUMN[node.kind]
    }
    nodes, edges = _merged(nodes, edges, groups=groups)
    return _ordered(nodes, edges)


def _columns(nodes: Mapping[str, Node], edges: list[Edge]) -> dict[str, int]:
    """Each node follows all its sources. The conditions come first, and the stages share one."""
    sources: dict[str, list[str]] = {key: [] for key in nodes}
    for edge in edges:
        if edge.kind != "then":
            sources[edge.target].append(edge.source)
    first = int(any(node.kind == "condition" for node in nodes.values()))
    column: dict[str, int] = {}
    for key in TopologicalSorter(sources).static_order():
        least = 0 if nodes[key].kind == "condition" else first
        column[key] = max([least, *(column[source] + 1 for source in sources[key])])

    last = max(column[key] for key, node in nodes.items() if node.kind != "stage")
    for key, node in nodes.items():
        if node.kind == "stage":
            follows_a_stage = any(nodes[source].kind == "stage" for source in sources[key])
            column[key] = last + 2 if follows_a_stage else last + 1
    return column


def _merged(
    nodes: Mapping[str, Node], edges: list[Edge], *, groups: Mapping[str, str]
) -> tuple[dict[str, Node], list[Edge]]:
    """One node for each group. `groups` has a group's key for each of its members."""
    members = defaultdict(list)
    for key, node in nodes.items():
        members[groups.get(key, key)].append(node)
    merged = {}
    for key, group in members.items():
        lines = group[0].label
        if len(group) > 1:
            names = [node.label[0] for node in group]
            lines = counted(len(group), group[0].kind), listed(names, most=4)
        merged[key] = Node(key=key, kind=group[0].kind, label=lines)
    moved = dict.fromkeys(
        edge._replace(
            source=groups.get(edge.source, edge.source), target=groups.get(edge.target, edge.target)
        )
        for edge in edges
    )
    return merged, [edge for edge in moved if edge.source != edge.target]


def _ordered(nodes: dict[str, Node], edges: list[Edge]) -> Layers:
    """Sugiyama's method: a long edge has a gap in each column, and columns sort by neighbours."""
    column = _columns(nodes, edges)
    paths = {}
    for edge in edges:
        between = range(column[edge.source] + 1, column[edge.target])
        gaps = {f"{edge.source} {edge.kind} at {number}": number for number in between}
        column |= gaps
        paths[edge] = [edge.source, *gaps, edge.target]
    columns = [
        [key for key in column if column[key] == number]
        for number in range(max(column.values()) + 1)
    ]
    written = {key: place for place, key in enumerate(nodes)}
    for keys in columns:
        keys.sort(key=lambda key: written.get(key, len(written)))

    before, after = defaultdict(list), defaultdict(list)
    for path in paths.values():
        for left, right in pairwise(path):
            after[left].append(right)
            before[right].append(left)
    for _ in range(_SWEEPS):
        for beside, keys in pairwise(columns):
            _sort(keys, beside=beside, neighbours=before, nodes=nodes)
        for beside, keys in pairwise(reversed(columns)):
            _sort(keys, beside=beside, neighbours=after, nodes=nodes)
    return Layers(nodes=nodes, columns=columns, paths=paths)


def _sort(
    keys: list[str],
    *,
    beside: list[str],
    neighbours: Mapping[str, list[str]],
    nodes: Mapping[str, Node],
) -> None:
    """By the mean height of each key's neighbours in the column beside. Stages keep their order."""
    if any(key in nodes and nodes[key].kind == "stage" for key in keys):
        return
    height = {key: (place + 0.5) / len(beside) for place, key in enumerate(beside)}
    wanted = {}
    for place, key in enumerate(keys):
        heights = [height[other] for other in neighbours.get(key, []) if other in height]
        wanted[key] = fmean(heights) if heights else (place + 0.5) / len(keys)
    keys.sort(key=wanted.__getitem__)
