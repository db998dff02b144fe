"""A watch in the long run, against the stationary law of its whole Markov chain."""

from dataclasses import replace

import numpy as np
import pytest

import jadefuse
from jadefuse.sequential import cycles, exact, grid
from jadefuse.sequential.problem import ALARM, CLEAR, SequentialProblem
from jadefuse.sequential.threshold_scan import scan_long_run
from jadefuse.stopping_rules import WindowRule

from helpers import REFERENCE, assert_close, result, scenario, stage, window
from solver_cases import with_hidden_states

ONES, UNIT = np.ones(4), 1.5


def ratio(lower, upper, *, units=1, **timing):
    """Each report moves L by so many units, so the watch has finitely many states."""
    pd = UNIT**units / (1 + UNIT**units)
    return stage(pd * ONES, 1 - pd, UNIT**lower, UNIT**upper, **timing)


WATCHES = {
    "one stage": [ratio(-3, 5)],
    "two stages": [ratio(-2, 2), ratio(-3, 7, units=2)],
    "timed stages": [ratio(-1, 2, delay=1), ratio(-4, 5, delay=2, timeout=5)],
    "one-sided with a timeout": [ratio(np.nan, 2, timeout=6)],
    "a lone window": [window(0.6 * ONES, 0.2, 3, 6)],
    "a window that waits": [window(0.6 * ONES, 0.2, 2, 3, delay=2), ratio(-2, 3)],
    "confirm or drop": [window(0.6 * ONES, 0.1, 1, 1), window(0.6 * ONES, 0.3, 2, 3, timeout=5)],
    "an open window between": [ratio(-1, 1), window(0.6 * ONES, 0.3, 2, 2), ratio(-2, 2)],
}


def after_a_step(rules, state, hit, *, rest):
    """The next (stage, wait, looks, units of log L, recent hits), and whether it alarmed."""
    index, wait, looks, level, recent = state
    if wait:
        return (index, wait - 1, 0, level, ()), False
    rule, units = rules[index]
    level, looks = level + (units if hit else -units), looks + bool(rule.timeout)
    while True:
        if isinstance(rule, WindowRule):
            recent, level = (*recent, hit)[-rule.of :], 0
            alarms, dismisses = sum(recent) >= rule.hits, False
        else:
            alarms, dismisses = UNIT**level >= rule.upper[0], UNIT**level <= rule.lower[0]
        later = rules[index + 1][0] if index + 1 < len(rules) else None
        carries = later and not isinstance(rule, WindowRule) and not isinstance(later, WindowRule)
        if (alarms or dismisses) and carries:
            index, rule, wait, looks = index + 1, later, later.delay, 0
        elif alarms and later:
            return (index + 1, later.delay, 0, 0, ()), False
        elif alarms or dismisses or looks == rule.timeout:
            return (0, rules[0][0].delay + rest * bool(alarms), 0, 0, ()), bool(alarms)
        else:
            return (index, wait, looks, level, recent), False


def whole_chain(problem, *, rest):
    """For one fixed state: the states; their moves, those that alarm, and the stationary law."""
    rules = [(each.rule, round(each.log_ratio[0, 1] / np.log(UNIT))) for each in problem.stages]
    size = problem.hidden.size
    hidden = problem.hidden.advance(1, np.tile(np.eye(size), (2, 1, 1)))[CLEAR].T
    states, moves = [(0, rules[0][0].delay, 0, 0, ())], []
    for source, state in enumerate(states):
        for hit in (0, 1):
            following, alarmed = after_a_step(rules, state, hit, rest=rest)
            if following not in states:
                states.append(following)
            chance = problem.stages[state[0]].law[0, CLEAR, :, hit]
            moves.append((int(alarmed), source, states.index(following), chance[:, None] * hidden))
    matrix = np.zeros((2, len(states), size, len(states), size))
    for alarmed, source, target, chances in moves:
        matrix[alarmed, source, :, target] += chances
    quiet, alarming = matrix.reshape(2, len(states) * size, -1)
    equations = np.vstack([(quiet + alarming).T - np.eye(len(quiet)), np.ones(len(quiet))])
    stationary = np.linalg.lstsq(equations, np.eye(len(equations))[-1], rcond=None)[0]
    return states, quiet, alarming, stationary


def watch_of(case, hidden):
    problem = SequentialProblem(stages=tuple(WATCHES[case]))
    if hidden:
        problem = with_hidden_states(problem, changes=True)
    return replace(problem, restart=True)


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("case", WATCHES)
def test_rates_and_the_settled_state(case, hidden):
    problem = watch_of(case, hidden)
    long_run = cycles.exactly(problem, exact.FULL)
    own_rules = [[each.rule for each in problem.stages]] * 2
    scanned = scan_long_run(problem, own_rules, cells=1 << 20, negligible=1e-20)
    for rest in (3, 0):
        states, quiet, alarming, stationary = whole_chain(problem, rest=rest)
        looks = np.zeros((len(problem.stages), problem.hidden.size))
        for state, chance in zip(states, stationary.reshape(len(states), -1), strict=True):
            looks[state[0]] += chance * (state[1] == 0)
        for rates in (long_run.rates(rest=rest), scanned.rates(rest=rest)):
            assert_close(rates.alarms.flat[-1], (stationary @ alarming).sum(), floor=0)
            assert_close(rates.looks.reshape(len(looks), -1, looks.shape[1])[:, -1], looks)

    both_truths = {
        mode: [part.mapped(lambda weights: weights.repeat(2, axis=-3)) for part in parts]
        for mode, parts in long_run.state().items()
    }
    settled = replace(problem, start=both_truths)
    first_alarms = [
        (stationary @ np.linalg.matrix_power(quiet, step) @ alarming).sum() for step in range(4)
    ]
    assert_close(exact.solve(settled).stops[0, ALARM, :-1, CLEAR].sum(axis=-1), first_alarms)
    on_the_mesh = grid.Grid(settled).run(3000, exact_states=0).solution
    wrong = on_the_mesh.stops[0, ALARM, :-1, CLEAR].sum(axis=-1) - first_alarms
    assert (
        np.abs(wrong.cumsum()) <= on_the_mesh.errors.stopped[0, ALARM, :-1, CLEAR] + 1e-13
    ).all()


@pytest.mark.parametrize("hidden", [False, True])
def test_the_grids_error_covers_the_rate_and_the_looks(hidden, monkeypatch):
    stages = stage(0.5 * ONES, 0.2, 0.4, 6), stage(0.8 * ONES, 0.3, 0.3, 3e4, delay=1)
    problem = SequentialProblem(stages=stages)
    problem = replace(
        with_hidden_states(problem, changes=True) if hidden else problem, restart=True
    )
    truth = cycles.exactly(problem, exact.FULL).rates(rest=5)
    run = grid.Grid.run
    monkeypatch.setattr(
        grid.Grid, "run", lambda *given, **more: run(*given, exact_states=0, **more)
    )
    rates = cycles.on_the_grid(problem, relative_error=0.05).rates(rest=5)
    assert 1e-7 < abs(rates.alarms[0] / truth.alarms[0] - 1) <= rates.relative_error[0] <= 0.05
    looks, true_looks = rates.looks.sum(axis=-1), truth.looks.sum(axis=-1)
    assert (
        np.abs(looks - true_looks) <= looks * rates.relative_error + rates.looks_error[:, 0]
    ).all()


SLOW_WEATHER = {
    "steps": 60,
    "restart": True,
    "conditions": {
        "weather": {
            "correlation_seconds": 86400,
            "states": {
                "calm": {"probability": 0.98},
                "storm": {"probability": 0.02, "set": {"sensors.fence.pf": 0.3}},
            },
        }
    },
    "sensors": {"fence": {"pd": 0.7, "pf": 0.005, "cost": 2}},
    "stages": [{"output": "fence", "thresholds": {"lower": 1, "upper": 1e5}}],
}


@pytest.mark.parametrize("method", ["exact", "grid"])
@pytest.mark.parametrize(("rest", "rate"), [(0, 4.858185), (60, 0.965131)])
def test_storms_count_for_every_alarm_that_they_raise(rest, rate, method):
    final = result(SLOW_WEATHER | {"rearm_seconds": rest, "solver": {"method": method}})["final"]
    assert_close(final["false_alarms_per_hour"], rate, rel=1e-6)
    assert_close(final["cost_per_hour"], 2 * (3600 - rest * rate), rel=1e-6)


def test_a_sensor_that_never_changes_its_report_has_two_long_runs():
    sensor = {"pd": 0.7, "pf": 0.1, "persistence": 1}
    stages = [{"output": "s", "window": {"hits": 3, "of": 3}}]
    final = result({"steps": 5, "restart": True, "sensors": {"s": sensor}, "stages": stages})[
        "final"
    ]
    assert_close(final["false_alarms_per_hour"], 0.1 * 3600 / 3)


def test_a_settled_threat_keeps_the_weather_and_not_the_deer():
    def pd(*, deer, rain):
        subjects = {
            "nothing": {"probability": {"clear": 1 - deer}},
            "deer": {"probability": {"clear": deer}, "set": {"noise": 2}},
            "person": {"probability": {"threat": 1}},
        }
        weather = {
            "dry": {"probability": 1 - rain},
            "rain": {"probability": rain, "set": {"wet": 1}},
        }
        spec = {
            "steps": 4,
            "restart": True,
            "settled": True,
            "parameters": {"noise": 1, "wet": 0},
            "conditions": {"subject": {"states": subjects}, "weather": {"states": weather}},
            "sensors": {"s": {"pd": "0.8 - 0.3*wet", "pf": "(0.1 + 0.1*wet) * noise"}},
            "stages": [{"output": "s", "thresholds": {"lower": 0.01, "upper": 300}}],
        }
        return result(spec)["final"]["pd"]

    alone = np.array([[pd(deer=deer, rain=rain) for rain in (0, 1)] for deer in (0, 1)])
    assert np.diff(np.sort(alone.ravel())).min() > 0.005
    assert_close(pd(deer=0.3, rain=0.4), np.array([0.7, 0.3]) @ alone @ [0.6, 0.4])


def noisy_at_first(**changes):
    sensors = {"s": {"pd": 0.7, "pf": 0.1, "cost": 1}}
    stages = [{"output": "s", "thresholds": {"lower": 1, "upper": 200}}]
    spec = {"steps": 60, "restart": True, "sensors": sensors, "stages": stages, "rearm_seconds": 2}
    return spec | {"actual": {"sensors.s.pf": "0.1 + 0.01*max(40 - k, 0)"}} | changes


def test_a_rate_that_depends_on_the_step_is_counted_and_its_advice_works():
    unsettled = jadefuse.evaluate(scenario(noisy_at_first())).site.unsettled_rate
    assert "'s'" in unsettled
    assert unsettled.endswith("after step 40, use more steps, such as 240")
    longer = jadefuse.evaluate(scenario(noisy_at_first(steps=240)))
    constant = jadefuse.evaluate(scenario(noisy_at_first(actual={})))
    assert (longer.site.unsettled_rate, constant.site.unsettled_rate) == (None, None)
    assert_close(longer.false_alarms_per_hour, constant.false_alarms_per_hour, rel=1e-6)
    assert_close(longer.site.figures.cost_per_hour, constant.site.figures.cost_per_hour, rel=1e-6)


def test_more_steps_are_not_advised_where_they_cannot_help():
    spec = noisy_at_first(actual={"sensors.s.pf": "0.1 + 0.2*k/N"})
    assert "more steps" not in jadefuse.evaluate(scenario(spec)).site.unsettled_rate
    spec = noisy_at_first(actual={})
    spec["stages"][0]["looks"] = [10, 20]
    assert "more steps" not in jadefuse.evaluate(scenario(spec)).site.unsettled_rate


def test_the_grids_error_covers_a_counted_rate():
    spec = noisy_at_first(
        steps=16, sensors={"s": {"pd": "0.6 + 0.05*sin(k)", "pf": 0.4}}, actual={}
    )
    spec["stages"] = [{"output": "s", "thresholds": {"lower": 0.2, "upper": 4}}]
    truth, on_the_grid = result(spec), result(spec | {"solver": {"method": "grid"}})
    for figure in ("false_alarms_per_hour", "cost_per_hour"):
        true_error = abs(on_the_grid["final"][figure] - truth["final"][figure])
        assert true_error <= on_the_grid["accuracy"]["errors"]["final"][figure]
    rate = truth["final"]["false_alarms_per_hour"]
    assert 1e-9 < abs(on_the_grid["final"]["false_alarms_per_hour"] / rate - 1) < 1e-3


def test_a_stage_that_may_never_end_has_no_long_run():
    stages = [
        {"output": "s", "thresholds": {"lower": 0.5, "upper": 5}},
        {"output": "s", "window": {"hits": 1, "of": 1}},
        {"output": "s", "thresholds": {"upper": 50}},
    ]
    report = jadefuse.evaluate(scenario(noisy_at_first(actual={}, stages=stages)))
    assert "stage 3 can run too long without a decision" in report.site.unsettled_rate
    with pytest.raises(jadefuse.LimitError, match="settled state cannot be found: stage 3"):
        jadefuse.evaluate(scenario(noisy_at_first(actual={}, stages=stages, settled=True)))


def test_a_fresh_start_that_flatters_is_warned_of():
    def warnings(**changes):
        loaded = jadefuse.load(REFERENCE / "settled-watch.yaml", changes)
        return [each.message for each in jadefuse.evaluate(loaded).warnings]

    (message,) = warnings(settled=False)
    assert message.endswith("to 0.72. Add settled: true")
    assert warnings() == warnings(settled=False, steps=100, rearm_seconds=0) == []


def test_too_many_ratios_leave_the_rate_and_the_warning_to_coarser_solvers(monkeypatch):
    loaded = jadefuse.load(REFERENCE / "settled-watch.yaml", {"settled": False})
    truth = jadefuse.evaluate(loaded)
    monkeypatch.setattr(exact, "CHEAP", replace(exact.CHEAP, states_in_all=500))
    coarser = jadefuse.evaluate(loaded)
    assert (truth.accuracy.method, coarser.accuracy.method) == ("exact", "grid")
    assert coarser.errors.pd == 0 < coarser.site.errors.false_alarms_per_hour
    assert_close(coarser.false_alarms_per_hour, truth.false_alarms_per_hour)
    assert coarser.warnings == truth.warnings != ()
