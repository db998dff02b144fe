"""Sequential tests drawn at random, against the brute-force twin."""

import numpy as np
import pytest

import jadefuse
from jadefuse.sequential import exact
from jadefuse.sequential.shortcuts import split_horizon

import twins
from helpers import assert_close, result, scenario, seeds
from staged import staged
from twins import cost_of_a_step


def by_brute_force(spec):
    """The result document's stages and cost."""
    fused = [twins.fuse(spec, step) for step in range(spec["steps"])]
    stages = [
        (*([at[stage["output"]][side] for at in fused] for side in (0, 1)), stage)
        for stage in spec["stages"]
    ]
    expected = twins.sequential(stages, spec["steps"])
    active = [stage.pop("active") for stage in expected]
    cost = {
        name: sum(
            chance * cost_of_a_step(spec, at, stage["output"], truth)
            for stage, chances in zip(spec["stages"], active, strict=True)
            for at, chance in zip(fused, chances[name], strict=True)
        )
        for truth, name in enumerate(spec["hypotheses"])
    }
    return expected, cost


@pytest.mark.parametrize("seed", seeds(150))
def test_stages_costs_correlations_and_joint_laws(seed, monkeypatch):
    spec = staged(seed)
    if seed % 5 < 3:  # split the horizon even of so small a problem
        monkeypatch.setattr(exact, "_SMALLEST_SPLIT", 0)
        monkeypatch.setattr(exact, "_SUFFIX_COST", [1, 0.05, 0][seed % 5])
        monkeypatch.setattr(split_horizon, "CHUNK", 8)
    expected, cost = by_brute_force(spec)
    found = result(spec, joint=True)
    correlations = [{"correlation": stage.pop("correlation")} for stage in expected]
    assert_close(found, {"stages": expected, "cost": cost})
    assert_close(found, {"stages": correlations}, floor=1e-9)


@pytest.mark.parametrize("seed", range(400, 440))
def test_the_grid_plays_the_same_rules(seed):
    spec = staged(seed)
    expected, _ = by_brute_force(spec)
    found = result(spec | {"solver": {"method": "grid"}})
    rates = [{key: stage[key] for key in ("pd", "pf")} for stage in expected]
    assert_close(found, {"stages": rates}, floor=found["accuracy"]["error"] + 1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_walds_inequalities(seed):
    draw = np.random.default_rng(seed)
    sensor = {"pd": draw.uniform(0.5, 0.9, 18).tolist(), "pf": draw.uniform(0.1, 0.5, 18).tolist()}
    lower, upper = draw.uniform(0.01, 0.5), draw.uniform(2, 100)
    stages = [{"output": "s", "thresholds": {"lower": lower, "upper": upper}}]
    report = jadefuse.evaluate(scenario({"steps": 18, "sensors": {"s": sensor}, "stages": stages}))
    clear, threat = report.stages[0].under
    assert (threat.alarm[:-1] >= upper * clear.alarm[:-1]).all()
    assert (threat.dismiss[:-1] <= lower * clear.dismiss[:-1]).all()
