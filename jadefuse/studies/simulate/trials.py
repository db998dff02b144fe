"""Playing a scenario out at random, sensor by sensor and trial by trial.

This is a check on the solvers, so it imports none of them. From the fusion engine it takes
only what defines the system under test: the Bayes and Neyman-Pearson tables, and the design
probabilities that make up the likelihood ratio.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.model import Design
from jadefuse.fusion.model import Centre, Plurality, Sensor, Table, Vote
from jadefuse.fusion.plan import Plan
from jadefuse.fusion.run import DerivedRule, Matrices, derived_rules
from jadefuse.stopping_rules import policy_among
from jadefuse.studies.simulate.trial_policy import PolicyTrials
from jadefuse.studies.simulate.trial_stages import StagedTrials
from jadefuse.studies.simulate.trial_world import TrialWorlds, draw_states

if TYPE_CHECKING:  # building imports the solvers
    from jadefuse.environment.scenario import Scenario

_CACHED_ENTRIES = 20_000_000


class Fusion(Protocol):
    """What the simulator takes from the fusion engine, for one design."""

    @property
    def plan(self) -> Plan:
        """From which the Bayes and Neyman-Pearson tables are derived."""

    @property
    def matrices(self) -> Mapping[str, Matrices]:
        """Of which only the design's are used, for the likelihood ratio."""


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


class _Played(NamedTuple):
    """As in Trials, for those of one design."""

    alarmed: Array
    time: Array
    cost: Array
    looks: Array


class Player:
    """Plays batches of trials from one stream of random numbers."""

    def __init__(self, scenario: "Scenario", fusions: Sequence[Fusion], seed: int) -> None:
        self._conditions = scenario.conditions
        self._random = np.random.default_rng(seed)
        self._systems = [
            _DesignPlayer(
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
        states = {
            condition.name: draw_states(condition, truth=truth, count=count, random=self._random)
            for condition in self._conditions
        }
        design_in_use = np.zeros(count, dtype=np.intp)
        for condition in self._conditions:
            if condition.known:  # the designs are listed with the last known condition fastest
                design_in_use = design_in_use * len(condition.states) + states[condition.name]

        shape = len(self._systems[0].outputs), count
        alarmed, time, cost = np.zeros(shape, bool), np.zeros(shape, int), np.zeros(count)
        looks = np.zeros(shape, int)
        for index in np.bincount(design_in_use).nonzero()[0].tolist():
            system, trials = self._systems[index], (design_in_use == index).nonzero()[0]
            worlds = TrialWorlds(
                self._conditions,
                system.actual_sensors,
                first_states={name: drawn[trials] for name, drawn in states.items()},
                truth=truth,
                count=len(trials),
                random=self._random,
            )
            played = system.play(worlds)
            alarmed[:, trials], time[:, trials] = played.alarmed, played.time
            cost[trials], looks[:, trials] = played.cost, played.looks
        return Trials(
            alarmed=alarmed, time=time, cost=cost, states=states, design=design_in_use, looks=looks
        )


class _DesignPlayer:
    """One design's sensors, centres and stages."""

    def __init__(
        self,
        design: Design,
        fusion: Fusion,
        random: np.random.Generator,
        *,
        restart: bool,
        most_cached: int,
    ) -> None:
        self._network, self._stopping_rules = design.network, design.rules
        self._fusion, self._random, self._restart = fusion, random, restart
        self.outputs = design.outputs
        self._upstream = {name: self._network.upstream([name]) for name in self.outputs}
        observed = set(self._network.upstream(self.outputs))
        self.actual_sensors = {
            name: sensor for name, sensor in design.actual_sensors.items() if name in observed
        }
        self._derived: dict[int, dict[str, DerivedRule]] = {}
        self._cached, self._most_cached = 0, most_cached

    def play(self, worlds: TrialWorlds) -> _Played:
        """One trial in each of the worlds."""
        if self._stopping_rules:
            return self._play_stages(worlds)
        steps, everyone = self._network.steps, np.arange(worlds.count)
        if worlds.changes:
            for step in range(1, steps):
                worlds.advance(everyone, step=step)
        decisions, cost = self._observe(self.outputs[0], steps - 1, worlds, everyone)
        time = np.full((1, worlds.count), steps)
        return _Played(alarmed=decisions[None] > 0, time=time, cost=cost, looks=time)

    def _play_stages(self, worlds: TrialWorlds) -> _Played:
        steps = self._network.steps
        staged: StagedTrials | PolicyTrials
        if policy := policy_among(self._stopping_rules):
            staged = PolicyTrials(policy, networks=len(self.outputs), trials=worlds.count)
        else:
            staged = StagedTrials(
                self._stopping_rules, trials=worlds.count, steps=steps, restart=self._restart
            )
        cost, looks = np.zeros(worlds.count), np.zeros(staged.time.shape, int)
        for step in range(steps):
            if step > 0 and worlds.changes:
                worlds.advance(np.concatenate(staged.running), step=step)
            for stage, output in enumerate(self.outputs):
                trials = staged.looking(stage, step)
                if len(trials):
                    decisions, spent = self._observe(output, step, worlds, trials)
                    evidence = self._evidence(output, step)
                    staged.observe(stage, step, decisions=decisions, evidence=evidence)
                    cost[trials] += spent
                    looks[stage, trials] += 1
            staged.test(step)
            if not any(map(len, staged.running)):
                break
        staged.force()
        return _Played(alarmed=staged.alarmed, time=staged.time, cost=cost, looks=looks)

    def _evidence(self, output: str, step: int) -> Array:
        clear, threat = self._fusion.matrices[output].design[step]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(clear == threat, 0.0, np.log(threat) - np.log(clear))

    def _observe(
        self, output: str, step: int, worlds: TrialWorlds, trials: Array
    ) -> tuple[Array, Array]:
        """One decision of `output` in each of `trials`, and what its sensors cost."""
        reports: dict[str, Array] = {}
        cost = np.zeros(len(trials))
        for name in self._upstream[output]:
            vertex = self._network.vertices[name]
            inputs = [reports[parent] for parent in vertex.parents]
            if not isinstance(vertex, Sensor):
                reports[name] = self._decide(name, vertex, inputs, step)
                continue
            cue = inputs[0] if inputs else 0
            if name in worlds.lasting_reports:
                is_on = np.array(vertex.on)[cue]
                reports[name] = (worlds.lasting_reports[name][trials] & is_on).astype(np.int8)
            elif name in self.actual_sensors:
                chances, cases = worlds.report_chances(name, step=step, trials=trials, cue=cue)
                reports[name] = self._draw(chances, cases, len(trials))
            else:
                chances = vertex.actual[min(step, len(vertex.actual) - 1), :, worlds.truth]
                reports[name] = self._draw(chances.T, cue, len(trials))
            if vertex.cost:
                cost += vertex.cost * np.array(vertex.on)[cue]
        return reports[output], cost

    def _decide(self, name: str, centre: Centre, inputs: list[Array], step: int) -> Array:
        rule, count, kinds = centre.rule, len(inputs[0]), self._network.hypotheses
        if isinstance(rule, Vote):
            votes = np.sum(inputs, axis=0, dtype=np.int32)
            if rule.tie:
                votes += self._random.integers(2, size=count, dtype=np.int32)
            return np.asarray(votes >= rule.needed, dtype=np.int8)
        if isinstance(rule, Plurality):
            tally = np.array([(np.array(inputs) == kind).sum(axis=0) for kind in range(kinds)])
            return np.asarray(
                (tally + self._random.random(tally.shape) / 2).argmax(axis=0), np.int8
            )
        table = rule.rows.T if isinstance(rule, Table) else self._rules(step)[name].table
        return self._draw(table, np.ravel_multi_index(inputs, [kinds] * len(inputs)), count)

    def _draw(self, chances: Array, case: Array | int, count: int) -> Array:
        """One decision a trial; `chances` is [decision, case]."""
        luck = self._random.random(count)
        decisions = np.zeros(count, dtype=np.int8)
        at_least = 0.0
        for chance in chances[:0:-1]:
            at_least = at_least + chance[case]
            decisions += luck < at_least
        return decisions

    def _rules(self, step: int) -> dict[str, DerivedRule]:
        if step not in self._derived:
            if self._cached > self._most_cached:
                self._derived, self._cached = {}, 0
            rules = self._derived[step] = derived_rules(self._fusion.plan, step)
            self._cached += sum(100 + 2 * derived.table.size for derived in rules.values())
        return self._derived[step]
