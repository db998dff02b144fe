"""Differential evolution, a generation at a time, with a regression to choose what is worth trying.

Each member of the population breeds many candidates in the usual way, from the differences between
members. Breeding is free and a trial is not. So a quadratic regression on the trials near the
population predicts each candidate's figures, and only the most promising is tried. That moves the
population along the goal's boundary, where few blind candidates land. Some members always try a
blind one, because with few looks the figures jump, and no regression describes them.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from jadefuse.common import Array

Loss: TypeAlias = Callable[[Array], Array]
"""From figures [..., figure] to what must be made small."""

_CANDIDATES = 48  # bred from each member
_BLIND_SHARE = 0.25
_CROSSOVER = 0.85
_LEADERS = 0.25  # the share of the population towards which the others move
_TRIALS_A_TERM = 5  # of the regression
_MOST_QUADRATIC = 12  # coordinates; with more, the regression leaves out their products
_RIDGE = 1e-6


class TriedPoints(NamedTuple):
    """Points, and what their trials gave."""

    points: Array
    """[point, coordinate]"""
    figures: Array
    """[point, figure], on scales on which they change about linearly; NaN if it has no trial."""

    def pick(self, which: Array | slice) -> "TriedPoints":
        """Some of the points."""
        return TriedPoints(points=self.points[which], figures=self.figures[which])

    def joined(self, other: "TriedPoints") -> "TriedPoints":
        """With more points."""
        return TriedPoints(
            points=np.vstack([self.points, other.points]),
            figures=np.vstack([self.figures, other.figures]),
        )


def offspring(
    population: TriedPoints,
    *,
    history: TriedPoints,
    loss: Loss,
    bounds: Array,
    random: np.random.Generator,
) -> Array:
    """A point to try against each member. `bounds` is [coordinate, low and high]."""
    ranking = loss(population.figures).argsort(kind="stable")
    candidates = _bred(population.points, ranking=ranking, bounds=bounds, random=random)
    choice = np.zeros(len(candidates), dtype=int)
    if predict := _regression(history, around=population.points):
        change = predict(candidates) - predict(population.points)[:, np.newaxis]
        choice = loss(population.figures[:, np.newaxis] + change).argmin(axis=1)
        choice[random.random(len(choice)) < _BLIND_SHARE] = 0
    chosen: Array = candidates[np.arange(len(candidates)), choice]
    return chosen


def _bred(points: Array, *, ranking: Array, bounds: Array, random: np.random.Generator) -> Array:
    """[member, candidate, coordinate]: x + F (leader - x) + F (one member - another)."""
    members, coordinates = points.shape
    shape = (members, _CANDIDATES)
    parent = points[:, np.newaxis]
    leader = points[ranking[random.integers(max(1, round(_LEADERS * members)), size=shape)]]
    one, another = points[random.integers(members, size=(2, *shape))]
    factor = random.uniform(0.3, 1.0, size=(*shape, 1))
    mutant = parent + factor * (leader - parent + one - another)

    crosses = random.random((*shape, coordinates)) < _CROSSOVER
    crosses |= ~crosses.any(axis=-1, keepdims=True)
    bred = np.where(crosses, mutant, parent)
    low, high = bounds.T
    inside = bred.clip(low, high)
    return np.where(bred == inside, bred, (parent + inside) / 2)


def _regression(history: TriedPoints, *, around: Array) -> Callable[[Array], Array] | None:
    """Predicts figures from points, by the trials nearest to some; None if those are too few."""
    centre, spread = around.mean(axis=0), around.std(axis=0) + 1e-9

    def terms(points: Array) -> Array:
        x = (points - centre) / spread
        first, second = np.triu_indices(len(centre))
        if len(centre) > _MOST_QUADRATIC:
            first = second = np.arange(len(centre))
        return np.concatenate(
            [np.ones_like(x[..., :1]), x, x[..., first] * x[..., second]], axis=-1
        )

    term_count = len(terms(centre))
    tried = history.pick(~np.isnan(history.figures[:, 0]))
    if len(tried.points) < 1.5 * term_count:
        return None
    distance = np.linalg.norm((tried.points - centre) / spread, axis=1)
    enough = max(_TRIALS_A_TERM * term_count, len(around))
    near = tried.pick(distance.argsort(kind="stable")[:enough])
    design = terms(near.points)
    gram = design.T @ design
    gram += _RIDGE * np.diag(np.diag(gram) + 1.0)
    coefficients = np.linalg.solve(gram, design.T @ near.figures)
    return lambda points: terms(points) @ coefficients
