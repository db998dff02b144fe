"""Putting fitted models into a scenario, in place of what it said of the same rates."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jadefuse.building import Scenario
from jadefuse.errors import Problem, ScenarioError
from jadefuse.files.logs.model import Log
from jadefuse.fusion.model import Grading
from jadefuse.scenario.changes import conditions, paths, rates
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.scenario.syntax.document import Document
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.scenario.syntax.tree import Path
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.studies.fit import backgrounds, families, values
from jadefuse.studies.fit.families import YES_OR_NO, Family
from jadefuse.studies.fit.hidden_markov import Chain
from jadefuse.studies.fit.models import Model

_GIVE_THE_LAW = {CLEAR: ("pf", "matrix"), THREAT: ("pd", "detector", "matrix")}
_NEGLIGIBLE_MOVES = 0.02  # expected in the whole log; fewer are left out of `next`


def with_design_from(log: Log, document: Document, spec: ScenarioSpec) -> Document:
    """The scenario with the log's estimate for each law that a sensor lacks."""
    for (name, sensor), of_sensor in zip(spec.sensors.items(), log.hits, strict=True):
        has_table = sensor.score is not None and sensor.score.table is not None
        if sensor.given is not None or sensor.grades is not None or has_table:
            continue
        names = tuple(sensor.reports or ())
        grading = (
            Grading(names, edges=tuple(range(len(names))), threat_from=None) if names else None
        )
        family, rows = families.family_of(sensor, grading), list[list[str]]()
        for truth in (THREAT, CLEAR):
            keys, _ = values.law(family, np.array([0.5, 0.5]), truth)
            is_given = any(getattr(sensor, key) is not None for key in _GIVE_THE_LAW[truth])
            if is_given or paths.value_at(document, ("sensors", name, *keys)) is not None:
                continue
            if not len(seen := of_sensor[log.truth == truth]):
                lacking = "threats" if truth == THREAT else "clear rows"
                key = ".".join(map(str, keys[: 1 if names else 2]))
                message = f"needs a {key}, since the log has no {lacking} from which to count it"
                place = document.place(("sensors", name))
                raise ScenarioError([Problem(place, f"sensors.{name}", message)])
            means = families.estimate(family, seen)
            _, value = values.law(family, means, truth)
            if names:
                rows.insert(0, value)
            else:
                value = values.counts(means[1], len(seen)) if family is YES_OR_NO else value
                document = document.changed(("sensors", name, *keys), value)
        if rows:
            document = document.changed(("sensors", name, "matrix"), rows)
    return document


class Writer:
    """Writes models of some truths into one sound scenario."""

    def __init__(self, scenario: Scenario, laws: Sequence[Family], truths: tuple[int, ...]) -> None:
        self._spec, self._families, self._network = scenario.spec, laws, scenario.network
        self._departures = conditions.read(scenario.spec, Findings(scenario.document))
        sources = {} if THREAT in truths else backgrounds.sources(scenario, self._departures)
        self.sources = {name: source for name, source in sources.items() if source}
        """Of the counting sensors whose mean under a threat follows the fitted background."""
        self.stale_backgrounds = [name for name, source in sources.items() if not source]
        """The counting sensors whose mean under a threat cannot."""
        self.replaced: list[str] = []
        """The keys that said how the sensors really behave, and give way to the log."""
        self._document = document = scenario.document
        for path in self._superseded(document, truths):
            self.replaced.append(document.label(path))
            self._document = _without(self._document, path)
        for name, condition in self._spec.conditions.items():
            states = paths.value_at(self._document, ("conditions", name, "states")).values()
            sets_nothing = not any(state.get("set") for state in states)
            if sets_nothing and any(state.set for state in condition.states.values()):
                self._document = _without(self._document, ("conditions", name))
                self.replaced = [
                    key for key in self.replaced if not key.startswith(f"conditions.{name}.")
                ]
                self.replaced.append(f"conditions.{name}")

    def document(self, models: Mapping[int, Model]) -> Document:
        """By truth, the model to write."""
        document, spec = self._document, self._spec
        for index, (name, sensor) in enumerate(spec.sensors.items()):
            for entry, value in self._actual(index, name, models):
                document = document.changed(("actual", entry), value)
            lasting = list(spec.persistence_of(sensor))
            for truth, model in models.items():
                lasting[truth] = model.persistence[index]
            by_truth = dict(zip(spec.hypotheses, map(values.digits, lasting), strict=True))
            document = document.changed(("sensors", name, "correlation_seconds"), ...)
            document = document.changed(
                ("sensors", name, "persistence"), by_truth if any(lasting) else ...
            )
        for truth, model in models.items():
            if model.chain:
                name = f"when_{spec.hypotheses[truth]}"
                while paths.value_at(document, ("conditions", name)):
                    name += "_"
                document = document.changed(
                    ("conditions", name), self._condition(model.chain, truth)
                )
        return document

    def _actual(
        self, index: int, name: str, models: Mapping[int, Model]
    ) -> Iterator[tuple[str, Any]]:
        """One sensor's entries of the top-level `actual`."""
        family = self._families[index]
        laws = {
            truth: values.law(family, model.means[index], truth) for truth, model in models.items()
        }
        if any(keys[0] == "matrix" for keys, _ in laws.values()):  # a row needs its matrix
            as_it_is = map(values.summing_to_one, self._network.sensor(name).actual[0, -1])
            rows = [laws[truth][1] if truth in laws else row for truth, row in enumerate(as_it_is)]
            yield self._entry(name, ("matrix",)), rows
            return
        # With a hidden condition in doubt, intervals from the other counts would be too narrow.
        as_counts = family is YES_OR_NO and not any(model.chain for model in models.values())
        for truth, (keys, value) in sorted(laws.items(), reverse=True):
            model = models[truth]
            if as_counts:
                rate, per_trial = model.means[index][1], model.rows_per_trial[index]
                value = values.counts(rate, model.rows, rows_per_trial=per_trial)
            is_as_designed = value == paths.value_at(self._document, ("sensors", name, *keys))
            if not model.chain:
                if not is_as_designed:
                    yield self._entry(name, keys), value
                yield from self._threat_over(value, name)

    def _threat_over(self, background: str, sensor: str) -> Iterator[tuple[str, Any]]:
        """The entry for a counting sensor's mean under a threat, if that is not fitted itself."""
        if source := self.sources.get(sensor):
            mean = backgrounds.threat_mean(background, source)
            yield self._entry(sensor, ("counts", "threat")), mean

    def _entry(self, sensor: str, keys: Path) -> str:
        lies_over_all = self._spec.sensors[sensor].given is not None or keys[0] == "matrix"
        spelt = [str(key + 1) if isinstance(key, int) else key for key in keys]  # rows count from 1
        return ".".join(["sensors", sensor, *["actual"] * lies_over_all, *spelt])

    def _condition(self, chain: Chain, truth: int) -> dict[str, Any]:
        """Its states go from the quietest to the busiest."""
        order = chain.activity.argsort(kind="stable")
        names = (
            ["quiet", "busy"] if len(order) == 2 else [f"level{n + 1}" for n in range(len(order))]
        )
        states = {}
        for place, state in enumerate(order):
            moves = chain.moves[state, order]
            is_kept = (moves >= _NEGLIGIBLE_MOVES) | (moves == np.delete(moves, place).max())
            sets = {}
            for sensor, family, means in zip(
                self._spec.sensors, self._families, chain.means, strict=True
            ):
                keys, value = values.law(family, means[state], truth)
                sets[self._entry(sensor, keys)] = value
                sets.update(self._threat_over(value, sensor))
            following = zip(
                np.compress(is_kept, names).tolist(),
                values.summing_to_one(moves[is_kept]),
                strict=True,
            )
            states[names[place]] = {"next": dict(following), "set": sets}
        return {"states": states}

    def _superseded(self, document: Document, truths: tuple[int, ...]) -> Iterator[Path]:
        def is_fitted(rate: rates.WrittenRate) -> bool:
            if rate.behaviour[1] in self.sources:
                return True
            if rate.keys[0] in ("counts", "score"):
                return rate.keys[1:] in [(), *((values.TRUTHS[truth],) for truth in truths)]
            return any(rate.keys[0] in _GIVE_THE_LAW[truth] for truth in truths)

        for name in self._spec.sensors:
            own = filter(is_fitted, rates.of_own_actual(document, name))
            yield from dict.fromkeys(
                rate.path[: len(rate.behaviour) + (1 if rate.keys[0] == "detector" else 2)]
                for rate in own
            )
        known = {name for name, condition in self._spec.conditions.items() if condition.known}
        for change in self._departures:
            is_of_design = change.written_at[0] == "conditions" and change.written_at[1] in known
            if not is_of_design and any(map(is_fitted, change.rates)):
                yield change.written_at


def _without(document: Document, path: Path) -> Document:
    """Less a key, and less any `actual`, `given`, `set` or `conditions` that it leaves empty."""
    document = document.changed(path, ...)
    is_left_empty = len(path) > 1 and not paths.value_at(document, path[:-1])
    if is_left_empty and {*path[-3:-1]} & {"actual", "given", "set", "conditions"}:
        return _without(document, path[:-1])
    return document
