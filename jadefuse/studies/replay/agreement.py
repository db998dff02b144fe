"""What a log shows beside what is computed, and whether the two agree."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jadefuse.building import Scenario, build
from jadefuse.output.formats.text import counted
from jadefuse.results.report import PlainReport
from jadefuse.sequential.problem import THREAT
from jadefuse.studies.replay.observed import MEANS, MISS, PF, RATE, Observed

FACTOR = 2.0
"""Figures within this of each other agree."""
FEW_BURSTS = 10
"""A figure that rests on fewer bursts of errors is rough."""
IN_WORDS = {PF: "P_F", MISS: "1 - P_D", RATE: "the false-alarm rate"}


class Comparison(NamedTuple):
    """One figure."""

    figure: str
    observed: Observed
    computed: float

    @property
    def saw_no_error(self) -> bool:
        """Whether the log gives only an upper limit."""
        return self.observed.interval.estimate == 0

    @property
    def is_rough(self) -> bool:
        """Whether the log has errors, but only a few bursts of them."""
        return 0 < (self.observed.bursts or 0) < FEW_BURSTS

    @property
    def ratio(self) -> float | None:
        """Observed over computed; None if either is 0. Undecided encounters count in its favour."""
        if self.saw_no_error or not self.computed:
            return None
        least = self.observed.interval.estimate
        return min(max(self.computed, least), least + self.observed.undecided) / self.computed

    @property
    def factor(self) -> float:
        """By which they differ, either way. With no error seen, by which the limit is passed."""
        if self.saw_no_error:
            return max(1.0, self.computed / self.observed.interval.high)
        return max(self.ratio, 1 / self.ratio) if self.ratio else math.inf

    @property
    def is_inside(self) -> bool:
        """Whether the computed value is in the log's interval."""
        _, low, high = self.observed.interval
        return low * (1 - 1e-9) <= self.computed <= high * (1 + 1e-9)

    @property
    def is_close(self) -> bool:
        """Whether they are within FACTOR or, with no error seen, under the limit."""
        return self.is_inside if self.saw_no_error else self.factor <= FACTOR

    @property
    def agrees(self) -> bool:
        """Whether they are close, or else the log is too short to tell them apart."""
        return self.is_close or self.is_inside

    @property
    def in_words(self) -> str:
        """How they differ."""
        name = IN_WORDS[self.figure]
        if self.saw_no_error:
            return f"{name} is computed at {times(self.factor)} the log's upper limit"
        if self.ratio is None:
            return f"{name} is computed as 0, and the log has errors"
        return (
            f"{name} is {times(self.factor)} {'higher' if self.ratio > 1 else 'lower'} in the log"
        )


def times(factor: float) -> str:
    """`69 times`."""
    return f"{factor:,.0f} times" if 10 <= factor < 1e7 else f"{factor:.2g} times"


def as_played(scenario: Scenario) -> Scenario:
    """An encounter in a log starts afresh, so a settled watch is computed from a fresh start."""
    return (
        build(scenario.document.changed(("settled",), ...)) if scenario.spec.settled else scenario
    )


def computed(report: PlainReport) -> dict[str, float]:
    """The figures that a log can show."""
    figures = {PF: report.pf, MISS: 1 - report.pd}
    if report.false_alarms_per_hour is not None:
        figures[RATE] = report.false_alarms_per_hour
    if report.stages:
        under = report.stages[-1].under
        figures |= {name: stopping.mean for name, stopping in zip(MEANS, under, strict=True)}
        if not report.is_watch:  # the sum keeps its digits where P_D is near 1
            figures[MISS] = float(under[THREAT].dismiss.sum())
    return figures


def compared(
    observed: Mapping[str, Observed], values: Mapping[str, float], figures: Iterable[str] = IN_WORDS
) -> list[Comparison]:
    """Those of the `figures` that both have."""
    shared = [name for name in figures if name in observed and name in values]
    return [Comparison(name, observed[name], values[name]) for name in shared]


def verdict(comparisons: list[Comparison]) -> str:
    """The end of a sentence whose subject is the log and what is computed."""
    if differing := [each.in_words for each in comparisons if not each.agrees]:
        return f"do not agree: {'; '.join(differing)}"
    if unsure := [each.in_words for each in comparisons if not each.is_close]:
        return f"agree within the log's intervals, but those are wide: {'; '.join(unsure)}"
    if all(each.saw_no_error for each in comparisons):
        return "agree as far as the log can tell: no encounter erred, which gives only upper limits"
    factor = max(each.factor for each in comparisons)
    words = f"agree, within a factor of {math.ceil(100 * factor) / 100:g}"
    for each in sorted(comparisons, key=lambda each: each.observed.bursts or 0):
        if each.is_rough:
            bursts = counted(each.observed.bursts or 0, "burst")
            return f"{words}, though {IN_WORDS[each.figure]} rests on only {bursts} of errors"
    return words


def is_confirmed(comparisons: list[Comparison]) -> bool:
    """Whether every figure is close, and the log has enough errors to show it."""
    has_errors = not all(each.saw_no_error for each in comparisons)
    return has_errors and all(each.is_close and not each.is_rough for each in comparisons)
