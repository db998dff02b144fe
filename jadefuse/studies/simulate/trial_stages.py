"""The stages of a simulated test: what each trial remembers, when it stops, and the hand-over.

Like `trials`, this is a check on the solvers and imports none of them. Steps count from 0.
"""

import sys
from collections.abc import Sequence

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.stopping_rules import RatioRule, StoppingRule, WindowRule
from jadefuse.studies.simulate.trial_world import row_of

_NOBODY = np.arange(0)


def remembered_hits(rule: StoppingRule, *, steps: int, restart: bool) -> int:
    """How many of its latest hits' steps a trial must keep. None can expire from a long window."""
    horizon = sys.maxsize if restart else steps  # a watch is also played beyond its steps
    if isinstance(rule, WindowRule) and rule.of < rule.most_looks(horizon):
        return rule.hits
    return 0


class _Hits:
    """Each trial's hits by one vertex of a window stage."""

    def __init__(self, rule: WindowRule, *, trials: int, steps: int, restart: bool) -> None:
        self._rule, self._kept = rule, remembered_hits(rule, steps=steps, restart=restart)
        self._hits = np.zeros(trials, dtype=np.int32)
        self._hit_steps = np.zeros((trials, self._kept), dtype=np.int32)
        """The step of a trial's hit number n, from 0, is in column n modulo `hits`."""

    def record(self, trials: Array, step: int) -> None:
        """Give each of `trials` a hit."""
        if self._kept:
            self._hit_steps[trials, self._hits[trials] % self._kept] = step
        self._hits[trials] += 1

    def empty(self, trials: Array) -> None:
        """Forget the hits of `trials`."""
        self._hits[trials] = 0

    def ages(self, trial: int, step: int) -> tuple[int, ...]:
        """The ages of the hits that still count at this step; all 0 if none can expire."""
        hits = int(self._hits[trial])
        if not self._kept:
            return (0,) * min(hits, self._rule.hits)
        ages = step - self._hit_steps[trial, :hits]
        return tuple(sorted(ages[ages < self._rule.of].tolist()))

    def alarms(self, trials: Array, step: int) -> Array:
        """Whether each of `trials` has enough hits among its last `of` reports."""
        enough: Array = self._hits[trials] >= self._rule.hits
        if self._kept:
            oldest_needed = self._hit_steps[trials, self._hits[trials] % self._kept]
            enough &= step - oldest_needed < self._rule.of
        return enough


class StagedTrials:
    """A batch of trials on their way through the stages."""

    def __init__(
        self, rules: Sequence[StoppingRule], *, trials: int, steps: int, restart: bool
    ) -> None:
        self._rules = [rule for rule in rules if isinstance(rule, RatioRule | WindowRule)]
        self._restart, self._steps = restart, steps
        self.running = [np.arange(trials)] + [_NOBODY] * (len(rules) - 1)
        """For each stage, the trials that are in it at the next step, looking or waiting."""
        self.alarmed = np.zeros((len(rules), trials), dtype=bool)
        self.time = np.full((len(rules), trials), steps + 1)
        """[stage, trial]: the stopping step, from 1."""
        self._log_ratio = np.zeros(trials)
        self._first_look = np.full(trials, self._rules[0].delay, dtype=np.int64)
        """The step at which each trial's present stage makes its first look."""
        self._began = np.zeros(trials, dtype=np.int64)
        """The step at which each trial last started afresh, or up to which it has forgotten."""
        self._windows = {
            stage: [
                _Hits(rule, trials=trials, steps=steps, restart=restart)
                for _ in range(rule.vertices)
            ]
            for stage, rule in enumerate(rules)
            if isinstance(rule, WindowRule)
        }

    def looking(self, stage: int, step: int) -> Array:
        """The trials that a stage observes at this step."""
        trials = self.running[stage]
        can_wait = self._restart or self._rules[stage].delay
        return trials[self._first_look[trials] <= step] if can_wait else trials

    def observe(self, stage: int, step: int, *, decisions: Array, evidence: Array) -> None:
        """Take one decision for each looking trial. `evidence` is each decision's log ratio."""
        trials = self.looking(stage, step)
        if stage in self._windows:
            windows = self._windows[stage]
            of_each = np.unravel_index(decisions, [2] * len(windows))
            for window, is_hit in zip(windows, of_each, strict=True):
                window.record(trials[is_hit > 0], step)
        else:
            uncertain = np.isfinite(self._log_ratio[trials])  # L stays at 0 or infinity
            self._log_ratio[trials[uncertain]] += evidence[decisions[uncertain]]

    def test(self, step: int) -> None:
        """Stop the trials that a stage's rule stops at this step, and hand them over."""
        stopped = _NOBODY
        ended = []
        for stage in range(len(self._rules)):
            if self._takes_over_ratio(stage):
                stopped_on_entry, entering = self._stop(stage, step, stopped)
            else:
                alarms = self.alarmed[stage - 1, stopped]
                stopped_on_entry, entering = _NOBODY, stopped[alarms]
                ended.append(self._dismiss_from(stage, step, stopped[~alarms]))
                self._log_ratio[entering] = 0.0

            trials = self.running[stage]
            is_waiting = self._first_look[trials] > step
            stopped_by_look, going_on = self._stop(stage, step, trials[~is_waiting])
            stopped = np.concatenate([stopped_by_look, stopped_on_entry])
            self.running[stage] = np.concatenate([trials[is_waiting], going_on])
            self._enter(stage, step, entering)
            ended.append(self._time_out(stage, step))
        if self._restart:
            dismissed = np.concatenate([*ended, stopped[~self.alarmed[-1, stopped]]])
            self._start_again(dismissed, step)

    def force(self) -> None:
        """Decide at N + 1. Only a ratio stage that the trial's L would reach can alarm."""
        if self._restart:
            return
        judged = _NOBODY
        for stage, rule in enumerate(self._rules):
            if isinstance(rule, RatioRule) and rule.forced:
                judged = np.concatenate([judged, self.running[stage]])
                self.alarmed[stage, judged] = self._log_ratio[judged] >= np.log(rule.forced) - TIE
            else:
                judged = _NOBODY

    def switch_on(self, steps: Array) -> None:
        """Have each watch begin at a step of its own, in place of step 0."""
        self._began, self._first_look = steps, steps + self._rules[0].delay

    def rearm(self, step: int, *, rest: int) -> Array:
        """Have the watches that alarmed at this step rest, and start afresh. They are returned."""
        trials = np.flatnonzero(self.alarmed[-1])
        self._start_again(trials, step + rest)
        return trials

    def steps_remembered(self, step: int) -> int:
        """The most steps before this one on which the state of any watch depends.

        Ask at every step: what an idle window has forgotten stays so in the stages that it cues.
        """
        first, idle = self._rules[0], self.running[0]
        if isinstance(first, WindowRule) and first.timeout is None:  # it forgets by itself
            self._began[idle] = self._began[idle].clip(min=step - first.delay - first.of)
        return int(step - self._began.min())

    def memory(self, trial: int, step: int) -> tuple[object, ...]:
        """All that a watch carries into this step. Two with the same will do the same."""
        stage = next(index for index, trials in enumerate(self.running) if trial in trials)
        looks = step - int(self._first_look[trial])  # negative while it waits
        if self._rules[stage].timeout is None:
            looks = min(looks, 0)
        hits = tuple(window.ages(trial, step) for window in self._windows.get(stage, ()))
        return stage, looks, round(float(self._log_ratio[trial]), 10), hits

    def _start_again(self, trials: Array, step: int) -> None:
        """Send trials back to the first stage at the end of this step, with nothing remembered."""
        self._began[trials] = step + 1
        self.alarmed[:, trials], self.time[:, trials] = False, self._steps + 1
        self._log_ratio[trials] = 0.0
        for windows in self._windows.values():
            for window in windows:
                window.empty(trials)
        self._enter(0, step, trials)

    def _enter(self, stage: int, step: int, trials: Array) -> None:
        """Put `trials` in a stage at the end of this step."""
        self._first_look[trials] = step + 1 + self._rules[stage].delay
        self.running[stage] = np.concatenate([self.running[stage], trials])

    def _time_out(self, stage: int, step: int) -> Array:
        """Dismiss, and return, the running trials that have had the stage's last look."""
        trials, timeout = self.running[stage], self._rules[stage].timeout
        if timeout is None:
            return _NOBODY
        is_over = step - self._first_look[trials] + 1 == timeout
        self.running[stage] = trials[~is_over]
        return self._dismiss_from(stage, step, trials[is_over])

    def _dismiss_from(self, stage: int, step: int, trials: Array) -> Array:
        """Have this stage and every later one dismiss `trials`, which are returned."""
        self.time[stage:, trials] = step + 1
        return trials

    def _takes_over_ratio(self, stage: int) -> bool:
        return stage > 0 and stage not in self._windows and stage - 1 not in self._windows

    def _stop(self, stage: int, step: int, trials: Array) -> tuple[Array, Array]:
        """Hold `trials` to a stage's rule. Returns those that it stops, and the others."""
        rule = self._rules[stage]
        alarms = dismissals = np.zeros(len(trials), dtype=bool)
        if isinstance(rule, WindowRule):
            alarms = np.all([each.alarms(trials, step) for each in self._windows[stage]], axis=0)
        elif rule.tested[row := row_of(step, len(rule.tested))]:
            with np.errstate(divide="ignore"):  # a comparison with NaN, for never, is false
                alarms = self._log_ratio[trials] >= np.log(rule.upper[row]) - TIE
                dismissals = self._log_ratio[trials] <= np.log(rule.lower[row]) + TIE
        stops = alarms | dismissals
        stopped: Array = trials[stops]
        self.alarmed[stage, stopped] = alarms[stops]
        self.time[stage, stopped] = step + 1
        return stopped, trials[~stops]
