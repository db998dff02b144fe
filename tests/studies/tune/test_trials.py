"""The coarse trials by which tune steers, against the scenario's own solver."""

import numpy as np
import pytest

import jadefuse
from jadefuse.building import build
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.studies.goal import Goal
from jadefuse.studies.tune.space import Space
from jadefuse.studies.tune.trials import TrialRunner

from helpers import REFERENCE, SCENARIOS, assert_close, scenario, seeds
from staged import staged
from worlds import world


def assert_trials_agree(loaded, goal, *, cells, rel, count=3, spread=None):
    """Several settings in one batch, each against a run of its own."""
    evaluator, allowed = Evaluator(loaded), goal.allowed(loaded.spec)
    space = Space(loaded, pd=1 - allowed.miss, pf=allowed.false_alarm)
    draw = np.random.default_rng(0)
    points = [[draw.uniform(*bound) for bound in space.bounds] for _ in range(count - 1)]
    if spread:
        points = [space.start * draw.uniform(1 - spread, 1, len(space.start)) for _ in points]
    points.append([high for _, high in space.bounds])
    settings = [each for point in points if space.rules(each := space.setting(np.array(point)))]
    assert settings
    by_design = [space.by_design(space.rules(setting)) for setting in settings]
    for setting, trial in zip(
        settings, TrialRunner(evaluator, goal).of(by_design, cells=cells), strict=True
    ):
        report = evaluator.report(build(space.document(setting)))
        expected = [goal.objective(report), *goal.worst_rates(report)]
        assert_close(trial, expected, rel=rel, floor=1e-6 * min(allowed))


@pytest.mark.parametrize("seed", seeds(30))
def test_with_few_states_every_kind_of_rule_is_exact(seed):
    assert_trials_agree(scenario(staged(seed)), Goal(pd=0.9, pf=1e-4), cells=1 << 24, rel=1e-8)


@pytest.mark.parametrize("seed", [seed for seed in seeds(30) if seed % 5])
def test_so_is_every_kind_of_world(seed):
    goal = Goal(pd=0.9, pf=1e-4, minimize="cost")
    assert_trials_agree(scenario(world(seed)), goal, cells=1 << 24, rel=1e-8)


def test_a_watch_with_routes():
    loaded = jadefuse.load(SCENARIOS / "guarded-compound.yaml")
    goal = Goal(timely=0.9, false_alarms_per_hour=1 / 24, minimize="cost")
    assert_trials_agree(loaded, goal, cells=2048, rel=2e-3, count=2, spread=0.3)


@pytest.mark.parametrize("name", ["approaching", "narrowing"])
def test_merged_states_stay_close(name):
    loaded = jadefuse.load(REFERENCE / f"{name}.yaml")
    assert_trials_agree(loaded, Goal(pd=0.95, pf=0.05), cells=1024, rel=0.03, spread=0.3)
