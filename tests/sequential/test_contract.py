"""One contract for every fast solver: it gives the reference solver's answer, or refuses."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from jadefuse.sequential import exact, grid, reference, solve
from jadefuse.sequential.controller import compiled
from jadefuse.sequential.forward import Forward
from jadefuse.sequential.problem import SequentialProblem, UnsupportedProblem
from jadefuse.sequential.shortcuts import distinct_laws, lattice, split_horizon
from jadefuse.sequential.solution import ProbabilityLost
from jadefuse.sequential.tally import Tally
from jadefuse.sequential.threshold_scan import scan_thresholds
from jadefuse.sequential.tolerance import Tolerance
from jadefuse.stopping_rules import RatioRule

import grid_families
from grid_families import entry_step, shares_of_any_kind
from helpers import APPROACHING, assert_close
from solver_cases import CASES, problem_of


def by_method(method):
    return lambda problem, _: solve.solve(problem, method=method, tolerance=Tolerance())


def split_early(problem, monkeypatch):
    monkeypatch.setattr(exact, "_SMALLEST_SPLIT", 0)
    monkeypatch.setattr(exact, "_SUFFIX_COST", 0.02)
    monkeypatch.setattr(split_horizon, "CHUNK", 4)
    return exact.solve(problem, entry_functions=entry_step(problem))


def on_the_lattice(problem, monkeypatch):
    monkeypatch.setattr(lattice, "is_quicker", lattice.supports)
    monkeypatch.setattr(lattice, "_BLOCK", 3)
    return exact.solve(problem, entry_functions=entry_step(problem))


def on_the_mesh_alone(problem, _):
    times = entry_step(problem)
    return grid.Grid(problem).run(8000, entry_functions=times, exact_states=0).solution


SOLVERS = {
    "exact": by_method("exact"),
    "grid": by_method("grid"),
    "split": split_early,
    "lattice": on_the_lattice,
    "mesh alone": on_the_mesh_alone,
}


def assert_same_stops(problem, stops, expected, rel):
    """Nothing observes at step N + 1, so in a watch only the fixed state has a meaning there."""
    by_state = problem.hidden.by_fixed_state if problem.restart else np.asarray
    assert_close(by_state(stops), by_state(expected), rel=rel, floor=1e-16)


def assert_keeps_the_contract(problem, solution, expected):
    assert min(solution.stops.min(), solution.observing.min()) >= 0
    if solution.method == "grid":
        assert max(shares_of_any_kind(problem, solution, expected).values()) <= 1
        assert_close(solution.stops, expected.stops, floor=2 * solution.errors.stopped.max())
        return
    assert_same_stops(problem, solution.stops, expected.stops, rel=1e-12)
    assert_close(solution.observing, expected.observing, rel=1e-12, floor=1e-15)
    if len(solution.stops) > 1:
        assert_close(solution.entry_moments, expected.entry_moments, floor=1e-15)
    if problem.runs_each_stage_once and problem.hidden.size == 1:
        assert_close(solution.growth, expected.growth)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("kind", "hidden"),
    [
        *product(["stages", "watch", "policy"], ["independent", "fixed", "changing"]),
        *product(["stages", "re-arming"], ["felt late"]),
        ("re-arming", "independent"),
    ],
)
def test_contract(kind, case, hidden):
    problem = problem_of(case, hidden, kind)
    expected = reference.solve(problem, entry_step(problem))
    for name, solver in SOLVERS.items():
        with pytest.MonkeyPatch.context() as monkeypatch:
            solution = solver(problem, monkeypatch)
        assert_keeps_the_contract(problem, solution, expected)
        assert solution.error <= 1e-4 or name == "mesh alone" or kind == "re-arming"


def with_wider_thresholds(rule, power):
    if not isinstance(rule, RatioRule):
        return rule
    return replace(
        rule, lower=rule.lower**power, upper=rule.upper**power, forced=rule.forced * power
    )


@pytest.mark.parametrize("hidden", ["independent", "felt late"])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("kind", ["stages", "watch"])
def test_contract_of_the_scan_while_its_values_are_few(kind, case, hidden):
    problem = problem_of(case, hidden, kind)
    settings = [
        [with_wider_thresholds(stage.rule, power) for stage in problem.stages]
        for power in (1, 0.7, 1.6)
    ]
    scanned = scan_thresholds(problem, settings, cells=1 << 30)
    for index, rules in enumerate(settings):
        stages = [
            replace(each, rule=rule) for each, rule in zip(problem.stages, rules, strict=True)
        ]
        expected = reference.solve(replace(problem, stages=tuple(stages)))
        assert_same_stops(problem, scanned.stops[:, :, index], expected.stops[-1], rel=1e-11)
        assert_close(scanned.observing[:, :, index], expected.observing, rel=1e-11, floor=1e-16)


@pytest.mark.parametrize("seed", range(40))
def test_contract_on_seeded_rules(seed, monkeypatch):
    kind = list(grid_families.KINDS)[seed % len(grid_families.KINDS)]
    problem = grid_families.with_other_rules(grid_families.wald_problem(kind, seed, 9), seed)
    if seed % 4 > 1:
        problem = grid_families.with_timing(problem, seed)
    expected = reference.solve(problem, entry_step(problem))
    for solver in ("exact", "split"):
        assert_keeps_the_contract(problem, SOLVERS[solver](problem, monkeypatch), expected)


@pytest.mark.parametrize("case", ["ramp", "lower 0", "one-sided", "window", "looks"])
def test_the_lattice_refuses_what_it_cannot_solve(case):
    problem = problem_of(case)
    with pytest.raises(UnsupportedProblem):
        lattice.follow(problem, Tally(problem))


@pytest.mark.parametrize("timing", [{"delay": 1}, {"timeout": 3}])
def test_the_lattice_knows_no_delay_or_timeout(timing):
    (stage,) = CASES["constant"]
    assert lattice.supports(SequentialProblem(stages=(stage,)))
    timed = replace(stage, rule=replace(stage.rule, **timing))
    assert not lattice.supports(SequentialProblem(stages=(timed,)))


def test_the_other_parts_refuse_what_they_cannot_solve():
    problem = problem_of("constant", "changing")
    with pytest.raises(UnsupportedProblem):
        lattice.follow(problem, Tally(problem))
    with pytest.raises(UnsupportedProblem):
        split_horizon.finish(Forward(compiled(problem), Tally(problem)), 0, later={}, report=print)
    with pytest.raises(UnsupportedProblem):
        distinct_laws.DistinctLaws(problem)
    with pytest.raises(UnsupportedProblem):
        scan_thresholds(problem_of("ramp", kind="policy"), [], cells=8)
    with pytest.raises(UnsupportedProblem):
        SequentialProblem(stages=(CASES["ramp"][0], CASES["blind"][0]))


@pytest.fixture
def leaking(monkeypatch):
    """Every solver loses a millionth of what it stops."""
    stop = Tally.stop

    def lossy(self, stops, step, weights):
        stop(self, stops, step, weights * (1 - 1e-6))

    monkeypatch.setattr(Tally, "stop", lossy)


@pytest.mark.parametrize("solver", ["exact", "grid", "split", "mesh alone"])
def test_a_solver_that_loses_probability_gives_no_answer(solver, leaking, monkeypatch):
    with pytest.raises(ProbabilityLost, match=r"sum to 0\.99999"):
        SOLVERS[solver](problem_of("ramp", "independent"), monkeypatch)


@pytest.mark.parametrize("method", ["auto", "grid"])
def test_lost_probability_is_a_loud_failure_of_the_command(method, leaking, cli):
    ran = cli("run", APPROACHING, "--method", method)
    assert (ran.status, ran.out) == (70, "")
    assert "and not to 1, so no result is given" in ran.err
