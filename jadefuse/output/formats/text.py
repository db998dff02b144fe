"""Numbers and names for people to read, and aligned columns of them.

The columns are laid out here because a table that is fitted to the terminal cuts digits off.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_ROUNDING = 1e-9  # common.TIE, which would make every command, even --help, import NumPy
_HOURS_IN = {
    "years": 8766.0,
    "days": 24.0,
    "hours": 1.0,
    "minutes": 1 / 60,
    "seconds": 1 / 3600,
}
HEADING = "bold cyan"


class TableRow(NamedTuple):
    """A line of a table, before it was laid out."""

    cells: tuple[str, ...]
    align: str
    is_header: bool


class Line(NamedTuple):
    """A line of text, and the rich style that it has on a terminal."""

    text: str = ""
    style: str = ""
    row: TableRow | None = None


def probability(value: float) -> str:
    """Six decimals, or whatever more it takes to show a small value or a small complement."""
    if value in (0, 1):
        return f"{value:.0f}"
    if value < 1e-3:
        return f"{value:.3e}"
    if 1 - value < 1e-9:
        return f"1-{1 - value:.2e}"
    return f"{value:.{max(6, 2 - math.floor(math.log10(1 - value) + 1e-4))}f}"


def amount(value: float | None) -> str:
    """A time, a cost or a statistic."""
    if value is None:
        return "-"
    return f"{value:.4f}" if 1e-2 <= abs(value) < 1e9 else f"{value:.4g}"


def hourly_rate(per_hour: float) -> str:
    """False alarms an hour."""
    return f"{per_hour:.3e}" if 0 < per_hour < 1e-3 else f"{per_hour:.5g}"


def metres(distance: float) -> str:
    """A distance in metres, without the unit."""
    return f"{distance:.1f}" if distance < 1e9 else f"{distance:.4g}"


def time_between(per_hour: float) -> str:
    """The mean time between false alarms, in the largest unit of which it is two or more."""
    if per_hour == 0:
        return "infinite"
    unit = next((name for name, hours in _HOURS_IN.items() if per_hour * hours <= 0.5), "seconds")
    count = 1 / (per_hour * _HOURS_IN[unit])
    return f"{count:,.0f} {unit}" if 100 <= count < 1e7 else f"{count:.3g} {unit}"


def percent(value: float) -> str:
    """A share of a whole."""
    if value == 0:
        return "0"
    return "<0.1%" if value < 5e-4 else f"{value:.1%}"


def rounded_up(error: float) -> str:
    """An error in two digits, never understated."""
    if error == 0:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(error)) - 1)
    return f"{math.ceil(error / unit - _ROUNDING) * unit:.1e}"


def listed(items: Sequence[str], most: int = 6) -> str:
    """`a, b, c`; of very many, the first few and a count of the rest."""
    if len(items) > most:
        return f"{', '.join(items[: most - 1])} and {len(items) - most + 1:,} more"
    return ", ".join(items)


def counted(number: int, noun: str) -> str:
    """`1 step`, `2 steps`."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def visible(text: str) -> str:
    """Text with its control characters, which could rewrite a terminal, spelt out."""
    if text.isprintable():
        return text
    kept = "\N{NO-BREAK SPACE}\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}\N{IDEOGRAPHIC SPACE}"
    return "".join(c if c.isprintable() or c in kept else ascii(c)[1:-1] for c in text)


def _width(text: str) -> int:
    if text.replace("\N{FULL BLOCK}", "").isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def columns(
    header: Sequence[str], rows: Sequence[Sequence[str]], align: str = "<"
) -> Iterator[Line]:
    """A table. `align` has < or > for the first columns; the rest are right-aligned."""
    cells = [[visible(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    sides = align.ljust(len(widths), ">")
    for index, row in enumerate(cells):
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [
            cell + pad if side == "<" else pad + cell
            for cell, pad, side in zip(row, pads, sides, strict=False)
        ]
        as_cells = TableRow(cells=tuple(row), align=sides, is_header=index == 0)
        yield Line(("  " + "  ".join(padded)).rstrip(), "" if index else "bold", as_cells)


def heading(text: str) -> Line:
    """The title of a scenario, a stage or a centre."""
    return Line(visible(text), HEADING)


def note(text: str) -> Line:
    """A remark under a title or a table."""
    return Line("  " + visible(text), "dim")
