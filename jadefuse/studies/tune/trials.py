"""Quick trials of many settings at once, by which `tune` steers its search."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.fusing import WorldsPart
from jadefuse.evaluation.evaluator import DesignPart, Evaluator
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, THREAT
from jadefuse.sequential.threshold_scan import Scan, scan_thresholds
from jadefuse.stopping_rules import StoppingRule, Timing, WindowRule
from jadefuse.studies.goal import Goal

_ENTRIES_KEPT = 20_000_000  # of the laws; larger ones are fused again for each batch
_WEIGHTS_AT_ONCE = 400_000  # states times hidden states times settings
_STOPS_AT_ONCE = 1_000_000  # stages times steps times hidden states times settings
_NEGLIGIBLE = 1e-8  # of the smaller error rate that the goal allows


class TrialFigures(NamedTuple):
    """The figures that a goal is about, for one setting."""

    objective: float
    miss: float
    false_alarm: float
    """With `miss`, as in `ErrorRates`."""


class TrialRunner:
    """Runs the threshold scan in every design and world, on static fusion that is worked once."""

    def __init__(self, evaluator: Evaluator, goal: Goal) -> None:
        self._evaluator, self._goal, self._spec = evaluator, goal, evaluator.scenario.spec
        self._parts = _if_small(evaluator.parts())
        self._negligible = _NEGLIGIBLE * min(goal.allowed(self._spec))

    @property
    def hidden_states(self) -> int:
        """Over all designs and worlds. The work of a trial grows with it."""
        return sum(part.chain.size for _, part in self._parts or self._evaluator.parts())

    def of(
        self, settings: Sequence[Sequence[Sequence[StoppingRule]]], *, cells: int
    ) -> list[TrialFigures]:
        """A trial for each setting, which is given as each design's rules."""
        totals = np.zeros((len(settings), len(TrialFigures._fields)))
        for design, part in self._parts or self._evaluator.parts():
            rules = [by_design[design] for by_design in settings]
            problem = part.problem(rules[0], restart=self._spec.restart)
            most = self._settings_at_once(part, rules[0], cells=cells)
            for batch in np.array_split(np.arange(len(rules)), math.ceil(len(rules) / most)):
                coarse = scan_thresholds(
                    problem, [rules[i] for i in batch], cells=cells, negligible=self._negligible
                )
                totals[batch] += self._shares(coarse, part, design=design)

        trials = [TrialFigures(*figures) for figures in totals.tolist()]
        if self._goal.false_alarms_per_hour:
            return [each._replace(false_alarm=_in_one_step(each.false_alarm)) for each in trials]
        return trials

    def _settings_at_once(
        self, part: WorldsPart, rules: Sequence[StoppingRule], *, cells: int
    ) -> int:
        states = cells
        for rule in rules:
            if isinstance(rule, WindowRule):
                states += _patterns(rule, self._spec.steps) * clocks(rule, self._spec.steps)
            else:
                states += cells * (clocks(rule, self._spec.steps) - 1)
        most = min(_WEIGHTS_AT_ONCE // states, _STOPS_AT_ONCE // (len(rules) * self._spec.steps))
        return max(1, most // part.chain.size)

    def _shares(self, coarse: Scan, part: WorldsPart, *, design: int) -> Array:
        """[setting, field of TrialFigures]: what some fixed worlds add to the figures."""
        probability = part.fixed.probability.sum(axis=1)  # [truth]
        by_priors = probability * np.array(self._spec.prior)
        stops = part.chain.by_fixed_state(coarse.stops)  # [side, step, setting, truth, world]

        if self._goal.minimize == "cost":
            objective = np.einsum("nksth,nkth->st", coarse.observing, part.step_costs) @ by_priors
        else:
            k = np.arange(1.0, stops.shape[1] + 1)
            objective = np.einsum("dkstw,k->st", stops, k) @ by_priors

        miss = stops[DISMISS, :, :, THREAT].sum(axis=(0, 2))
        if self._goal.timely:
            too_late = 1 - self._timeliness(part, design=design)
            miss += np.einsum("ksw,kw->s", stops[ALARM, :, :, THREAT], too_late)

        false_alarms = stops[ALARM, :, :, CLEAR]  # [step, setting, world]
        false_alarm = false_alarms.sum(axis=(0, 2))
        return np.column_stack(
            [objective, probability[THREAT] * miss, probability[CLEAR] * false_alarm]
        )

    def _timeliness(self, part: WorldsPart, *, design: int) -> Array:
        """[step, world]: the chance that the response to an alarm is in time."""
        routes = self._evaluator.scenario.routes
        assert routes is not None
        in_time = np.zeros((self._spec.steps + 1, len(part.fixed)))
        for world, route in enumerate(routes.numbers(part.fixed.states, count=len(part.fixed))):
            if deadline := self._evaluator.deadlines.of(design=design, route=int(route)):
                in_time[:, world] = deadline.timely
        return in_time


def clocks(rule: StoppingRule, steps: int) -> int:
    """How many copies of a stage's states there are: one for each step that it has to count."""
    if not isinstance(rule, Timing):
        return 1
    looks = rule.timeout if rule.timeout and rule.timeout <= steps else 1
    return min(rule.delay + looks, steps)


def _patterns(rule: WindowRule, steps: int) -> int:
    """Of hits, in a window. If none can expire, their number is enough."""
    looks = rule.most_looks(steps)
    if rule.hits <= rule.of < looks:
        return math.comb(rule.of, rule.hits - 1)
    return min(rule.hits, looks)


def _in_one_step(rate: float) -> float:
    """The chance of a false alarm. A rate that is too high to measure counts as certainty."""
    return -math.expm1(-rate) if math.isfinite(rate) else 1.0


def _if_small(parts: Iterable[DesignPart]) -> list[DesignPart] | None:
    """All the parts, so that they need not be fused again for each batch, if they fit."""
    kept, entries = [], 0
    for each in parts:
        kept.append(each)
        entries += sum(law.size for law in each.part.laws)
        if entries > _ENTRIES_KEPT:
            return None
    return kept
