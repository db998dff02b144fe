"""Playing a scenario out at random, sensor by sensor and trial by trial.

This is a check on the solvers, so it imports none of them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.studies.simulate.trial_design import DesignPlayer, Fusion
from jadefuse.studies.simulate.trial_watch import Counts
from jadefuse.studies.simulate.trial_world import TrialWorlds, draw_states

if TYPE_CHECKING:  # building imports the solvers
    from jadefuse.environment.scenario import Scenario

_CACHED_ENTRIES = 20_000_000
_PILOT_WATCHES = 2000


class Trials(NamedTuple):
    """What happened in a batch of trials."""

    alarmed: Array
    """[stage, trial]; without stages, one row for the final vertex at step N."""
    time: Array
    """[stage, trial]: the stopping step."""
    cost: Array
    states: dict[str, Array]
    """Each condition's state at the first step."""
    design: Array
    """The number of the design in use."""
    looks: Array
    """[stage, trial]: the steps on which its network observed."""


class Player:
    """Plays batches of trials from one stream of random numbers."""

    def __init__(self, scenario: "Scenario", fusions: Sequence[Fusion], seed: int) -> None:
        self._spec, self._conditions = scenario.spec, scenario.conditions
        self._random = np.random.default_rng(seed)
        self._players = [
            DesignPlayer(
                design,
                fusion,
                self._random,
                restart=scenario.spec.restart,
                most_cached=_CACHED_ENTRIES // len(fusions),
            )
            for design, fusion in zip(scenario.designs, fusions, strict=True)
        ]

    def play(self, truth: int, count: int) -> Trials:
        """Run `count` trials in which hypothesis `truth` holds."""
        states = self.draw_states(truth, count)
        shape = len(self._players[0].outputs), count
        alarmed, time, cost = np.zeros(shape, bool), np.zeros(shape, int), np.zeros(count)
        looks, design = np.zeros(shape, int), np.zeros(count, dtype=np.intp)
        for index, trials, worlds in self._by_design(states, truth=truth, count=count):
            player = self._players[index]
            if not self._spec.settled:
                played = player.play(worlds)
            elif math.isinf(self.longest_cycle):  # it cannot settle, and the result says so
                played = player.play_settled(worlds, cycle=self._spec.steps)
            else:
                played = player.play_settled(worlds, cycle=math.ceil(self.longest_cycle))
            alarmed[:, trials], time[:, trials] = played.alarmed, played.time
            cost[trials], looks[:, trials], design[trials] = played.cost, played.looks, index
        return Trials(
            alarmed=alarmed, time=time, cost=cost, states=states, design=design, looks=looks
        )

    def count_alarms(
        self,
        states: Mapping[str, Array],
        count: int,
        *,
        rest: int,
        cycle: int | None,
        counted: range,
    ) -> Iterator[Counts]:
        """Each design's share of `count` watches under clear, over the `counted` steps.

        They are first burnt in for a `cycle` of so many steps, or else are fresh at step 0.
        """
        for index, _, worlds in self._by_design(states, truth=0, count=count):
            watches = self._players[index].watches(worlds, rest=rest)
            if cycle:
                watches.burn_in(cycle, self._random)
            watches.run(range(counted.start))
            yield watches.run(counted)

    @cached_property
    def longest_cycle(self) -> float:
        """The most steps between fresh starts, in a pilot run of steady watches with no rest."""
        states = {  # a rare state can have the longest, so the pilot meets each as often
            each.name: self._random.choice(each.probability[0].nonzero()[0], _PILOT_WATCHES)
            for each in self._conditions
        }
        return max(
            self._players[index].watches(worlds, rest=0).longest_cycle()
            for index, _, worlds in self._by_design(states, truth=0, count=_PILOT_WATCHES)
        )

    def draw_states(self, truth: int, count: int) -> dict[str, Array]:
        """Each condition's state in each of `count` trials."""
        return {
            condition.name: draw_states(condition, truth=truth, count=count, random=self._random)
            for condition in self._conditions
        }

    def _by_design(
        self, states: Mapping[str, Array], *, truth: int, count: int
    ) -> Iterator[tuple[int, Array, TrialWorlds]]:
        """For each design in use: its number, the trials that use it, and their worlds."""
        design_in_use = np.zeros(count, dtype=np.intp)
        for condition in self._conditions:
            if condition.known:  # the designs are listed with the last known condition fastest
                design_in_use = design_in_use * len(condition.states) + states[condition.name]
        for index in np.bincount(design_in_use).nonzero()[0].tolist():
            trials = (design_in_use == index).nonzero()[0]
            worlds = TrialWorlds(
                self._conditions,
                self._players[index].actual_sensors,
                first_states={name: drawn[trials] for name, drawn in states.items()},
                truth=truth,
                count=len(trials),
                random=self._random,
            )
            yield index, trials, worlds
