"""What each stage's network reports, for an intruder at each of many places.

The scenario is built with the places in place of its steps, and fused as usual. Places with the
same laws form one *class*; where the sensors' rates are constant, there are only a few.
"""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jadefuse.building import build, steadiness
from jadefuse.building.sensors.site import Places, counts_in
from jadefuse.common import Array, Progress
from jadefuse.environment.fusing import DesignFusion
from jadefuse.environment.model import Design
from jadefuse.environment.scenario import Alteration, Scenario
from jadefuse.errors import Problem, ScenarioError
from jadefuse.intruder import documents
from jadefuse.sequential.problem import CLEAR, THREAT, log_ratios
from jadefuse.stopping_rules import WindowRule

MOST_WORLDS = 8
"""Of one design. With more, the search steers by their mean."""

_MOST_REPORTS = 12  # of a ratio stage; more are taken in groups
_ENTRIES_AT_ONCE = 500_000  # places times the reports of the largest sensor


class DesignLaws(NamedTuple):
    """One design, in the fixed worlds that a threat can meet."""

    design: Design
    probability: Array
    """[world]"""
    shifts: list[Array]
    """For each stage, [report]: what it adds to log L."""
    under_threat: list[Array]
    """For each stage, [class, world, report]."""
    under_clear: list[Array]
    """For each stage, [world, report]."""
    is_simplified: bool
    """Whether worlds or reports were merged that are not alike."""


class Laws(NamedTuple):
    """Of a whole scenario."""

    class_of: Array
    """[place]"""
    designs: list[DesignLaws]
    blind_sensors: set[str]
    """Those that see none of the places."""


def laws_at(scenario: Scenario, places: Places, *, altered: Alteration, progress: Progress) -> Laws:
    """Raises ScenarioError if the design depends on the step or on the place."""
    counts, pieces = counts_in(scenario.network), list[Laws]()
    largest = max(map(scenario.network.reports, scenario.spec.sensors))
    count = len(places.positions)
    batches = np.array_split(np.arange(count), -(-count * largest // _ENTRIES_AT_ONCE))
    while len(pieces) < len(batches):
        progress("sensors at each place", len(pieces) / len(batches))
        batch = batches[len(pieces)]
        placed = altered(_built(scenario, Places(*(each[batch] for each in places)), counts))
        if counts_in(placed.network) != counts:  # every batch must have the same reports
            counts, pieces = counts_in(placed.network), []
            continue
        pieces.append(_in_one_batch(placed, places=len(batch)))

    designs = [
        _with_distinct_worlds(
            alike[0]._replace(
                under_threat=[
                    np.concatenate(laws)
                    for laws in zip(*(each.under_threat for each in alike), strict=True)
                ]
            )
        )
        for alike in zip(*(piece.designs for piece in pieces), strict=True)
    ]
    before = np.cumsum([0, *(piece.class_of.max() + 1 for piece in pieces[:-1])])
    firsts, merged = _distinct([law for each in designs for law in each.under_threat], count=None)
    return Laws(
        class_of=merged[
            np.concatenate([piece.class_of + n for piece, n in zip(pieces, before, strict=True)])
        ],
        designs=[
            each._replace(under_threat=[law[firsts] for law in each.under_threat])
            for each in designs
        ],
        blind_sensors=set.intersection(*(piece.blind_sensors for piece in pieces)),
    )


def _built(scenario: Scenario, places: Places, counts: dict[str, range]) -> Scenario:
    document = documents.without_routes(scenario)
    for key in ("settled", "expect"):
        document = document.changed((key,), ...)

    def as_a_place(step: re.Match[str]) -> str:
        x, y, _ = places.positions[int(step[1]) - 1]
        return f"for an intruder at [{x:.6g}, {y:.6g}]"

    try:
        placed = build(document, counts=counts, places=places)
    except ScenarioError as error:
        raise ScenarioError(
            each._replace(
                message=re.sub(r"at step (\d+)", as_a_place, each.message).replace(
                    "such steps", "such places"
                )
            )
            for each in error.problems
            if each.severity == "error"
        ) from None
    for design in placed.designs:
        if varies := steadiness.of_design(
            placed.spec, design.network, design.outputs, design.rules
        ):
            message = (
                f"the search needs a design that is the same on every route and at every step, but "
                f"{varies.what} is not; {varies.advice}"
            )
            if "actual" in varies.advice and not placed.spec.restart:
                message += ", and its limits on sight in the top-level `actual`"
            raise ScenarioError([Problem(document.place(("intruder",)), "intruder", message)])
    return placed


def _in_one_batch(placed: Scenario, *, places: int) -> Laws:
    by_place = [
        each.actual_by_step(name) for each in placed.designs for name in each.network.sensors
    ]
    firsts, class_of = _distinct(by_place, count=places)
    designs = [_fused(placed, _at(design, firsts)) for design in placed.designs]
    blind = {
        name
        for name in placed.spec.sensors
        if not any(each.ever_sees(name) for each in placed.designs)
    }
    return Laws(class_of, [each for each in designs if each], blind)


def _distinct(arrays: list[Array], *, count: int | None) -> tuple[Array, Array]:
    """The first row of each class, and each row's class. Rows are told apart by a random sum."""
    random, sums = np.random.default_rng(0), np.zeros(count or len(arrays[0]))
    for array in arrays:
        sums += np.einsum("pe,e->p", array.reshape(len(array), -1), random.random(array[0].size))
    _, firsts, class_of = np.unique(sums, return_index=True, return_inverse=True)
    return firsts, class_of


def _at(design: Design, places: Array) -> Design:
    """The design with only these places for its steps."""

    def picked(matrices: Array) -> Array:
        return matrices.take(places, axis=-4) if matrices.shape[-4] > 1 else matrices

    sensors = {
        name: each._replace(design=picked(each.design), actual=picked(each.actual), in_sight=None)
        for name, each in design.network.sensors.items()
    }
    return replace(
        design,
        network=design.network._replace(
            vertices={**design.network.vertices, **sensors}, steps=len(places)
        ),
        actual_sensors={
            name: replace(each, matrices=picked(each.matrices), in_sight=None)
            for name, each in design.actual_sensors.items()
        },
    )


def _fused(placed: Scenario, design: Design) -> DesignLaws | None:
    """A changing condition is averaged out at each look. None if no threat meets the design."""
    fusion = DesignFusion(design, placed.conditions)
    shifts, groups = zip(
        *(
            _grouped(fusion.matrices[output].design[0], is_window=isinstance(rule, WindowRule))
            for output, rule in zip(design.outputs, design.rules, strict=True)
        ),
        strict=True,
    )
    fixed = [condition.name for condition in placed.conditions if condition.is_fixed]
    chances: dict[object, float] = defaultdict(float)
    sums: list[dict[object, Array]] = [defaultdict(lambda: np.zeros(1)) for _ in design.outputs]
    for worlds, matrices, _ in fusion.static():
        for world in np.flatnonzero(worlds.probability[THREAT]):
            key = tuple(worlds.states[name][world] for name in fixed)
            chances[key] += (chance := worlds.probability[THREAT, world])
            for stage, output in enumerate(design.outputs):
                law = matrices[output][:, :, world] @ groups[stage]  # [class, truth, report]
                sums[stage][key] = sums[stage][key] + chance * law
    if not chances:
        return None
    laws = [np.stack([by[key] / chances[key] for key in chances], axis=2) for by in sums]
    return DesignLaws(
        design=design,
        probability=np.array([*chances.values()]),
        shifts=list(shifts),
        under_threat=[law[:, THREAT] for law in laws],
        under_clear=[law[0, CLEAR] for law in laws],
        is_simplified=any(len(each) > each.shape[1] for each in groups),
    )


def _grouped(design: Array, *, is_window: bool) -> tuple[Array, Array]:
    """The shift of each group of reports, and [report, group]. `design` is [truth, report]."""
    shifts = log_ratios(design[np.newaxis])[0]
    if is_window or len(shifts) <= _MOST_REPORTS:
        return shifts, np.eye(len(shifts))
    weights, shifts = design.sum(axis=0) + 1e-300, shifts.clip(-100, 100)
    usual = shifts[weights > 1e-3 * weights.max()]
    borders = np.linspace(usual.min(), usual.max(), _MOST_REPORTS - 1)
    _, group = np.unique(borders.searchsorted(shifts), return_inverse=True)
    groups = np.eye(group.max() + 1)[group]
    return (weights * shifts) @ groups / (weights @ groups), groups


def _with_distinct_worlds(laws: DesignLaws) -> DesignLaws:
    by_world = [law.swapaxes(0, 1).round(12) for law in laws.under_threat]
    firsts, world = _distinct([*by_world, *(law.round(12) for law in laws.under_clear)], count=None)
    is_too_many = len(firsts) > MOST_WORLDS
    members = np.ones((len(world), 1)) if is_too_many else np.eye(len(firsts))[world]
    probability = laws.probability @ members
    shares = (members * laws.probability[:, np.newaxis] / probability).T  # [merged, world]
    return laws._replace(
        probability=probability,
        under_threat=[shares @ law for law in laws.under_threat],
        under_clear=[shares @ law for law in laws.under_clear],
        is_simplified=laws.is_simplified or is_too_many,
    )
