"""What a point of the search stands for: a setting, its stopping rules, and its scenario.

A point has the last stage's `coordinates`, then each earlier stage's, then the last stage's
`forced` unless that is given. A share counts as 0 below 0 and as 1 above 1, and a watch's `lower`
counts as 1 above 1, so that these edges, where the best setting often lies, are easy to find.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jadefuse.building import Scenario
from jadefuse.common import Array
from jadefuse.scenario.rules import thresholds
from jadefuse.scenario.rules.thresholds import SIDES, Sides
from jadefuse.scenario.syntax.document import Document
from jadefuse.stopping_rules import RatioRule, StoppingRule
from jadefuse.studies.tune.coordinates import (
    OUTWARD,
    SPARE_WIDTH,
    Coordinate,
    StageThreshold,
    find_coordinates,
    to_six_digits,
)
from jadefuse.studies.tune.held import set_by_known_states

_SHARE_BOUNDS = (-0.1, 1.2)
_LARGEST_LOG = 600.0


class Setting(NamedTuple):
    """A point, in numbers of six digits: the scenario written is readable, and the one tried."""

    numbers: tuple[float, ...]
    """For each tuned threshold, its value if it is constant, or else the factor that scales it."""
    forced: float | None
    """The last stage's, if it is tuned."""


class Space:
    """The settings of a scenario's rules that keep each rule's form."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        pd: float,
        pf: float,
        stretch: Mapping[str, float] | None = None,
    ) -> None:
        """`stretch` is, by side, how many times wider than Wald's a threshold may need to be."""
        self._scenario = scenario
        pd, pf = np.clip([pd, pf], 1e-300, 1 - 1e-16).tolist()  # Wald's thresholds stay finite
        times = stretch or dict.fromkeys(SIDES, 1.0)
        self._widest = {
            "lower": SPARE_WIDTH - times["lower"] * math.log(1 - pd),
            "upper": SPARE_WIDTH - times["upper"] * math.log(pf),
        }
        self._walds = {
            "lower": times["lower"] * math.log((1 - pf) / (1 - pd)),
            "upper": times["upper"] * math.log(pd / pf),
        }
        self._coordinates = find_coordinates(scenario)
        last = scenario.spec.stages[-1]
        self._stages_set_by_state = set_by_known_states(scenario)
        self._tunes_forced = (
            last.window is None
            and last.forced is None
            and len(scenario.rules) - 1 not in self._stages_set_by_state
            and not scenario.spec.restart
        )

    @property
    def is_walds(self) -> bool:
        """Whether every stage has two positive constant thresholds, tested at every step."""
        constant = sum(coordinate.threshold.keeps_side_of_one for coordinate in self._coordinates)
        return constant == len(SIDES) * len(self._scenario.rules)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each number in a point. Empty if there is nothing to tune."""
        bounds = [self._bounds(coordinate) for coordinate in self._coordinates]
        if self._tunes_forced:
            bounds.append((0.0, 1.0))
        return bounds

    @property
    def start(self) -> Array:
        """Wald's thresholds for the goal, with each share at a half."""
        point = [
            0.5 if coordinate.outer else self._walds[coordinate.threshold.side]
            for coordinate in self._coordinates
        ]
        if self._tunes_forced:
            point.append(0.5)
        low, high = np.array(self.bounds).T
        return np.asarray(np.clip(point, low, high))

    @property
    def written(self) -> Array:
        """The point nearest to the thresholds that the scenario has."""
        point = self.start
        for index, coordinate in enumerate(self._coordinates):
            point[index] = width = coordinate.threshold.written_width
            if coordinate.outer:
                room = coordinate.outer.written_width - coordinate.gap - coordinate.narrowest
                point[index] = (width - coordinate.narrowest) / room if room > 0 else 1.0
        low, high = np.array(self.bounds).T
        return np.asarray(np.clip(point, low, high))

    @property
    def is_share(self) -> Array:
        """For each number in a point, whether it is a share and not a width."""
        shares = [coordinate.outer is not None for coordinate in self._coordinates]
        if self._tunes_forced:
            shares.append(True)
        return np.array(shares)

    def setting(self, point: Array) -> Setting:
        """What a point stands for."""
        widths: dict[StageThreshold, float] = {}
        numbers = []
        for coordinate, position in zip(self._coordinates, point.tolist(), strict=False):
            threshold, outer, width = coordinate.threshold, coordinate.outer, position
            widest = math.inf
            if outer:
                widest = (widths[outer] if outer.is_tuned else outer.written_width) - coordinate.gap
                narrowest = min(coordinate.narrowest, widest)
                width = narrowest + (widest - narrowest) * min(max(position, 0.0), 1.0)
            if threshold.keeps_side_of_one:
                width = max(width, min(threshold.least_width, widest))
            widths[threshold] = width
            log_number = OUTWARD[threshold.side] * (width - threshold.shape_width)
            numbers.append(
                to_six_digits(math.exp(min(max(log_number, -_LARGEST_LOG), _LARGEST_LOG)))
            )
        setting = Setting(numbers=tuple(numbers), forced=None)
        if self._tunes_forced:
            return setting._replace(forced=self._forced(setting, share=float(point[-1])))
        return setting

    def rules(self, setting: Setting) -> tuple[StoppingRule, ...] | None:
        """The rules of a setting; None if a scenario could not have them."""
        stages, rules = self._scenario.spec.stages, list(self._scenario.rules)
        before = None
        for index, rule in enumerate(rules):
            if not isinstance(rule, RatioRule):
                before = None
                continue
            band = self._band(setting, index)
            if not _is_valid(band, before=before):
                return None
            forced = stages[index].forced or thresholds.default_forced(band)
            if index == len(rules) - 1 and setting.forced is not None:
                forced = setting.forced
            if self._scenario.spec.restart:
                forced = None
            elif forced is None or not 0 < forced < math.inf:
                return None
            rules[index] = replace(rule, lower=band["lower"], upper=band["upper"], forced=forced)
            before = band
        if self._stages_set_by_state and not all(map(_are_nested, self.by_design(tuple(rules)))):
            return None
        return tuple(rules)

    def by_design(self, rules: tuple[StoppingRule, ...]) -> list[tuple[StoppingRule, ...]]:
        """The rules for each design: these, except in the stages that a known state sets."""
        return [
            tuple(
                design.rules[index] if index in self._stages_set_by_state else rule
                for index, rule in enumerate(rules)
            )
            for design in self._scenario.designs
        ]

    def document(self, setting: Setting) -> Document:
        """The scenario with a setting written into it."""
        document, stages = self._scenario.document, self._scenario.spec.stages
        for index, stage in enumerate(stages):
            if stage.targets and index not in self._stages_set_by_state:
                given: dict[str, Any] = {
                    side: repr(value) for side, value in stage.written_thresholds.items()
                }
                document = document.changed(("stages", index, "targets"), ...)
                document = document.changed(("stages", index, "thresholds"), given)
        for coordinate, number in zip(self._coordinates, setting.numbers, strict=True):
            threshold = coordinate.threshold
            path = ("stages", threshold.stage, "thresholds", threshold.side)
            document = document.changed(path, threshold.text(number))
        if setting.forced is not None:
            document = document.changed(("stages", len(stages) - 1, "forced"), repr(setting.forced))
        return document

    def _bounds(self, coordinate: Coordinate) -> tuple[float, float]:
        if coordinate.outer:
            return _SHARE_BOUNDS
        threshold, narrowest = coordinate.threshold, coordinate.narrowest
        widest = self._widest[threshold.side]
        if threshold.keeps_side_of_one and threshold.may_be_one and narrowest == 0:
            narrowest = _SHARE_BOUNDS[0] * widest
        if self.is_walds:
            return narrowest, widest
        # Other rules can need more room, so take in the thresholds as written.
        return narrowest, max(widest, narrowest + SPARE_WIDTH, threshold.written_width + 1)

    def _band(self, setting: Setting, stage: int) -> Sides:
        rule = self._scenario.rules[stage]
        assert isinstance(rule, RatioRule)
        band = {"lower": rule.lower, "upper": rule.upper}
        for coordinate, number in zip(self._coordinates, setting.numbers, strict=True):
            if coordinate.threshold.stage == stage:
                band[coordinate.threshold.side] = coordinate.threshold.values(number)
        return band

    def _forced(self, setting: Setting, *, share: float) -> float:
        """A share of the way from lower to upper at step N, in log L."""
        band = self._band(setting, len(self._scenario.rules) - 1)
        lower, upper = float(band["lower"][-1]), float(band["upper"][-1])
        if math.isnan(lower) or lower == 0:
            lower = min(upper, 1.0) * math.exp(-self._widest["lower"])
        return to_six_digits(lower ** (1 - share) * upper**share)


def _is_valid(band: Sides, *, before: Sides | None) -> bool:
    faults = [thresholds.crossed(band), band["upper"] == 0]
    faults += [np.isinf(band[side]) for side in SIDES]
    if before is not None:
        faults += thresholds.narrower(band, before=before).values()
    return not np.any(faults)


def _are_nested(rules: tuple[StoppingRule, ...]) -> bool:
    return all(
        _is_valid(
            {"lower": outer.lower, "upper": outer.upper},
            before={"lower": inner.lower, "upper": inner.upper},
        )
        for inner, outer in pairwise(rules)
        if isinstance(inner, RatioRule) and isinstance(outer, RatioRule)
    )
