"""The best table of all, by branch and bound, where L can take only a few values.

A table is an action for each *point*: a number of looks and a value of L. Actions are chosen step
by step, the most probable point first. For any multipliers, a table's weighted sum is the least one
plus, over its points, the probability of the point times the *regret* of its action there. So the
choices so far give a lower bound for every set of multipliers, and the highest of those prunes.
"""

import math
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.problem import CLEAR, THREAT, add_log_ratio, log_ratios
from jadefuse.stopping_rules import Policy
from jadefuse.studies.optimize.dual import Question
from jadefuse.studies.optimize.induction import LARGEST_LOG_RATIO, Measure, Networks

_MOST_MOVES = 10_000_000  # from the points of one step
_MOST_POINTS, _MOST_BRANCHES = 3000, 10_000
_FEW_POINTS, _BRANCHES_FOR_FEW = 300, 80_000  # where the search is likely to end
_SAME = 1e-7  # in log L; a table could not part closer values safely
_MULTIPLIERS, _DECADES = 400, 2.5  # how many sets give bounds, and how far from the best they lie
_CLEARLY_BETTER = 1 - 1e-4  # of the best objective so far
_ROUNDING = 1 + 1e-13
_DISMISS, _ALARM, _FIRST_LOOK = 0, 1, 2  # a policy's actions, numbered from 0


class Branched(NamedTuple):
    """The outcome of a search."""

    policy: Policy | None
    """None if it found nothing better than it was given."""
    is_complete: bool
    """Whether every other table was ruled out."""


class _Step(NamedTuple):
    """The points after some number of looks.

    A point's probability is summed over the truths, so that L = 0 and infinity are no exception.
    """

    log_ratios: Array
    """[point], rising."""
    figures: Array
    """[point, action, Measure]: what the action adds at once, for each unit of probability."""
    chances: Array
    """[point, network, decision]"""
    leads_to: Array
    """[point, network, decision]: a point of the next step."""


class _Choice(NamedTuple):
    """The action at one point. Branches share the choices that they have in common."""

    looks: int
    point: int
    action: int
    before: "_Choice | None"


class _Branch(NamedTuple):
    """A table that is decided up to some point."""

    bounds: Array
    """[set of multipliers]"""
    figures: Array
    looks: int
    undecided: tuple[tuple[int, float], ...]
    """This step's points and their probabilities, the most probable first."""
    next_step: dict[int, float]
    last_choice: _Choice | None


def search(networks: Networks, question: Question, *, near: Array, to_beat: float) -> Branched:
    """`near` are the multipliers of the bound, and `to_beat` the least objective so far."""
    steps = _points(networks)
    if steps is None:
        return Branched(policy=None, is_complete=False)
    multipliers = _spread_around(near, question)
    weights = np.array([question.weights(each) for each in multipliers])
    regrets, least_sums = _regrets(steps, weights)

    both_truths = 2.0
    bounds = both_truths * least_sums - multipliers @ question.allowed
    root = _Branch(
        bounds=bounds,
        figures=np.zeros(len(Measure)),
        looks=0,
        undecided=((0, both_truths),),
        next_step={},
        last_choice=None,
    )
    looking = [_FIRST_LOOK + network for network in networks.preference]
    pending = [root]
    best = None
    has_few = sum(len(step.log_ratios) for step in steps) <= _FEW_POINTS
    for _ in range(_BRANCHES_FOR_FEW if has_few else _MOST_BRANCHES):
        if not pending:
            break
        branch = pending.pop()
        if branch.bounds.max() >= to_beat * _CLEARLY_BETTER:
            continue
        if branch.undecided:
            stops = [_DISMISS, _ALARM] if branch.looks > 0 else []
            actions = stops + looking if branch.looks < len(networks.law) else stops
            children = _children(branch, actions, steps[branch.looks], regrets[branch.looks])
            kept = [each for each in children if (question.used(each.figures) <= _ROUNDING).all()]
            pending += sorted(kept, key=lambda each: -each.bounds.max())
        elif branch.figures[question.objective] < to_beat:
            best, to_beat = branch, float(branch.figures[question.objective])
    policy = None if best is None else _table(best, steps, regrets)
    return Branched(policy=policy, is_complete=not pending)


def _points(networks: Networks) -> list[_Step] | None:
    """For 0 to N looks; None if there are too many."""
    count = networks.law.shape[1]
    steps: list[_Step] = []
    here, so_far = np.zeros(1), 0
    for law, price in zip([*networks.law, None], [*networks.price, None], strict=True):
        so_far += len(here)
        if (
            so_far > _MOST_POINTS
            or len(here) * networks.law[0].size > _MOST_MOVES
            or np.abs(here[np.isfinite(here)]).max(initial=0) > LARGEST_LOG_RATIO
        ):
            return None
        shares = np.exp(-np.logaddexp(0.0, np.column_stack([here, -here])))  # [point, truth]
        actions = _FIRST_LOOK if law is None else _FIRST_LOOK + count
        figures = np.zeros((len(here), actions, len(Measure)))
        figures[:, _DISMISS, Measure.MISS] = shares[:, THREAT]
        figures[:, _ALARM, Measure.FALSE_ALARM] = shares[:, CLEAR]
        if law is None or price is None:
            nowhere = np.zeros((len(here), 0, 2), dtype=int)
            return [*steps, _Step(here, figures, chances=nowhere, leads_to=nowhere)]

        figures[:, _FIRST_LOOK:, Measure.PRICE] = shares @ price.T
        figures[:, _FIRST_LOOK:, Measure.TIME] = (shares @ networks.prior)[:, np.newaxis]
        reached = np.stack(
            [add_log_ratio(here, shift) for shift in log_ratios(law).ravel()], axis=1
        )
        values = np.unique(reached)
        following = values[np.append(True, values[1:] > values[:-1] + _SAME)]
        leads_to = following.searchsorted(reached, side="right").reshape(len(here), count, -1) - 1
        chances = np.einsum("pt,ntd->pnd", shares, law)
        steps.append(_Step(here, figures, chances=chances, leads_to=leads_to))
        here = following
    return steps


def _spread_around(near: Array, question: Question) -> Array:
    """[set, limit], with `near` first. Once some choices are made, others give higher bounds."""
    times_limit = near * question.allowed
    centre = np.maximum(times_limit, times_limit.max() / 30) / question.allowed
    random = np.random.default_rng(0)
    directions = random.uniform(-1, 1, (_MULTIPLIERS, len(near)))
    decades = directions * random.uniform(0, _DECADES, (_MULTIPLIERS, 1))
    return np.vstack([near, centre * 10**decades])


def _regrets(steps: list[_Step], weights: Array) -> tuple[list[Array], Array]:
    """For each step, [point, action, set of multipliers]; and [set], the least sum at the start."""
    regrets: list[Array] = []
    least = np.zeros((1, len(weights)))
    for looks, step in reversed(list(enumerate(steps))):
        sums = step.figures @ weights.T
        sums[:, _FIRST_LOOK:] += (step.chances[..., np.newaxis] * least[step.leads_to]).sum(axis=2)
        if looks == 0:
            sums[:, :_FIRST_LOOK] = np.inf  # a policy looks at least once
        least = sums.min(axis=1)
        regrets.append(sums - least[:, np.newaxis])
    return regrets[::-1], least[0]


def _children(branch: _Branch, actions: list[int], step: _Step, regrets: Array) -> list[_Branch]:
    """One for each action at the most probable point that is undecided."""
    (point, probability), *others = branch.undecided
    children = []
    for action in actions:
        looks, undecided, next_step = branch.looks, tuple(others), branch.next_step
        if action >= _FIRST_LOOK:
            network = action - _FIRST_LOOK
            next_step = dict(next_step)
            leads_to, chances = step.leads_to[point, network], step.chances[point, network]
            for to, chance in zip(leads_to.tolist(), chances.tolist(), strict=True):
                if chance > 0:
                    next_step[to] = next_step.get(to, 0.0) + probability * chance
        if not undecided:
            undecided = tuple(sorted(next_step.items(), key=lambda each: -each[1]))
            looks, next_step = looks + 1, {}
        children.append(
            _Branch(
                bounds=branch.bounds + probability * regrets[point, action],
                figures=branch.figures + probability * step.figures[point, action],
                looks=looks,
                undecided=undecided,
                next_step=next_step,
                last_choice=_Choice(
                    looks=branch.looks, point=point, action=action, before=branch.last_choice
                ),
            )
        )
    return children


def _table(branch: _Branch, steps: list[_Step], regrets: list[Array]) -> Policy:
    """A point that it never reaches has the action that is best for the bound's multipliers."""
    chosen = [by_action[..., 0].argmin(axis=1) for by_action in regrets]
    choice = branch.last_choice
    while choice:
        chosen[choice.looks][choice.point] = choice.action
        choice = choice.before

    from_ratios, actions = [], []
    for step, by_point in zip(steps, chosen, strict=True):
        changes = (np.flatnonzero(np.diff(by_point)) + 1).tolist()
        borders = [_between(*step.log_ratios[point - 1 : point + 1]) for point in changes]
        from_ratios.append((0.0, *borders))
        actions.append(tuple(int(by_point[point]) + Policy.DISMISS for point in (0, *changes)))
    return Policy(from_ratios=tuple(from_ratios), actions=tuple(actions))


def _between(low: float, high: float) -> float:
    """A ratio of few digits, well inside two values of log L."""
    if math.isinf(low) and math.isinf(high):
        return 1.0
    if math.isinf(low):
        low = high - 2
    if math.isinf(high):
        high = low + 2
    middle, room = (low + high) / 2, (high - low) / 4
    rounded = (float(f"{math.exp(middle):.{digits}g}") for digits in range(1, 17))
    return next(ratio for ratio in rounded if abs(math.log(ratio) - middle) <= room)
