"""The rates that were measured, and the scenario in which their true values are others.

Counts can be written in the design, under `given`, in a sensor's `actual`, in the top-level
`actual` or in a state's `set`. Each is replaced by a new parameter whose value is the point
estimate. That changes no result, and a true value is then an entry of `actual` or `set` on that
parameter, which leaves the design as it was.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jadefuse.building import Scenario, build
from jadefuse.common import Array, Progress
from jadefuse.environment.worlds import fixed_worlds
from jadefuse.scenario.changes import conditions, paths, rates
from jadefuse.scenario.changes.conditions import Departures
from jadefuse.scenario.changes.entries import laid_over
from jadefuse.scenario.changes.parameters import ParameterGraph, names_in
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.values import CountsSpec
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.scenario.syntax.tree import Path
from jadefuse.studies.stress.changes import actual_matrices

CONFIDENCE = 0.95
MOST_RATES = 500
"""With more measured rates than this, there are no intervals."""
_COUNTS = ("hits", "trials")


@dataclass(frozen=True, kw_only=True)
class MeasuredRate:
    """One set of trial counts."""

    sensor: str
    kind: str
    """pd or pf."""
    key: str
    """Where it is written."""
    hits: int
    trials: int
    parameter: str
    """The parameter that stands for it."""

    @property
    def estimate(self) -> float:
        """The value that every other command uses."""
        return CountsSpec.model_construct(hits=self.hits, trials=self.trials).rate

    @property
    def confidence_limit(self) -> float:
        """The one-sided Clopper-Pearson limit: the lower for a pd, and the upper for a pf."""
        from scipy.special import betaincinv

        hits, others = self.hits, self.trials - self.hits
        if self.kind == "pd":
            return float(betaincinv(hits, others + 1, 1 - CONFIDENCE)) if hits else 0.0
        return float(betaincinv(hits + 1, others, CONFIDENCE)) if others else 1.0

    def quantiles(self, levels: Array) -> Array:
        """Of the true rate, Beta(hits + 1/2, trials - hits + 1/2). Rounding never gives 0 or 1."""
        from scipy.special import betaincinv

        true_rates: Array = betaincinv(self.hits + 0.5, self.trials - self.hits + 0.5, levels)
        return true_rates.clip(np.finfo(float).tiny, np.nextafter(1.0, 0.0))


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """The measured rates that reach the actual world."""

    rates: tuple[MeasuredRate, ...]
    document: Document
    """The scenario with a parameter in place of each set of counts."""

    @property
    def too_many(self) -> str | None:
        """Why they can have no intervals, if they cannot."""
        if len(self.rates) <= MOST_RATES:
            return None
        return f"{len(self.rates):,} measured rates is more than the limit of {MOST_RATES:,}"

    def with_true_rates(self, values: Mapping[MeasuredRate, float]) -> Document:
        """The scenario with some of the rates at other values, in the actual world only."""
        document = self.document
        for rate, value in values.items():
            document = document.changed(("actual", rate.parameter), repr(float(value)))
        return document

    def with_draws(self, draws: Array) -> tuple[Document, str]:
        """The scenario with one more fixed hidden condition, and that condition's name.

        `draws` is [draw, rate], and each draw is one state.
        """
        states = {
            str(index): {
                "probability": f"1/{len(draws)}",
                "set": {
                    rate.parameter: repr(value)
                    for rate, value in zip(self.rates, values, strict=True)
                },
            }
            for index, values in enumerate(draws.tolist())
        }
        name = _unused_name("draw", paths.value_at(self.document, ("conditions",)) or ())
        return self.document.changed(("conditions", name), {"states": states}), name


def find_measurements(scenario: Scenario, *, progress: Progress) -> Measurements:
    """A scenario's measured rates. Those that the actual world never uses are left out."""
    document = _with_whole_counts(scenario)
    departures = conditions.read(scenario.spec, Findings(document))
    measured_rates: list[MeasuredRate] = []
    rewritten = document
    for rate, written_at in written_rates(document, departures):
        counts = paths.value_at(document, written_at)
        if not _is_counts(counts):
            continue
        variants: list[MeasuredRate] = []
        for hits, trials in _values_of(counts, scenario, departures):
            taken = paths.value_at(rewritten, ("parameters",)) or ()
            measured = MeasuredRate(
                sensor=str(rate.behaviour[1]),
                kind=str(rate.keys[0]),
                key=document.label(written_at),
                hits=hits,
                trials=trials,
                parameter=_unused_name(f"measured_{len(measured_rates) + len(variants)}", taken),
            )
            variants.append(measured)
            estimate = repr(measured.estimate)
            rewritten = rewritten.changed(("parameters", measured.parameter), estimate)
        rewritten = rewritten.changed(written_at, _formula(counts, variants))
        measured_rates += variants

    every = Measurements(rates=tuple(measured_rates), document=rewritten)
    if not measured_rates:
        return every
    as_estimated = build(rewritten)
    _check_same_designs(scenario, as_estimated)
    return replace(every, rates=tuple(_in_actual_use(every, as_estimated, progress=progress)))


def sensors_with_given(scenario: Scenario) -> set[str]:
    """The sensors that behave by their cue's decision, by design or in any actual world."""
    departures = conditions.read(scenario.spec, Findings(scenario.document))
    return {
        str(rate.behaviour[1])
        for rate, _ in written_rates(scenario.document, departures)
        if rate.decision is not None
    }


def written_rates(
    document: Document, departures: Departures
) -> Iterator[tuple[rates.WrittenRate, Path]]:
    """Every rate of every sensor, and where in the document its value is."""
    for name, written in document.data["sensors"].items():
        for rate in rates.written(("sensors", name), written):
            yield rate, rate.path
    for change in departures:
        for rate in change.rates:
            yield rate, (*change.written_at, *rate.path[len(change.path) :])


def _is_counts(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == set(_COUNTS)


def _with_whole_counts(scenario: Scenario) -> Document:
    """The document with each entry that sets `hits` or `trials` alone made to set both."""
    document = as_written = scenario.document
    departures = conditions.read(scenario.spec, Findings(as_written))
    states = itertools.chain(*departures.states.values())
    for entries in (departures.actual, *states):
        for change in entries:
            if change.path[0] == "sensors" and change.path[-1] in _COUNTS and change.rates:
                world = laid_over(as_written, [*departures.actual, *entries])
                counts = paths.value_at(world, change.path[:-1])
                if _is_counts(counts):
                    key = str(change.written_at[-1]).rpartition(".")[0]
                    document = document.changed(change.written_at, ...)
                    document = document.changed((*change.written_at[:-1], key), counts)
    return document


def _values_of(
    counts: Mapping[str, str], scenario: Scenario, departures: Departures
) -> list[tuple[int, int]]:
    """Each distinct (hits, trials). Counts that are formulas can differ from world to world."""
    graph = ParameterGraph(scenario.document, departures)
    needed = graph.behind(names_in(dict(counts)))
    states_by_condition = [
        [(), *states]
        for name, states in departures.states.items()
        if any(("parameters", parameter) in departures.owners[name] for parameter in needed)
    ]
    order = []
    if needed:
        order = [name for name in graph.order(Findings(scenario.document)) if name in needed]

    distinct: dict[tuple[int, int], None] = {}
    for world in itertools.product([(), departures.actual], *states_by_condition):
        findings = Findings(scenario.document)
        entries = list(itertools.chain(*world))
        parameters = graph.values(order, entries, findings, as_written=scenario.spec.parameters)
        with findings.at(()):  # counts that make no sense belong to a world that never holds
            hits, trials = (round(fields.constant(counts[key], parameters)) for key in _COUNTS)
            if 0 <= hits <= trials:
                distinct[hits, trials] = None
    return list(distinct)


def _formula(counts: Mapping[str, str], variants: Sequence[MeasuredRate]) -> str:
    """A formula for the parameter of whichever of its values the counts take.

    Formulas have no `if`, so each parameter is multiplied by an indicator, clip(2 - 3 d, 0, 1), of
    the distance d from its counts. That is 1 up to d = 1/3, which allows for rounding, and 0 at 1.
    """
    if len(variants) == 1:
        return variants[0].parameter
    terms = []
    for each in variants:
        distance = f"abs(({counts['hits']})-{each.hits})+abs(({counts['trials']})-{each.trials})"
        terms.append(f"{each.parameter}*clip(2-3*({distance}),0,1)")
    return "+".join(terms) or "0"


def _check_same_designs(scenario: Scenario, rewritten: Scenario) -> None:
    """Raise ScenarioError if putting parameters in place of the counts has changed a design.

    That happens if a known state sets part of some counts that `actual` changes too.
    """
    findings = Findings(scenario.document)
    for before, after in zip(scenario.designs, rewritten.designs, strict=True):
        for name in scenario.spec.sensors:
            old, new = before.network.sensor(name).design, after.network.sensor(name).design
            if not np.array_equal(old, new):
                message = "for stress, give hits and trials together wherever either is set"
                findings.add(("sensors", name), message)
    findings.raise_errors()


def _in_actual_use(
    measurements: Measurements, as_estimated: Scenario, *, progress: Progress
) -> Iterator[MeasuredRate]:
    """The rates whose true value moves their sensor's actual matrices, or could on some route.

    To build the scenario once for each would be slow. So all are first moved at once, each to a
    value of its own. Most then show in the matrices, or leave their sensor as it was.
    The moves are slight, because a P_F must stay under its `grades` and on its ROC curve.
    """
    moved = {
        rate: rate.estimate * (1 - 1e-9 * number)
        for number, rate in enumerate(measurements.rates, start=1)
    }
    all_moved = build(measurements.with_true_rates(moved))
    for index, rate in enumerate(measurements.rates):
        progress("measured rates", index / len(measurements.rates))
        before, after = (_actual_rates(each, rate.sensor) for each in (as_estimated, all_moved))
        if moved[rate] not in after and not np.array_equal(before, after):
            one_moved = build(measurements.with_true_rates({rate: moved[rate]}))
            after = _actual_rates(one_moved, rate.sensor)
        if not np.array_equal(before, after) or _may_act_on_another_route(rate, as_estimated):
            yield rate


def _may_act_on_another_route(rate: MeasuredRate, scenario: Scenario) -> bool:
    """Whether it is a P_D, and an intruder could leave a route that its sensor never sees."""
    if scenario.spec.intruder is None or rate.kind != "pd":
        return False
    for design in scenario.designs:
        in_sight = design.in_sight(rate.sensor)
        if in_sight is not None and not in_sight.any(axis=-1).all():
            return True
    return False


def _actual_rates(scenario: Scenario, sensor: str) -> Array:
    """The entries of a sensor's actual matrices, in every design that can come into use."""
    return np.concatenate(
        [
            actual_matrices(design, sensor).ravel()
            for design in scenario.designs
            if fixed_worlds(design, scenario.conditions, hypotheses=2).probability.any()
        ]
    )


def _unused_name(name: str, taken: Any) -> str:
    while name in taken:
        name += "_"
    return name
