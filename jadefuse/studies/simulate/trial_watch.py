"""Simulated watches that run on under clear, each starting afresh after its alarms.

A *cycle* runs from one fresh start to the next. A watch reaches its long run by a *burn-in*: it is
switched on at a random step, spread over several of its longest cycles, and then runs for one more.
Without that spread, watches whose cycles are all of one length would stay in step for ever.

Like `trials`, this is a check on the solvers and imports none of them. Steps count from 0, and
those of a burn-in are negative.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.studies.simulate.trial_stages import StagedTrials
from jadefuse.studies.simulate.trial_world import TrialWorlds

LONGEST_CYCLE = 5000
"""Steps, the rest included. To burn in a watch with longer ones would take too long."""
BURN_IN_CYCLES = 5
_SHORTEST_CYCLE = 16  # steps; with less spread, cycles of a few steps stay partly in step
_PILOT_CYCLES = 4


class Counts(NamedTuple):
    """Each watch's alarms and cost, over some steps."""

    alarms: Array
    cost: Array


class Watches:
    """A batch of one design's watches, in worlds that are clear."""

    def __init__(
        self,
        staged: StagedTrials,
        worlds: TrialWorlds,
        look: Callable[[StagedTrials, TrialWorlds, int], Array],
        *,
        rest: int,
    ) -> None:
        """`look` has the stages observe at a step, and returns each watch's cost."""
        self._staged, self._worlds, self._look, self._rest = staged, worlds, look, rest

    def run(self, steps: Iterable[int]) -> Counts:
        """Play these steps, and leave the worlds at the next."""
        staged, worlds = self._staged, self._worlds
        everyone = np.arange(worlds.count)
        alarms, cost = np.zeros(worlds.count), np.zeros(worlds.count)
        for step in steps:
            cost += self._look(staged, worlds, step)
            staged.test(step)
            alarms[staged.rearm(step, rest=self._rest)] += 1
            if worlds.changes:
                worlds.advance(everyone, step=step + 1)
        return Counts(alarms=alarms, cost=cost)

    def burn_in(self, cycle: int, random: np.random.Generator) -> None:
        """Bring them to their long run at step 0, if no cycle takes much over so many steps."""
        steps = BURN_IN_CYCLES * cycle
        # A bell, since a uniform spread favours some phases of a cycle that does not divide it.
        late = (steps - cycle) * random.beta(4, 4, self._worlds.count)
        self._staged.switch_on(late.astype(int) - steps)
        self.run(range(-steps, 0))

    def longest_cycle(self) -> float:
        """The longest cycle seen in running these watches; infinite if over LONGEST_CYCLE steps."""
        longest, step = max(_SHORTEST_CYCLE, self._worlds.settling_steps), 0
        while step < _PILOT_CYCLES * longest:
            if longest > LONGEST_CYCLE:
                return math.inf
            longest = max(longest, self._staged.steps_remembered(step))
            self.run([step])
            step += 1
        return longest
