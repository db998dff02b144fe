"""Choosing a model for each truth, and checking it.

A model is *supported* if its BIC is less than that of independent looks and of every smaller
chain. Of those, the simplest is taken whose figures are close to the replay's: the likelihood
alone can prefer a model that is wrong about the rare bursts that make the errors.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from jadefuse.building import Scenario, build
from jadefuse.common import Array, Progress
from jadefuse.errors import LimitError, Problem, ScenarioError
from jadefuse.evaluation.evaluator import best_report
from jadefuse.files.logs.model import Log
from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax.document import Document
from jadefuse.sequential.problem import CLEAR
from jadefuse.stopping_rules import RatioRule, StoppingRule, WindowRule
from jadefuse.studies.evaluating import whole_report, with_target
from jadefuse.studies.fit import families, limitations, writing
from jadefuse.studies.fit.models import Model, Modeller
from jadefuse.studies.replay import agreement, estimates, logs, observed
from jadefuse.studies.replay.agreement import Comparison
from jadefuse.studies.replay.logs import ReadLog
from jadefuse.studies.replay.observed import FIGURES_OF, RATE, Observation
from jadefuse.studies.simulate.confidence import Interval

HELD_OUT = 0.3
"""The share of each truth's rows, at their end, on which a fit to the others is checked."""
_DECISIVE = 10.0  # in the BIC
_STRICTER = 1000.0  # times a threshold
_PARTED = agreement.FACTOR**0.5  # less than the factor, as the likelier model errs the same way
_NEGLIGIBLE = 1e-12
_NEVER_SEEN = 0.75  # times; the estimate gives a report that was never seen half a time
_UNSEEN_ERRORS = 3  # the most that could be expected where none was seen, at 95%


class Candidate(NamedTuple):
    """A model of one truth, and how it compares with the replay."""

    model: Model
    is_supported: bool
    comparisons: list[Comparison] | None
    """None if its figures were too much work."""

    @property
    def agrees(self) -> bool:
        """Whether each figure is close to the replay's."""
        return self.comparisons is not None and all(each.is_close for each in self.comparisons)

    @property
    def is_tested(self) -> bool:
        """Whether the replay has errors by which to judge it."""
        return any(not each.saw_no_error for each in self.comparisons or ())


class HeldOut(NamedTuple):
    """The end of the log, and the figures of the chosen models as fitted to the rest."""

    observation: Observation
    computed: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Fit:
    """What `fit` found."""

    log: Log
    observation: Observation
    candidates: Mapping[int, list[Candidate]]
    """By truth."""
    chosen: Mapping[int, Candidate]
    scenario: Scenario
    report: PlainReport
    figures: Mapping[str, float]
    """Those to set beside the replay's, in which a watch starts afresh."""
    intervals: Mapping[str, Interval]
    held_out: HeldOut | None
    replaced: list[str]
    moved_backgrounds: list[str]
    """The counting sensors whose mean under a threat follows the fitted background."""
    left_out: list[str]
    warnings: tuple[Problem, ...]


class Fitter:
    """Fits one scenario to one log."""

    def __init__(self, document: Document, read: ReadLog, *, seed: int, progress: Progress) -> None:
        self._log, self._progress = read.log, progress
        designed = writing.with_design_from(read.log, document, logs.spec_of(document))
        scenario = with_target(build(designed), progress)
        self._scenario = scenario = observed.covering(scenario, read.log)
        self._observer = observed.Observer(scenario, seed=seed, progress=progress)
        self._observation = self._observer.observe(read.log)
        self._warnings = [*read.warnings, *observed.warnings(self._observation, read.log, scenario)]
        self._warnings += limitations.cued_sensors(scenario, read.log, self._observer)
        truths, of_truths = limitations.truths_to_fit(scenario, read.log, self._observer.design)
        self._warnings += of_truths
        self._rows = {truth: read.log.under(truth) for truth in truths}

        sensors, network = scenario.spec.sensors, scenario.network
        laws = [families.family_of(sensors[name], network.sensor(name).grading) for name in sensors]
        self._modeller = Modeller(
            laws, [limitations.lasting_reports(scenario, name) for name in sensors]
        )
        self._simplest = {
            truth: self._modeller.independent(rows) for truth, rows in self._rows.items()
        }
        self._if_stricter = cache(self._at_a_stricter_design)
        self._writer = writing.Writer(scenario, laws, truths)
        self._warnings += limitations.stale_backgrounds(scenario, self._writer.stale_backgrounds)

    def run(self) -> Fit:
        """Raises LimitError if even independent looks are too much work."""
        candidates = {truth: self._candidates(truth) for truth in self._rows}
        chosen = {truth: _choice(of_truth) for truth, of_truth in candidates.items()}
        best = {truth: candidate.model for truth, candidate in chosen.items()}
        scenario = build(self._writer.document(best))
        report = played = self._report(scenario)
        if report.scenario.spec.settled:
            played = best_report(agreement.as_played(report.scenario), progress=self._progress)
        figures = agreement.computed(played)
        return Fit(
            log=self._log,
            observation=self._observation,
            candidates=candidates,
            chosen=chosen,
            scenario=scenario,
            report=report,
            figures=figures,
            intervals=_widened(self._intervals(best, figures), candidates),
            held_out=self._held_out(best),
            replaced=self._writer.replaced,
            moved_backgrounds=list(self._writer.sources),
            left_out=limitations.left_out(scenario),
            warnings=(*self._warnings, *limitations.masked_conditions(scenario)),
        )

    def _report(self, fitted: Scenario) -> PlainReport:
        """The fit is worth having even if a settled start or an intruder is too much work."""
        try:
            return whole_report(fitted, progress=self._progress)
        except LimitError as limit:
            message = f"`run` will refuse the fitted scenario: {limit}"
            self._warnings.append(
                Problem(fitted.document.place(limit.path), "", message, "warning")
            )
            return best_report(agreement.as_played(fitted), progress=self._progress)

    def _candidates(self, truth: int) -> list[Candidate]:
        """Simplest first, until the replay vouches for one that the next chain does not refute."""
        candidates: list[Candidate] = []
        for model in self._modeller.every_model(self._rows[truth], self._progress):
            comparisons = None
            if (figures := self._figures(self._simplest | {truth: model})) is not None:
                comparisons = agreement.compared(
                    self._observation.figures, figures, FIGURES_OF[truth]
                )
            within_it = [each.model for each in candidates if not each.model.persistence.any()]
            is_supported = all(model.bic < simpler.bic for simpler in within_it)
            candidates.append(Candidate(model, is_supported, comparisons))
            if model.chain:
                candidates = self._without_the_refuted(candidates, truth)
                simpler = candidates[:-1]
                if any(each.is_supported and each.agrees and each.is_tested for each in simpler):
                    return candidates
        return self._without_the_refuted(candidates, truth)

    def _without_the_refuted(self, candidates: list[Candidate], truth: int) -> list[Candidate]:
        """Loose thresholds do not feel bursts, so a model can agree and yet mislead `tune`.

        It loses support if a far likelier one agrees too, and parts from it at a stricter design.
        """
        agreeing = [each for each in candidates if each.is_supported and each.agrees]
        if len(agreeing) < 2:
            return candidates
        likeliest = min(agreeing, key=lambda each: each.model.bic)
        theirs = self._if_stricter(likeliest.model, truth)

        def is_refuted(candidate: Candidate) -> bool:
            if not (candidate.is_supported and candidate.agrees):
                return False
            if candidate.model.bic <= likeliest.model.bic + _DECISIVE:
                return False
            ours = self._if_stricter(candidate.model, truth)
            pairs = [(ours[name], theirs[name]) for name in ours.keys() & theirs.keys()]
            return any(max(pair) > _PARTED * min(pair) + _NEGLIGIBLE for pair in pairs)

        return [
            each._replace(is_supported=False) if is_refuted(each) else each for each in candidates
        ]

    def _at_a_stricter_design(self, model: Model, truth: int) -> dict[str, float]:
        """One truth's error rates at a stricter design; empty if they are too much work."""
        figures = self._figures(self._simplest | {truth: model}, stricter_under=truth) or {}
        return {name: figures[name] for name in FIGURES_OF[truth] if name in figures}

    def _figures(
        self, by_truth: Mapping[int, Model], *, stricter_under: int | None = None
    ) -> dict[str, float] | None:
        """None if they are too much work, or a chain has fallen apart."""
        try:
            scenario = agreement.as_played(build(self._writer.document(by_truth)))
            if stricter_under is not None:
                scenario = _stricter(scenario, stricter_under)
            return agreement.computed(best_report(scenario))
        except (LimitError, ScenarioError):
            return None

    def _intervals(
        self, best: Mapping[int, Model], figures: dict[str, float]
    ) -> dict[str, Interval]:
        """By the jackknife: each block of time is left out in turn, and the models fitted again."""
        if min(map(len, self._rows.values())) < 2 * estimates.BLOCKS:
            return {}
        blocks = {
            truth: estimates.block_of(np.arange(len(rows)), len(rows))
            for truth, rows in self._rows.items()
        }
        refits = []
        for block in range(estimates.BLOCKS):
            self._progress("intervals", block / estimates.BLOCKS)
            without = {
                truth: self._modeller.refitted(
                    model, self._rows[truth].rows(blocks[truth] != block)
                )
                for truth, model in best.items()
            }
            refits.append(self._figures(without))
        # A sensor that never erred is the same in every block, though its rate is in doubt.
        doubted = self._figures(
            {truth: _with_unseen_errors(model) for truth, model in best.items()}
        )
        sound = [each for each in refits if each]
        if doubted is None or len(sound) < estimates.BLOCKS / 2:
            return {}

        intervals = {}
        steps_an_hour = 3600 / (self._scenario.spec.step_seconds or 1.0)
        for name in [name for truth in best for name in FIGURES_OF[truth] if name in figures]:
            unit = steps_an_hour if name == RATE else 1.0
            values = np.array([each[name] for each in (figures, *sound)]) / unit
            _, low, high = estimates.of_a_share(
                values[0],
                variance=estimates.variance(values),
                blocks=len(sound),
                trials_if_even=np.inf,
            )
            intervals[name] = Interval(figures[name], low * unit, max(high * unit, doubted[name]))
        return intervals

    def _held_out(self, best: Mapping[int, Model]) -> HeldOut | None:
        is_held_out = np.zeros(len(self._log), dtype=bool)
        earlier = {}
        for truth, rows in self._rows.items():
            kept = round((1 - HELD_OUT) * len(rows))
            if kept < 2 * estimates.BLOCKS:
                return None
            is_held_out[np.flatnonzero(self._log.truth == truth)[kept:]] = True
            part = rows.rows(np.arange(len(rows)) < kept)
            earlier[truth] = self._modeller.refitted(best[truth], part, from_scratch=self._progress)
        figures = self._figures(earlier)
        observation = self._observer.observe(self._log.rows(is_held_out))
        return HeldOut(observation, figures) if figures and observation.figures else None


def _choice(candidates: list[Candidate]) -> Candidate:
    """The simplest that agrees; or the likeliest that the replay cannot rule out; or the nearest.

    Where the replay has no errors every model agrees, and then too the likelihood must choose.
    """
    supported = [each for each in candidates if each.is_supported and each.comparisons is not None]
    if agreeing := [each for each in supported if each.agrees and each.is_tested]:
        return agreeing[0]
    if possible := [
        each for each in supported if all(one.agrees for one in each.comparisons or ())
    ]:
        return min(possible, key=lambda each: each.model.bic)
    return min(
        supported or candidates[:1],
        key=lambda each: max((one.factor for one in each.comparisons or ()), default=1.0),
    )


def _widened(
    intervals: dict[str, Interval], candidates: Mapping[int, list[Candidate]]
) -> dict[str, Interval]:
    """Stretched towards the likeliest model, in whose place a simpler one may have been taken."""
    widened = dict(intervals)
    for of_truth in candidates.values():
        likeliest = min(of_truth, key=lambda each: each.model.bic)
        for each in likeliest.comparisons or ():
            if each.agrees and each.figure in intervals and intervals[each.figure].estimate > 0:
                estimate, low, high = intervals[each.figure]
                ratio, most = each.computed / estimate, np.inf if each.figure == RATE else 1.0
                low, high = low * min(ratio, 1), min(high * max(ratio, 1), most)
                widened[each.figure] = Interval(estimate, low, high)
    return widened


def _stricter(scenario: Scenario, truth: int) -> Scenario:
    """With rules that make this truth's errors rarer."""

    def stricter(rule: StoppingRule) -> StoppingRule:
        if isinstance(rule, WindowRule) and truth == CLEAR:
            return replace(rule, hits=rule.hits + 2, of=rule.of + 2)
        if not isinstance(rule, RatioRule):
            return rule
        if truth == CLEAR:
            return replace(
                rule, upper=rule.upper * _STRICTER, forced=rule.forced and rule.forced * _STRICTER
            )
        return replace(
            rule, lower=rule.lower / _STRICTER, forced=rule.forced and rule.forced / _STRICTER
        )

    designs = [replace(each, rules=tuple(map(stricter, each.rules))) for each in scenario.designs]
    return replace(scenario, designs=tuple(designs), rules=tuple(map(stricter, scenario.rules)))


def _with_unseen_errors(model: Model) -> Model:
    """With a few of each report that was never seen."""

    def raised(means: Array, overall: Array) -> Array:
        is_law = len(overall) > 1 and abs(overall.sum() - 1) < 1e-9
        if not is_law or not (is_unseen := overall * model.rows < _NEVER_SEEN).any():
            return means
        more = means + is_unseen * _UNSEEN_ERRORS / model.rows / is_unseen.sum()
        return np.asarray(more / more.sum(axis=-1, keepdims=True))

    chain = model.chain and model.chain._replace(
        means=list(map(raised, model.chain.means, model.means))
    )
    return replace(model, means=list(map(raised, model.means, model.means)), chain=chain)
