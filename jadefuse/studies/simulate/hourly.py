"""A watch's false alarms and cost an hour, counted in simulated watches.

If something under clear depends on the step, they are counted over the horizon's second half.
If nothing does, they are counted after a burn-in, for as long again, whatever `steps` is.
"""

import math

import numpy as np

from jadefuse.building import Scenario
from jadefuse.common import Progress
from jadefuse.scenario.rules.timing import rest_steps
from jadefuse.studies.simulate.confidence import Interval, SampleMean
from jadefuse.studies.simulate.trial_watch import BURN_IN_CYCLES, LONGEST_CYCLE
from jadefuse.studies.simulate.trials import Player

_FEWEST_WATCHES = 1000
_FEWEST_STEPS_A_TRIAL = 200


def estimates(
    scenario: Scenario, player: Player, *, trials: int, batch: int, progress: Progress
) -> dict[str, Interval]:
    """The hourly figures, by path in the result; none if the watch takes too long to settle."""
    spec, rest = scenario.spec, rest_steps(scenario.spec)
    cycle, counted, watches = None, range(spec.steps // 2, spec.steps), trials
    if not scenario.changes_under_clear:
        if player.longest_cycle + rest > LONGEST_CYCLE:
            return {}
        cycle = math.ceil(player.longest_cycle) + rest
        counted = range(BURN_IN_CYCLES * cycle)
        # Longer runs are fewer, to be about as much work as the trials under one hypothesis.
        affordable = trials * max(spec.steps, _FEWEST_STEPS_A_TRIAL) // (2 * len(counted))
        watches = min(trials, max(affordable, _FEWEST_WATCHES))

    alarms, cost = SampleMean(), SampleMean()
    undrawn = {each.name: each.probability[0] > 0 for each in scenario.conditions}
    for done in range(0, watches, batch):
        progress("simulate the rate", done / watches)
        count = min(batch, watches - done)
        states = player.draw_states(0, count)
        for name, drawn in states.items():
            undrawn[name][drawn] = False
        for counts in player.count_alarms(states, count, rest=rest, cycle=cycle, counted=counted):
            alarms.add(counts.alarms)
            cost.add(counts.cost)

    missed_a_state = any(states.any() for states in undrawn.values())
    most_cost_a_step = max(
        sum(sensor.cost for sensor in design.network.sensors.values())
        for design in scenario.designs
    )
    hours = len(counted) * (spec.step_seconds or 1.0) / 3600

    def an_hour(mean: SampleMean, *, most: float) -> Interval:
        """`most` is what one watch could count."""
        unseen = most if missed_a_state or not mean.largest else mean.largest
        return Interval(*np.divide(mean.interval_of_bursts(unseen=unseen), hours).tolist())

    return {
        "final.false_alarms_per_hour": an_hour(alarms, most=math.ceil(len(counted) / (rest + 1))),
        "final.cost_per_hour": an_hour(cost, most=most_cost_a_step * len(counted)),
    }


def why_none(scenario: Scenario, player: Player) -> list[str]:
    """Notes for a simulation that has no hourly figures."""
    notes = [
        "no estimate of the false alarms or the cost an hour: the simulated watch cannot settle, "
        f"since it can take over {LONGEST_CYCLE:,} steps to start afresh, its rest included"
    ]
    if scenario.spec.settled and math.isinf(player.longest_cycle):
        notes.append("nor had it settled by step 1, so the other estimates can miss their values")
    return notes
