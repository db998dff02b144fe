"""How far beyond Wald's thresholds the search must look."""

import math

from jadefuse.building import Scenario
from jadefuse.common import Progress
from jadefuse.studies.goal import ErrorRates
from jadefuse.studies.tune.space import Space
from jadefuse.studies.tune.trials import TrialRunner

_STRETCHES = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 9.0, 14.0, 20.0)
_CELLS = 512
_STILL_FALLING = 0.98  # an error rate above this share of the one before has levelled off


def stretch_needed(
    scenario: Scenario, trials: TrialRunner, *, allowed: ErrorRates, progress: Progress
) -> dict[str, float]:
    """How many times wider than Wald's each side's threshold may need to be, in log L.

    Wald's bounds hold only if the sensors behave as designed. Otherwise L overstates the evidence,
    so both sides are widened until each error rate meets the goal, or no longer falls.
    """
    if not any(design.meets_another_world for design in scenario.designs):
        return {"lower": 1.0, "upper": 1.0}
    pd, pf = 1 - allowed.miss, allowed.false_alarm
    enough: dict[str, float] = {}
    before = {"lower": math.inf, "upper": math.inf}
    for times in _STRETCHES:
        progress("tune", 0.0)
        space = Space(scenario, pd=pd, pf=pf, stretch={"lower": times, "upper": times})
        rules = space.rules(space.setting(space.start)) if space.bounds else None
        if rules is None:
            break
        (trial,) = trials.of([space.by_design(rules)], cells=_CELLS)
        for side, rate, most in (
            ("lower", trial.miss, allowed.miss),
            ("upper", trial.false_alarm, allowed.false_alarm),
        ):
            if rate <= most or rate > _STILL_FALLING * before[side]:
                enough.setdefault(side, times)
            before[side] = rate
        if len(enough) == 2:
            break
    return {"lower": times, "upper": times} | enough
