"""The search itself: from good guesses, on a coarse mesh and then on a fine one.

It works on three *figures* of a trial, on scales on which they change about linearly with log
thresholds: the logarithm of the objective, and the two error rates as normal deviates. Its loss is
the log objective plus a penalty on the distance outside the goal. The penalty starts low, so that
the population can approach the goal's boundary from both sides, and ends high.
"""

import math
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array, Progress
from jadefuse.studies.goal import ErrorRates, deviate
from jadefuse.studies.tune.evolution import Loss, TriedPoints, offspring
from jadefuse.studies.tune.plan import Schedule
from jadefuse.studies.tune.space import Setting, Space
from jadefuse.studies.tune.trials import TrialFigures, TrialRunner

_FIRST_PENALTY, _LAST_PENALTY = 4.0, 100.0  # in log objective, for each normal deviate
_ROUNDING = 1e-9  # a figure that equals its limit meets it
_FAR_INSIDE = 1e-4  # of a limit; smaller error rates are not told apart
_SCATTER = 3e-4, 0.1  # shares of a coordinate's range
_REDRAWS = 6  # of the points whose thresholds cross
_FIGURES, _OBJECTIVE = len(TrialFigures._fields), TrialFigures._fields.index("objective")
_INVALID = np.full(_FIGURES, np.nan)


class Expectation(NamedTuple):
    """What the search expects of a setting that it has tried."""

    objective: float
    excess: float
    """How far outside the goal, in normal deviates; 0 inside it."""


class Search:
    """A population of points, and every trial on the present mesh."""

    def __init__(
        self,
        space: Space,
        trials: TrialRunner,
        plan: Schedule,
        *,
        allowed: ErrorRates,
        seed: int,
    ) -> None:
        self._space, self._trials, self._plan = space, trials, plan
        self._bounds, self._random = np.array(space.bounds), np.random.default_rng(seed)
        self._allowed = allowed
        most = TrialFigures(objective=math.inf, miss=allowed.miss, false_alarm=allowed.false_alarm)
        self._limits = self._scaled(most) + _ROUNDING
        self._cells = plan.coarse_cells
        nothing = TriedPoints(
            points=np.empty((0, len(self._bounds))), figures=np.empty((0, _FIGURES))
        )
        self._population = self._history = nothing

        self.tried: set[Setting] = set()
        self._figures: dict[Setting, Array] = {}
        """Of the settings tried on the present mesh."""
        self._bias = np.zeros(_FIGURES)
        """What must be added to a trial's figures, as the scenario's own solver has shown."""
        self.margin = 0.0
        """How far inside its limits a setting must lie, in normal deviates."""

    def run(self, progress: Progress) -> None:
        """Spend the plan's trials."""
        plan = self._plan
        progress("tune", 0.0)
        guesses = self._tried(self._guesses(plan.guesses))
        best = self._loss(_FIRST_PENALTY)(guesses.figures).argsort(kind="stable")
        self._population = guesses.pick(best[: plan.population])

        generations = plan.coarse_generations + plan.fine_generations
        penalties = np.geomspace(_FIRST_PENALTY, _LAST_PENALTY, generations)
        for generation, penalty in enumerate(penalties.tolist()):
            progress("tune", (generation + 1) / (generations + 1))
            if generation == plan.coarse_generations:
                self._refine()
            self._evolve(penalty)

    def adjust(self, progress: Progress) -> None:
        """Follow a change in the bias, which has moved the goal's boundary."""
        generations = self._plan.adjusting_generations
        for generation in range(generations):
            progress("tune: adjusting", generation / generations)
            if generation == 0:  # the population may have drawn too close together to move
                self._compete(self._scattered(), loss=self._loss(_LAST_PENALTY))
            else:
                self._evolve(_LAST_PENALTY)

    def ranking(self) -> list[Setting]:
        """Those that meet the goal, by their objective; then the others, the nearest first."""
        settings = list(self._figures)
        figures = np.array([self._figures[setting] for setting in settings]).reshape(-1, _FIGURES)
        return [
            settings[index] for index in np.lexsort([figures[:, _OBJECTIVE], self._excess(figures)])
        ]

    def expected(self, setting: Setting) -> Expectation:
        """What its trial, corrected by the bias, promises of a setting in the `ranking`."""
        figures = self._figures[setting]
        return Expectation(
            objective=math.exp(figures[_OBJECTIVE] + self._bias[_OBJECTIVE]),
            excess=float(self._excess(figures)),
        )

    def correct(self, setting: Setting, confirmed: TrialFigures) -> None:
        """From now on, take every trial to err as this setting's did."""
        self._bias = self._scaled(confirmed) - self._figures[setting]

    def _scaled(self, trial: TrialFigures) -> Array:
        """The trial's figures, in the order of its fields."""
        scaled = TrialFigures(
            objective=math.log(max(trial.objective, 1e-300)),
            miss=deviate(max(trial.miss, _FAR_INSIDE * self._allowed.miss)),
            false_alarm=deviate(max(trial.false_alarm, _FAR_INSIDE * self._allowed.false_alarm)),
        )
        return np.array(scaled).round(10)  # so that rounding does not choose between equal trials

    def _excess(self, figures: Array) -> Array:
        """How far outside the goal figures [..., figure] lie, once the bias is added."""
        beyond = np.maximum(figures + self._bias + self.margin - self._limits, 0.0)
        return np.asarray(np.linalg.norm(beyond, axis=-1))

    def _loss(self, penalty: float) -> Loss:
        def loss(figures: Array) -> Array:
            penalised = figures[..., _OBJECTIVE] + penalty * self._excess(figures)
            return np.where(np.isnan(penalised), np.inf, penalised)

        return loss

    def _guesses(self, count: int) -> Array:
        """Wald's thresholds and the scenario's own; then points near Wald's, and anywhere."""
        space, random = self._space, self._random
        low, high = self._bounds.T
        strata = np.array([random.permutation(count) for _ in low]).T  # a Latin hypercube
        points = low + (high - low) * (strata + random.random(strata.shape)) / count
        near_walds = space.start * random.uniform(0.6, 1.15, size=points.shape)
        points[::2] = np.where(space.is_share, points, near_walds.clip(low, high))[::2]
        points[:2] = [space.start, space.written][:count]

        for _ in range(_REDRAWS):  # wide thresholds do not cross
            crossed = [space.rules(space.setting(point)) is None for point in points]
            if not any(crossed):
                break
            points[crossed] += (high - points[crossed]) * random.random(points[crossed].shape)
        return np.asarray(points)

    def _evolve(self, penalty: float) -> None:
        loss = self._loss(penalty)
        points = offspring(
            self._population,
            history=self._history,
            loss=loss,
            bounds=self._bounds,
            random=self._random,
        )
        self._compete(points, loss=loss)

    def _scattered(self) -> Array:
        """Each member, moved at random: some very little, and some far."""
        points, (low, high) = self._population.points, self._bounds.T
        distance = np.geomspace(*_SCATTER, len(points))[:, np.newaxis] * (high - low)
        moved: Array = points + distance * self._random.normal(size=points.shape)
        return moved.clip(low, high)

    def _compete(self, points: Array, *, loss: Loss) -> None:
        """Try a point against each member, and keep the better of the two."""
        parents, children = self._population, self._tried(points)
        wins = (loss(children.figures) <= loss(parents.figures))[:, np.newaxis]
        self._population = TriedPoints(
            points=np.where(wins, children.points, parents.points),
            figures=np.where(wins, children.figures, parents.figures),
        )

    def _refine(self) -> None:
        """Go on with the fine mesh, and try the population and the best so far again on it."""
        self._cells = self._plan.fine_cells
        history = self._history
        outside = self._excess(history.figures)
        best = np.lexsort([history.figures[:, _OBJECTIVE], np.nan_to_num(outside, nan=np.inf)])[:2]
        points = np.vstack([self._population.points, history.points[best]])
        self._history = history.pick(slice(0))
        again = self._tried(points, afresh=True)
        self._population = again.pick(slice(len(self._population.points)))

    def _tried(self, points: Array, *, afresh: bool = False) -> TriedPoints:
        """The points with their figures. With `afresh`, earlier trials are forgotten."""
        space = self._space
        known = {} if afresh else self._figures
        settings = [space.setting(point) for point in points]
        new = {}
        for setting in settings:
            if setting not in known and (rules := space.rules(setting)):
                new[setting] = space.by_design(rules)
        if new:
            trials = self._trials.of(list(new.values()), cells=self._cells)
            pairs = zip(new, trials, strict=True)
            known = known | {setting: self._scaled(trial) for setting, trial in pairs if trial}
        self._figures = known
        self.tried.update(new)

        figures = np.array([known.get(setting, _INVALID) for setting in settings])
        sample = TriedPoints(points=points, figures=figures)
        self._history = self._history.joined(sample)
        return sample
