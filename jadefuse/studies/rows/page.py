"""The page of a sweep or a comparison. This imports matplotlib."""

from collections.abc import Sequence

from jadefuse.building import Scenario
from jadefuse.errors import Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import counted
from jadefuse.output.html.page import Drawing, Page
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.rows import pages
from jadefuse.studies.rows.outcome import RowOutcome, pareto, time_matters


def page_of(
    *,
    title: str,
    sheet: Sheet,
    names: Sequence[str],
    outcomes: Sequence[RowOutcome],
    scenarios: Sequence[Scenario],
    documents: Sequence[Document],
    warnings: Sequence[Problem],
    notes: Sequence[str],
    plots: Sequence[Drawing],
) -> Page:
    """`names` and `outcomes` have an entry for each row of the sheet."""
    return Page(
        title=title,
        verdict=_verdict(names, outcomes),
        is_good=False if any(outcome.failure for outcome in outcomes) else None,
        assumptions=[
            *pages.assumptions(scenarios, outcomes),
            *(f"Note: {note}." for note in notes),
        ],
        warnings=warnings,
        networks=pages.networks(scenarios),
        plots=plots,
        tables=list(sheet.lines()),
        sources=[pages.source(document) for document in documents],
    )


def _verdict(names: Sequence[str], outcomes: Sequence[RowOutcome]) -> str:
    sound = [(name, each) for name, each in zip(names, outcomes, strict=True) if not each.failure]
    text = f"Of {counted(len(outcomes), 'design')}"
    if not sound:
        return f"{text}, none could be evaluated."
    if len(sound) < len(outcomes):
        text += f", {len(outcomes) - len(sound):,} failed and"
    else:
        text += ","
    best = sum(pareto(outcomes))
    text += (
        f" {best:,} {'is' if best == 1 else 'are'} on the Pareto front, which no other design beats"
    )
    goes_by_timely = time_matters(outcome for _, outcome in sound)

    def detection(outcome: RowOutcome) -> float:
        timely = outcome.site.figures.timely
        return timely if goes_by_timely and timely is not None else outcome.pd or 0.0

    name, keenest = max(sound, key=lambda row: detection(row[1]))
    return f"{text}; the best at detection is {name}, which {pages.what_it_does(keenest)}."
