"""The thresholds that `tune` may vary, each as one coordinate of its search.

A threshold that can be tuned keeps its shape over the steps, and its coordinate is its *width*: the
mean of log(upper), or of -log(lower). Where the next stage has a threshold on the same side, the
coordinate is a share of the room inside it, which keeps the stages nested.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jadefuse.building import Scenario
from jadefuse.common import Array
from jadefuse.scenario.formulas.formula import Formula
from jadefuse.scenario.schema.values import Series, TableSpec
from jadefuse.stopping_rules import RatioRule
from jadefuse.studies.tune.held import set_by_known_states

OUTWARD = {"lower": -1.0, "upper": 1.0}  # the sign of a change in log L that widens the band
SPARE_WIDTH = 3.0  # Wald's bounds show that thresholds this much wider gain next to nothing
# For a threshold that must not be 1. A narrower band would need a very fine grid.
_LEAST_WIDTH = {"lower": 1e-4, "upper": 0.02}
_ROUNDING = 2e-5  # more than six digits can move two log thresholds towards each other


@dataclass(frozen=True, kw_only=True, eq=False)
class StageThreshold:
    """One side of a ratio stage, which is above 0 at some step."""

    stage: int
    side: str
    written: Series
    shape: Array
    """[step]: what the setting's number multiplies; 1 for a constant."""
    is_tuned: bool
    keeps_side_of_one: bool
    """Whether it must stay on its own side of 1."""
    may_be_one: bool
    """Whether it may reach 1 all the same, as a watch's `lower` may."""

    @property
    def least_width(self) -> float:
        """The narrowest that it may be, if it `keeps_side_of_one`."""
        return 0.0 if self.may_be_one else _LEAST_WIDTH[self.side]

    @property
    def log_shape(self) -> Array:
        """[step], growing outward; NaN where the threshold is 0 or never."""
        return OUTWARD[self.side] * np.log(np.where(self.shape > 0, self.shape, np.nan))

    @cached_property
    def shape_width(self) -> float:
        """The width when the setting's number is 1."""
        return float(np.nanmean(self.log_shape))

    @property
    def written_width(self) -> float:
        """The width in the scenario as it is."""
        if isinstance(self.written, float):
            return OUTWARD[self.side] * math.log(self.written)
        return self.shape_width

    def values(self, number: float) -> Array:
        """[step]: the threshold that a setting's number gives."""
        with np.errstate(over="ignore"):
            scaled = number * self.shape
        if type(self.written) is tuple:
            return np.array([to_six_digits(value) for value in scaled.tolist()])
        return scaled

    def text(self, number: float) -> str | list[str]:
        """As the scenario's tree holds it, in the form in which it was written."""
        if isinstance(self.written, Formula):
            return f"{number!r} * ({self.written.text})"
        if isinstance(self.written, float):
            return repr(number)
        values = self.values(number).tolist()
        return ["never" if math.isnan(value) else repr(value) for value in values]


@dataclass(frozen=True, kw_only=True, eq=False)
class Coordinate:
    """How one number of a point gives a threshold's width."""

    threshold: StageThreshold
    narrowest: float
    outer: StageThreshold | None = None
    """The next stage's threshold, if the coordinate is a share of the room inside that."""
    gap: float = 0.0
    """By how much the width must be less than `outer`'s, for the two to nest at every step."""


def _thresholds(scenario: Scenario) -> dict[tuple[int, str], StageThreshold]:
    thresholds = {}
    set_by_state = set_by_known_states(scenario)
    for index, (stage, rule) in enumerate(zip(scenario.spec.stages, scenario.rules, strict=True)):
        if not isinstance(rule, RatioRule):
            continue
        for side, values in (("lower", rule.lower), ("upper", rule.upper)):
            written = stage.written_thresholds[side]
            constant = isinstance(written, float)
            if (values > 0).any():
                thresholds[index, side] = StageThreshold(
                    stage=index,
                    side=side,
                    written=written,
                    shape=np.ones(len(values)) if constant else values,
                    is_tuned=index not in set_by_state and not isinstance(written, TableSpec),
                    keeps_side_of_one=constant and bool(rule.tested.all()),
                    may_be_one=side == "lower" and scenario.spec.restart,
                )
    return thresholds


def find_coordinates(scenario: Scenario) -> list[Coordinate]:
    """One for each tuned threshold, the last stage's first."""
    thresholds = _thresholds(scenario)
    needed: dict[tuple[int, str], float] = {}  # the least width that leaves earlier stages room
    coordinates = []
    for (stage, side), threshold in thresholds.items():
        width = threshold.written_width
        least = needed.get((stage, side), -math.inf)
        if not threshold.is_tuned:
            least = width
        elif threshold.keeps_side_of_one:
            least = max(least, threshold.least_width)

        outer = thresholds.get((stage + 1, side))
        gap = None if outer is None else _gap(threshold, outer)
        if gap is not None:
            needed[stage + 1, side] = least + gap
        if threshold.is_tuned:
            coordinate = Coordinate(
                threshold=threshold,
                narrowest=max(least, min(width, 0.0) - SPARE_WIDTH),
            )
            coordinates.append(
                coordinate if gap is None else replace(coordinate, outer=outer, gap=gap)
            )
    return sorted(coordinates, key=lambda coordinate: -coordinate.threshold.stage)


def _gap(inner: StageThreshold, outer: StageThreshold) -> float | None:
    """How much wider `outer` must be than `inner`; None if they never meet at a step."""
    overlap = (inner.log_shape - inner.shape_width) - (outer.log_shape - outer.shape_width)
    if np.isnan(overlap).all():
        return None
    if (
        inner.is_tuned
        and outer.is_tuned
        and np.array_equal(inner.shape, outer.shape, equal_nan=True)
    ):
        return 0.0  # equal numbers give equal thresholds
    return float(np.nanmax(overlap)) + _ROUNDING


def to_six_digits(value: float) -> float:
    """Rounded as it will be written into the scenario."""
    return float(f"{value:.6g}")
