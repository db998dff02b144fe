"""From the bound's multipliers to a table that keeps the limits.

The best policy for those multipliers only comes near the limits, on either side. Each policy tried
is evaluated forward, and the multipliers are corrected until one keeps the limits. Where few,
coarse looks make the rates jump, that can end well inside them. If L has few values, `branching.py`
then tries every table. Otherwise a local search takes two moves in turn: it mixes the steps of two
good tables, and it keeps the early steps of one and corrects the multipliers for the rest.

The constants are fitted. They decide how long the search takes and how near to the bound it ends,
but not whether the figures are right: the scenario's own solver confirms the table.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import LimitError
from jadefuse.sequential import exact, solve
from jadefuse.sequential.hidden import HiddenChain
from jadefuse.sequential.problem import SequentialProblem, Stage, log_ratios
from jadefuse.stopping_rules import Policy
from jadefuse.studies.optimize import branching
from jadefuse.studies.optimize.dual import Dual
from jadefuse.studies.optimize.induction import Measure, Networks

_QUICK = exact.Budget(states_at_once=2**16, states_in_all=150_000, suffixes=0, gives_up_early=True)
_CELLS, _EXACT_STATES = 2048, 128
_COARSE_MARGIN = 1.0025  # on a figure from the coarse grid, until one has been confirmed
_CHEAP_ROOM = 0.0101  # as a share of a limit
_CLOSE_ENOUGH, _GOOD_ENOUGH = 0.002, 0.015  # gaps to the bound
_STEPS_IN_ALL, _MOST_TRIES = 4000, 150  # of the policies tried in pursuit of the first
_LONGER = 4  # times as many are tried in pursuit of the second
_CORRECTIONS, _MOST_CORRECTIONS = 5, 16
_USUAL_SLOPE = -0.9  # by Wald's bounds, a rate is about in inverse proportion to its multiplier
_FLATTEST_SLOPE = -0.01  # a move that shows a flatter one has met a jump in a rate
_DAMPING = 0.7  # of Broyden's update
_LONGEST_MOVE = 1.0  # in the logarithm of a multiplier
_SLACK = 1e-5  # a limit does not bind if multiplier times limit is a smaller share of the objective
_LEAST_PENALTY = 0.02  # of the bound, for passing a limit by all of itself
_ROUNDING = 1 + 1e-13


@dataclass(frozen=True, kw_only=True, eq=False)
class TriedPolicy:
    """A policy, evaluated forward in the design."""

    policy: Policy
    multipliers: Array
    """Those that gave it, or one of the two tables that it was made from."""
    figures: Array
    """[Measure]"""
    is_exact: bool


class PolicySearch:
    """Tries policies, and keeps them all. Its seed is fixed, so its result repeats."""

    def __init__(self, networks: Networks, dual: Dual, *, error: float = 0.0) -> None:
        """`error` is the most that the grid may state for any rate, when it confirms a policy."""
        self._networks, self._dual, self._question = networks, dual, dual.question
        self.trials: dict[Policy, TriedPolicy] = {}
        self.best: TriedPolicy | None = None
        """The one with the least objective that keeps the limits."""
        self._distinct: dict[bytes, TriedPolicy] = {}
        self._refused: set[Policy] = set()
        # Leave room for `error` where that is cheap. A smaller rate is held to a relative error.
        room = error / self._question.allowed
        self._margin = np.maximum(np.where(room <= _CHEAP_ROOM, 1 + room, 1.0), _COARSE_MARGIN)
        self._tries_exactly = True
        self._random = np.random.default_rng(0)
        self._tries = 0

    @property
    def nearest(self) -> TriedPolicy | None:
        """The best or, if none keeps the limits, the one that passes them least."""
        by_excess = sorted(self.trials.values(), key=lambda trial: self._used(trial).max())
        return self.best or next(iter(by_excess), None)

    def come_near(self) -> None:
        """Only correct the bound's multipliers, until a policy keeps the limits."""
        multipliers = self._dual.multipliers
        start = self.nearest or self._tried(self._dual.best_policy(multipliers), multipliers)
        self._correct(start, insists=True)

    def run(self, *, thoroughly: bool = True) -> None:
        """Search, or search further after `refuse`. `thoroughly` pursues a wide gap longer."""
        if self.best is None:
            self.come_near()
        if self._is_within(_CLOSE_ENOUGH):
            return
        if not self._refused and self._try_every_table():
            return
        usual = min(_STEPS_IN_ALL // len(self._networks.law), _MOST_TRIES)
        last_usual = self._tries + usual
        last = self._tries + _LONGER * usual if thoroughly else last_usual
        moves = itertools.cycle((self._mix_two_tables, self._correct_late_steps))
        while self._tries < last:
            if self._is_within(_CLOSE_ENOUGH if self._tries < last_usual else _GOOD_ENOUGH):
                break
            self._tries += 1
            next(moves)()

    def refuse(self, trial: TriedPolicy, *, used: Array) -> None:
        """Set a trial aside: a better solver found it to use these shares of the limits."""
        self._refused.add(trial.policy)
        if not trial.is_exact:
            understated = used / np.maximum(self._question.used(trial.figures), 1e-300)
            self._margin = np.maximum(self._margin, understated * 1.001)
        keeping = [each for each in self.trials.values() if self._keeps_limits(each)]
        self.best = min(keeping, key=self._objective, default=None)

    def _try_every_table(self) -> bool:
        """Branch and bound, where L has few values. Returns whether it ruled out every other."""
        policy, is_complete = branching.search(
            self._networks,
            self._question,
            near=self._dual.multipliers,
            to_beat=self._objective(self.best) if self.best else math.inf,
        )
        if policy is None:
            return is_complete
        trial = self._tried(policy, self._dual.multipliers)
        return is_complete and trial is self.best

    def _correct(self, trial: TriedPolicy, *, kept_steps: int = 0, insists: bool = False) -> None:
        """Broyden's method for log(figure / limit) = 0, in the logarithms of the multipliers.

        The first `kept_steps` steps stay as `trial` has them. If it `insists`, it aims further and
        further inside the limits until a policy keeps them.
        """
        start, inside = trial.policy, 3e-4
        slopes = _USUAL_SLOPE * np.eye(len(trial.multipliers))
        for turn in range(_MOST_CORRECTIONS):
            is_done = turn >= _CORRECTIONS and (self.best is not None or not insists)
            if is_done or self._is_within(_CLOSE_ENOUGH):
                return
            # Newton's move solves slopes @ move = -excess, for the limits that bind.
            excess = self._log_used(trial) + inside
            times_limit = trial.multipliers * self._question.allowed
            binds = (excess > 0) | (times_limit > _SLACK * self._objective(trial))
            move = np.zeros(len(excess))
            move[binds] = np.linalg.solve(slopes[np.ix_(binds, binds)], -excess[binds])
            move /= max(1.0, np.abs(move).max() / _LONGEST_MOVE)
            if not move.any():
                return

            before, multipliers = trial, trial.multipliers * np.exp(move)
            policy = self._dual.best_policy(multipliers)
            if kept_steps:
                self._tries += 1
                policy = _spliced(
                    [start] * kept_steps + [policy] * (len(start.actions) - kept_steps)
                )
            trial = self._tried(policy, multipliers)

            # slopes += residual move' / (move' move)
            secant_residual = self._log_used(trial) - self._log_used(before) - slopes @ move
            updated = slopes + _DAMPING * np.outer(secant_residual, move) / (move @ move)
            if np.linalg.eigvalsh((updated + updated.T) / 2).max() < _FLATTEST_SLOPE:
                slopes = updated
            if insists and self.best is None:
                inside *= 2.5

    def _correct_late_steps(self) -> None:
        """Keep the early steps as some good table has them, and correct the rest.

        The rates jump when one probable path changes its action, and such paths are short.
        """
        steps = len(self._networks.law)
        self._correct(self._promising(), kept_steps=1 + int(steps ** self._random.random()))

    def _mix_two_tables(self) -> None:
        """Take each step's rows from one table or the other."""
        one, other = self.best or self._promising(), self._promising()
        share = self._random.uniform(0.05, 0.6)
        from_other = self._random.random(len(one.policy.actions)) < share
        tables = [other.policy if is_other else one.policy for is_other in from_other]
        self._tried(_spliced(tables), one.multipliers)

    def _promising(self) -> TriedPolicy:
        """At random, with most chance for the least objective plus a penalty for any excess."""
        times_limit = self._dual.multipliers * self._question.allowed
        penalty = 2 * times_limit + _LEAST_PENALTY * self._dual.bound
        if self.best is None:
            penalty = np.full(len(penalty), 100 * penalty.max())  # only the excess matters yet

        def penalised(trial: TriedPolicy) -> float:
            return self._objective(trial) + float(penalty @ np.maximum(self._used(trial) - 1, 0))

        ranked = sorted(self._distinct.values(), key=penalised)
        return ranked[min(self._random.geometric(0.15), len(ranked)) - 1]

    def _tried(self, policy: Policy, multipliers: Array) -> TriedPolicy:
        if known := self.trials.get(policy):
            figures, is_exact = known.figures, known.is_exact
        else:
            figures, is_exact = self._evaluated(policy)
        trial = TriedPolicy(
            policy=policy, multipliers=multipliers, figures=figures, is_exact=is_exact
        )
        self.trials[policy] = self._distinct[figures.tobytes()] = trial
        is_better = self.best is None or self._objective(trial) < self._objective(self.best)
        if is_better and self._keeps_limits(trial):
            self.best = trial
        return trial

    def _evaluated(self, policy: Policy) -> tuple[Array, bool]:
        """Exactly while that is quick, and from then on by a coarse grid."""
        networks = self._networks
        stages = tuple(
            Stage(rule=policy, log_ratio=log_ratios(law), law=law[:, :, np.newaxis])
            for law in networks.law.swapaxes(0, 1)
        )
        problem = SequentialProblem(stages=stages, hidden=HiddenChain(initial=np.ones((2, 1))))
        if self._tries_exactly:
            try:
                solution = exact.solve(problem, budget=_QUICK)
            except LimitError:
                self._tries_exactly = False
        if not self._tries_exactly:
            solution = solve.coarse_solution(problem, cells=_CELLS, exact_states=_EXACT_STATES)

        looks = solution.observing[..., 0].swapaxes(0, 1)  # [step, network, truth]
        false_alarm, miss = solution.error_rates
        figures = np.zeros(len(Measure))
        figures[Measure.PRICE] = (looks * networks.price).sum()
        figures[Measure.TIME] = (looks * networks.prior).sum()
        figures[Measure.FALSE_ALARM], figures[Measure.MISS] = false_alarm.value, miss.value
        return figures, self._tries_exactly

    def _used(self, trial: TriedPolicy) -> Array:
        used = self._question.used(trial.figures)
        return used if trial.is_exact else used * self._margin

    def _log_used(self, trial: TriedPolicy) -> Array:
        logarithms: Array = np.log(np.maximum(self._used(trial), 1e-3))
        return logarithms

    def _keeps_limits(self, trial: TriedPolicy) -> bool:
        return trial.policy not in self._refused and bool((self._used(trial) <= _ROUNDING).all())

    def _objective(self, trial: TriedPolicy) -> float:
        return float(trial.figures[self._question.objective])

    def _is_within(self, gap: float) -> bool:
        """Whether the best is this near the bound, allowing for the margin on coarse figures."""
        best = self.best
        if best is None:
            return False
        margin = 0.0 if best.is_exact else self._margin - 1
        for_margin = float((self._dual.multipliers * self._question.allowed * margin).sum())
        return self._objective(best) <= self._dual.bound * (1 + gap) + for_margin


def _spliced(tables: list[Policy]) -> Policy:
    """The table that has each step's rows from that step's entry of `tables`."""
    return Policy(
        from_ratios=tuple(table.from_ratios[looks] for looks, table in enumerate(tables)),
        actions=tuple(table.actions[looks] for looks, table in enumerate(tables)),
    )
