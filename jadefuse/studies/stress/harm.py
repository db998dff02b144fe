"""How much worse a case is than the baseline, as one ratio by which cases can be ranked."""

import math
from typing import NamedTuple

from jadefuse.sequential.tolerance import SMALLEST_RATE
from jadefuse.studies.rows.outcome import RowOutcome

_ROUNDING_IN_PD = 1e-15
_LEAST_MISS_OF_A_WATCH = 1e-6


class Harm(NamedTuple):
    """The greater of two ratios to the baseline: for misses, and for false alarms."""

    odds_ratio: float
    """For the false alarms of a watch, the ratio of their rates."""
    of: str
    """miss or false_alarm."""


def harm(outcome: RowOutcome, *, baseline: RowOutcome, late_is_a_miss: bool) -> Harm | None:
    """Odds treat the two kinds of error alike, and put a system that is always wrong first.

    A watch's P_F nears 1 as its horizon grows, whatever its sensors do, so its rate stands for it.
    Its chance of a miss nears 0 likewise, and ratios of such tiny chances must not outrank a rate.
    """
    if outcome.pd is None or outcome.pf is None or baseline.pd is None or baseline.pf is None:
        return None
    noise = SMALLEST_RATE if outcome.error or baseline.error else 0.0
    is_watch = baseline.site.figures.false_alarms_per_hour is not None
    miss = _odds_ratio(
        _miss(outcome, late_is_a_miss=late_is_a_miss),
        before=_miss(baseline, late_is_a_miss=late_is_a_miss),
        floor=max(noise, _LEAST_MISS_OF_A_WATCH if is_watch else _ROUNDING_IN_PD),
    )
    if is_watch:
        false_alarm = _rate_ratio(outcome, baseline=baseline)
    else:
        false_alarm = _odds_ratio(outcome.pf, before=baseline.pf, floor=noise)
    if false_alarm > miss:
        return Harm(odds_ratio=false_alarm, of="false_alarm")
    return Harm(odds_ratio=miss, of="miss")


def _miss(outcome: RowOutcome, *, late_is_a_miss: bool) -> float:
    if late_is_a_miss and outcome.site.figures.timely is not None:
        return 1 - outcome.site.figures.timely
    return 1 - (outcome.pd or 0.0)


def _odds_ratio(chance: float, *, before: float, floor: float) -> float:
    """A chance below the floor is known only to be that small."""
    chance, before = max(chance, floor), max(before, floor)
    if math.isclose(chance, before, rel_tol=1e-12):
        return 1.0
    if chance >= 1 or before == 0:
        return math.inf
    return chance / before * (1 - before) / (1 - chance)


def _rate_ratio(outcome: RowOutcome, *, baseline: RowOutcome) -> float:
    """Of false alarms an hour. Rates that differ by no more than their errors count as equal."""
    rate, before = (each.site.figures.false_alarms_per_hour or 0.0 for each in (outcome, baseline))
    errors = sum(each.site.errors.false_alarms_per_hour or 0.0 for each in (outcome, baseline))
    if math.isclose(rate, before, rel_tol=1e-12, abs_tol=errors):
        return 1.0
    return rate / before if before else math.inf
