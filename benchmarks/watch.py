"""A two-stage watch with constant sensors: its growth with the horizon, and its rate."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks import cases
from benchmarks.measuring import Row, growth, race, report_and_peak
from jadefuse import Report, Scenario, evaluate

_ONE_A_DAY = 1.5e5  # the last upper threshold that gives about that, at 10 Hz
_WATCHES, _STEPS = 20_000, 500
_ALARMS_NEEDED = (1.96 / 0.01) ** 2  # for +/- 1% at 95%


def _fence_watch(steps: int, upper: float = _ONE_A_DAY) -> Scenario:
    overrides = {"steps": steps, "step_seconds": 0.1, "stages.assess.thresholds.upper": upper}
    return cases.reference("fence-watch", overrides)


def _monte_carlo(report: Report) -> int:
    """The false alarms of many watches side by side, with one draw a step for each."""
    random = np.random.default_rng(0)
    matrices = np.array([report.static[stage.output][0] for stage in report.stages])
    chance, shifts = matrices[:, 0, 1], np.log(matrices[:, 1] / matrices[:, 0]).ravel()
    (lower, cue), (_, upper) = (np.log(stage.thresholds[:2]) for stage in report.stages)
    log_ratio, cued, alarms = np.zeros(_WATCHES), np.zeros(_WATCHES, dtype=np.uint8), 0
    for _ in range(_STEPS):
        log_ratio += shifts.take(2 * cued + (random.random(_WATCHES) < chance.take(cued)))
        alarmed = log_ratio >= upper
        alarms += int(np.count_nonzero(alarmed))
        goes_on = (log_ratio > lower) & ~alarmed
        cued = (cued | (log_ratio >= cue)) & goes_on
        log_ratio *= goes_on
    return alarms


def _rate_a_step(report: Report) -> float:
    return (report.false_alarms_per_hour or 0.0) / 36_000


def _rate() -> Row:
    scenario = _fence_watch(1000)
    report, memory = report_and_peak(scenario)
    assert 0.7 < 24 * (report.false_alarms_per_hour or 0.0) < 1.4

    noisy = evaluate(_fence_watch(1000, upper=100))  # where the peer sees enough alarms to check
    expected = _rate_a_step(noisy) * _WATCHES * _STEPS
    assert abs(_monte_carlo(noisy) - expected) < 4 * expected**0.5 + 0.01 * expected

    ours, theirs = race(5, (partial(evaluate, scenario), 3), (partial(_monte_carlo, report), 1))
    scaled = theirs * _ALARMS_NEEDED / _rate_a_step(report) / (_WATCHES * _STEPS)
    return Row("Monte Carlo, scaled", ours, scaled, memory, must=3000, aim=30_000)


def _steps() -> Row:
    row = growth(_fence_watch, 1000, 10_000, rounds=5)
    return row._replace(must=1 / 12, most_megabytes=500)


ROWS: dict[str, Callable[[], Row]] = {"watch-10000-steps": _steps, "watch-rate": _rate}
