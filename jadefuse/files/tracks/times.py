"""A track's column of times -> seconds. Dates, times of day and Unix times are told apart."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import InputError
from jadefuse.files.tables import headers as table_headers
from jadefuse.files.text import quoted
from jadefuse.files.tracks import dates, headers
from jadefuse.files.tracks.cells import Cells, is_missing, plain_numbers

_EARLIEST_UNIX_TIME = 3e8  # seconds: 1979
_UNIX_UNITS = {"nanoseconds": 1e9, "microseconds": 1e6, "milliseconds": 1e3, "seconds": 1.0}
_PER_SECOND = {"ns": 1e9, "nanoseconds": 1e9, "usec": 1e6, "millis": 1e3}
_NOT_A_UNIT = re.compile(r"\b(utc|gmt|local|unix|epoch|posix|since|1970|time)\b", re.IGNORECASE)
_DATE_OR_CLOCK = re.compile(r"\d:\d|\d[-/]\w+[-/]\d|\d\.\d\d?\.\d|\dT\d|[a-z]{3}.*\d{4}", re.I)
_COMPACT = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d[ _]?[0-2]\d[0-5]\d[0-5]\d(\.\d+)?")
_HHMMSS = re.compile(r"([0-2]?\d)([0-5]\d)([0-5]\d(?:\.\d+)?)")


class Times(NamedTuple):
    """The time of each row; NaN where it has none."""

    seconds: Array
    counts_from_first: bool
    """Whether the clock's zero has nothing to do with the encounter."""
    kind: str
    """In words."""
    uses_date: bool = False


def read(time: Cells, date: Cells | None) -> Times:
    """The times in a column, with the dates in another if it has only times of day."""
    first = next((text.strip() for text in time.texts if not is_missing(text)), "")
    is_packed = headers.squeezed(time.source.unit).startswith("hhmmss")
    if date is not None and re.fullmatch(r"\d{6}|\d{8}", date.texts[0].strip()):
        is_packed |= bool(_HHMMSS.fullmatch(first)) and not time.source.unit
    if is_packed and ":" not in first:
        texts = [_HHMMSS.sub(r"\1:\2:\3", text.strip().zfill(6)) for text in time.texts]
        texts = [
            "" if is_missing(was) else text for was, text in zip(time.texts, texts, strict=True)
        ]
        return _from_calendar(replace(time, texts=texts), date)
    if _DATE_OR_CLOCK.search(first) or _COMPACT.fullmatch(first):
        return _from_calendar(time, date)
    return _from_numbers(time)


def _from_numbers(time: Cells) -> Times:
    values = plain_numbers(time)
    known = values[~np.isnan(values)]
    typical = float(np.median(known)) if len(known) else 0.0
    unit = _NOT_A_UNIT.sub("", time.source.unit).strip(" ,")
    is_serial_date = "date" in headers.squeezed(time.source.header) and 25_000 < typical < 75_000
    if unit in ("d", "day", "days") or (not unit and is_serial_date):
        return Times(np.round(values * dates.DAY, 3), counts_from_first=True, kind="days")
    if not unit:
        for name, per_second in _UNIX_UNITS.items():
            if typical / per_second >= _EARLIEST_UNIX_TIME:
                return Times(values / per_second, counts_from_first=True, kind=f"Unix {name}")
        return Times(values, counts_from_first=False, kind="s")

    if unit in _PER_SECOND:
        seconds = values / _PER_SECOND[unit]
    else:
        with time.about_unit("time", example="s"):
            scale = table_headers.scale(table_headers.Column("time", "time"), unit)
        seconds = values / round(1 / scale) if scale < 1 else values * scale
    if len(known) and np.nanmedian(seconds) >= 1000 * _EARLIEST_UNIX_TIME:
        with time.about_unit("time", example="ms"):
            raise InputError(f"{typical:.0f} is too large to be a Unix time in {unit}")
    is_unix = bool(len(known) and np.nanmedian(seconds) >= _EARLIEST_UNIX_TIME)
    return Times(seconds, counts_from_first=is_unix, kind=f"Unix, {unit}" if is_unix else unit)


def _from_calendar(time: Cells, date: Cells | None) -> Times:
    present = [index for index, text in enumerate(time.texts) if not is_missing(text)]
    if date is None:
        time = replace(time, texts=_with_full_clocks(time, present))
    days: list[str] = []
    zones: list[str | float | None] = []

    def clock(text: str) -> float:
        if not re.search(r"\d", text):
            raise InputError(f"{quoted(text)} is not a time; remove the row, or start it with `# `")
        day, seconds, zone = dates.split(text)
        days.append(day)
        zones.append(zone)
        return seconds

    seconds = time.each(clock)
    if len(set(zones)) > 1:
        for index, zone in zip(present, zones, strict=True):
            if not isinstance(zone, float):
                raise time.error(
                    index,
                    f"{quoted(time.texts[index])} has no known zone, and other rows have another; "
                    "give every row an offset, such as Z or +02:00",
                )
        seconds[present] -= np.array(zones)

    if any(days):
        seconds[present] += dates.DAY * _days_since_first(time, days, present, role="time")
        return Times(seconds, counts_from_first=True, kind="dates")
    if date is not None:
        days = [dates.split(date.texts[index])[0] for index in present]
        seconds[present] += dates.DAY * _days_since_first(date, days, present, role="date")
        return Times(seconds, counts_from_first=True, kind="times of day", uses_date=True)
    if present and np.nanmax(seconds) <= dates.DAY:  # a step of half a day is across midnight
        seconds[present] = np.unwrap(seconds[present], period=dates.DAY)
    return Times(seconds, counts_from_first=True, kind="times of day")


def _with_full_clocks(time: Cells, present: list[int]) -> list[str]:
    """Times with no date as h:m:s. One like 12:30 is in hours or in minutes."""
    texts = list(time.texts)
    short = [
        index for index in present if re.fullmatch(r"\d+:\d\d([.,]\d+)?", texts[index].strip())
    ]
    unit = headers.squeezed(time.source.unit)
    if unit.startswith("h") or not short:
        return texts
    if not unit.startswith("m") and not any(re.search("[.,]", texts[index]) for index in short):
        with time.about_unit("time", example="mm:ss"):
            raise InputError(f"{quoted(texts[short[0]])} could be hh:mm or mm:ss")
    for index in short:
        minutes, seconds = texts[index].strip().split(":")
        hours, minute = divmod(int(minutes[:9]), 60)
        texts[index] = f"{hours}:{minute}:{seconds}"
    return texts


def _days_since_first(cells: Cells, days: list[str], present: list[int], *, role: str) -> Array:
    """The order of day and month is an error only if it is open and changes the result."""
    distinct = list(dict.fromkeys(days))
    stated = "".join(dict.fromkeys(re.findall("[dmy]", cells.source.unit.casefold())))
    orders = [stated] if stated in ("dmy", "mdy", "ymd") else ["dmy", "mdy", "ymd"]
    results = set()
    for order in orders:
        numbers = [dates.day_number(day, order) for day in distinct]
        valid = [number for number in numbers if number is not None]
        if len(valid) == len(distinct):
            results.add(tuple(number - valid[0] for number in valid))
        if order == "mdy" and results and not distinct[0].isdecimal():
            break  # a short year comes first only in packed dates, or if nothing else fits
    if len(results) > 1:
        with cells.about_unit(role, example="dd/mm/yyyy"):
            raise InputError(
                f"in {quoted(distinct[0])} and {quoted(distinct[1])}, the day or the month "
                "could come first"
            )
    if not results:
        bad = [day for day in distinct if not any(dates.day_number(day, each) for each in orders)]
        bad = bad or [day for day in distinct if dates.day_number(day, orders[0]) is None]
        index = present[days.index(bad[0])]
        raise cells.error(
            index,
            f"{quoted(cells.texts[index])} is not a date, or not spelt as in the other rows; "
            "write dates like 2024-05-01T10:00:00Z",
        )
    elapsed = dict(zip(distinct, results.pop(), strict=True))
    return np.array([elapsed[day] for day in days], dtype=float)
