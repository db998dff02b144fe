"""A watch that never ends: both solvers against the plain recursion, and against run lengths."""

import math
from dataclasses import replace

import numpy as np
import pytest

from jadefuse.sequential import exact
from jadefuse.sequential.problem import SequentialProblem
from jadefuse.sequential.shortcuts import renewal

from helpers import assert_close, result, stage
from solver_cases import with_hidden_states


def stops_of(solution, problem):
    """Nothing observes at step N + 1, so a state that changes has no meaning there."""
    return problem.hidden.by_fixed_state(solution.stops)


@pytest.mark.parametrize("timing", [{}, {"delay": 2, "timeout": 6}])
@pytest.mark.parametrize("hidden", [None, "fixed", "changing"])
def test_the_renewal_equation_agrees_with_following_every_step(hidden, timing, monkeypatch):
    steady = np.ones(70)
    stages = (
        stage(0.5 * steady, 0.1, 0.4, 6, **timing),
        stage(0.8 * steady, 0.15, 0.2, 500, **timing),
    )
    problem = SequentialProblem(stages=stages)
    if hidden:
        problem = with_hidden_states(problem, changes=hidden == "changing")
    problem = replace(problem, restart=True)
    assert renewal.supports(problem)
    found = exact.solve(problem)
    monkeypatch.setattr(renewal, "supports", lambda _: False)
    expected = exact.solve(problem)
    assert_close(stops_of(found, problem), stops_of(expected, problem), rel=1e-11, floor=1e-19)
    assert_close(found.observing, expected.observing, rel=1e-11, floor=1e-19)


def cusum(*, up, limit, steps, pf, **more):
    """A hit moves log L up by `up` units and a miss down by one, so the chain is finite."""
    from scipy.optimize import brentq

    unit = brentq(lambda u: pf * math.exp(up * u) + (1 - pf) * math.exp(-u) - 1, 1e-6, 20)
    sensor = {"pd": pf * math.exp(up * unit), "pf": pf}
    thresholds = {"lower": 1, "upper": math.exp((limit - 0.5) * unit)}
    spec = {"steps": steps, "step_seconds": 0.1, "restart": True, "sensors": {"s": sensor}}
    return spec | {"stages": [{"output": "s", "thresholds": thresholds}]} | more, sensor


def run_length(*, up, limit, chance):
    """The mean from 0, by the linear system (I - Q) m = 1, in exact fractions."""
    from fractions import Fraction

    chance = Fraction(chance)
    rows = [[Fraction(i == j) for j in range(limit)] + [Fraction(1)] for i in range(limit)]
    for state, row in enumerate(rows):
        row[max(state - 1, 0)] -= 1 - chance
        if state + up < limit:
            row[state + up] -= chance
    for pivot in reversed(range(1, limit)):
        for row in rows[:pivot]:
            factor = row[pivot] / rows[pivot][pivot]
            row[:] = [a - factor * b for a, b in zip(row, rows[pivot], strict=True)]
    return float(rows[0][-1] / rows[0][0])


@pytest.mark.parametrize("method", ["exact", "grid"])
@pytest.mark.parametrize(("limit", "years"), [(15, 0), (27, 10)])
def test_cusum_has_the_average_run_length_of_its_markov_chain(limit, years, method):
    spec, sensor = cusum(up=3, limit=limit, steps=300, pf=0.05, solver={"method": method})
    found = result(spec)
    steps_between = run_length(up=3, limit=limit, chance=sensor["pf"])
    assert steps_between * 0.1 > years * 365.25 * 86400
    assert_close(36_000 / found["final"]["false_alarms_per_hour"], steps_between, 1e-9)
    delay = run_length(up=3, limit=limit, chance=sensor["pd"])
    assert_close(found["stages"][0]["under"]["threat"]["mean"], delay)


def test_the_rate_needs_no_horizon():
    for steps in (1, 6000):
        spec, sensor = cusum(up=3, limit=5, steps=steps, pf=0.1, rearm_seconds=0.25)
        steps_between = run_length(up=3, limit=5, chance=sensor["pf"]) + 3
        assert_close(result(spec)["final"]["false_alarms_per_hour"], 36_000 / steps_between)
