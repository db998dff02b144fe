"""What each selection from a site file found, in words."""

from collections.abc import Iterator

import numpy as np

from jadefuse.building import Scenario
from jadefuse.building.sensors.selections import Selected
from jadefuse.common import Array
from jadefuse.output.formats.text import Line, counted, listed, visible
from jadefuse.physics.geometry import distance_along


def selection_lines(scenario: Scenario) -> list[Line]:
    """A paragraph for each selection."""
    texts = [tuple(_about(each)) for each in scenario.selections]
    return [Line(visible(text)) for paragraph in dict.fromkeys(texts) for text in paragraph]


def _about(selected: Selected) -> Iterator[str]:
    where = [
        f"{name} is {' or '.join(values)}" for name, values in selected.selection.where.items()
    ]
    yield f"site file {selected.selection.file}" + (
        f", where {' and '.join(where)}" if where else ""
    )
    matched = f"{selected.features:,} of {counted(selected.features_in_file, 'feature')}"
    left_out = f"; {selected.left_out:,} of another kind left out" if selected.left_out else ""
    yield f"  found     {counted(len(selected.shapes), selected.kind)}, in {matched}{left_out}"
    yield f"  from      {listed([*dict.fromkeys(each.label for each in selected.shapes)], most=3)}"

    points = np.concatenate([line for each in selected.shapes for line in each.lines])
    spans = [_span(points[:, axis]) for axis in range(3 if points[:, 2].any() else 2)]
    yield "  at        " + ", ".join(
        f"{axis} {span}" for axis, span in zip("xyz", spans, strict=False)
    )
    if selected.kind == "line":
        length = sum(distance_along(each.lines[0])[-1] for each in selected.shapes)
        yield f"  length    {length:,.1f} m"
    if heights := [each.height for each in selected.shapes if each.height]:
        yield f"  heights   {_span(np.array(heights))}, for {len(heights):,} of them"


def _span(metres: Array) -> str:
    ends = (f"{round(each, 1) + 0.0:,.1f}" for each in (metres.min(), metres.max()))
    return " to ".join(dict.fromkeys(ends)) + " m"
