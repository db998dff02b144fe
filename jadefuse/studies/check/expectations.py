"""Holding a result to its scenario's `expect` block."""

from collections.abc import Iterator
from typing import NamedTuple

from jadefuse.errors import Problem
from jadefuse.results.document import error_at
from jadefuse.results.report import PlainReport
from jadefuse.results.site_warnings import why_no_timely
from jadefuse.scenario.checks.expectations import NO_WEAKEST
from jadefuse.scenario.schema.spec import ExpectationSpec
from jadefuse.scenario.syntax import lookup
from jadefuse.scenario.syntax.tree import Path
from jadefuse.studies import verdict
from jadefuse.studies.verdict import Verdict

_RATES = ("pd", "pf", "matrix", "timely")
_HOURLY = ("false_alarms_per_hour", "cost_per_hour")


class Check(NamedTuple):
    """An expectation or a baseline that was checked, and what was wrong."""

    name: str
    problems: tuple[Problem, ...] = ()
    path: Path = ()
    """Of an expectation's figure in the result document, as far as it exists."""
    value: float | None = None
    """That figure; None if it is not defined."""
    error: float = 0.0
    """The solver's estimated error in it."""

    @property
    def failed(self) -> bool:
        """Whether any of its problems is an error."""
        return any(problem.severity == "error" for problem in self.problems)

    @property
    def verdict(self) -> Verdict:
        """One that passes with a warning is too close to call."""
        if self.failed:
            return Verdict.MISSED
        return Verdict.TOO_CLOSE if self.problems else Verdict.MET


def expectations(report: PlainReport) -> Iterator[Check]:
    """A check for each expectation. One that is too close to call only warns."""
    scenario = report.scenario
    if not scenario.spec.expect:
        return
    document = report.figures()
    errors = document["accuracy"].get("errors")
    for dotted, wanted in scenario.spec.expect.items():
        path, value, not_there = lookup.descend(document, dotted)
        place, key = scenario.document.place(("expect", dotted)), f"expect.{dotted}"
        message = f"wanted {in_words(wanted)}, found "
        if value is None or not_there:
            message += f"null: {_why_undefined(report, dotted, path)}"
            yield Check(dotted, (Problem(place, key, message),), path)
            continue
        error = error_at(errors, path)
        outcome = _verdict(wanted, report, path=path, value=value, error=error)
        message += f"{value:.12g}"
        if error:
            message += f" +/- {error:.2g}"
        problems = []
        if unsettled := _unsettled(report, path):
            problems.append(Problem(place, key, f"{message}, but {unsettled}"))
        elif outcome is Verdict.TOO_CLOSE:
            message += "; too close to call: it passes only within the solver's error"
            problems.append(Problem(place, key, message, "warning"))
        elif outcome is Verdict.MISSED:
            problems.append(Problem(place, key, message))
        yield Check(dotted, tuple(problems), path, value=float(value), error=error)


def is_met(report: PlainReport) -> bool | None:
    """Whether it passes the `expect` block, as `check` would; None without one."""
    if not report.scenario.spec.expect:
        return None
    return not report.accuracy.shortfall and not any(each.failed for each in expectations(report))


def failures(report: PlainReport, *, saying: str) -> list[Problem]:
    """Each failed expectation, as a warning: a search goes by its goal, and not by `expect`."""
    return [
        problem._replace(severity="warning", message=f"{saying}: {problem.message}")
        for check in expectations(report)
        if check.failed
        for problem in check.problems
    ]


def _why_undefined(report: PlainReport, dotted: str, path: Path) -> str:
    if dotted.startswith("weakest.") and report.weakest is None:
        return NO_WEAKEST
    site = report.site if dotted == "weakest.timely" else report.site_at(path)
    if site and site.is_still and path[-1] == "timely":
        return why_no_timely(site)
    return "it is not defined here"


def _unsettled(report: PlainReport, path: Path) -> str | None:
    """Why a watch's figure for an hour cannot be relied on; None for any other figure."""
    site = report.site_at(path)
    return site.unsettled_rate if site and path[-1] in _HOURLY else None


def _verdict(
    wanted: ExpectationSpec, report: PlainReport, *, path: Path, value: float, error: float
) -> Verdict:
    """The worst of the verdicts on an expectation's bounds."""
    is_rate = any(key in _RATES for key in path)
    rounding = verdict.rounding_of_rate(value) if is_rate else verdict.rounding(value)
    margins, verdicts = [], []
    if wanted.at_least is not None:
        if path == ("final", "pd"):
            verdicts.append(verdict.of_final_pd(report, at_least=wanted.at_least))
        else:
            margins.append(value - wanted.at_least)
    if wanted.at_most is not None:
        margins.append(wanted.at_most - value)
    if wanted.about is not None:
        margins.append((wanted.within or 0.0) - abs(value - wanted.about))
    verdicts += [verdict.of_margin(margin, rounding=rounding, error=error) for margin in margins]
    return max(verdicts)


def in_words(wanted: ExpectationSpec) -> str:
    """`at least 0.99`"""
    parts = [f"{key.replace('_', ' ')} {value:.12g}" for key, value in wanted if value is not None]
    return " and ".join(parts).replace("and within", "within")
