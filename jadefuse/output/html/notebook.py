"""A short result as a fragment of HTML, which needs no extra."""

from collections.abc import Iterable
from html import escape

from jadefuse.errors import Problem
from jadefuse.output.formats.text import Line, visible
from jadefuse.output.html.blocks import Passage, blocks

_MOST_ROWS = 60
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # or a name between dollar signs is typeset


def fragment(lines: Iterable[Line | str], warnings: Iterable[Problem] = ()) -> str:
    """A report's lines and warnings as HTML, in which users' text stays text."""
    parts = []
    for block in blocks(lines):
        if block.kind == "table":
            parts.append(_table(block))
        elif block.kind == "heading":
            parts.append(f"<p><strong>{escape(block.text)}</strong></p>")
        else:
            parts.append(f"<div>{escape(block.text)}</div>")
    parts += [f"<p><strong>Warning:</strong> {escape(visible(w.detail))}</p>" for w in warnings]
    return f'<div class="{_NO_MATHEMATICS}">{"".join(parts)}</div>'


def _table(block: Passage) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        sides = ["left" if side == "<" else "right" for side in block.align]
        each = zip(cells, sides, strict=False)
        inside = "".join(f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for c, s in each)
        return f"<tr>{inside}</tr>"

    body = "".join(row("td", cells) for cells in block.rows[:_MOST_ROWS])
    table = f"<table><thead>{row('th', block.header)}</thead><tbody>{body}</tbody></table>"
    if len(block.rows) > _MOST_ROWS:
        table += f"<div>the first {_MOST_ROWS} of {len(block.rows):,} rows</div>"
    return table
