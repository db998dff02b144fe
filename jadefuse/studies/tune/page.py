"""The page of `tune`. This imports matplotlib."""

from dataclasses import replace

from jadefuse.output.formats.text import amount
from jadefuse.output.html.page import Page
from jadefuse.studies.check.expectations import failed_by_a_new_design
from jadefuse.studies.rows import pages
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.run import page as run
from jadefuse.studies.tune import text
from jadefuse.studies.tune.tuner import Tuning


def page_of(tuning: Tuning) -> Page:
    """The tuned system's own page, under what the search came to."""

    page = run.page_of(tuning.after)
    search = "The search finds good thresholds, not provably the best."
    return replace(
        page,
        title=f"{page.title}: tuned thresholds",
        verdict=_verdict(tuning),
        is_good=tuning.met,
        warnings=[*page.warnings, *failed_by_a_new_design(tuning.after)],
        assumptions=[
            *page.assumptions,
            search,
            *(f"Note: {text.removal(each)}." for each in tuning.removed),
        ],
        tables=[*(line for sheet in text.sheets(tuning) for line in sheet.lines()), *page.tables],
        sources=[pages.source(tuning.before.scenario.document)],
    )


def _verdict(tuning: Tuning) -> str:
    """Whether the goal was met, and at what price."""
    goal, does = tuning.goal, pages.what_it_does(RowOutcome.of(tuning.after))
    cut_short = " before the search was interrupted" if tuning.interrupted else ""
    if not tuning.met:
        return (
            f"No thresholds with {goal} were found{cut_short}; at the nearest, the system {does}."
        )
    figure = "expected cost" if goal.minimize == "cost" else "mean decision step"
    before, after = (amount(goal.objective(report)) for report in (tuning.before, tuning.after))
    then = "" if goal.is_met_by(tuning.before) else ", which missed the goal"
    return (
        f"The best thresholds found{cut_short} meet the goal of {goal}: the {figure} is {after}, "
        f"against {before} as written{then}."
    )
