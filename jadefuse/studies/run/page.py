"""A report's page, under a verdict on what was asked of it. This imports matplotlib."""

from collections.abc import Sequence
from typing import NamedTuple

from jadefuse.errors import Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import counted, listed
from jadefuse.output.html.page import Page
from jadefuse.results.report import PlainReport
from jadefuse.studies import verdict
from jadefuse.studies.check import weak_routes
from jadefuse.studies.check.expectations import expectations, in_words
from jadefuse.studies.rows import columns, pages
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import what_it_does
from jadefuse.studies.run.plot.figure import parts
from jadefuse.studies.run.text.tables import VERDICTS, report_lines
from jadefuse.studies.verdict import Verdict


class Requirement(NamedTuple):
    """An expectation, or one of the last stage's targets."""

    name: str
    verdict: Verdict
    weak_on: str | None = None
    """The routes on which it fails, if it holds on average."""

    @property
    def in_words(self) -> str:
        """Its verdict."""
        if self.weak_on:
            return f"only on average: MISSED on {self.weak_on}"
        return VERDICTS[self.verdict]


def page_of(report: PlainReport, *, all_steps: bool = False, vertex: str | None = None) -> Page:
    """With `all_steps` and `vertex` as in `run`."""
    asked = _requirements(report)
    tables = list(report_lines(report, all_steps=all_steps, bar=""))
    if report.scenario.spec.expect:
        tables = [*_expectations(report, asked).lines(), *tables]
    return Page(
        title=report.scenario.name,
        verdict=_verdict(report, asked),
        is_good=_is_good(report, asked),
        assumptions=pages.assumptions([report.scenario], [RowOutcome.of(report)]),
        warnings=_warnings(report),
        networks=pages.networks([report.scenario]),
        plots=parts(report, vertex=vertex),
        tables=tables,
        sources=[pages.source(report.scenario.document)],
    )


def page_of_a_failure(file: str, problems: Sequence[Problem]) -> Page:
    """For a scenario of a batch that gave no result, so that it is not missed."""
    sentence = f"{file} could not be evaluated."
    return Page(title=file, verdict=sentence, is_good=False, warnings=problems)


def _requirements(report: PlainReport) -> list[Requirement]:
    """The scenario's `expect` block, then its targets."""
    asked = []
    for check in expectations(report):
        close_or_met = Verdict.TOO_CLOSE if check.problems else Verdict.MET
        asked.append(Requirement(check.name, Verdict.MISSED if check.failed else close_or_met))
    if targets := report.targets:
        of_pd = verdict.of_final_pd(report, at_least=targets.pd)
        of_pf = verdict.of_final_pf(report, at_most=targets.pf)
        asked += [Requirement("target P_D", of_pd), Requirement("target P_F", of_pf)]
    weak_on = {weak.requirement: weak.where for weak in weak_routes.find(report)}
    return [each._replace(weak_on=weak_on.get(each.name)) for each in asked]


def _is_good(report: PlainReport, asked: Sequence[Requirement]) -> bool | None:
    """None if nothing was asked, or if the figures are too rough or too flattering to tell."""
    if any(each.verdict is Verdict.MISSED or each.weak_on for each in asked):
        return False
    is_close = any(each.verdict is Verdict.TOO_CLOSE for each in asked)
    is_in_doubt = is_close or report.accuracy.shortfall or report.site.doubts(pd=report.pd)
    return True if asked and not is_in_doubt else None


def _verdict(report: PlainReport, asked: Sequence[Requirement]) -> str:
    """What the system does, and whether that is what was asked."""
    does = what_it_does(RowOutcome.of(report))
    missed = [each.name for each in asked if each.verdict is Verdict.MISSED]
    close = [each.name for each in asked if each.verdict is Verdict.TOO_CLOSE]
    weak = [f"{each.name} on {each.weak_on}" for each in asked if each.weak_on]
    if missed:
        text = (
            f"misses {len(missed)} of {counted(len(asked), 'requirement')} ({listed(missed)}): it"
        )
    elif weak:
        text = f"passes only on average, and misses {' and '.join(weak)}: it"
    elif close:
        text = f"is too close to call on {listed(close)}: it"
    elif asked:
        text = f"meets {'its requirement' if len(asked) == 1 else 'all its requirements'}: it"
    else:
        text = ""
    ending = ", to less accuracy than was asked" if report.accuracy.shortfall else ""
    if doubts := report.site.doubts(pd=report.pd):
        ending += f"; but {', and '.join(doubts)}"
    return f"{' '.join(filter(None, [report.scenario.name, text, does]))}{ending}."


def _expectations(report: PlainReport, asked: Sequence[Requirement]) -> Sheet:
    expect = report.scenario.spec.expect
    values = columns.values(list(expect), report)
    rows = [
        {
            "figure": each.name,
            "required": in_words(expect[each.name]),
            "found": values[each.name],
            "verdict": each.in_words,
        }
        for each in asked[: len(expect)]
    ]
    return Sheet(list(rows[0]), rows, {"found": "{:.6g}".format}, title="Requirements")


def _warnings(report: PlainReport) -> list[Problem]:
    warnings = list(weak_routes.with_warnings(report).every_warning)
    warnings += [problem for check in expectations(report) for problem in check.problems]
    if shortfall := report.accuracy.shortfall:
        warnings.append(Problem(report.scenario.document.place(()), "solver", str(shortfall)))
    return warnings
