"""What is particular to the exact solver: long horizons, tiny tails and its budget."""

import math
from dataclasses import replace

import numpy as np
import pytest

from jadefuse.errors import LimitError
from jadefuse.sequential import exact
from jadefuse.sequential.problem import ALARM, SequentialProblem
from jadefuse.sequential.shortcuts import lattice, split_horizon
from jadefuse.sequential.summaries import statistics

import grid_families
from helpers import assert_close, stage, window


def problem_of(*stages):
    return SequentialProblem(stages=stages)


def test_a_split_keeps_tiny_tails_exact(monkeypatch):
    k = np.arange(16)
    problem = problem_of(stage(0.97 + k / 3000, 0.001 + k / 9000, 1e-18, 1e30))
    split = exact.solve(problem)
    monkeypatch.setattr(exact, "_SMALLEST_SPLIT", math.inf)
    whole = exact.solve(problem)
    assert split.size < whole.size
    assert_close(split.stops.cumsum(axis=2), whole.stops.cumsum(axis=2), floor=0)


def test_a_split_hands_tiny_tails_on_exactly(monkeypatch):
    k = np.arange(18)
    rare = stage(0.7 + k / 300, 0.01 + k / 9000, 1e-30, 1e24)
    for later in (window(0.6 + 0 * k, 0.3, 1, 2), stage(0.6 + k / 99, 0.3, 1e-30, 1e25)):
        split = exact.solve(problem_of(rare, later))
        with monkeypatch.context() as never_splitting:
            never_splitting.setattr(exact, "_SMALLEST_SPLIT", math.inf)
            whole = exact.solve(problem_of(rare, later))
        assert split.size < whole.size
        assert 0 < whole.observing[1, :, 0].sum() < 1e-20
        assert_close(split.observing[1], whole.observing[1], floor=0)
        assert_close(split.stops[1, ALARM], whole.stops[1, ALARM], floor=0)


def test_the_horizon_is_split_after_a_window_too():
    k = np.arange(1, 35)
    problem = problem_of(window(0.6 + 0 * k, 0.3, 1, 1), stage(0.55 + k / 999, 0.45, 1e-3, 1e3))
    assert exact.solve(problem, budget=exact.CHEAP).size < 2**19


@pytest.mark.parametrize("seed", range(12))
def test_the_lattice_shortcut_matches_following_states(seed, monkeypatch):
    draw = np.random.default_rng(seed)
    pd, pf = [(0.6, 0.4), (0.3, 0.7), draw.uniform([0.5, 0.02], [0.95, 0.4])][min(seed // 2, 2)]
    steps = np.ones(int(draw.integers(150, 1500)))
    actual = (0.5 * steps, 0.45) if seed % 2 else None
    problem = problem_of(stage(pd * steps, pf, 1.5**-7, 1.5**9, 1.5, actual))
    assert lattice.is_quicker(problem)
    quick = exact.solve(problem)
    monkeypatch.setattr(lattice, "is_quicker", lambda _: False)
    slow = exact.solve(problem)
    assert_close(quick.stops, slow.stops, floor=1e-290)
    assert_close(quick.observing, slow.observing, floor=1e-290)
    assert_close(quick.growth, slow.growth)


def test_growth_survives_counts_past_the_largest_float():
    """Inside +/-2 a symmetric walk doubles every second step, and inside +/-3 it triples."""
    problem = problem_of(*(stage(np.full(3001, 0.6), 0.4, 1.5**-n, 1.5**n) for n in (2, 3)))
    expected = [2 ** (1501 / 3001), math.exp((math.log(8) + 1499 * math.log(3)) / 3001)]
    assert_close(exact.solve(problem).growth, expected)


@pytest.mark.parametrize("steps", [34, 200])
def test_exact_refuses_what_passes_its_budget(steps):
    budget = exact.Budget(
        states_at_once=4096, states_in_all=50_000, suffixes=100_000, gives_up_early=False
    )
    with pytest.raises(LimitError, match=r"too large to solve exactly.*--method auto"):
        exact.solve(grid_families.wald_problem("irregular", 2, steps), budget=budget)


def test_no_split_is_tried_where_nothing_can_stop_and_the_suffixes_are_too_many(monkeypatch):
    faint = 0.1 + 1e-3 * np.sin(np.arange(40)) ** 2
    budget = replace(exact.CHEAP, states_at_once=4096, suffixes=1 << 20)
    monkeypatch.setattr(split_horizon, "finish", lambda *_, **__: pytest.fail("it split"))
    with pytest.raises(LimitError):
        exact.solve(problem_of(stage(faint, 0.1, 0.01, 100)), budget=budget)


def test_exact_stops_once_a_very_long_test_is_over():
    def two_constant_stages(steps):
        ones = np.ones(steps)
        return problem_of(stage(0.7 * ones, 0.35, 0.3, 4), stage(0.85 * ones, 0.2, 1e-3, 1e4))

    long, short = exact.solve(two_constant_stages(200_000)), exact.solve(two_constant_stages(400))
    assert (long.method, long.growth) == ("exact", (None, None))
    assert_close(long.stops[:, :, :400], short.stops[:, :, :400], floor=1e-30)


@pytest.mark.parametrize(("hits", "of"), [(1, 16), (2, 16), (9, 16), (16, 16), (3, 60)])
def test_a_windows_first_alarms_are_binomial_tails(hits, of):
    """Until the window is full nothing expires, and after that an alarm can only be less likely."""
    problem = problem_of(window(np.full(of + 20, 0.5), 0.04, hits, of))
    clear, _ = statistics.summarise(exact.solve(problem))[0]

    def tail(looks):
        return sum(
            math.comb(looks, n) * 0.04**n * 0.96 ** (looks - n) for n in range(hits, looks + 1)
        )

    assert_close(clear.alarmed_by[:of], [tail(looks) for looks in range(1, of + 1)], floor=0)
    if hits > 1:
        assert tail(of) < clear.alarmed_by[of] < tail(of + 1)


def test_two_hits_running_takes_its_textbook_mean_over_1000_steps():
    """The mean wait for two successes running is (1 + p) / p^2."""
    problem = problem_of(window(np.full(1000, 0.5), 0.25, 2, 2))
    clear, threat = statistics.summarise(exact.solve(problem))[0]
    assert_close([clear.mean, threat.mean], [20, 6])


def test_a_window_may_cover_a_long_horizon():
    from scipy.stats import binom

    found = exact.solve(problem_of(window(np.full(1000, 0.5), 0.4, 480, 5000)))
    assert_close(found.stops[0, ALARM].sum(axis=(0, 2)), binom.sf(479, 1000, [0.4, 0.5]), floor=0)


def test_a_heavy_state_does_not_round_away_the_light_ones_after_it():
    weights = np.append(0.5, np.full(1_000_000, 4e-17))
    assert_close(
        split_horizon._running_sums(weights)[[0, 1, len(weights)]] - 0.5, [-0.5, 0, 4e-11], rel=1e-2
    )
