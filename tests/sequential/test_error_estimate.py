"""Cases that the grid's estimate must cover. Each first shows that there is an error to cover."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jadefuse
from jadefuse.sequential import exact, grid
from jadefuse.sequential.error import periodicity
from jadefuse.sequential.problem import SequentialProblem

from grid_families import entry_step, shares_of_any_kind, shares_of_stated_error, taking_turns
from helpers import assert_close, stage, window
from plain_scenarios import plain_scenario

INPUTS = Path(__file__).parent / "inputs"
K = np.arange(90)
IRREGULAR = 0.8 + 0.1 * np.sin(K**2)


def on_a_lattice(when, **timing):
    """Paths land on the thresholds. At other steps the sensor is irregular, and L is dismissed."""
    pd, pf = np.where(when, 0.6, IRREGULAR), np.where(when, 0.4, 0.3)
    return stage(pd, pf, lower=np.where(when, 1.5**-9, 5), upper=1.5**9, forced=1.2, **timing)


# In each, the paths near a boundary have skipped the irregular looks that would smooth them.
LATTICES_IN_DISGUISE = {
    "a watch": SequentialProblem(stages=(on_a_lattice(K >= 50),), restart=True),
    "after a window": SequentialProblem(
        stages=(window(IRREGULAR - 0.2, IRREGULAR - 0.3, 41, 90), on_a_lattice(K >= 41))
    ),
    "after a delay": SequentialProblem(stages=(on_a_lattice(K >= 50, delay=50),)),
    "a policy": taking_turns(
        SequentialProblem(stages=(on_a_lattice(K % 2 == 0), on_a_lattice(K % 2 == 1))),
        lower=1.5**-35,
        upper=1.5**35,
    ),
}


def on_the_mesh_alone(problem):
    times = entry_step(problem)
    return grid.Grid(problem).run(2000, entry_functions=times, exact_states=0).solution


@pytest.mark.parametrize("case", LATTICES_IN_DISGUISE)
def test_the_worst_case_counts_unless_every_path_saw_one_sequence(case, monkeypatch):
    problem = LATTICES_IN_DISGUISE[case]
    truth, solution = (
        exact.solve(problem, entry_functions=entry_step(problem)),
        on_the_mesh_alone(problem),
    )
    assert np.abs(solution.stops - truth.stops).max() > 1e-4
    assert shares_of_any_kind(problem, solution, truth)["stopped",] <= 1

    monkeypatch.setattr(SequentialProblem, "observes_one_known_sequence", lambda *_: True)
    assert shares_of_any_kind(problem, on_the_mesh_alone(problem), truth)["stopped",] > 2


def test_a_lattice_is_found_where_there_is_one():
    def strength(pd):
        problem = SequentialProblem(stages=(stage(pd, 0.4, 0.01, 100),))
        return periodicity.strengths(problem, 0, np.full(301, 2e-3))[-1]

    k = np.arange(300)
    assert strength(0.6 + 0 * k) == 1
    assert strength(0.6 + 1e-6 * np.sin(k)) == 1
    assert strength(0.6 + 0.05 * np.sin(k)) == periodicity.WEAKEST


def test_blind_looks_change_neither_the_answer_nor_its_error():
    k = np.arange(14)
    pd = 0.6 + 0.1 * np.sin(k)
    seeing = SequentialProblem(stages=(stage(pd, 0.4, 0.3, 3),))
    spread_out = np.full(5 * len(k), 0.4)
    spread_out[::5] = pd
    mostly_blind = replace(seeing, stages=(stage(spread_out, 0.4, 0.3, 3),))
    (few, many) = (grid.Grid(p).run(500, exact_states=0).solution for p in (seeing, mostly_blind))
    assert np.abs(few.stops - exact.solve(seeing).stops).max() > 1e-6
    assert_close(many.stops[:, :, ::5], few.stops)
    assert max(shares_of_any_kind(mostly_blind, many, exact.solve(mostly_blind)).values()) <= 1


def document(name, **overrides):
    return jadefuse.evaluate(jadefuse.load(INPUTS / f"{name}.yaml", overrides)).document()


@pytest.mark.parametrize(
    ("name", "solver", "for_the_truth"),
    [
        ("blind-steps", {"tolerance": 1e-3, "relative_tolerance": 0.02}, {}),
        (
            "switching-policy",
            {"tolerance": 0.9, "relative_tolerance": 0.9},
            {"sensors.a.pd": 0.56, "sensors.b.pd": 0.56},  # the same to 1e-6
        ),
    ],
)
def test_blind_steps_and_a_policy_that_switches(name, solver, for_the_truth):
    truth = document(name, solver={"method": "exact"}, **for_the_truth)
    result = document(name, solver={"method": "grid", **solver})
    last, true_last = result["stages"][-1], truth["stages"][-1]
    true_error = np.abs(last["pd"] - true_last["pd"])
    assert true_error.max() > 1e-6
    assert (true_error <= result["accuracy"]["errors"]["stages"][-1]["pd"] + 1e-6).all()
    assert for_the_truth or max(shares_of_stated_error(result, truth).values()) <= 1


@pytest.mark.parametrize("seed", [141, 229])
def test_a_stage_that_cannot_be_reached_does_not_widen_the_mesh(seed):
    scenario = jadefuse.from_dict(plain_scenario(seed), {"solver.method": "grid"})
    assert 0 < jadefuse.evaluate(scenario).accuracy.error <= 1e-4


def test_the_mesh_spans_only_what_log_l_can_reach():
    result = document("far-radar", solver={"method": "grid"})
    assert 0 < result["accuracy"]["error"] <= 1e-4

    # The forced decision alone is reached, so every path can be followed from both ends.
    radar = result["static"]["radar"]
    halves = []
    for steps in (slice(20, 60, 2), slice(21, 60, 2)):  # earlier looks move log L by under 2e-4
        log_ratio, chance = np.zeros(1), np.ones(1)
        for pd, pf in zip(radar["pd"][steps], radar["pf"][steps], strict=True):
            log_ratio = np.add.outer(log_ratio, np.log([(1 - pd) / (1 - pf), pd / pf])).ravel()
            chance = np.outer(chance, [1 - pf, pf]).ravel()
        halves.append((np.sort(log_ratio), chance[log_ratio.argsort()]))
    (one, chance), (other, other_chance) = halves
    at_least = np.append(other_chance[::-1].cumsum()[::-1], 0)[other.searchsorted(-one)]
    assert_close(result["final"]["pf"], chance @ at_least, rel=0, floor=2e-3)
