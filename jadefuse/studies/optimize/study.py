"""Finding the bound and a policy, and confirming the policy with the scenario's own solver."""

from dataclasses import dataclass, replace

import numpy as np

from jadefuse.building import Scenario, build
from jadefuse.common import Array, Progress, quietly
from jadefuse.environment.fusing import DesignFusion
from jadefuse.environment.model import Design
from jadefuse.errors import InputError, LimitError, Problem, ScenarioError
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.files import limits
from jadefuse.fusion.cost import step_cost
from jadefuse.results.report import PlainReport
from jadefuse.scenario.rules import policy_table
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.tree import Path
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.studies.goal import Goal
from jadefuse.studies.optimize import written
from jadefuse.studies.optimize.dual import Dual, Question
from jadefuse.studies.optimize.induction import Measure, Networks
from jadefuse.studies.optimize.search import PolicySearch, TriedPolicy
from jadefuse.studies.verdict import Verdict

_CONFIRMATIONS = 5
_LEAST_PF = 1e-300  # its multiplier, about 1 / pf, must stay finite
_TABLE_FILE = "found by optimize"  # until it is saved
_USUAL_SOLVES = 40  # by which progress is reckoned
_CANNOT_WAIT = (
    "a policy looks at every step, so it cannot wait for this stage; use jadefuse tune, which "
    "keeps the delay, or remove it to see what could be done without one"
)
_ALL_FREE = (
    "as written, no stage's network has a cost, so every policy is free; give a cost to a sensor "
    "that a stage uses, or use --minimize time"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Optimum:
    """A policy for a goal, beside the scenario as it was and the bound."""

    goal: Goal
    written: Document
    """The scenario as it was given."""
    as_given: Scenario
    """The same, built; with stand-ins for rules if it had none."""
    before: PlainReport | None
    """None if the stages had no rules."""
    designed: PlainReport
    """The policy in the design, with independent looks; failing one, the nearest to the goal."""
    after: PlainReport
    """The policy in the actual world: what its scenario runs to."""
    table: str
    """The policy, as CSV."""
    bound: float | None
    """No strategy meets the goal at a lower price; None if none can. See `claims.scope`."""
    best_pd: float | None
    """If the goal was not reached: no strategy has a higher P_D within its other limits."""
    evaluations: int
    dropped: tuple[str, ...]
    """The expectations that the policy's scenario lacks, since they are about the old stages."""

    @property
    def found(self) -> bool:
        """Whether the policy meets the goal by design, with the solver's error against it."""
        return self.goal.verdict_on(self.designed) is Verdict.MET

    @property
    def met(self) -> bool:
        """Whether it meets the goal in the actual world too."""
        return self.found and self.goal.is_met_by(self.after)

    @property
    def weak_routes(self) -> dict[str, float]:
        """If `after` meets the goal on average: the listed routes on which it does not."""
        return self.goal.missed_routes(self.after) if self.met else {}

    @property
    def met_before(self) -> bool:
        """Whether the scenario as given meets it, with its time counted as a policy's is."""
        goal, before = self.goal, self.before
        if before is None:
            return False
        if goal.within:
            for_forced_decisions = max((before.mean_time or 0.0) - mean_looks(before), 0.0)
            goal = replace(goal, within=goal.within + for_forced_decisions)
        return goal.is_met_by(before)

    @property
    def gap(self) -> float | None:
        """How far the policy's price, by design, is above the bound, as a share of the bound."""
        if not self.found or not self.bound:
            return None
        return max(self.goal.objective(self.designed) / self.bound - 1, 0.0)


def mean_looks(report: PlainReport) -> float:
    """The prior-weighted mean number of looks, by which stages and a policy can be compared.

    For a policy it is `mean_time`. Stages count a forced decision as one step more, with no look.
    """
    return sum(
        report.by_priors([network.looks(CLEAR), network.looks(THREAT)])
        for network in report.networks
    )


class Optimizer:
    """One search. Until it ends, `bound` and `best_so_far` say where it stands."""

    def __init__(self, document: Document, goal: Goal, *, progress: Progress = quietly) -> None:
        self._has_rules = not written.lacks_rules(document)
        self.scenario = build(
            document if self._has_rules else written.with_stand_in_rules(document)
        )
        _check(self.scenario, goal)
        self.goal, self._document = goal, document
        self._progress, self._solves = progress, 0
        self._dual: Dual | None = None
        self._search: PolicySearch | None = None

    @property
    def bound(self) -> float | None:
        """The highest bound so far. Every bound found on the way is a true one."""
        if self._dual is None or self._dual.is_out_of_reach:
            return None
        return self._dual.bound

    @property
    def best_so_far(self) -> TriedPolicy | None:
        """The best policy so far, as the search's quick solver has it, unconfirmed."""
        return self._search.best if self._search else None

    def run(self) -> Optimum:
        """Find the bound and a policy. Raises LimitError if one is too much work to evaluate."""
        scenario, goal, progress = self.scenario, self.goal, self._progress
        in_design = Evaluator(_as_designed(_through_whole_reports(scenario)), progress)
        self._networks = _networks_of(
            in_design.fusions[0], prior=scenario.spec.prior, minimize=goal.minimize
        )
        if not self._networks.price.any():
            raise ScenarioError([Problem(self._document.place(("stages",)), "stages", _ALL_FREE)])
        allowed = goal.allowed(scenario.spec)
        bounded = {Measure.FALSE_ALARM: allowed.false_alarm, Measure.MISS: allowed.miss}
        if goal.within:
            bounded[Measure.TIME] = goal.within

        self._dual = self._maximised(Question(objective=Measure.PRICE, limits=bounded))
        self._search = PolicySearch(
            self._networks, self._dual, error=scenario.spec.solver.tolerance
        )
        confirmed = None if self._dual.is_out_of_reach else self._confirmed(self._search, in_design)
        evaluations, best_pd, bound = len(self._search.trials), None, self.bound
        if confirmed is None:  # look instead for the highest P_D within the other limits
            del bounded[Measure.MISS]
            most_powerful = self._maximised(Question(objective=Measure.MISS, limits=bounded))
            search = PolicySearch(self._networks, most_powerful)
            if self._dual.is_out_of_reach or most_powerful.bound > allowed.miss:
                bound = None
                search.come_near()
            else:
                search.run(thoroughly=False)
            assert search.nearest is not None
            confirmed = self._evaluated(search.nearest, in_design)
            evaluations += len(search.trials)
            if goal.verdict_on(confirmed.designed) is not Verdict.MET:
                best_pd = 1 - min(most_powerful.bound, 1.0)

        actual, after = in_design, confirmed.designed
        if scenario.departs_from_design or in_design.scenario is not scenario:
            actual = Evaluator(scenario, progress)
            same_fusion = confirmed.scenario.outputs == scenario.outputs
            for_policy = actual if same_fusion else Evaluator(confirmed.scenario, progress)
            after = for_policy.report(confirmed.scenario, progress=progress)
        return Optimum(
            goal=goal,
            written=self._document,
            as_given=scenario,
            before=actual.report(progress=progress) if self._has_rules else None,
            designed=confirmed.designed,
            after=after,
            table=confirmed.table,
            bound=bound,
            best_pd=best_pd,
            evaluations=evaluations,
            dropped=confirmed.dropped,
        )

    def _maximised(self, question: Question) -> Dual:
        miss, false_alarm = self.goal.allowed(self.scenario.spec)
        dual = Dual(
            self._networks, question, rates=(false_alarm, miss), on_solve=self._show_progress
        )
        if question.objective == Measure.PRICE:
            self._dual = dual
        dual.maximise()
        return dual

    def _show_progress(self) -> None:
        self._solves += 1
        self._progress("optimize", self._solves / (self._solves + _USUAL_SOLVES / 2))

    def _confirmed(self, search: PolicySearch, in_design: Evaluator) -> "_Evaluated | None":
        for _ in range(_CONFIRMATIONS):
            search.run()
            if (best := search.best) is None:
                return None
            evaluated = self._evaluated(best, in_design)
            if self.goal.verdict_on(evaluated.designed) is Verdict.MET:
                return evaluated
            search.refuse(best, used=self._shares_used(evaluated.designed))
        return None

    def _shares_used(self, report: PlainReport) -> Array:
        """Each limit's share that a report uses, with the solver's error against it."""
        worst, allowed = self.goal.worst_rates(report), self.goal.allowed(self.scenario.spec)
        used = [worst.false_alarm / allowed.false_alarm, worst.miss / allowed.miss]
        if self.goal.within:
            used.append(((report.mean_time or 0.0) + report.errors.mean_time) / self.goal.within)
        return np.array(used)

    def _evaluated(self, trial: TriedPolicy, in_design: Evaluator) -> "_Evaluated":
        """Evaluate a policy from its table's text, so that the files run to the same numbers."""
        table = written.table(trial.policy, self.scenario.spec.stage_names)
        if trial.policy.rows > limits.TABLE_ROWS or len(table) > limits.FILE_BYTES:
            raise LimitError(
                f"the policy has {trial.policy.rows:,} rows, more than a table can hold; "
                "use fewer steps",
                ("steps",),
            )
        document = written.following(self._document, file=_TABLE_FILE, table=table)
        scenario, dropped = written.built_with_what_it_can_expect(document)
        report = in_design.report(_as_designed(scenario), progress=self._progress)
        return _Evaluated(table=table, scenario=scenario, designed=report, dropped=dropped)


@dataclass(frozen=True, kw_only=True)
class _Evaluated:
    table: str
    scenario: Scenario
    designed: PlainReport
    dropped: tuple[str, ...]


def _through_whole_reports(scenario: Scenario) -> Scenario:
    """A window sees only hits, where a policy will see the reports themselves."""
    pairs = zip(scenario.outputs, scenario.spec.stages, strict=True)
    if all(output in stage.vertices or not stage.window for output, stage in pairs):
        return scenario
    return build(written.with_stand_in_rules(scenario.document))


def _as_designed(scenario: Scenario) -> Scenario:
    """The scenario as its design sees it: no `actual`, no conditions, and independent looks."""
    if not scenario.departs_from_design:
        return scenario
    sensors = scenario.network.sensors
    as_believed = {name: sensor._replace(actual=sensor.design) for name, sensor in sensors.items()}
    network = scenario.network._replace(vertices={**scenario.network.vertices, **as_believed})
    design = Design(network=network, outputs=scenario.outputs, rules=scenario.rules)
    return replace(scenario, network=network, conditions=(), designs=(design,), routes=None)


def _networks_of(fusion: DesignFusion, *, prior: list[float], minimize: str) -> Networks:
    """From the fusion of a scenario `_as_designed`."""
    design = fusion.design
    laws = [fusion.matrices[output].design for output in design.outputs]
    law = np.zeros((design.network.steps, len(laws), 2, max(each.shape[-1] for each in laws)))
    for network, each in enumerate(laws):  # a report that a network lacks has no chance
        law[:, network, :, : each.shape[-1]] = each
    costs = [step_cost(design.network, fusion.matrices, output) for output in design.outputs]
    cost = np.stack(costs, axis=1) * prior
    cheapest_first = cost.sum(axis=(0, 2)).argsort(kind="stable").tolist()
    return Networks(
        law=law,
        price=cost if minimize == "cost" else np.ones(cost.shape) * prior,
        prior=np.array(prior),
        preference=tuple(n for n in cheapest_first if design.outputs[n] not in design.outputs[:n]),
    )


def _check(scenario: Scenario, goal: Goal) -> None:
    if goal.pf and goal.pf < _LEAST_PF:
        raise InputError(f"pf must be at least {_LEAST_PF:g} for a policy, found {goal.pf!r}")
    document, spec = scenario.document, scenario.spec
    faults: list[tuple[Path, str]] = [
        (("stages", index, "name"), "is an action of a policy; rename the stage")
        for index, name in enumerate(spec.stage_names)
        if name in policy_table.STOPS
    ]
    faults += [(at, _CANNOT_WAIT) for at in dict.fromkeys(written.delays_in(scenario))]
    if not spec.stages:
        faults = [(("stages",), "a policy needs stages, the networks through which it looks")]
    if spec.restart:
        faults = [(("restart",), "a policy is for one encounter; for a watch, use jadefuse tune")]
    if faults:
        raise ScenarioError(
            Problem(document.place(at), document.label(at), why) for at, why in faults
        )
    goal.check(scenario)
