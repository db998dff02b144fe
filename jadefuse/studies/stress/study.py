"""The cases to try, their outcomes so far, and the order of the worst first."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from jadefuse.building import Scenario, build
from jadefuse.common import Progress, quietly
from jadefuse.environment.scenario import Alteration, unaltered
from jadefuse.files import limits
from jadefuse.results.report import PlainReport
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.evaluating import whole_report
from jadefuse.studies.parallel import choosing, tasks
from jadefuse.studies.parallel.choosing import Notify
from jadefuse.studies.rows.outcome import RowOutcome, time_matters
from jadefuse.studies.stress import changes
from jadefuse.studies.stress.harm import Harm, harm
from jadefuse.studies.stress.measured import Measurements, find_measurements, sensors_with_given

if TYPE_CHECKING:  # it imports SciPy, which only measured rates need
    from jadefuse.studies.stress.intervals import Intervals

_BATCHES_OF_DRAWS = 128  # the most in one round of the intervals


class Case(NamedTuple):
    """One change to one sensor."""

    sensor: str
    change: str


class CaseRow(NamedTuple):
    """A case and what came of it. `harm` is None if it, or the baseline, has no figures."""

    case: Case
    outcome: RowOutcome
    harm: Harm | None


class Stress:
    """One scenario's cases. `run` fills in the results, which can be read at any time."""

    def __init__(self, scenario: Scenario, *, progress: Progress = quietly) -> None:
        self.baseline: RowOutcome | None = None
        if scenario.spec.intruder and not scenario.spec.target:
            report = whole_report(scenario, progress=progress)
            scenario, self.baseline = report.scenario, RowOutcome.of(report)
        self.scenario = scenario
        """With an intruder and no target, the baseline's weakest route is its target."""
        self.measurements = find_measurements(scenario, progress=progress)
        self.cannot_persist = _cannot_persist(scenario)
        self.cases = [
            Case(sensor=sensor, change=change)
            for sensor in scenario.spec.sensors
            for change in self._changes_of(sensor)
        ]
        self.outcomes: dict[Case, RowOutcome] = {}
        self.intervals: Intervals | None = None
        self.finished = False

    def run(self, *, jobs: int, scheduler: str | None, progress: Progress, notify: Notify) -> None:
        """Evaluate the baseline and every case, then the intervals."""
        if too_many := self.measurements.too_many:
            notify(f"there will be no intervals: {too_many}")
        most_tasks = max(1 + len(self.cases), _BATCHES_OF_DRAWS if self.measurements.rates else 0)
        with choosing.workers(jobs, scheduler, tasks=most_tasks, notify=notify) as (pool, count):
            self._run_on(pool, workers=count, progress=progress)

    def _run_on(self, executor: Executor | None, *, workers: int, progress: Progress) -> None:
        cases: list[Case | None] = [*self.cases] if self.baseline else [None, *self.cases]
        work = _Work(document=self.scenario.document, measurements=self.measurements, cases=cases)
        progress("stress", 0.0)
        finished = tasks.as_finished(work.outcome, len(cases), executor, workers)
        for done, (index, outcome) in enumerate(finished, start=1):
            if case := cases[index]:
                self.outcomes[case] = outcome
            else:
                self.baseline = outcome
            progress("stress", done / len(cases))

        if self.measurements.rates:
            from jadefuse.studies.stress.intervals import find_intervals

            self.intervals = find_intervals(
                self.measurements,
                self.scenario.spec.solver,
                executor=executor,
                workers=workers,
                progress=progress,
            )
        self.finished = True

    @property
    def every_outcome(self) -> list[RowOutcome]:
        """The baseline's and the cases', so far."""
        return [each for each in (self.baseline, *self.outcomes.values()) if each]

    @property
    def late_is_a_miss(self) -> bool:
        """Whether detection is judged by `timely`. If it is in one row, it is in all."""
        return time_matters(self.every_outcome)

    @property
    def route_was_found(self) -> bool:
        """Whether the target is an intruder's route, which changes with the sensors' rates."""
        return self.scenario.spec.intruder is not None and not self.scenario.has_own_target

    def rows(self) -> list[CaseRow]:
        """Those that have finished, the worst first. Those with no figures come last."""
        rows, baseline, late_is_a_miss = [], self.baseline, self.late_is_a_miss
        for case in self.cases:
            if outcome := self.outcomes.get(case):
                case_harm = None
                if baseline:
                    case_harm = harm(outcome, baseline=baseline, late_is_a_miss=late_is_a_miss)
                rows.append(CaseRow(case=case, outcome=outcome, harm=case_harm))
        return sorted(rows, key=_severity, reverse=True)

    def _changes_of(self, sensor: str) -> Iterator[str]:
        yield from changes.OF_RATES
        can_persist = bool(self.scenario.rules) and sensor not in self.cannot_persist
        if can_persist and changes.lacks_persistence(self.scenario, sensor):
            yield "persistent"
        if any(rate.sensor == sensor for rate in self.measurements.rates):
            yield "confidence_limit"


def _cannot_persist(scenario: Scenario) -> dict[str, str]:
    """The sensors that can have no persistence, each with the reason."""
    with_given, reasons = sensors_with_given(scenario), {}
    for sensor in scenario.spec.sensors:
        if sensor in with_given:
            reasons[sensor] = "persistence cannot be combined with given"
        elif scenario.network.reports(sensor) > limits.PERSISTENT_REPORTS:
            reasons[sensor] = f"persistence takes at most {limits.PERSISTENT_REPORTS} reports"
    return reasons


@dataclass(frozen=True, kw_only=True)
class _Work:
    """All that a worker needs. The case None is the baseline."""

    document: Document
    measurements: Measurements
    cases: list[Case | None]

    @cached_property
    def scenario(self) -> Scenario:
        """Built where it is used: pickling changes the arrays' layout, and so the last digits."""
        return build(self.document)

    def outcome(self, index: int) -> RowOutcome:
        return RowOutcome.attempt(
            lambda: self._report(self.cases[index]), has_expect=bool(self.scenario.spec.expect)
        )

    def _report(self, case: Case | None) -> PlainReport:
        """An intruder's route is searched for anew, since the change may open another."""
        scenario, altered = self._changed(case)
        return whole_report(scenario, altered=altered)

    def _changed(self, case: Case | None) -> tuple[Scenario, Alteration]:
        if case is None:
            return self.scenario, unaltered
        if case.change == "persistent":
            return self.scenario, lambda built: changes.with_persistence(built, case.sensor)
        if case.change == "confidence_limit":
            own = [rate for rate in self.measurements.rates if rate.sensor == case.sensor]
            true_rates = {rate: rate.confidence_limit for rate in own}
            return build(self.measurements.with_true_rates(true_rates)), unaltered
        change = changes.OF_RATES[case.change]
        return self.scenario, lambda built: changes.with_rates(built, case.sensor, change)


def _severity(row: CaseRow) -> tuple[float, float]:
    """Equal odds ratios, which are mostly infinite ones, go by the sum of the two error rates."""
    if row.outcome.pd is None or row.outcome.pf is None:
        return -math.inf, 0.0
    odds_ratio = row.harm.odds_ratio if row.harm else 0.0
    error_rates = 1 - row.outcome.pd + row.outcome.pf
    # Rounded, so that sensors which are alike stay in the scenario's order.
    return float(f"{odds_ratio:.9g}"), round(error_rates, 12)
