"""What every figure shares: its formats, its colours, and users' text kept as text."""

import io
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, TypeAlias

from jadefuse.errors import InputError
from jadefuse.output.formats import files
from jadefuse.output.formats.text import visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw: TypeAlias = Callable[["Figure"], None]
"""Sizes and fills an empty figure."""

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX"
DASHES = ("-", "--", "-.", ":")
WIDTH = 9.0
"""Inches. Text stays legible when this is scaled to an A4 page."""
_DPI = 150
_FORMATS = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""Each with the metadata that keeps the date out of it."""


def check(path: str) -> None:
    """Raise now if a plot could not be written to `path` later."""
    if _format(path) not in _FORMATS:
        raise InputError(f"--plot: {path} must end in .png, .svg or .pdf")
    require("--plot")
    files.probe(path)


def require(what: str) -> None:
    """Raise InputError if matplotlib, which `what` needs, is not installed."""
    try:
        import_module("matplotlib")
    except (ImportError, ValueError):
        raise InputError(
            f"{what} needs the plot extra: pip install '.[plot]' in jadefuse's folder "
            "(or pip install matplotlib)"
        ) from None


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def figure(draw: Draw) -> "Figure":
    """A finished figure, which keeps our style wherever it is later saved or shown."""
    from jadefuse.output.plots import style

    with style.applied():
        return style.drawn(draw)


def svg(draw: Draw, *, prefix: str) -> str:
    """An `<svg>` element for an HTML page. Its ids start with `prefix`."""
    from jadefuse.output.plots import inline_svg, style

    stream = io.BytesIO()
    with style.applied(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the browser has fonts
        style.drawn(draw).savefig(stream, format="svg", dpi=_DPI, metadata=_FORMATS["svg"])
    return inline_svg.element(stream.getvalue(), prefix=prefix)


def save(path: str, draw: Draw) -> list[str]:
    """Draw a figure and write it. Returns warnings for the user."""
    from jadefuse.output.plots import style

    with style.applied(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        drawn = style.drawn(draw)
        with files.replacing(path) as stream:
            drawn.savefig(stream, format=_format(path), dpi=_DPI, metadata=_FORMATS[_format(path)])
    if _format(path) != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        return ["the plot's font lacks some characters in the names; an SVG plot keeps them"]
    return []


def label(text: object) -> str:
    """A user's text, which matplotlib will neither read as mathematics nor hide from a legend."""
    shown = _shortened(text)
    if shown.startswith("_"):  # a legend leaves out labels that start so
        shown = " " + shown
    return shown.replace("$", r"\$")


def wrapped(text: object, *, width: int) -> str:
    """As `label`, in lines of at most `width` characters. A dotted path breaks at its dots."""
    lines = [""]
    for word in re.split(r"(?<=[ -])|(?<=\.)(?=\D)", _shortened(text)):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    short = [piece for line in lines for piece in textwrap.wrap(line, width)]
    return "\n".join(short).replace("$", r"\$")


def _shortened(text: object) -> str:
    shown = visible(str(text))
    return shown if len(shown) <= 60 else shown[:57] + "..."


def tiny(values: Sequence[float]) -> bool:
    """Whether rates call for a logarithmic axis."""
    return any(0 < value < 1e-3 for value in values)
