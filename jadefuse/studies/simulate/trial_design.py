"""One design in a simulated trial: its sensors report, its centres decide, and its stages observe.

Like `trials`, this is a check on the solvers and imports none of them. From the fusion engine it
takes only what defines the system under test: the Bayes and Neyman-Pearson tables, and the design
probabilities that make up the likelihood ratio.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.model import Design
from jadefuse.fusion.model import Centre, Joint, Plurality, Sensor, Table, Vote
from jadefuse.fusion.plan import Plan
from jadefuse.fusion.run import DerivedRule, Matrices, derived_rules
from jadefuse.stopping_rules import policy_among
from jadefuse.studies.simulate.trial_policy import PolicyTrials
from jadefuse.studies.simulate.trial_stages import StagedTrials
from jadefuse.studies.simulate.trial_watch import Watches
from jadefuse.studies.simulate.trial_world import TrialWorlds, row_of

_FEW_REPORTS = 32


class Fusion(Protocol):
    """What the simulator takes from the fusion engine, for one design."""

    @property
    def plan(self) -> Plan:
        """The plan from which the Bayes and Neyman-Pearson tables are derived."""

    @property
    def matrices(self) -> Mapping[str, Matrices]:
        """Each vertex's matrices. Only the design's are used, for the likelihood ratio."""


class Played(NamedTuple):
    """What happened in one design's trials, with the fields and axes of `Trials`."""

    alarmed: Array
    time: Array
    cost: Array
    looks: Array


class DesignPlayer:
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

    def play(self, worlds: TrialWorlds) -> Played:
        """One trial in each of the worlds."""
        if self._stopping_rules:
            return self._play_stages(self.stages(worlds.count), worlds)
        steps, everyone = self._network.steps, np.arange(worlds.count)
        if worlds.changes:
            for step in range(1, steps):
                worlds.advance(everyone, step=step)
        decisions, cost = self._observe(self.outputs[0], steps - 1, worlds, everyone)
        time = np.full((1, worlds.count), steps)
        return Played(alarmed=decisions[None] > 0, time=time, cost=cost, looks=time)

    def watches(self, worlds: TrialWorlds, *, rest: int) -> Watches:
        """One fresh watch in each of the worlds, which rests for so many steps after an alarm."""
        return Watches(self.staged(worlds.count), worlds, self._look, rest=rest)

    def play_settled(self, worlds: TrialWorlds, *, cycle: int) -> Played:
        """As `play`, with watches that were first burnt in under clear, and re-armed at once."""
        staged, before = self.staged(worlds.count), worlds.before()
        Watches(staged, before, self._look, rest=0).burn_in(cycle, self._random)
        worlds.follow(before)
        return self._play_stages(staged, worlds)

    def stages(self, trials: int) -> StagedTrials | PolicyTrials:
        """So many fresh trials, under the design's stopping rules or its policy."""
        if policy := policy_among(self._stopping_rules):
            return PolicyTrials(policy, networks=len(self.outputs), trials=trials)
        return self.staged(trials)

    def staged(self, trials: int) -> StagedTrials:
        """So many fresh trials, for a design with no policy."""
        rules, steps = self._stopping_rules, self._network.steps
        return StagedTrials(rules, trials=trials, steps=steps, restart=self._restart)

    def _play_stages(self, staged: StagedTrials | PolicyTrials, worlds: TrialWorlds) -> Played:
        cost, looks = np.zeros(worlds.count), np.zeros(staged.time.shape, int)
        for step in range(self._network.steps):
            if step > 0 and worlds.changes:
                worlds.advance(np.concatenate(staged.running), step=step)
            for stage in range(len(self.outputs)):
                looks[stage, staged.looking(stage, step)] += 1
            cost += self._look(staged, worlds, step)
            staged.test(step)
            if not any(map(len, staged.running)):
                break
        staged.force()
        return Played(alarmed=staged.alarmed, time=staged.time, cost=cost, looks=looks)

    def _look(self, staged: StagedTrials | PolicyTrials, worlds: TrialWorlds, step: int) -> Array:
        """Have each stage observe its trials. Returns what that costs each trial."""
        cost, row = np.zeros(worlds.count), row_of(step, self._network.steps)
        for stage, output in enumerate(self.outputs):
            trials = staged.looking(stage, step)
            if len(trials):
                decisions, cost[trials] = self._observe(output, row, worlds, trials)
                evidence = self.evidence(output, row)
                staged.observe(stage, step, decisions=decisions, evidence=evidence)
        return cost

    def fuse(self, output: str, step: int, logged: Mapping[str, Array]) -> Array:
        """The decisions of `output`, given what each sensor reported, or would have if cued."""
        reports: dict[str, Array] = {}
        for name in self._upstream[output]:
            vertex = self._network.vertices[name]
            inputs = [reports[parent] for parent in vertex.parents]
            if isinstance(vertex, Sensor):
                reports[name] = logged[name] * np.array(vertex.on)[inputs[0] if inputs else 0]
            else:
                reports[name] = self._decide(name, vertex, inputs, step)
        return reports[output]

    def evidence(self, output: str, step: int) -> Array:
        """[decision]: its log likelihood ratio, as the design believes it."""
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
                reports[name] = worlds.lasting_reports[name][trials] * is_on
            elif name in self.actual_sensors:
                chances, cases = worlds.report_chances(name, step=step, trials=trials, cue=cue)
                reports[name] = self._draw(chances, cases, len(trials))
            else:
                chances = vertex.actual[row_of(step, len(vertex.actual)), :, worlds.truth]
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
            tie_breaks = self._random.random(tally.shape) / 2
            return np.asarray((tally + tie_breaks).argmax(axis=0), np.int8)
        combination = np.ravel_multi_index(inputs, self._network.input_reports(name))
        if isinstance(rule, Joint):
            return np.asarray(combination)
        table = rule.rows.T if isinstance(rule, Table) else self._rules(step)[name].table
        return self._draw(table, combination, count)

    def _draw(self, chances: Array, case: Array | int, count: int) -> Array:
        """One decision a trial: the greatest d for which a uniform is below P(at least d).

        `chances` is [decision, case]. With many decisions, d is found by bisection.
        """
        uniform = self._random.random(count)
        if len(chances) > _FEW_REPORTS:
            at_least, cases = chances[:0:-1].cumsum(axis=0), np.broadcast_to(case, count)
            reports = np.zeros(count, dtype=np.intp)
            for each in np.unique(case).tolist():
                in_case = cases == each
                not_reached = at_least[:, each].searchsorted(uniform[in_case], "right")
                reports[in_case] = len(at_least) - not_reached
            return reports
        decisions = np.zeros(count, dtype=np.int8)
        at_least_this = 0.0
        for chance in chances[:0:-1]:
            at_least_this = at_least_this + chance[case]
            decisions += uniform < at_least_this
        return decisions

    def _rules(self, step: int) -> dict[str, DerivedRule]:
        if step not in self._derived:
            if self._cached > self._most_cached:
                self._derived, self._cached = {}, 0
            rules = self._derived[step] = derived_rules(self._fusion.plan, step)
            self._cached += sum(100 + 2 * derived.table.size for derived in rules.values())
        return self._derived[step]
