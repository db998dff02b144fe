"""The spread of a design's figures over the true values of the measured rates.

The rates are independent, each with its Jeffreys posterior, and the design stays as it is. Draws
are evaluated in fixed batches, so the result does not depend on how many workers share them.
"""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jadefuse.building import build
from jadefuse.common import Array, Progress
from jadefuse.errors import LimitError, ScenarioError
from jadefuse.evaluation.evaluator import best_report
from jadefuse.scenario.schema.spec import SolverSpec
from jadefuse.sequential.tolerance import SMALLEST_RATE
from jadefuse.studies.parallel import tasks
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.stress import quantiles
from jadefuse.studies.stress.measured import Measurements

FIGURES = ("pd", "pf", "mean_time", "cost", "false_alarms_per_hour", "timely", "cost_per_hour")
_PROBABILITIES = [FIGURES.index(name) for name in ("pd", "pf", "timely")]
_FALSE_ALARMS = [FIGURES.index(name) for name in ("pf", "false_alarms_per_hour")]
_PF = FIGURES.index("pf")

# The sampling errors allowed. With the solver's own, they come to about 0.005 and 0.5%.
_ERROR_IN_A_RATE = 0.004
_SHARES_OF_FALSE_ALARMS = (0.25, 0.05, 0.05)  # by level; the lowest can lie decades below the rest
_SHARE_OF_TIME_OR_COST = 0.004
_DRAWS_TOLERANCE, _DRAWS_RELATIVE_TOLERANCE = 5e-4, 0.02

MOST_ROUNDS = 7
"""Each doubles the draws, from 192 to 9,216."""
_DRAWS_IN_A_BATCH = 32


class Percentiles(NamedTuple):
    """The 5%, 50% and 95% points of one figure."""

    low: float
    median: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Intervals:
    """Each figure's interval, or the reason that there are none."""

    figures: Mapping[str, Percentiles]
    """Those of FIGURES that the scenario has."""
    errors: Mapping[str, Percentiles]
    """The estimated error in each point, from the sampling and the solver together."""
    draws: int = 0
    status: str = "ok"
    failure: type[Exception] | None = None


def find_intervals(
    measurements: Measurements,
    solver: SolverSpec,
    *,
    executor: Executor | None,
    workers: int,
    progress: Progress,
) -> Intervals:
    """Add draws until the intervals are accurate, or a limit is met."""
    if too_many := measurements.too_many:
        return Intervals(figures={}, errors={}, status=f"limit: {too_many}", failure=LimitError)

    measurements = _for_draws(measurements, solver)
    by_sequence: list[list[RowOutcome]] = [[] for _ in range(1 + quantiles.REPLICATES)]
    for round_ in range(MOST_ROUNDS):
        sample = quantiles.SobolPoints(dimensions=len(measurements.rates), round=round_)
        sequences = sample.sequences()
        new = [points[len(done) :] for points, done in zip(sequences, by_sequence, strict=True)]
        draws = _Draws(measurements=measurements, levels=np.concatenate(new))
        activity = f"intervals, {sum(map(len, sequences)):,} draws"

        batches: dict[int, list[RowOutcome]] = {}
        progress(activity, 0.0)
        for index, batch in tasks.as_finished(draws.batch, draws.batches, executor, workers):
            batches[index] = batch
            progress(activity, len(batches) / draws.batches)
        outcomes = [outcome for index in sorted(batches) for outcome in batches[index]]
        for outcome in outcomes:
            if outcome.pd is None:
                return Intervals(
                    figures={}, errors={}, status=outcome.status, failure=outcome.failure
                )
        for points, done in zip(new, by_sequence, strict=True):
            done += outcomes[: len(points)]
            del outcomes[: len(points)]

        intervals, is_accurate = _estimate(sample, by_sequence)
        if is_accurate:
            return intervals
    status = (
        f"limit: the most draws, {intervals.draws:,}, do not reach the usual accuracy; "
        "the errors given are those reached"
    )
    return replace(intervals, status=status, failure=LimitError)


def _for_draws(measurements: Measurements, solver: SolverSpec) -> Measurements:
    """The same scenario with a looser tolerance, and no `expect` block."""
    loose = {
        "method": solver.method,
        "tolerance": repr(max(solver.tolerance, _DRAWS_TOLERANCE)),
        "relative_tolerance": repr(max(solver.relative_tolerance, _DRAWS_RELATIVE_TOLERANCE)),
    }
    document = measurements.document.changed(("solver",), loose).changed(("expect",), ...)
    return replace(measurements, document=document)


@dataclass(frozen=True, kw_only=True)
class _Draws:
    """Some draws of the true rates, in numbered batches."""

    measurements: Measurements
    levels: Array
    """[draw, rate]: where each rate lies in its own distribution, from 0 to 1."""

    @property
    def batches(self) -> int:
        return math.ceil(len(self.levels) / _DRAWS_IN_A_BATCH)

    def batch(self, index: int) -> list[RowOutcome]:
        levels = self.levels[index * _DRAWS_IN_A_BATCH : (index + 1) * _DRAWS_IN_A_BATCH]
        rates = self.measurements.rates
        draws = np.column_stack([rate.quantiles(levels[:, at]) for at, rate in enumerate(rates)])
        try:
            return self._together(draws)
        except ScenarioError as error:
            return [RowOutcome.failed(error)]
        except LimitError:  # one more condition can pass a limit that each draw alone does not
            return self._singly(draws)

    def _together(self, draws: Array) -> list[RowOutcome]:
        """One evaluation, in which each draw is a state of a further condition."""
        document, condition = self.measurements.with_draws(draws)
        report = best_report(build(document))
        whole = RowOutcome.of(report)
        return [
            replace(
                whole,
                pd=state.pd,
                pf=state.pf,
                mean_time=state.mean_time,
                cost=state.cost,
                errors=state.errors,
                site=state.site,
            )
            for state in report.conditions[condition].values()
        ]

    def _singly(self, draws: Array) -> list[RowOutcome]:
        outcomes = []
        for draw in draws:
            values = dict(zip(self.measurements.rates, draw, strict=True))
            try:
                report = best_report(build(self.measurements.with_true_rates(values)))
            except (ScenarioError, LimitError) as error:
                return [RowOutcome.failed(error)]
            outcomes.append(RowOutcome.of(report))
        return outcomes


def _estimate(
    sample: quantiles.SobolPoints, by_sequence: list[list[RowOutcome]]
) -> tuple[Intervals, bool]:
    """The intervals, and whether their sampling error is small enough."""
    outcomes = [outcome for sequence in by_sequence for outcome in sequence]
    values, solver_errors = _figures(outcomes), _solver_errors(outcomes)
    # Below this, a rate is rounding or the grid's noise, which a logarithm would magnify.
    floor = SMALLEST_RATE if any(each.error for each in outcomes) else np.finfo(float).tiny

    estimate = sample.estimate([_unbounded(_figures(sequence), floor) for sequence in by_sequence])
    points = _bounded(estimate.quantiles, floor)
    sampling_error = np.maximum(
        _bounded(estimate.quantiles + estimate.error, floor) - points,
        points - _bounded(estimate.quantiles - estimate.error, floor),
    )
    is_constant = (values == values[0]).all(axis=0)
    points[:, is_constant], sampling_error[:, is_constant] = values[0, is_constant], 0.0

    unperturbed = quantiles.sample_quantiles(values)
    error = sampling_error + np.maximum(
        quantiles.sample_quantiles(values + solver_errors) - unperturbed,
        unperturbed - quantiles.sample_quantiles(values - solver_errors),
    )
    names = [name for name in FIGURES if outcomes[0].figure(name) is not None]
    failed = next((outcome for outcome in outcomes if outcome.failure), outcomes[0])
    intervals = Intervals(
        figures={name: Percentiles(*points[:, FIGURES.index(name)].tolist()) for name in names},
        errors={name: Percentiles(*error[:, FIGURES.index(name)].tolist()) for name in names},
        draws=len(outcomes),
        status=failed.status,
        failure=failed.failure,
    )
    return intervals, bool((sampling_error <= _allowed_error(points)).all())


def _allowed_error(points: Array) -> Array:
    """The sampling error allowed in each of `points`, as [level, figure]."""
    allowed = _SHARE_OF_TIME_OR_COST * points
    allowed[:, _PROBABILITIES] = _ERROR_IN_A_RATE
    shares = np.array(_SHARES_OF_FALSE_ALARMS)[:, np.newaxis]
    allowed[:, _FALSE_ALARMS] = shares * np.maximum(points[:, _FALSE_ALARMS], SMALLEST_RATE)
    allowed[:, _PF] = np.minimum(allowed[:, _PF], _ERROR_IN_A_RATE)
    return allowed


def _figures(outcomes: list[RowOutcome]) -> Array:
    """[draw, figure], with 0 for one that there is not."""
    return np.array([[outcome.figure(name) or 0.0 for name in FIGURES] for outcome in outcomes])


def _solver_errors(outcomes: list[RowOutcome]) -> Array:
    """[draw, figure]: the solver's stated error."""
    by_name = [outcome.errors._asdict() | outcome.site.errors.flat() for outcome in outcomes]
    return np.array([[errors[name] or 0.0 for name in FIGURES] for errors in by_name])


def _unbounded(values: Array, floor: float) -> Array:
    """Probabilities as log odds, and the rest as logarithms. Quantiles follow any rising map."""
    mapped: Array = np.log(values.clip(min=0.0) + floor)
    complement_floor = max(floor, float(np.finfo(float).eps))
    complements = (1 - values[:, _PROBABILITIES]).clip(min=0.0)
    mapped[:, _PROBABILITIES] -= np.log(complements + complement_floor)
    return mapped


def _bounded(mapped: Array, floor: float) -> Array:
    """The inverse of `_unbounded`, to within the floor."""
    values: Array = np.exp(mapped.clip(max=np.log(np.finfo(float).max) - 1))
    values[:, _PROBABILITIES] = expit(mapped[:, _PROBABILITIES])
    return (values - floor).clip(min=0.0)
