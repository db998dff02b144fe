"""The few numbers by which configurations are compared."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import LimitError, Problem, ScenarioError
from jadefuse.results.errors import HeadlineErrors
from jadefuse.results.report import PlainReport
from jadefuse.results.site import NO_SITE, SiteFigures, SiteReport
from jadefuse.results.weakest import FOUND, weakest
from jadefuse.studies import verdict
from jadefuse.studies.check import weak_routes
from jadefuse.studies.check.expectations import is_met
from jadefuse.studies.rows import headline
from jadefuse.studies.rows.columns import values as figures_by_path

COLUMNS = ("pd", "pf", "mean_time", "cost", "error", "pareto", "status")
SITE_COLUMNS = tuple(SiteFigures().flat())
"""Each of these follows COLUMNS in a study where some row has it."""
LAST_COLUMNS = ("met", "cost_per_hour")
"""The columns after those of --column, whose places in a CSV file scripts rely on."""

_NO_ERRORS = HeadlineErrors()
_PD, _PF, _TIME, _COST = range(4)  # as in HeadlineErrors


@dataclass(frozen=True, kw_only=True)
class RowOutcome:
    """One configuration's figures, or the reason that it has none."""

    pd: float | None = None
    pf: float | None = None
    mean_time: float | None = None
    cost: float | None = None
    error: float | None = None
    """The largest in any P_D^k or P_F^k."""
    errors: HeadlineErrors = _NO_ERRORS
    status: str = "ok"
    failure: type[Exception] | None = None
    met: bool | None = None
    """Whether it passes the `expect` block; None without one. A row that failed does not."""
    has_weak_route: bool = False
    """Whether a requirement that holds on average fails on a listed route."""
    best_look: headline.BestLook | None = None
    kinds: tuple[headline.Kind, ...] = ()
    warnings: tuple[Problem, ...] = ()
    """The scenario's and the report's."""
    site: SiteReport = NO_SITE
    time_matters: bool = False
    extra: Mapping[str, float | None] = field(default_factory=dict)
    """Other figures of the result, by path."""
    bounds: tuple[float, ...] = ()
    """The bounds of every requirement, which no figure may be rounded across."""

    @property
    def weakest_timely(self) -> float | None:
        """Only with both an intruder and listed routes, since `timely` then leaves it out."""
        routes = self.site.routes
        return weakest(routes).timely if len(routes) > 1 and routes[-1].name == FOUND else None

    def figure(self, column: str) -> object:
        """The value in one of COLUMNS, SITE_COLUMNS or LAST_COLUMNS, other than `pareto`."""
        if column in SITE_COLUMNS:
            return self.site.figures.flat()[column]
        return getattr(self, column)

    @classmethod
    def of(cls, report: PlainReport, *, columns: Sequence[str] = ()) -> "RowOutcome":
        """A report's figures; time and cost are weighted by the priors."""
        shortfall = report.accuracy.shortfall
        return cls(
            pd=report.pd,
            pf=report.pf,
            mean_time=report.mean_time,
            cost=report.mean_cost,
            error=report.accuracy.error,
            errors=report.errors,
            status=f"limit: {shortfall}" if shortfall else "ok",
            failure=LimitError if shortfall else None,
            met=is_met(report),
            bounds=_bounds_on(report),
            has_weak_route=bool(weak_routes.find(report)),
            best_look=headline.best_look(report),
            kinds=headline.kinds(report),
            warnings=weak_routes.with_warnings(report).every_warning,
            site=report.site,
            time_matters=report.time_matters,
            extra=figures_by_path(columns, report),
        )

    @classmethod
    def failed(cls, error: ScenarioError | LimitError, *, has_expect: bool = False) -> "RowOutcome":
        """The reason for an error, in a scenario that may have an `expect` block."""
        met = False if has_expect else None
        if isinstance(error, ScenarioError):
            reasons = [problem.detail for problem in error.problems if problem.severity == "error"]
            return cls(status=f"invalid: {'; '.join(reasons[:3])}", failure=ScenarioError, met=met)
        return cls(status=f"limit: {error}", failure=LimitError, met=met)

    @classmethod
    def attempt(
        cls,
        work: Callable[[], PlainReport],
        *,
        columns: Sequence[str] = (),
        has_expect: bool = False,
    ) -> "RowOutcome":
        """The outcome of some work that may fail."""
        try:
            return cls.of(work(), columns=columns)
        except (ScenarioError, LimitError) as error:
            return cls.failed(error, has_expect=has_expect)


def pareto(outcomes: Sequence[RowOutcome]) -> list[bool]:
    """For each, whether no other is as good on all four figures and better on one.

    Two figures that differ by no more than their errors count as equally good. With a
    response or late alarms, `timely` takes the place of P_D; in watches, the figures for an
    hour take those of P_F and the cost.
    """
    ranked = [index for index, outcome in enumerate(outcomes) if outcome.failure is None]
    best = [False] * len(outcomes)
    if not ranked:
        return best
    losses, errors = _losses([outcomes[index] for index in ranked])
    least, most = losses - errors, losses + errors

    # Whatever beats a point, some point on the front of the figures as computed does too.
    front = _front(losses)
    rivals_least, rivals_most = least[front].T, most[front].T
    for row, index in enumerate(ranked):
        as_good = (rivals_least <= most[row, :, np.newaxis]).all(axis=0)
        better = (rivals_most < least[row, :, np.newaxis]).any(axis=0)
        best[index] = not (as_good & better).any()
    return best


def none_is_met(outcomes: Iterable[RowOutcome]) -> bool:
    """Whether some have an `expect` block, and none passes it."""
    verdicts = {outcome.met for outcome in outcomes}
    return False in verdicts and True not in verdicts


def time_matters(outcomes: Iterable[RowOutcome]) -> bool:
    """Whether P_D alone would mislead in any of them."""
    return any(outcome.time_matters for outcome in outcomes)


def _losses(outcomes: list[RowOutcome]) -> tuple[Array, Array]:
    """[outcome, figure]: the four figures, each the better for being small, and their errors."""
    values = np.array(
        [(each.pd, each.pf, each.mean_time or 0.0, each.cost) for each in outcomes], dtype=float
    )
    errors = np.array([each.errors for each in outcomes], dtype=float)
    in_place_of = {"false_alarms_per_hour": _PF, "cost_per_hour": _COST}
    if time_matters(outcomes):
        in_place_of["timely"] = _PD
    for name, column in in_place_of.items():
        of_the_site = [getattr(each.site.figures, name) for each in outcomes]
        if None not in of_the_site:
            values[:, column] = of_the_site
            errors[:, column] = [getattr(each.site.errors, name) or 0.0 for each in outcomes]

    for column in (_PD, _PF):
        errors[:, column] += [verdict.rounding_of_rate(rate) for rate in values[:, column]]
    for column in (_TIME, _COST):
        errors[:, column] += [verdict.rounding(value) for value in values[:, column]]
    values[:, _PD] *= -1
    values[[each.mean_time is None for each in outcomes], _TIME] = np.inf
    return values, errors


def _front(losses: Array) -> list[int]:
    """The rows than which no other is as small in every column, with each tie given once."""
    front: list[int] = []
    front_losses = np.empty(losses.T.shape)
    for row in np.lexsort(losses.T[::-1]).tolist():  # whatever beats a row comes before it
        if not (front_losses[:, : len(front)] <= losses[row, :, np.newaxis]).all(axis=0).any():
            front_losses[:, len(front)] = losses[row]
            front.append(row)
    return front


def site_columns(outcomes: Iterable[RowOutcome]) -> list[str]:
    """Those of SITE_COLUMNS that some outcome has. A still target keeps its empty `timely`."""
    defined = {
        column
        for outcome in outcomes
        for column, value in outcome.site.figures.flat().items()
        if value is not None or (column == "timely" and outcome.site.is_still)
    }
    return [column for column in SITE_COLUMNS if column in defined]


def idle_columns(outcomes: Sequence[RowOutcome]) -> list[str]:
    """The site's columns, if they would add little: with no watch, response or late alarms.

    JSON has them anyway. Tables and CSV do not, and so stay as narrow as without a target.
    """
    if time_matters(outcomes) or "false_alarms_per_hour" in site_columns(outcomes):
        return []
    return site_columns(outcomes)


def rows(
    labels: Sequence[dict[str, object]], outcomes: Sequence[RowOutcome], extra: Sequence[str] = ()
) -> list[dict[str, object]]:
    """One row for each outcome: its labels, then COLUMNS, the site's, `extra`, LAST_COLUMNS."""
    taken = set(labels[0] if labels else ())  # a parameter can have a column's name
    in_use = [each for each in ("met", *site_columns(outcomes)) if each not in taken]
    first = [*COLUMNS, *(each for each in in_use if each not in LAST_COLUMNS)]
    last = [each for each in in_use if each in LAST_COLUMNS]
    return [
        label
        | {key: best if key == "pareto" else outcome.figure(key) for key in first}
        | {path: outcome.extra.get(path) for path in extra if path not in taken}
        | {key: outcome.figure(key) for key in last}
        for label, outcome, best in zip(labels, outcomes, pareto(outcomes), strict=True)
    ]


def _bounds_on(report: PlainReport) -> tuple[float, ...]:
    wanted = report.scenario.spec.expect.values()
    bounds = [bound for each in wanted for bound in (each.at_least, each.at_most)]
    if report.targets:
        bounds += [report.targets.pd, report.targets.pf]
    return tuple(bound for bound in bounds if bound is not None)
