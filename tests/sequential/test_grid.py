"""The grid solver: every stated error covers the exact value, and refining meets the tolerance."""

from dataclasses import replace

import numpy as np
import pytest

import jadefuse
from jadefuse.sequential import exact, grid, refinement, solve
from jadefuse.sequential.error import boundary_mass
from jadefuse.sequential.forms import density, mesh
from jadefuse.sequential.problem import SequentialProblem
from jadefuse.sequential.tolerance import Tolerance

import grid_families
from grid_families import KINDS, honesty, wald_problem
from helpers import REFERENCE, assert_close, result, seeds, stage, window


def problem_of(*stages):
    return SequentialProblem(stages=stages)


def assert_honest(passes):
    for shares in passes:
        path = max(shares, key=shares.get)
        assert shares[path] <= 1, path


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("family", "seed"),
    [
        (family, seed)
        for family, count in {"short": 8, "timed": 3, "watch": 4, "policy": 4}.items()
        for seed in seeds(count)
    ],
)
def test_every_figures_error_is_honest_on_any_mesh(family, kind, seed):
    problem, passes = grid_families.FAMILIES[family]
    assert_honest(passes(problem(kind, seed)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 4, 8])
def test_errors_are_honest_where_less_than_the_worst_case_is_counted(kind, seed):
    problem = grid_families.long_problem(kind, seed)
    assert_honest(grid_families.long_honesty(problem, meshes=[(4096, 512)], finest=200_000))


@pytest.mark.parametrize("kind", grid_families.GRADED_KINDS)
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_errors_are_honest_with_graded_reports(kind, seed):
    assert_honest(honesty(grid_families.short_graded(kind, seed), meshes=[(4096, 0)]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", grid_families.GRADED_KINDS)
def test_errors_are_honest_where_graded_reports_earn_a_discount(kind):
    problem = grid_families.graded_problem(kind, 0, 50)
    assert_honest(grid_families.long_honesty(problem, meshes=[(4096, 512)], finest=100_000))


@pytest.mark.parametrize("seed", [28, 247])
def test_errors_are_honest_once_the_sensor_has_gone_blind(seed):
    assert_honest(honesty(grid_families.short_problem("fading", seed)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("skewed", 2000),
        ("skewed", 3014),
        ("mostly_blind", 3007),
        ("mostly_blind", 3034),
        ("mostly_blind", 3079),
    ],
)
def test_errors_are_honest_where_most_looks_barely_move_l(kind, seed):
    problem = grid_families.long_problem(kind, seed)
    assert_honest(grid_families.long_honesty(problem, finest=100_000))


def test_errors_are_honest_in_the_steep_tail_of_a_cluster():
    problem = grid_families.long_problem("nearly_constant", 23)
    problem = SequentialProblem(stages=problem.stages[:1])
    assert_honest(grid_families.long_honesty(problem, meshes=[(16_000, 512)], finest=200_000))


ONES = np.ones(500)
EVERY_TENTH = np.arange(1, 501) % 10 == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "stages",
    [
        [stage(0.6 * ONES, 0.4, 0.25, 2.25**2), stage(0.7 * ONES, 0.35, 1e-3, 1e3)],
        [stage(0.5 * ONES, 0.45, 0.2, 5), stage(0.5 * ONES, 0.4, 0.2, 1e4)],
        [stage(0.02 * ONES, 0.004, 0.1, 1e3, actual=(0.015 * ONES, 0.005))],
        [stage(0.65 * ONES, 0.4, np.nan, 1e4)],
        [stage(0.65 * ONES, 0.4, 1e-3, np.linspace(1e4, 2, 500), tested=EVERY_TENTH)],
        [window(0.3 * ONES, 0.05, 2, 3), stage(0.6 * ONES, 0.43, 0.01, 100)],
    ],
)
def test_errors_are_honest_on_long_lattices(stages):
    assert_honest(honesty(problem_of(*stages), meshes=[(4096, 8), (40_000, 8)]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(21, 27))
def test_refining_meets_both_tolerances(kind, seed, monkeypatch):
    monkeypatch.setattr(grid, "MOST_CELLS", 1 << 20)
    problem, tolerance = grid_families.short_problem(kind, seed), Tolerance()
    truth, found = exact.solve(problem), refinement.solve(problem, tolerance)
    assert np.abs((found.stops - truth.stops)[:, 1].cumsum(axis=1)).max() <= found.error
    if tolerance.excess(found) <= 1:
        assert found.error <= 1e-4
        for rate, true_rate in zip(found.error_rates, truth.error_rates, strict=True):
            assert_close(rate.value, true_rate.value, rel=1e-3, floor=1e-15)
    else:
        assert kind == "nearly_constant", "only clusters astride a threshold may be out of reach"


@pytest.mark.parametrize("moves", [0, 2, 6, 40, 1000])
def test_the_worst_case_covers_a_lone_cluster_and_any_lattice_of_them(moves):
    spread = np.ones(1)
    for _ in range(moves):
        spread = np.convolve(spread, mesh.cubic_shares(np.array(0.5)))
    width, border = (0.2 + moves * 3 / 128) ** 0.25, 100 + len(spread) // 2
    bell = boundary_mass._bell(int(np.ceil(16 * width))).sum(axis=1)
    for spacing in (1000, *np.arange(1.0, 7 * width, 0.37)):
        for offset in np.arange(-3 * width, 3 * width, 0.2) + 1e-6:
            clusters = 100 + offset + spacing * np.arange(-80, 81)
            clusters = clusters[np.abs(clusters - 100) < 80]
            placed = density.Density.of_points(
                mesh.Mesh(0, 1, 200), clusters, np.ones(len(clusters))
            )
            cells = np.convolve(np.pad(placed.weights, (placed.first, 100)), spread)
            wrong = abs(cells[border:].sum() - (clusters >= 100).sum())
            near = cells[border - len(bell) // 2 : border + len(bell) // 2]
            assert wrong <= np.abs(near) @ bell + 1e-12, (spacing, offset)


def test_long_and_short_rows_are_convolved_alike(monkeypatch):
    problem = wald_problem("irregular", 10, 25)
    found = []
    for long_row in (0, 10**9):
        monkeypatch.setattr(density, "_LONG_ROW", long_row)
        times = grid_families.entry_step(problem)
        found.append(grid.Grid(problem).run(5000, entry_functions=times).solution)
    assert_close(found[0].stops, found[1].stops)
    assert_close(found[0].entry_moments, found[1].entry_moments)


def test_rates_of_1e_12_keep_their_relative_accuracy():
    k = np.arange(1, 33)
    problem = problem_of(stage(0.9 + k / 2000, 0.1 - k / 1500, 2e-12, 3e11))
    truth, found = exact.solve(problem), refinement.solve(problem, Tolerance())
    for rate, true_rate in zip(found.error_rates, truth.error_rates, strict=True):
        assert 1e-13 < true_rate.value < 1e-8
        assert_close(rate.value, true_rate.value, rel=1e-3, floor=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("steps", "lower", "upper"), [(600, 1e-12, 1e12), (50_000, 1e-3, 1e6)], ids=["rare", "long"]
)
def test_rounding_does_not_keep_an_easy_problem_from_its_tolerance(steps, lower, upper):
    wobble = 0.1 * np.sin(np.arange(steps)) ** 2
    problem = problem_of(stage(0.6 + wobble, 0.45, 0.1, 9), stage(0.7 + wobble, 0.3, lower, upper))
    found = refinement.solve(problem, Tolerance())
    assert Tolerance().excess(found) <= 1
    assert found.size < 2_000_000


def test_the_tail_keeps_its_mesh_when_forced_decisions_make_the_errors():
    wobble = 0.1 * np.sin(np.arange(300)) ** 2
    problem = problem_of(stage(0.6 + wobble, 0.45, 0.1, 9), stage(0.7 + wobble, 0.3, 1e-12, 1e12))
    tolerance = Tolerance(absolute=0.01, relative=0.05)
    found = refinement.solve(problem, tolerance)
    assert tolerance.excess(found) <= 1
    assert found.size < 100_000


def test_an_unreachable_tolerance_is_an_error_that_keeps_the_result(monkeypatch, cli):
    monkeypatch.setattr(grid, "MOST_CELLS", 20_000)
    monkeypatch.setattr(exact, "FULL", exact.CHEAP)
    with pytest.raises(jadefuse.ToleranceError) as caught:
        jadefuse.evaluate(jadefuse.load(REFERENCE / "ramp-200.yaml"))
    assert caught.value.report.accuracy.error > 1e-4
    ran = cli("run", REFERENCE / "ramp-200.yaml", "--format", "json")
    assert ran.status == 3
    assert f"error reached is {ran.json['accuracy']['error']:.2g}" in ran.err


def test_the_relative_tolerance_is_a_setting(monkeypatch, cli):
    def share(*more):
        arguments = "--format", "json", "--tolerance", "0.1", *more
        ran = cli("run", REFERENCE / "ramp-200.yaml", *arguments)
        return ran, ran.json["accuracy"]["errors"]["final"]["pf"] / ran.json["final"]["pf"]

    assert share()[1] <= 1e-3 < share("--relative-tolerance", "5%")[1] <= 0.05
    monkeypatch.setattr(grid, "MOST_CELLS", 20_000)
    ran, _ = share("--set", "solver.relative_tolerance=1e-5", "--method", "grid")
    assert (ran.status, "could not be found to 0.001%" in ran.err) == (3, True)


def test_auto_falls_back_to_exact_when_the_grid_falls_short(monkeypatch):
    monkeypatch.setattr(grid, "MOST_CELLS", 5000)
    monkeypatch.setattr(exact, "CHEAP", replace(exact.CHEAP, states_at_once=4, suffixes=4))
    tolerance = Tolerance(absolute=1e-9)
    found = solve.solve(wald_problem("irregular", 1, 24), method="auto", tolerance=tolerance)
    assert found.method == "exact"


def test_the_grid_gives_correlations_and_joint_laws_too():
    text = (REFERENCE / "fixed-distance.yaml").read_text()
    truth = result(text, joint=True)["stages"][1]
    found = result(text + "solver: {method: grid}", joint=True)["stages"][1]
    assert found["growth"] is None
    assert_close(found["correlation"], truth["correlation"], floor=1e-4)
    assert_close(found["joint"], truth["joint"], floor=found["joint_error"])
