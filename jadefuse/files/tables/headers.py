"""Recognising a column by its header, and the unit that the header names."""

import re
import unicodedata
from typing import NamedTuple

from jadefuse.errors import InputError
from jadefuse.files.text import quoted

UNITS: dict[str, dict[str, float]] = {
    "length": {
        **dict.fromkeys(("m", "metre", "meter"), 1.0),
        **dict.fromkeys(("km", "kilometre", "kilometer"), 1000.0),
        **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
        **dict.fromkeys(("yd", "yard"), 0.9144),
        **dict.fromkeys(("mi", "mile"), 1609.344),
        "cm": 0.01,
        "mm": 0.001,
        **dict.fromkeys(("nmi", "nmile", "nautical mile"), 1852.0),
        "kft": 304.8,
        "kyd": 914.4,
    },
    "time": {
        **dict.fromkeys(("s", "sec", "second"), 1.0),
        **dict.fromkeys(("ms", "msec", "millisecond"), 1e-3),
        **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "microsecond"), 1e-6),
        **dict.fromkeys(("min", "minute"), 60.0),
        **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    },
    "probability": {
        **dict.fromkeys(("-", "1", "0-1", "fraction", "probability"), 1.0),
        **dict.fromkeys(("%", "percent", "pct"), 0.01),
        "ppm": 1e-6,
    },
    "decibels": {"db": 1.0},
    "ratio": {"-": 1.0, "1": 1.0},
    "text": {"-": 1.0},
    "count": dict.fromkeys(("-", "1", "#", "k", "step"), 1.0),
}
"""For each kind of quantity, what one of each unit is worth."""

_EXACT, _SYNONYM, _UNKNOWN_UNIT = range(3)  # how loosely a header names a column
_SYNONYMS = {
    "pd": ("tpr", "probabilityofdetection", "detectionprobability"),
    "pf": ("fpr", "pfa", "probabilityoffalsealarm", "falsealarmprobability"),
    "snrdb": ("snr",),
    "range": ("distance",),
    "time": ("t",),
    "step": ("k", "steps"),
}
BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_A_SCALE = re.compile(  # in brackets after a probability, this is no mere label
    r"\bper(\b|mil)|/\s*(s|min|h|hr|hour|day)\b|\N{PER MILLE SIGN}|\b(log|ln)(?![a-z])|\de-"
    r"|10\s*[-^\N{MINUS SIGN}]|[x*\N{MULTIPLICATION SIGN}]\s*10",
    re.IGNORECASE,
)
_NOT_READ = (
    "nm",
    "inch",
    "inche",
    "furlong",
    "fathom",
    "league",
    "chain",
    "day",
    "ns",
    "deg",
    "ppb",
)
"""Units that cannot be read, and must not be taken for part of a name. NM can be."""
_TRAILING = re.compile(r"(.*?)(?:\s+in\s+|[\s_,/-]+|(?=%))(%|[^\W_]+)", re.DOTALL)


class Column(NamedTuple):
    """A column that is wanted."""

    name: str
    kind: str
    header: str | None = None
    """The header, or the column's number from 1, where the user chose it."""


def matches(column: Column, header: str) -> tuple[int, str] | None:
    """How loosely a header names the column (the least is closest), and the unit that it gives."""
    if len(header) > 200:
        return None
    header = unicodedata.normalize("NFKC", header).strip().lstrip("#").strip()
    name, unit = header, ""
    if bracketed := BRACKETED.fullmatch(header):
        name, unit = bracketed[1], bracketed[2].strip()
    elif (trailing := _TRAILING.fullmatch(header)) and _known(trailing[2]):
        name, unit = trailing[1], trailing[2]

    wanted = _squeezed(unicodedata.normalize("NFKC", column.header or column.name))
    if _squeezed(header) == wanted and (not unit or _squeezed(name) != wanted):
        # Asked for in full, so in `Pd (dry)` the brackets hold a label.
        label = column.kind == "probability" and not (_known(unit) or _A_SCALE.search(unit))
        return _EXACT, "" if label else unit
    if _squeezed(name) == wanted:
        unknown_unit = bool(unit) and _canonical(unit) not in UNITS[column.kind]
        return (_UNKNOWN_UNIT if unknown_unit else _EXACT), unit
    if _squeezed(header) in _SYNONYMS.get(wanted, ()):
        return _SYNONYM, ""
    if _squeezed(name) in _SYNONYMS.get(wanted, ()):
        return (_EXACT if wanted in ("pf", "snrdb") else _SYNONYM), unit
    return None


def unit_of_numbered(column: Column, header: str) -> str:
    """The unit of a column that was chosen by its number, as if its header had been given."""
    match = matches(column._replace(header=header), header)
    return match[1] if match else ""


def scale(column: Column, unit: str) -> float:
    """What one of `unit` is in metres, seconds, decibels or plain numbers."""
    known = UNITS[column.kind]
    if column.kind == "length" and unit == "NM":  # in lower case, it could be nanometres
        return known["nmi"]
    if not unit:
        return 1.0
    if (name := _canonical(unit)) not in known or unit in ("Mm", "Ms"):
        listed = ", ".join(name for name in known if len(name) <= 3 and name not in "-1#")
        advice = f"use one of: {listed}" if listed else "give plain numbers, with no unit"
        raise InputError(f"the unit {quoted(unit)} is not known for {column.name}; {advice}")
    return known[name]


def _canonical(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).casefold().strip().removeprefix("in ").rstrip(".")
    return unit[:-1] if len(unit) > 3 and unit.endswith("s") else unit


def _known(unit: str) -> bool:
    name = _canonical(unit)
    if name in _NOT_READ:
        return True
    return name not in ("1", "k", "step", "probability") and any(name in u for u in UNITS.values())


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_.\-()\[\]{}$]+", "", text).casefold()
