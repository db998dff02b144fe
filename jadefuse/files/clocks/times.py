"""A column of times -> seconds. Dates, times of day, frames and Unix times are told apart."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import InputError
from jadefuse.files.clocks import dates
from jadefuse.files.tables import units
from jadefuse.files.tables.cells import Cells, is_missing
from jadefuse.files.text import NUMBER, quoted

_EARLIEST_UNIX_TIME = 3e8  # seconds: 1979
_FIRST_DAY_OF_1970 = 719_163
LATEST_UNIX_TIME = 4.1e9  # 2100
_SHORT_UNITS = dict.fromkeys(("ms", "us", "ns"), 10 * dates.DAY)
_LONG_UNITS = {"days": 3e6 * dates.DAY, "min": 400 * dates.DAY, "h": 400 * dates.DAY}
"""The units that bare times may be in, and the most seconds that a clock in each would show."""
_ORDERS = {"dmy": "dd/mm/yyyy", "mdy": "mm/dd/yyyy", "ymd": "yy/mm/dd"}
_UNIX_UNITS = {"nanoseconds": 1e9, "microseconds": 1e6, "milliseconds": 1e3, "seconds": 1.0}
_DATE_OR_CLOCK = re.compile(
    r"\d:\d|\d[-/]\w+[-/]\d|\d\.\d\d?\.\d|\dT\d|[a-z]{3}.*\d{4}|\d[hm] ?\d"
    r"|^(19|20)\d\d(0\d|1[0-2])[0-3]\d[ _]?[0-2]\d[0-5]\d[0-5]\d(\.\d+)?$",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[-+]\d\d:\d\d|)")
_TIMECODE = re.compile(r"(\d+):(\d\d):(\d\d):(\d\d)")
_FRAME_RATE = re.compile(rf"({NUMBER})(?:/(1001))? ?(?:fps|hz|frames?/s)", re.IGNORECASE)


class Times(NamedTuple):
    """The time of each row; NaN where it has none."""

    seconds: Array
    """Dates count from 1970, so that those of two files can be compared."""
    counts_from_first: bool
    """Whether the clock's zero has nothing to do with the encounter."""
    kind: str
    """In words."""
    is_guessed: bool = False
    """Whether these were bare numbers, of which nothing says the unit."""
    uses_date: bool = False
    has_zone: bool = False
    is_since_boot: bool = False
    """Whether these are micro- or nanoseconds, which count from when a device was switched on."""

    @property
    def has_dates(self) -> bool:
        """Whether the seconds count from 1970."""
        return self.kind == "dates" or self.has_zone or self.uses_date


def read(time: Cells, date: Cells | None = None) -> Times:
    """The times in a column, with the dates in another if it has only times of day."""
    first = next((text.strip() for text in time.texts if not is_missing(text)), "")
    unit = time.source.unit
    format_ = unit if not units.is_unit(unit, "time") and dates.fields_of(unit) else ""
    has_packed_date = date is not None and re.fullmatch(r"\d{5,8}", date.texts[0].strip())
    if has_packed_date and not unit and re.fullmatch(r"[0-2]?\d([0-5]\d){2}(\.\d+)?", first):
        format_ = "hhmmss"
    if not format_ and (not _DATE_OR_CLOCK.search(first) or _TIMECODE.fullmatch(first)):
        numbers = _from_numbers(time)
        return numbers._replace(seconds=_unwrapped(numbers.seconds))
    if not format_ and re.fullmatch(r"\d+:\d\d([.,]\d+)?", first) and date is None:
        if not unit.startswith(("h", "m")) and not re.search("[.,]", "".join(time.texts)):
            raise time.needs_unit(f"{quoted(first)} could be hh:mm or mm:ss", "mm:ss", "hh:mm")
        format_ = "hh:mm" if unit.startswith("h") else "mm:ss"
    elif not format_ and time.source.unit_is_users:
        raise time.needs_unit(f"{quoted(first)} is no number of {unit}", "yyyy-mm-dd hh:mm:ss")
    elif not format_ and re.fullmatch(r"[0-2]?\d([.-])[0-5]\d\1[0-5]\d(\.\d+)?", first):
        if date is None:
            raise time.needs_unit(f"{quoted(first)} could be a time or a date", "hh.mm.ss", "dmy")
        format_ = "hh.mm.ss"
    return _from_calendar(time, date, format_)


def other_readings(time: Cells, guess: Times, *, with_long_units: bool) -> dict[str, Times]:
    """By unit or format, the likeliest first, what else these bare numbers could be."""
    digits = len(f"{np.nanmedian(time.quantities('time', of='time').values):.0f}")
    packed = {5: ["hhmmss"], 6: ["hhmmss"], 12: ["yyyymmddhhmm", "yymmddhhmmss"]}
    packed |= {15: ["yymmddhhmmssfff"], 17: ["yyyymmddhhmmssfff"]}
    latest = _SHORT_UNITS | (_LONG_UNITS if with_long_units else {})
    readings = {}
    for unit in [*packed.get(digits, []), *latest]:
        with suppress(InputError):
            rival = read(replace(time, source=time.source._replace(unit=unit, unit_is_users=True)))
            is_too_long = np.nanmax(rival.seconds) > latest.get(unit, np.inf)
            if not is_too_long and np.nanstd(rival.seconds - guess.seconds) > 1e-6:
                readings[unit] = rival
    return readings


def are_the_same(first: Times, second: Times) -> bool:
    """Whether two columns give the same times, to half the usual interval."""
    apart = first.seconds - second.seconds
    apart = apart[~np.isnan(apart)]
    if first.counts_from_first or second.counts_from_first:
        apart = apart - apart[:1]
    intervals = np.diff(np.unique(first.seconds[~np.isnan(first.seconds)]))
    return bool((np.abs(apart) <= (np.median(intervals) / 2 if len(intervals) else 0)).all())


def _from_numbers(time: Cells) -> Times:
    header = time.source.header.casefold()
    if (rate := _FRAME_RATE.fullmatch(time.source.unit)) and float(rate[1]) > 0:
        return _from_frames(time, per_second=float(rate[1]) / int(rate[2] or 1))
    if _TIMECODE.fullmatch(time.texts[0].strip()):
        raise time.needs_unit("a timecode needs its frame rate", "25 fps")
    values, unit = time.quantities("time", of="time")
    known = values[~np.isnan(values)]
    typical = float(np.median(known)) if len(known) else 0.0
    if (
        not unit
        and re.search("frame|tick|(sample|image).?(n|i|$)", header)
        and "time" not in header
    ):
        raise time.needs_unit("these count frames, and nothing gives their rate", "30 fps")
    if not unit and "date" in header and 25_000 < typical < 75_000:  # a spreadsheet's dates
        values, unit = values * dates.DAY, "days"
    if not unit:
        for name, per_second in _UNIX_UNITS.items():
            if typical / per_second >= _EARLIEST_UNIX_TIME:
                return Times(
                    values / per_second,
                    counts_from_first=True,
                    kind=f"Unix {name}",
                    has_zone=True,
                    is_guessed=True,
                )
        return Times(values, counts_from_first=False, kind="s", is_guessed=True)
    if (scale := units.scale(unit, "time", of="time")) == dates.DAY:
        return Times(np.round(values, 3), counts_from_first=True, kind="days")
    if typical >= 1000 * _EARLIEST_UNIX_TIME and not time.source.unit_is_users:
        raise time.needs_unit(f"these are too large to be Unix times in {unit}", "ms")
    if typical >= _EARLIEST_UNIX_TIME:
        return Times(values, counts_from_first=True, kind=f"Unix, {unit}", has_zone=True)
    return Times(values, counts_from_first=False, kind=unit, is_since_boot=scale <= 1e-6)


def _from_frames(time: Cells, *, per_second: float) -> Times:
    def of_timecode(text: str) -> float:
        if not (parts := _TIMECODE.fullmatch(text)) or int(parts[4]) >= per_second:
            raise InputError(f"{quoted(text)} is no timecode at {per_second:.6g} frames a second")
        hours, minutes, seconds, frame = map(int, parts.groups())
        return (3600 * hours + 60 * minutes + seconds) * round(per_second) + frame

    is_timecode = ":" in time.texts[0]
    bare = replace(time, source=time.source._replace(unit=""))
    frames = time.each(of_timecode) if is_timecode else bare.quantities("count", of="time").values
    return Times(frames / per_second, counts_from_first=is_timecode, kind=time.source.unit)


def _from_calendar(time: Cells, date: Cells | None, format_: str) -> Times:
    if (seconds := _from_iso(time.texts)) is not None:
        has_zone = dates.split(time.texts[0])[2] is not None
        return Times(seconds, counts_from_first=True, kind="dates", has_zone=has_zone)
    present = [index for index, text in enumerate(time.texts) if not is_missing(text)]
    days: list[str] = []
    zones: list[str | float | None] = []

    def clock(text: str) -> float:
        if not re.search(r"\d", text):
            raise InputError(f"{quoted(text)} is not a time; remove the row, or start it with `# `")
        day, seconds, zone = dates.split(dates.respelt(text, format_) if format_ else text)
        days.append(day)
        zones.append(zone)
        return seconds

    seconds = time.each(clock)
    has_one_zone = len(set(zones)) == 1
    for index, zone in zip(present, zones, strict=True):
        if isinstance(zone, float):
            seconds[index] -= zone
        elif not has_one_zone:
            raise time.error(
                index,
                f"{quoted(time.texts[index])} has no known zone, and other rows have another; "
                "give every row an offset, such as Z or +02:00",
            )

    if any(days):
        seconds[present] += dates.DAY * _days_since_1970(time, days, present)
        return Times(seconds, counts_from_first=True, kind="dates", has_zone=zones[0] is not None)
    if date is not None:
        days = [dates.split(date.texts[index])[0] for index in present]
        seconds[present] += dates.DAY * _days_since_1970(date, days, present)
        return Times(seconds, counts_from_first=True, kind="times of day", uses_date=True)
    if present and np.nanmax(seconds) <= dates.DAY:  # a step of half a day is across midnight
        seconds[present] = np.unwrap(seconds[present], period=dates.DAY)
    return Times(_unwrapped(seconds), counts_from_first=True, kind="times of day")


def _unwrapped(seconds: Array) -> Array:
    """Running on where a clock, at its usual pace, ends its hour, half day, day or week."""
    known = np.flatnonzero(~np.isnan(seconds))
    intervals = np.diff(seconds[known])
    if (intervals > 0).any() and (intervals < 0).any():
        usual = np.median(intervals[intervals > 0])
        for period in (3600, dates.DAY / 2, dates.DAY, 7 * dates.DAY):
            wraps = (intervals + period > 0) & (intervals + period < min(10 * usual, period / 20))
            seconds[known[1:]] += period * wraps.cumsum()
    return seconds


def _from_iso(texts: Sequence[str]) -> Array | None:
    """The quick way, where every row has an ISO 8601 time in one zone."""
    first = _ISO.fullmatch(texts[0])
    if not first or not all(len(text) >= 16 and text.endswith(first[1]) for text in texts):
        return None
    with warnings.catch_warnings(), suppress(ValueError, Warning):
        warnings.simplefilter("error")  # of a zone in a later row
        local = np.array([text.removesuffix(first[1]) for text in texts], dtype="datetime64[us]")
        zone = dates.split(texts[0])[2]
        return local.astype(np.int64) / 1e6 - (zone if isinstance(zone, float) else 0.0)
    return None


def _days_since_1970(cells: Cells, days: list[str], present: list[int]) -> Array:
    """The order of day, month and year is an error only if it is open and changes the result."""
    distinct = list(dict.fromkeys(days))
    stated = "".join(letter for letter, _ in dates.fields_of(cells.source.unit) if letter in "ymd")
    if cells.source.unit_is_users and not dates.fields_of(cells.source.unit):
        raise cells.needs_unit(f"{quoted(cells.source.unit)} is no format", "dd/mm/yyyy")
    orders = [stated] if stated else list(_ORDERS)
    readings = {order: [dates.day_number(day, order) for day in distinct] for order in orders}
    valid = {order: np.array(each) for order, each in readings.items() if None not in each}
    if not valid:
        bad = [day for day in distinct if not any(dates.day_number(day, each) for each in orders)]
        index = present[days.index(bad[0] if bad else distinct[readings[orders[0]].index(None)])]
        raise cells.error(
            index,
            f"{quoted(cells.texts[index])} is not a date, or not spelt as in the other rows; "
            "write dates like 2024-05-01T10:00:00Z",
        )
    # A short year seldom comes first, so that reading counts only where it is the shortest.
    by_span = sorted(valid, key=lambda order: np.ptp(valid[order]))
    by_span = [order for order in by_span if order != "ymd" or order == by_span[0]]
    if len({tuple(valid[order] - valid[order][0]) for order in by_span}) > 1:
        raise cells.needs_unit(
            f"in {quoted(distinct[0])} and {quoted(distinct[1])}, the order of day, month and "
            "year is open",
            *(_ORDERS[order] for order in by_span),
        )
    since_1970 = dict(zip(distinct, (valid[by_span[0]] - _FIRST_DAY_OF_1970).tolist(), strict=True))
    return np.array([since_1970[day] for day in days], dtype=float)
