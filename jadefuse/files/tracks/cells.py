"""A track's column of text -> numbers, lengths or angles. What is missing becomes NaN."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import InputError
from jadefuse.files.tables import headers as table_headers
from jadefuse.files.tables import numbers
from jadefuse.files.text import quoted
from jadefuse.files.tracks import headers
from jadefuse.files.tracks.model import TrackColumn

_MISSING = frozenset(["", "-", "--", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"])
_LARGEST = 1e100
_DEGREES = re.compile(
    r"(decimal|dec)?(deg(ree)?s?)?(n|e|north|east)?|dd|dms|o|wgs84|epsg4326|grad", re.IGNORECASE
)
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?)\s*{_PART}(?:[°º:d ]\s*(?:{_PART}(?:['′’:m ]\s*(?:{_PART}[\"″”']*)?)?)?)?"
    r"\s*([NSEW]?)"
)
_DATUMS = re.compile(r"\b(a?msl|agl|asl|wgs ?84)\b", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Cells:
    """One column of the selected rows."""

    source: TrackColumn
    texts: Sequence[str]
    row_numbers: Sequence[int]
    marks_in_table: frozenset[str]
    """The decimal marks that the track's columns show beyond doubt."""

    def error(self, index: int, message: str) -> InputError:
        """A problem with one cell."""
        header = quoted(self.source.header)
        return InputError(f"row {self.row_numbers[index]}, column {header}: {message}")

    def each(self, read: Callable[[str], float]) -> Array:
        """`read` applied to each cell that is not missing."""
        values = np.full(len(self.texts), np.nan)
        index = 0
        try:
            for index, text in enumerate(self.texts):
                if not is_missing(text):
                    values[index] = read(text.strip())
        except InputError as error:
            raise self.error(index, str(error)) from None
        return values

    @contextmanager
    def about_unit(self, role: str, example: str) -> Iterator[None]:
        """Add the column, and the key that gives its unit, to bad input met inside the block."""
        try:
            yield
        except InputError as error:
            key = f"columns: {{{role}: {self.source.position + 1} ({example})}}"
            header = quoted(self.source.header)
            raise InputError(f"column {header}: {error}; `{key}` gives a unit") from None


def is_missing(text: str) -> bool:
    """Whether a cell is empty, in any of the usual spellings."""
    return text.strip().casefold() in _MISSING


def decimal_marks(texts: Sequence[str]) -> set[str]:
    """The decimal marks that a column shows beyond doubt."""
    if "," not in "".join(texts):
        texts = texts[:1000]
    return numbers.marks([numbers.tidy(text) for text in texts])


def plain_numbers(cells: Cells, *, has_thousands: bool = True) -> Array:
    """The numbers as written."""
    if "," not in cells.marks_in_table:
        with suppress(ValueError):
            values = np.array([float(text or "nan") for text in cells.texts])
            if not (np.abs(values) > _LARGEST).any():
                return values
    in_column, in_table = decimal_marks(cells.texts), set(cells.marks_in_table)

    def read(text: str) -> float:
        value = numbers.read(
            numbers.tidy(text),
            in_column=in_column,
            in_table=in_table,
            at_most_one=not has_thousands,
        )
        if text.endswith("%"):
            raise InputError(f"{quoted(text)} is a percentage")
        if abs(value) > _LARGEST:
            raise InputError(f"{quoted(text)} is too large")
        return value

    return cells.each(read)


def metres(cells: Cells, role: str) -> Array:
    """Lengths, from the column's unit."""
    unit = _DATUMS.sub("", cells.source.unit).strip(" ,")
    if role in ("x", "y") and unit and _DEGREES.fullmatch(unit.replace("°", "deg")):
        header = quoted(cells.source.header)
        raise InputError(f"{header} is in degrees; name it as lat or lon in `columns`")
    with cells.about_unit(role, example="m"):
        scale = table_headers.scale(table_headers.Column(role, "length"), unit)
    if unit:  # cells may repeat it
        bare = [text.strip().removesuffix(unit) or text for text in cells.texts]
        cells = replace(cells, texts=bare)
    return plain_numbers(cells) * scale


def degrees(cells: Cells, role: str) -> Array:
    """Latitudes or longitudes: decimal, or with minutes, seconds and a hemisphere."""
    unit = headers.squeezed(cells.source.unit)
    if unit in ("rad", "radian", "radians"):
        return plain_numbers(cells, has_thousands=False) * (180 / math.pi)
    if unit in ("e7", "dege7"):
        return np.asarray(plain_numbers(cells) / 1e7)
    if unit in ("semicircle", "semicircles"):
        return np.asarray(plain_numbers(cells) * 180 / 2**31)
    if unit in ("ddmm", "dddmm", "nmea"):
        written = plain_numbers(cells, has_thousands=False)
        whole: Array = np.trunc(written / 100)
        return np.asarray(whole + (written - 100 * whole) / 60)
    if not _DEGREES.fullmatch(unit):
        with cells.about_unit(role, example="deg"):
            raise InputError(f"the unit {quoted(cells.source.unit)} is not known for {role}")
    with suppress(InputError):
        return plain_numbers(cells, has_thousands=False)
    return cells.each(lambda text: _angle(text, hemispheres="NS" if role == "lat" else "EW"))


def _angle(text: str, *, hemispheres: str) -> float:
    match = _ANGLE.fullmatch(numbers.tidy(text))
    if not match or (match[1] and match[5]):
        raise InputError(f"{quoted(text)} is not an angle, such as 50.01 or 50°0'36\"N")
    sign = match[1] or match[5] or "+"
    if sign not in "+-" + hemispheres:
        raise InputError(f"{quoted(text)} is not {' or '.join(hemispheres)}; check `columns`")
    whole, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in match.groups()[1:4]
    )
    if minutes >= 60 or seconds > 60:
        raise InputError(f"{quoted(text)} has more than 60 minutes or seconds")
    return math.copysign(whole + minutes / 60 + seconds / 3600, -1 if sign in "-SW" else 1)
