"""From the bound's multipliers to a table that keeps the limits.

The best policy for those multipliers only comes near the limits, on either side. Each policy tried
is evaluated forward, and the multipliers are corrected until one keeps the limits. Where few,
coarse looks make the rates jump, that can end well inside them. If L has few values, `branching.py`
then tries every table. Otherwise a local search follows: with nearby multipliers, rows from two
good tables, one row altered, and the early steps held.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import LimitError
from jadefuse.sequential import solve
from jadefuse.sequential.exact.solver import Budget
from jadefuse.sequential.hidden import HiddenChain
from jadefuse.sequential.problem import Problem, Stage, log_ratios
from jadefuse.stopping_rules import Policy
from jadefuse.studies.optimize import branching
from jadefuse.studies.optimize.dual import Dual
from jadefuse.studies.optimize.induction import Figure, Networks

_QUICK = Budget(states_at_once=1 << 16, states_in_all=150_000, suffixes=0, gives_up_early=True)
_CELLS, _EXACT_STATES = 2048, 128
_SKETCH_MARGIN = 1.0025  # on a figure from the coarse grid, until one has been confirmed
_CHEAP_ROOM = 0.0101  # as a share of a limit
_CLOSE_ENOUGH, _GOOD_ENOUGH = 0.002, 0.015  # gaps to the bound
_STEPS_IN_ALL, _MOST_TRIES = 4000, 150  # of the policies tried in pursuit of the first
_LONGER = 6  # times as many are tried in pursuit of the second
_CORRECTIONS, _MOST_CORRECTIONS = 5, 16
_USUAL_FALL = 0.9  # by Wald's bounds, a rate is about in inverse proportion to its multiplier
_TRUST = 0.7  # in what one move shows of the slopes
_LONGEST_MOVE = 1.0  # in the logarithm of a multiplier
_IDLE = 1e-5  # a limit whose multiplier is worth less of the objective does not bind
_LEAST_CHARGE = 0.02  # of the bound, for passing a limit by all of itself
_ROUNDING = 1 + 1e-13


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """A policy, evaluated forward in the design."""

    policy: Policy
    multipliers: Array
    """Those that gave it, or one of the two tables that it was made from."""
    figures: Array
    """[Figure]"""
    is_exact: bool


class PolicySearch:
    """Tries policies, and keeps them all. Its seed is fixed, so its result repeats."""

    def __init__(self, networks: Networks, dual: Dual, *, error: float = 0.0) -> None:
        """`error` is the most that the grid may state for any rate, when it confirms a policy."""
        self._networks, self._dual, self._question = networks, dual, dual.question
        self.trials: dict[Policy, Trial] = {}
        self.best: Trial | None = None
        """The one with the least objective that keeps the limits."""
        self._distinct: dict[bytes, Trial] = {}
        self._refused: set[Policy] = set()
        # Room is left for that where it is cheap. A smaller rate is held to a relative error.
        room = error / self._question.allowed
        self._margin = np.maximum(np.where(room <= _CHEAP_ROOM, 1 + room, 1.0), _SKETCH_MARGIN)
        self._tries_exactly = True
        self._random = np.random.default_rng(0)
        self._tries = 0

    @property
    def nearest(self) -> Trial | None:
        """The best or, if none keeps the limits, the one that passes them least."""
        by_excess = sorted(self.trials.values(), key=lambda trial: self._used(trial).max())
        return self.best or next(iter(by_excess), None)

    def run(self, *, thoroughly: bool = True) -> None:
        """Search, or search further after `refuse`. `thoroughly` pursues a wide gap longer."""
        if self.best is None:
            self._correct(self.nearest or self._induced(self._dual.multipliers), until_kept=True)
        if not self._is_within(_CLOSE_ENOUGH) and not self._refused and self._is_best_of_all():
            return
        usual = min(_STEPS_IN_ALL // len(self._networks.law), _MOST_TRIES)
        last_usual = self._tries + usual
        last = self._tries + _LONGER * usual if thoroughly else last_usual
        moves = itertools.cycle((self._perturb, self._cross, self._alter_a_row, self._branch))
        while self._tries < last:
            if self._is_within(_CLOSE_ENOUGH if self._tries < last_usual else _GOOD_ENOUGH):
                break
            self._tries += 1
            next(moves)()

    def refuse(self, trial: Trial, *, used: Array) -> None:
        """Set a trial aside: a better solver found it to use these shares of the limits."""
        self._refused.add(trial.policy)
        if not trial.is_exact:
            understated = used / np.maximum(self._question.used(trial.figures), 1e-300)
            self._margin = np.maximum(self._margin, understated * 1.001)
        keeping = [each for each in self.trials.values() if self._keeps_limits(each)]
        self.best = min(keeping, key=self._objective, default=None)

    def _is_best_of_all(self) -> bool:
        """Where L has few values, try every table that could be better. Whether that ended."""
        found = branching.search(
            self._networks,
            self._question,
            near=self._dual.multipliers,
            to_beat=self._objective(self.best) if self.best else math.inf,
        )
        if found.policy:
            self._tried(found.policy, self._dual.multipliers)
        return found.is_complete and (
            found.policy is None or self.best is self.trials[found.policy]
        )

    def _correct(self, trial: Trial, *, held: int = 0, until_kept: bool = False) -> None:
        """Broyden's method on the multipliers, with the rows of the first `held` steps held.

        With `until_kept` it aims further and further inside the limits until a policy keeps them.
        """
        start, inside = trial.policy, 3e-4
        falls = _USUAL_FALL * np.eye(len(trial.multipliers))  # of log figures, by log multipliers
        for turn in range(_MOST_CORRECTIONS):
            is_done = turn >= _CORRECTIONS and (self.best is not None or not until_kept)
            if is_done or self._is_within(_CLOSE_ENOUGH):
                return
            excess = self._log_used(trial) + inside
            worth = trial.multipliers * self._question.allowed
            binds = (excess > 0) | (worth > _IDLE * self._objective(trial))
            move = np.zeros(len(excess))
            move[binds] = np.linalg.solve(falls[np.ix_(binds, binds)], excess[binds])
            move /= max(1.0, np.abs(move).max() / _LONGEST_MOVE)
            if not move.any():
                return

            before = trial
            trial = self._induced(trial.multipliers * np.exp(move), start=start, held=held)
            surprise = self._log_used(before) - self._log_used(trial) - falls @ move
            updated = falls + _TRUST * np.outer(surprise, move) / (move @ move)
            if np.linalg.eigvalsh(updated + updated.T).min() > 0.02:  # or else a rate jumped
                falls = updated
            if until_kept and self.best is None:
                inside *= 2.5

    def _branch(self) -> None:
        """Settle the early steps as some good table has them, and correct the rest.

        The rates jump when one probable path changes its action, and such paths are short.
        """
        steps = len(self._networks.law)
        self._correct(self._promising(), held=1 + int(steps ** self._random.random()))

    def _perturb(self) -> None:
        spread = self._random.choice([0.02, 0.08, 0.3] if self.best else [0.3, 1.0, 3.0])
        multipliers = self._promising().multipliers
        self._induced(multipliers * np.exp(spread * self._random.normal(size=len(multipliers))))

    def _cross(self) -> None:
        """Take each step's rows from one table or the other."""
        one, other = self.best or self._promising(), self._promising()
        share = self._random.uniform(0.05, 0.6)
        tables = [
            other.policy if self._random.random() < share else one.policy
            for _ in one.policy.actions
        ]
        policy = Policy(
            from_ratios=tuple(table.from_ratios[looks] for looks, table in enumerate(tables)),
            actions=tuple(table.actions[looks] for looks, table in enumerate(tables)),
        )
        self._tried(policy, one.multipliers)

    def _alter_a_row(self) -> None:
        """Move one border, or give a stretch of L another action, as no multipliers would."""
        trial, random = self._promising(), self._random
        steps, networks = self._networks.law.shape[:2]
        looks = int((steps + 1) ** random.random()) - int(random.integers(2))
        rows = dict(zip(trial.policy.from_ratios[looks], trial.policy.actions[looks], strict=True))
        border = float(random.choice(list(rows)))
        nearby = float(f"{(border or 1.0) * np.exp(random.normal()):.6g}")
        if looks == 0:
            rows = {0.0: int(random.integers(networks))}
        elif border > 0 and random.random() < 0.5:
            rows[nearby] = rows.pop(border)
        else:
            rows[nearby] = int(random.integers(Policy.DISMISS, networks if looks < steps else 0))

        from_ratios, actions = list(trial.policy.from_ratios), list(trial.policy.actions)
        from_ratios[looks] = tuple(sorted(rows))
        actions[looks] = tuple(rows[ratio] for ratio in sorted(rows))
        self._tried(
            Policy(from_ratios=tuple(from_ratios), actions=tuple(actions)), trial.multipliers
        )

    def _promising(self) -> Trial:
        """At random, with most chance for the least objective plus a charge for any excess."""
        worth = self._dual.multipliers * self._question.allowed
        charge = 2 * worth + _LEAST_CHARGE * self._dual.bound
        if self.best is None:
            charge = np.full(len(worth), 100 * charge.max())  # only the excess matters yet

        def charged(trial: Trial) -> float:
            return self._objective(trial) + float(charge @ np.maximum(self._used(trial) - 1, 0))

        ranked = sorted(self._distinct.values(), key=charged)
        return ranked[min(self._random.geometric(0.15), len(ranked)) - 1]

    def _induced(self, multipliers: Array, *, start: Policy | None = None, held: int = 0) -> Trial:
        """The best policy for these multipliers, but with the first `held` steps of `start`."""
        found, _ = self._dual.solve(multipliers, with_policy=True)
        assert found.policy is not None
        policy = found.policy
        if start and held:
            self._tries += 1
            policy = Policy(
                from_ratios=start.from_ratios[:held] + policy.from_ratios[held:],
                actions=start.actions[:held] + policy.actions[held:],
            )
        return self._tried(policy, multipliers)

    def _tried(self, policy: Policy, multipliers: Array) -> Trial:
        if known := self.trials.get(policy):
            figures, is_exact = known.figures, known.is_exact
        else:
            figures, is_exact = self._evaluated(policy)
        trial = Trial(policy=policy, multipliers=multipliers, figures=figures, is_exact=is_exact)
        self.trials[policy] = self._distinct[figures.tobytes()] = trial
        if self._keeps_limits(trial) and not (
            self.best and self._objective(self.best) <= self._objective(trial)
        ):
            self.best = trial
        return trial

    def _evaluated(self, policy: Policy) -> tuple[Array, bool]:
        """Exactly while that is quick, and from then on by a coarse grid."""
        networks = self._networks
        stages = tuple(
            Stage(rule=policy, log_ratio=log_ratios(law), law=law[:, :, np.newaxis])
            for law in networks.law.swapaxes(0, 1)
        )
        problem = Problem(stages=stages, hidden=HiddenChain(initial=np.ones((2, 1))))
        if self._tries_exactly:
            try:
                solution = solve.exactly(problem, budget=_QUICK)
            except LimitError:
                self._tries_exactly = False
        if not self._tries_exactly:
            solution = solve.sketch(problem, cells=_CELLS, exact_states=_EXACT_STATES)

        assert solution.observing is not None
        looks = solution.observing[..., 0].swapaxes(0, 1)  # [step, network, truth]
        false_alarm, miss = solution.error_rates
        figures = np.zeros(len(Figure))
        figures[Figure.PRICE] = (looks * networks.price).sum()
        figures[Figure.TIME] = (looks * networks.prior).sum()
        figures[Figure.FALSE_ALARM], figures[Figure.MISS] = false_alarm.value, miss.value
        return figures, self._tries_exactly

    def _used(self, trial: Trial) -> Array:
        used = self._question.used(trial.figures)
        return used if trial.is_exact else used * self._margin

    def _log_used(self, trial: Trial) -> Array:
        logarithms: Array = np.log(np.maximum(self._used(trial), 1e-3))
        return logarithms

    def _keeps_limits(self, trial: Trial) -> bool:
        return trial.policy not in self._refused and bool((self._used(trial) <= _ROUNDING).all())

    def _objective(self, trial: Trial) -> float:
        return float(trial.figures[self._question.objective])

    def _is_within(self, gap: float) -> bool:
        """Of the bound, but for the price of the margin on coarse figures."""
        best = self.best
        if best is None:
            return False
        margin = 0.0 if best.is_exact else self._margin - 1
        for_margin = float((self._dual.multipliers * self._question.allowed * margin).sum())
        return self._objective(best) <= self._dual.bound * (1 + gap) + for_margin
