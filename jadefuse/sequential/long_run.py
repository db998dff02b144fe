"""A watch in the long run, when nothing under clear depends on the step.

The watch forgets all but the hidden state whenever a stage starts afresh, or a window is empty
again. Each such moment is a *node*, and what happens until the next is a *cycle*: an ordinary
staged test, solved once from each hidden state. One cycle leads to the next by a matrix M over
(node, hidden state). With pi its limit law, d a cycle's mean length and a its chance of the final
alarm, the renewal-reward theorem gives

    starts a step = pi / (pi . d),        alarms a step = starts . a,

and likewise the looks, and the state in which the watch is found. These are averages over time, so
they hold where the chance of an alarm swings for ever. Every term is positive, so a small rate
keeps its relative accuracy. The paper has no restart.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import LimitError
from jadefuse.sequential.forward import Running
from jadefuse.sequential.hidden import HiddenChain, MatrixFactor
from jadefuse.sequential.problem import ALARM, CLEAR, DISMISS, SequentialProblem, Stage
from jadefuse.sequential.solution import ErrorEstimate
from jadefuse.stopping_rules import RatioRule, StoppingRule, Timing, WindowRule

_ALIKE = 1e-12  # relative: values at two steps that differ only by rounding
_HORIZONS = (1 << 8, 1 << 11, 1 << 14, 1 << 17)  # tried in turn, until one holds a whole cycle
_MOST_ENTRIES = 1 << 24  # steps times starting states times hidden states
_MOST_SQUARINGS = 200


class CycleTotals(NamedTuple):
    """What a solver finds of a cycle. Its truths stand for the hidden states at the start."""

    stops: Array
    """[side, step, ..., start, hidden]: its last stage's."""
    observing: Array
    """[stage, step, ..., start, hidden]"""
    errors: ErrorEstimate | None = None
    """By fixed state."""
    visited: Running | None = None


Follower: TypeAlias = Callable[[SequentialProblem, range, Array | None], CycleTotals]
"""Solves a cycle of some of the watch's stages. If it is given weights to start from, it also
returns what they visit."""


class LongRunRates(NamedTuple):
    """Expected numbers in one step of clear, times the probability of the fixed state."""

    alarms: Array
    """[..., fixed]"""
    looks: Array
    """[stage, ..., hidden]"""
    relative_error: Array
    """[..., fixed]: in both, from the errors in the cycles' lengths and in their ends."""
    looks_error: Array
    """[stage, ..., fixed]: the further error within the cycles."""


class _Node(NamedTuple):
    """A fresh start."""

    stages: range
    """Those of its cycle: a window, or a run of ratio stages."""
    delay: int


def last_change_under_clear(problem: SequentialProblem) -> int:
    """The last step at which anything differs from the step before; 0 if nothing ever does."""
    by_step, can_hold = [], problem.hidden.possible_under(CLEAR)
    for stage in problem.stages:
        by_step.append(stage.law[:, CLEAR, can_hold])
        if isinstance(stage.rule, RatioRule):
            with np.errstate(over="ignore"):  # an extreme count's ratio is as good as infinite
                by_step += [np.exp(stage.log_ratio), np.exp(stage.boundaries[:-1])]
    if not problem.hidden.is_steady and problem.steps > 1:
        moves = [_step_matrix(problem.hidden, step) for step in range(1, problem.steps)]
        by_step.append(np.array([moves[0], *moves])[:, can_hold[:: problem.hidden.changing]])
    last = 0
    for values in by_step:
        is_alike = np.isclose(values, values[-1], rtol=_ALIKE, atol=0).reshape(len(values), -1)
        last = max(last, int(np.flatnonzero(~is_alike.all(axis=1)).max(initial=-1)) + 1)
    return last


class LongRun:
    """A watch's cycles, solved. Raises LimitError if they are too long or too many."""

    def __init__(
        self, problem: SequentialProblem, follow: Follower, *, likely_steps: int = 0
    ) -> None:
        """`likely_steps` is the horizon that held its cycles before."""
        self._problem, self._follow, chain = problem, follow, problem.hidden
        if chain.changing * chain.size * _HORIZONS[0] > _MOST_ENTRIES:
            raise LimitError(f"it has {chain.changing:,} hidden states that change")
        self._step = _step_matrix(chain, 1)
        self._of_fixed = chain.by_fixed_state(chain.initial[CLEAR])
        self._share = (self._of_fixed > 0) / np.count_nonzero(self._of_fixed)
        """[fixed]: its probability in a cycle's problem."""
        self._nodes = list(_nodes(problem))
        self._cycles = [self._solved(node, likely_steps) for node in self._nodes]
        self.steps = max(steps for steps, _ in self._cycles)
        """A horizon that holds every cycle."""

    def rates(self, *, rest: int) -> LongRunRates:
        """Of a watch that rests for so many steps after each alarm."""
        starts = self._starts(rest)
        alarms = np.zeros(starts[0].shape[:-1])
        looks = np.zeros((len(self._problem.stages), *starts[0].shape))
        relative_error, looks_error = np.zeros(alarms.shape), np.zeros(looks.shape[:-1])
        for node, (_, cycle), start in zip(self._nodes, self._cycles, starts, strict=True):
            alarming = (start * self._ends(cycle, ALARM).sum(axis=-1)).sum(axis=-1)
            if node.stages.stop == len(looks):
                alarms += alarming
            observing = self._by_start(cycle.observing.sum(axis=1))
            looks[node.stages] += (start[..., np.newaxis] * observing).sum(axis=-2)
            if cycle.errors:
                weight = (start / _or_one(self._share)[:, np.newaxis]).T  # [start, fixed]
                in_end = (weight * cycle.errors.stopped[-1, ALARM, -1]).sum(axis=0)
                in_length = (weight * cycle.errors.running[-1]).sum(axis=(0, 1))
                relative_error += in_end / _or_one(alarming) + in_length / _or_one(self._of_fixed)
                looks_error[node.stages] += (weight * cycle.errors.observing).sum(axis=(1, 2))
        return LongRunRates(
            alarms=alarms,
            looks=looks.reshape(*looks.shape[:-2], -1),
            relative_error=relative_error,
            looks_error=looks_error,
        )

    def state(self) -> Running:
        """Where a watch that re-arms at once is found before a look. Its one truth is clear."""
        running: Running = defaultdict(list)
        starts = self._starts(rest=0)
        for node, (horizon, _), start in zip(self._nodes, self._cycles, starts, strict=True):
            weights = start.reshape(*start.shape[:-2], 1, -1)
            cycle = self._cycle(node, steps=horizon, initial=np.ones((1, weights.shape[-1])))
            for mode, parts in (self._follow(cycle, node.stages, weights).visited or {}).items():
                running[mode._replace(stage=node.stages.start + mode.stage)] += parts
        return running

    def _solved(self, node: _Node, likely_steps: int) -> tuple[int, CycleTotals]:
        """A node's cycle, and a horizon that holds it."""
        chain = self._problem.hidden
        certain = np.tile(np.eye(chain.changing), chain.fixed)
        each_start = certain * self._share.repeat(chain.changing)
        stages = self._problem.stages[node.stages.start : node.stages.stop]
        horizons = _HORIZONS if all(map(_must_end, stages)) else _HORIZONS[:2]
        for steps in [max(steps, likely_steps) for steps in horizons]:
            if steps * each_start.size > _MOST_ENTRIES:
                break
            cycle = self._cycle(node, steps=steps, initial=each_start)
            totals = self._follow(cycle, node.stages, None)
            if not totals.stops[:, -1].any():
                return steps, totals
        raise LimitError(
            f"stage {node.stages.stop} can run too long without a decision; raise its lower "
            "threshold, or give it a timeout"
        )

    def _cycle(self, node: _Node, *, steps: int, initial: Array) -> SequentialProblem:
        """The staged test, under clear alone, that runs from one node to the next."""
        stages = []
        for index in node.stages:
            stage, rule = self._problem.stages[index], self._problem.stages[index].rule
            if index == node.stages.start and isinstance(rule, Timing):
                rule = replace(rule, delay=node.delay)
            law = stage.law[0, CLEAR]
            stages.append(
                Stage(
                    rule=lengthened(rule, steps),
                    log_ratio=np.broadcast_to(stage.log_ratio[0], (steps, law.shape[-1])),
                    law=np.broadcast_to(law, (steps, len(initial), *law.shape)),
                )
            )
        move = self._step.swapaxes(1, 2)[np.newaxis]
        factor = MatrixFactor(
            move.shape[-1],
            lambda into: np.broadcast_to(move, (len(into), *move.shape)),
            steps=steps,
            is_steady=True,
        )
        hidden = HiddenChain(initial=initial, factors=(factor,) if factor.size > 1 else ())
        return SequentialProblem(stages=tuple(stages), hidden=hidden, is_cycle=True)

    def _starts(self, rest: int) -> list[Array]:
        """For each node, [..., fixed, start]: how often in one step a cycle starts so."""
        count, changing = len(self._nodes), self._problem.hidden.changing
        rested = _normalised(np.linalg.matrix_power(self._step, rest))
        leading = self._ends(self._cycles[0][1], ALARM).shape[:-2]
        moves = np.zeros((*leading, count, changing, count, changing))
        length = np.zeros((*leading, count, changing))
        for index, (node, (_, cycle)) in enumerate(zip(self._nodes, self._cycles, strict=True)):
            dismissal, alarm = (self._ends(cycle, side) @ self._step for side in (DISMISS, ALARM))
            ending = cycle.stops.sum(axis=0)
            by_end = np.tensordot(np.arange(1.0, len(ending) + 1), ending, axes=1)
            length[..., index, :] = self._by_start(by_end).sum(axis=-1)
            if node.stages.stop == len(self._problem.stages):
                length[..., index, :] += rest * alarm.sum(axis=-1)
                alarm = alarm @ rested
            after_dismissal, after_alarm = self._following(node)
            moves[..., index, :, after_dismissal, :] += dismissal
            moves[..., index, :, after_alarm, :] += alarm

        # Each closed class of the chain has its own mean length, so each row is divided by its own.
        limit = _limit(moves.reshape(*leading, count * changing, -1))
        a_step = limit / _or_one(limit @ length.reshape(*leading, -1, 1))
        first = self._problem.hidden.initial[CLEAR].reshape(-1, 1, changing)
        starts = (first @ limit[..., :changing, :] @ a_step)[..., 0, :]
        return np.split(starts, count, axis=-1)

    def _following(self, node: _Node) -> tuple[int, int]:
        """The nodes that follow a cycle's dismissal and its alarm."""
        first_stages = [each.stages.start for each in self._nodes]
        after_alarm = first_stages.index(node.stages.stop % len(self._problem.stages))
        if _is_open_window(self._problem.stages[node.stages.start].rule):  # it is only empty again
            return self._nodes.index(node._replace(delay=0)), after_alarm
        return 0, after_alarm

    def _ends(self, cycle: CycleTotals, side: int) -> Array:
        """[..., fixed, start, the changing state at its last step]"""
        return self._by_start(cycle.stops[side].sum(axis=0))

    def _by_start(self, totals: Array) -> Array:
        """[..., start, hidden] as [..., fixed, start, changing], given the fixed state."""
        by_fixed = totals.reshape(*totals.shape[:-1], len(self._share), -1).swapaxes(-2, -3)
        return np.asarray(by_fixed / _or_one(self._share)[:, np.newaxis, np.newaxis])


def lengthened(rule: StoppingRule, steps: int) -> StoppingRule:
    """A rule that is the same at every step, over another horizon."""
    if not isinstance(rule, RatioRule):
        return rule
    lower, upper = np.full(steps, rule.lower[0]), np.full(steps, rule.upper[0])
    tested = np.full(steps, rule.tested[0])
    return replace(rule, lower=lower, upper=upper, tested=tested, forced=None)


def _nodes(problem: SequentialProblem) -> Iterator[_Node]:
    """The entry to each window and each run of ratio stages; and a window that is empty again."""
    rules = [stage.rule for stage in problem.stages if isinstance(stage.rule, Timing)]
    first = 0
    for index, rule in enumerate(rules):
        if not all(isinstance(each, RatioRule) for each in [*rules, None][index : index + 2]):
            stages = range(first, index + 1)
            yield _Node(stages, delay=rules[first].delay)
            if _is_open_window(rule) and rule.delay:
                yield _Node(stages, delay=0)
            first = index + 1


def _is_open_window(rule: StoppingRule) -> bool:
    return isinstance(rule, WindowRule) and not rule.timeout


def _must_end(stage: Stage) -> bool:
    """Whether something stops a stage in the end, if its L keeps falling or never moves."""
    rule = stage.rule
    if not isinstance(rule, RatioRule) or rule.timeout:
        return True
    return bool(rule.lower[0] > 0 and stage.log_ratio[0].any())


def _step_matrix(chain: HiddenChain, step: int) -> Array:
    """[fixed, from, to]: the changing states' move into a step, under clear."""
    each_state = np.tile(np.eye(chain.changing), (len(chain.initial), chain.fixed, 1))
    moved = chain.advance(step, each_state)[CLEAR]
    return np.asarray(moved.reshape(chain.fixed, chain.changing, -1).swapaxes(1, 2))


def _limit(moves: Array) -> Array:
    """The average of a stochastic matrix's powers, in the limit, found by squaring.

    Staying put half the time changes no such average, and takes away any period.
    """
    power = _normalised(moves + np.eye(moves.shape[-1]))
    for _ in range(_MOST_SQUARINGS):
        before, power = power, _normalised(power @ power)
        if (np.abs(power - before) <= _ALIKE * power).all():
            break
    return power


def _normalised(rows: Array) -> Array:
    return np.asarray(rows / _or_one(rows.sum(axis=-1, keepdims=True)))


def _or_one(divisor: Array) -> Array:
    """With 1 in place of 0, for what is 0 too."""
    return np.where(divisor > 0, divisor, 1.0)
