"""A window's patterns of recent hits, which make it a finite Markov chain.

A hit is forgotten as soon as it cannot be part of an alarm, even if every look until it expires
were a hit too. That leaves C(of, hits - 1) patterns, and not 2^of. If the window is never full, no
hit expires, and their number is enough. A look moves every pattern's weight to the pattern that
follows each report, so the work is patterns times steps. The paper has no window stages.

A coincidence of several vertices has a pattern for each, and alarms when all have enough hits.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.controller import Outcome, Region
from jadefuse.sequential.forms.part import Look, log_sum
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.stopping_rules import WindowRule

_EMPTY = 0  # the pattern with no hits
ALARMED = -1  # in place of a next pattern


class Moves(NamedTuple):
    """Every pair (report, pattern), numbered report * patterns + pattern, by where it leads."""

    continuing: Array
    """The moves that do not alarm, sorted by the pattern to which they lead."""
    starts: Array
    """[pattern]: where the moves that lead to it begin in `continuing`."""
    alarming: Array
    reports: int


class Patterns(NamedTuple):
    """The probability of each pattern; from a look until its test, of each move. It is a `Part`."""

    moves: Moves
    weights: Array
    """[moment, ..., truth, hidden, pattern or move]"""
    log_paths: Array | None

    @classmethod
    def empty(
        cls, weights: Array, log_paths: float | None, *, rule: WindowRule, steps: int
    ) -> "Patterns":
        """All the weight on the pattern with no hits, as before the window's first look."""
        moves = _moves(rule, rule.most_looks(steps))
        is_empty = np.arange(len(moves.starts)) == _EMPTY
        counted = None if log_paths is None else np.where(is_empty, log_paths, -np.inf)
        return cls(moves, weights[..., np.newaxis] * is_empty, counted)

    def joined(self, others: Sequence["Patterns"]) -> "Patterns":
        _, weights, log_paths = zip(self, *others, strict=True)
        counted = None if self.log_paths is None else np.logaddexp.reduce(log_paths)
        return Patterns(self.moves, sum(weights[1:], start=self.weights), counted)

    def mapped(self, change: Callable[[Array], Array]) -> "Patterns":
        return Patterns(self.moves, change(self.weights), self.log_paths)

    def observed(self, look: Look) -> list["Patterns"]:
        reports = self.moves.reports
        law, log_possible = np.zeros((*look.law.shape[:-1], reports)), np.full(reports, -np.inf)
        law[..., look.reports], log_possible[look.reports] = look.law, 0.0
        weights = look._replace(law=law).weighted(self.weights)
        if self.log_paths is None:
            return [Patterns(self.moves, weights, None)]
        return [Patterns(self.moves, weights, np.add.outer(log_possible, self.log_paths).ravel())]

    def divided(self, regions: list[Region]) -> list[tuple[Outcome, "Patterns"]]:
        if len(regions) == 1:  # it has not looked
            return [(regions[0].outcome, self)]
        *no_hits, too_few_hits, enough_hits = regions
        moves, (_, weights, log_paths) = self.moves, self._pick(self.moves.continuing)
        running = Patterns(
            moves=moves,
            weights=np.add.reduceat(weights, moves.starts, axis=-1),
            log_paths=None if log_paths is None else np.logaddexp.reduceat(log_paths, moves.starts),
        )
        pieces = [
            (too_few_hits.outcome, running),
            (enough_hits.outcome, self._pick(moves.alarming)),
        ]
        if no_hits:
            pieces.append((no_hits[0].outcome, running._pick(np.array([_EMPTY]))))
            running.weights[..., _EMPTY] = 0.0
        return pieces

    def total(self) -> Array:
        total: Array = np.add.reduce(self.weights, axis=-1)
        return total

    def log_sequences(self) -> float:
        return log_sum(self.log_paths)

    def _pick(self, index: Array) -> "Patterns":
        counted = None if self.log_paths is None else self.log_paths.take(index)
        return Patterns(self.moves, self.weights.take(index, axis=-1), counted)


def next_patterns(rule: WindowRule, most_looks: int) -> Array:
    """[report, pattern]: the pattern that follows, or ALARMED."""
    of_one, has_enough = _one_vertex(rule, most_looks)
    if rule.vertices > 1:
        return _coincidence(of_one, has_enough, vertices=rule.vertices)
    return np.where(has_enough, ALARMED, of_one)


@lru_cache(maxsize=8)
def _moves(rule: WindowRule, most_looks: int) -> Moves:
    following = next_patterns(rule, most_looks)
    destinations = following.ravel()
    order = destinations.argsort(kind="stable")
    continuing = order[destinations[order] != ALARMED]
    return Moves(
        continuing=continuing,
        starts=destinations[continuing].searchsorted(np.arange(following.shape[1])),
        alarming=np.flatnonzero(destinations == ALARMED),
        reports=len(following),
    )


def _one_vertex(rule: WindowRule, most_looks: int) -> tuple[Array, Array]:
    """[report, pattern]: the next pattern, and whether there are then enough hits.

    A pattern is its hits' ages, youngest first. Alone, a vertex never goes on with enough.
    """
    if rule.hits > most_looks:
        return np.full((2, 1), _EMPTY), np.zeros((2, 1), dtype=bool)
    if rule.of >= most_looks:  # no hit expires, so a pattern is their number
        most_hits = rule.hits if rule.vertices > 1 else rule.hits - 1
        counts = np.arange(most_hits + 1) + np.array([[0], [1]])  # after a clear, and after a hit
        return np.minimum(counts, rule.hits), counts >= rule.hits

    patterns: list[tuple[int, ...]] = [()]
    numbers = {patterns[_EMPTY]: _EMPTY}
    following: tuple[list[int], list[int]] = ([], [])
    has_enough: tuple[list[bool], list[bool]] = ([], [])
    for pattern in patterns:  # the list grows until no new pattern is found
        older = tuple(age + 1 for age in pattern)
        for report, ages in ((CLEAR, older), (THREAT, (0, *older))):
            is_enough = len(ages) >= rule.hits
            has_enough[report].append(is_enough)
            ages = () if is_enough and rule.vertices == 1 else ages[: rule.hits]
            # The oldest hit stays in the window for of - 1 - age more looks.
            while ages and (
                ages[-1] == rule.of - 1 or len(ages) + (rule.of - 1 - ages[-1]) < rule.hits
            ):
                ages = ages[:-1]
            if ages not in numbers:
                numbers[ages] = len(patterns)
                patterns.append(ages)
            following[report].append(numbers[ages])
    return np.array(following), np.array(has_enough)


def _coincidence(of_one: Array, has_enough: Array, *, vertices: int) -> Array:
    """[joint report, joint pattern]: the next pattern, or ALARMED. All can be reached."""
    following, is_alarm = np.zeros((1, 1), dtype=int), np.ones((1, 1), dtype=bool)
    for _ in range(vertices):
        # One more vertex is one more digit: joint pattern = earlier ones x patterns + its own
        shape = 2 * len(following), -1
        following = np.add.outer(following * of_one.shape[1], of_one).swapaxes(1, 2).reshape(shape)
        is_alarm = np.logical_and.outer(is_alarm, has_enough).swapaxes(1, 2).reshape(shape)

    is_reached, newest = np.zeros(following.shape[1], dtype=bool), np.array([_EMPTY])
    while len(newest):
        is_reached[newest] = True
        reached = np.unique(following[:, newest][~is_alarm[:, newest]])
        newest = reached[~is_reached[reached]]
    numbers = is_reached.cumsum() - 1
    return np.where(is_alarm, ALARMED, numbers[following])[:, is_reached]
