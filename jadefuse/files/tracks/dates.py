"""Dates and times of day, in their usual spellings."""

import re
from datetime import date
from functools import lru_cache

from jadefuse.errors import InputError
from jadefuse.files.text import quoted

DAY = 86_400.0
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EST": -5, "EDT": -4, "PST": -8}
_ZONES |= {"PDT": -7, "MST": -7, "MDT": -6, "JST": 9}
_CLOCK = re.compile(
    r"(?<![\d+])(?P<hour>\d{1,2}):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]\.?M\b\.?)?\s*(?P<zone>[A-Z]{1,5})?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?: UTC)?(?P<year> \d{4})?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"^(\d{4})-?(\d\d)-?(\d\d)[T _]?(\d\d)(\d\d)(\d\d)(?![\d:])")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def split(text: str) -> tuple[str, float, str | float | None]:
    """The date as written, the seconds into that day, and the zone.

    The zone is its offset in seconds, or its name where that is not known, or None.
    """
    spelt = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", " ".join(text[:100].split()))
    clock = _CLOCK.search(spelt)
    if clock is None:
        return spelt, 0.0, None
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    day = spelt[: clock.start()].rstrip("Tt ,_-") + (clock["year"] or "")
    if minute > 59 or second >= 61 or (day and hour > 24) or (clock["half"] and hour > 12):
        raise InputError(f"{quoted(text)} is not a time of day")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"][0] in "Pp" else 0)

    zone: str | float | None = None
    if clock["sign"]:
        offset = 3600.0 * int(clock["hours"]) + 60 * int(clock["minutes"] or 0)
        zone = -offset if clock["sign"] == "-" else offset
    elif name := (clock["zone"] or "").upper():
        zone = 3600.0 * _ZONES[name] if name in _ZONES else name
    return day, 3600 * hour + 60 * minute + second, zone


@lru_cache(maxsize=4096)
def day_number(text: str, order: str) -> int | None:
    """The date's ordinal, or None if it is not a date.

    `order` is dmy, mdy or ymd. It counts only where the spelling leaves the order open.
    """
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.casefold()))
    parts = re.findall(r"\d+|[a-z]+", plain)
    if len(parts) == 1 and len(parts[0]) in (6, 8):
        parts = [parts[0][:-4], parts[0][-4:-2], parts[0][-2:]]
    if len(parts) != 3:
        return None
    for position, part in enumerate(parts[:2]):
        if part[:3] in _MONTHS:
            parts[position] = str(_MONTHS.index(part[:3]) + 1)
            order = "mdy" if position == 0 else "dmy"
    if len(parts[0]) == 4:
        order = "ymd"
    elif order == "ymd" and len(parts[2]) == 4:
        return None
    try:
        year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
        return date(year + 2000 if year < 100 else year, month, day).toordinal()
    except (ValueError, OverflowError):
        return None
