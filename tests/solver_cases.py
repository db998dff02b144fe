"""Small problems for the solvers' contracts, with every kind of rule and hand-over."""

from dataclasses import replace

import numpy as np

from jadefuse.sequential.hidden import HiddenChain, Redrawn
from jadefuse.sequential.problem import SequentialProblem
from jadefuse.stopping_rules import Policy

import helpers
from helpers import stage

K = np.arange(1, 9)
NEVER = np.nan
RISING = 0.5 + K / 41, 0.5 - K / 37
SHARP = 0.7 + 0 * K, 0.3 - K / 90
CERTAIN = [0.7, 1, 0.6, 0.8, 1, 0.7], [0.2, 0.4, 0, 0.3, 0.5, 0]
CASES = {
    "one step": [stage([0.9], [0.2], 0.5, 10, 1)],
    "constant": [stage(0.6 + 0 * K, 0.4, 1.5**-2, 1.5**3, 1.2)],
    "ramp": [stage(*RISING, 0.3, 3), stage(*SHARP, 0.02, 40)],
    "shared lower": [stage(0.6 + K / 70, 0.31, 0.2, upper) for upper in (2, 7, 30)],
    "certainty": [stage(*CERTAIN, lower, 1 / lower) for lower in (0.3, 0.01)],
    "blind": [stage([0.3, 0, 0.8, 1, 0.7], [0.3, 0, 0.25, 1, 0.2], 0.2, 5, 1.1)],
    "degraded": [stage(0.8 + 0 * K, 0.1, 0.03, 300, actual=(0.6 + K / 99, 0.17))],
    "impossible by design": [stage([0, 0.7, 0.7], [0, 0.2, 0.2], 0.1, 9, actual=([0.5] * 3, 0.3))],
    "narrowing": [stage(*RISING, 0.1 + K / 11, 9 - K), stage(*SHARP, 0.02 * K, 90 / K)],
    "one-sided": [stage(*RISING, NEVER, 2.1), stage(*SHARP, 0.05, NEVER, 3)],
    "no threshold": [stage(*SHARP, NEVER, NEVER, 2)],
    "lower 0": [stage(*CERTAIN, 0, 4), stage(*CERTAIN, 0, 50)],
    "L stays 0 or infinite": [
        stage(*CERTAIN, NEVER, 5, tested=K[:6] > 3, actual=([0.6] * 6, 0.3)),
        stage(*CERTAIN, 0.1, NEVER, 2, actual=([0.6] * 6, 0.3)),
    ],
    "looks": [stage(*SHARP, 0.3, 3, tested=K > 2), stage(*RISING, 0.3, 9, tested=K % 3 == 0)],
    "window": [helpers.window(*RISING, 3, 5)],
    "window over the horizon": [helpers.window(*RISING, 4, 1000)],
    "window that cannot alarm": [helpers.window(*RISING, 9, 9), stage(*SHARP, 0.2, 5)],
    "hand-overs": [
        stage(*RISING, 0.6, 1.2),
        helpers.window(*SHARP, 1, 2),
        helpers.window(*RISING, 2, 3),
        stage(*SHARP, 0.5, 2, 0.9),
        stage(*RISING, 0.3, 4, 1.1),
    ],
    "two runs of ratio stages": [
        stage(*SHARP, 0.3, 2),
        stage(*RISING, 0.3, 3.5),
        helpers.window(*SHARP, 1, 1),
        stage(*RISING, NEVER, 1.7),
    ],
    "delay": [stage(*RISING, 0.7, 1.1, delay=1), stage(*SHARP, 0.1, 9, 0.9, delay=2)],
    "timeout": [
        stage(*SHARP, 0.3, 2, timeout=3),
        stage(*RISING, NEVER, 4, 2, timeout=2, tested=K != 4),
        stage(*SHARP, 0.1, 9, timeout=1),
    ],
    "timed windows": [
        helpers.window(*SHARP, 1, 1, delay=1),
        helpers.window(*RISING, 2, 2, timeout=4),
        helpers.window(*SHARP, 2, 56, delay=1, timeout=3),
    ],
    "waiting at the deadline": [
        helpers.window(*RISING, 1, 2, timeout=8),
        stage(*SHARP, 0.5, 1.5, 0.9, delay=4, timeout=2),
        stage(*RISING, 0.3, 4, 1.1, delay=10**15, timeout=10**15),
    ],
}


def with_hidden_states(problem, changes):
    """Three hidden states, in which the sensors work, are noisy, and are dull."""
    initial = np.array([[0.7, 0.2, 0.1], [0.5, 0.1, 0.4]])
    stages = []
    for each in problem.stages:
        alarm = each.law[..., 1] ** np.array([1, 0.5, 2])
        stages.append(replace(each, law=np.stack([1 - alarm, alarm], axis=-1)))
    factors = (Redrawn(persistence=0.6, probability=initial),) if changes else ()
    return SequentialProblem(
        stages=tuple(stages), hidden=HiddenChain(initial=initial, factors=factors)
    )


def with_factors_felt_late(problem):
    """Two fixed states and three factors. Stage i feels factor 1 - i, and none feels the last."""
    laws = [np.array([[0.8, 0.2], [0.4, 0.6]]), np.array([[0.5, 0.3, 0.2], [0.1, 0.2, 0.7]])]
    laws.append(laws[0][::-1])
    factors = tuple(Redrawn(persistence=0.6, probability=law) for law in laws)
    fixed, first = np.array([[0.3, 0.7], [1, 0]]), np.array([[0.1, 0.9], [1, 0]])
    initial = np.einsum("tf,ta,tb,tc->tfabc", fixed, first, *laws[1:]).reshape(2, -1)
    states = np.indices((2, 2, 3, 2)).reshape(4, -1)
    stages = []
    for index, each in enumerate(problem.stages):
        alarm = each.law[..., 1] ** (0.5 + states[0] / 3 + states[2 - index % 2])
        stages.append(replace(each, law=np.stack([1 - alarm, alarm], axis=-1)))
    return SequentialProblem(
        stages=tuple(stages), hidden=HiddenChain(initial=initial, factors=factors)
    )


def random_policy(draw, *, steps, networks):
    """Any actions in any order, at borders that paths can land on exactly."""
    from_ratios, actions = [(0.0,)], [(int(draw.integers(networks)),)]
    for looks in range(1, steps + 1):
        borders = draw.choice([0.1, 4 / 9, 2 / 3, 1, 1.2, 1.5, 2.25, 7], 4, replace=False)
        chosen = draw.integers(networks, size=5)
        for row, stop in ((0, Policy.DISMISS), (2, draw.integers(-2, 0)), (4, Policy.ALARM)):
            if draw.random() < (0.15 if row == 2 else 0.7):
                chosen[row] = stop
        if looks == steps:
            chosen = draw.integers(-2, 0, size=5)
        from_ratios.append((0.0, *sorted(borders.tolist())))
        actions.append(tuple(chosen.tolist()))
    return Policy(from_ratios=tuple(from_ratios), actions=tuple(actions))


def following(problem, policy):
    return replace(problem, stages=tuple(replace(each, rule=policy) for each in problem.stages))


def problem_of(case, hidden="independent", kind="stages"):
    problem = SequentialProblem(stages=tuple(CASES[case]))
    if hidden == "felt late":
        problem = with_factors_felt_late(problem)
    elif hidden != "independent":
        problem = with_hidden_states(problem, changes=hidden == "changing")
    if kind == "policy":
        draw = np.random.default_rng(list(CASES).index(case))
        policy = random_policy(draw, steps=problem.steps, networks=len(problem.stages))
        return following(problem, policy)
    rest = list(CASES).index(case) % 3 if kind == "re-arming" else None
    return replace(problem, restart=kind != "stages", rest=rest)
