"""Figures that older baselines hold by an earlier definition, and when those still pass."""

from typing import Any

from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax.tree import Path

_RATE = "false_alarms_per_hour"
_OLD_RATE_WITHIN = 0.01  # of the counted rate


def holds_the_old_rate(stored: dict[str, Any]) -> bool:
    """Whether its rate is the hazard of a watch's first alarm, which came with no cost an hour."""
    final = stored.get("final")
    return isinstance(final, dict) and _RATE in final and "cost_per_hour" not in final


def is_the_old_rate(stored: dict[str, Any], path: Path) -> bool:
    """Whether a path leads to such a rate."""
    return path[-1:] == (_RATE,) and holds_the_old_rate(stored)


def change_in_the_old_rate(stored: object, counted: float, *, error: float) -> str | None:
    """Why the baseline fails, and what to do; None if its rate was sound."""
    old = "no rate"
    if isinstance(stored, int | float):
        if abs(stored - counted) <= _OLD_RATE_WITHIN * counted + error:
            return None
        old = f"{stored:.6g}"
    return (
        f"the baseline has {old}, found {counted:.6g}. The baseline dates from when this was the "
        "hazard of the first alarm. It is now the count of all alarms, and the two are not within "
        f"{_OLD_RATE_WITHIN:.0%}. If the count is acceptable, store it with --update"
    )


def is_the_old_timely(stored: object, report: PlainReport, path: Path, *, error: float) -> bool:
    """Whether this is the number that `timely` used to be, where the target never moves."""
    site = report.site_at(path) if path[-1:] == ("timely",) else None
    if site is None or site.timely_if_still is None or not isinstance(stored, int | float):
        return False
    value, its_error = site.timely_if_still
    return abs(stored - value) <= error + its_error + 1e-9
