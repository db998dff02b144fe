"""Monte Carlo estimates, with confidence intervals, beside the computed values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jadefuse.building import Scenario
from jadefuse.common import Array, Progress, quietly
from jadefuse.environment.model import Condition
from jadefuse.errors import LimitError
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax import lookup
from jadefuse.studies.simulate import hourly
from jadefuse.studies.simulate.confidence import SampleMean, proportion
from jadefuse.studies.simulate.trial_site import SiteCounts
from jadefuse.studies.simulate.trial_stages import remembered_hits
from jadefuse.studies.simulate.trials import Player, Trials

_BATCH = 2**16
_REPORTS_AT_ONCE = 2**25
_HITS_AT_ONCE = 2**22


class Estimate(NamedTuple):
    """One number of the result document, estimated."""

    quantity: str
    """Its path in the result document."""
    estimate: float
    low: float
    high: float
    computed: float | None = None


class Simulation(NamedTuple):
    """Estimates from `trials` trials under each hypothesis; final.pd and final.pf come first."""

    scenario: Scenario
    trials: int
    seed: int
    estimates: list[Estimate]
    report: PlainReport | None
    limit: LimitError | None
    """Why the computed values are missing, or less accurate than asked."""
    unseen: list[str]
    """The figures that have no estimate, because no trial drew a state or an event."""
    notes: list[str]
    """Notes on a watch that the simulation could not settle."""


class _Totals:
    """Sums over the trials under one truth."""

    def __init__(self, stages: int, conditions: Sequence[Condition]) -> None:
        self.alarms = np.zeros(stages, dtype=np.int64)
        self.time = [SampleMean() for _ in range(stages)]
        self.looks = [SampleMean() for _ in range(stages)]
        self.cost = SampleMean()
        fixed = [condition for condition in conditions if condition.is_fixed]
        self.trials_in_state = {each.name: np.zeros(len(each.states), np.int64) for each in fixed}
        self.alarms_in_state = {each.name: np.zeros(len(each.states), np.int64) for each in fixed}

    def add(self, played: Trials) -> None:
        self.alarms += played.alarmed.sum(axis=1)
        for stage in range(len(self.alarms)):
            self.time[stage].add(played.time[stage])
            self.looks[stage].add(played.looks[stage])
        self.cost.add(played.cost)
        for name, counts in self.trials_in_state.items():
            states, size = played.states[name], len(counts)
            counts += np.bincount(states, minlength=size)
            self.alarms_in_state[name] += np.bincount(states[played.alarmed[-1]], minlength=size)


def simulate(
    scenario: Scenario, trials: int, seed: int, progress: Progress = quietly
) -> Simulation:
    """Play the scenario `trials` times under each hypothesis, and also compute it."""
    spec = scenario.spec
    evaluator = Evaluator(scenario, progress)
    player = Player(scenario, evaluator.fusions, seed)
    batch = _batch_size(scenario)
    totals = [_Totals(len(spec.stages) or 1, scenario.conditions) for _ in spec.hypotheses]
    site = SiteCounts(scenario)
    for truth, total in enumerate(totals):
        for done in range(0, trials, batch):
            played = player.play(truth, min(batch, trials - done))
            total.add(played)
            site.add(played, truth=truth)
            progress("simulate", (truth + done / trials) / len(totals))
    estimates = _estimates(scenario, totals, trials)
    of_the_site, notes = dict(site.estimates()), []
    if spec.restart:
        rates = hourly.estimates(scenario, player, trials=trials, batch=batch, progress=progress)
        of_the_site = {**rates, **of_the_site}
        notes = [] if rates else hourly.why_none(scenario, player)
    estimates += [
        Estimate(path, *estimated) for path, estimated in of_the_site.items() if estimated
    ]

    report, limit = None, None
    try:
        report = evaluator.report(progress=progress)
        limit = report.accuracy.shortfall
    except LimitError as error:
        limit = error
    if report:
        document = report.figures()
        estimates = [
            estimated._replace(computed=lookup.find(document, estimated.quantity)[1])
            for estimated in estimates
        ]

    unseen = [path for path, estimated in of_the_site.items() if estimated is None]
    for quantity, estimate in _state_estimates(scenario, totals, report):
        if estimate is None:
            unseen.append(quantity)
        else:
            estimates.append(estimate)
    return Simulation(
        scenario=scenario,
        trials=trials,
        seed=seed,
        estimates=estimates,
        report=report,
        limit=limit,
        unseen=unseen,
        notes=notes,
    )


def _batch_size(scenario: Scenario) -> int:
    """As many trials as can be played at once in modest memory."""
    spec = scenario.spec
    hits = max(
        sum(
            len(stage.vertices) * remembered_hits(rule, steps=spec.steps, restart=spec.restart)
            for stage, rule in zip(spec.stages, design.rules, strict=True)
        )
        for design in scenario.designs
    )
    return min(
        _BATCH, _REPORTS_AT_ONCE // len(scenario.network.vertices), _HITS_AT_ONCE // max(hits, 1)
    )


def _estimates(scenario: Scenario, totals: list[_Totals], trials: int) -> list[Estimate]:
    spec = scenario.spec
    threats = totals[1:]
    pd_by_threat = [
        proportion(int(total.alarms[-1]), trials, shared_by=len(threats)) for total in threats
    ]
    weights = spec.prior[1:] if len(threats) > 1 else None
    estimates = [
        Estimate("final.pd", *np.average(pd_by_threat, axis=0, weights=weights).tolist()),
        Estimate("final.pf", *proportion(int(totals[0].alarms[-1]), trials)),
    ]
    named = list(zip(spec.hypotheses, totals, strict=True))
    for network, name in enumerate(spec.stage_names if spec.policy else ()):
        for truth, total in named:
            looks = total.looks[network].interval()
            estimates.append(Estimate(f"networks.{name}.{truth}", *looks))
    for stage, name in enumerate(spec.reported_stages):
        if spec.restart:
            for truth, total in named:
                looks = total.looks[stage].interval()
                estimates.append(Estimate(f"stages.{name}.under.{truth}.active_steps", *looks))
            if stage < len(spec.stages) - 1:
                continue
        if stage < len(spec.reported_stages) - 1:
            for key, total in (("pd", totals[1]), ("pf", totals[0])):
                rate = proportion(int(total.alarms[stage]), trials)
                estimates.append(Estimate(f"stages.{name}.{key}.{spec.steps + 1}", *rate))
        for truth, total in named:
            time = total.time[stage].interval()
            estimates.append(Estimate(f"stages.{name}.under.{truth}.mean", *time))
    if spec.stages or spec.steps == 1:  # without stages, only step N is played
        estimates += [Estimate(f"cost.{truth}", *total.cost.interval()) for truth, total in named]
    return estimates


def _state_estimates(
    scenario: Scenario, totals: list[_Totals], report: PlainReport | None
) -> Iterator[tuple[str, Estimate | None]]:
    """Each fixed state's P_D and P_F, where the state can happen under the truth that they need."""
    threat_priors = scenario.spec.prior[1:] if len(totals) > 2 else [1.0]
    truths = {"pd": np.array([0.0, *threat_priors]), "pf": np.eye(len(totals))[0]}
    for condition in scenario.conditions:
        if not condition.is_fixed:
            continue
        for state, name in enumerate(condition.states):
            for key, priors in truths.items():
                weights = priors * condition.probability[:, state]
                if not weights.any():
                    continue
                quantity = f"conditions.{condition.name}.{name}.{key}"
                rate = _rate_in_state(totals, condition.name, state, weights=weights)
                if rate is None:
                    yield quantity, None
                    continue
                computed = getattr(report.conditions[condition.name][name], key) if report else None
                yield quantity, Estimate(quantity, *rate, computed=computed)


def _rate_in_state(
    totals: list[_Totals], condition: str, state: int, *, weights: Array
) -> tuple[float, float, float] | None:
    """The weighted mean, over the truths, of the share of a state's trials that alarmed."""
    truths = weights.nonzero()[0].tolist()
    rates = []
    for truth in truths:
        trials = int(totals[truth].trials_in_state[condition][state])
        if trials == 0:
            return None
        alarms = int(totals[truth].alarms_in_state[condition][state])
        rates.append(proportion(alarms, trials, shared_by=len(truths)))
    estimate, low, high = np.average(rates, axis=0, weights=weights[truths]).tolist()
    return estimate, low, high
