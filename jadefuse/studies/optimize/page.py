"""The page of `optimize`. This imports matplotlib."""

from dataclasses import replace

from jadefuse.output.formats.text import amount
from jadefuse.output.html.page import Listing, Page
from jadefuse.studies.check.expectations import failed_by_a_new_design
from jadefuse.studies.optimize import text
from jadefuse.studies.optimize.study import Optimum
from jadefuse.studies.rows import pages
from jadefuse.studies.run import page as run


def page_of(optimum: Optimum) -> Page:
    """The policy's own page, under the bound."""

    page = run.page_of(optimum.after)
    bound = "The bound is for the design, with independent looks, and for these networks."
    return replace(
        page,
        title=f"{page.title}: the best policy",
        verdict=_verdict(optimum),
        is_good=optimum.met,
        warnings=[*page.warnings, *failed_by_a_new_design(optimum.after)],
        assumptions=[*page.assumptions, bound],
        tables=[*text.sheet(optimum).lines(), *page.tables],
        sources=[pages.source(optimum.written)],
        listings=[Listing("The policy's table", optimum.table)],
    )


def _verdict(optimum: Optimum) -> str:
    """The policy's price and the bound, and any miss in the actual world."""

    if not optimum.found:
        return f"For {optimum.goal}, {text.why_not(optimum).split('. ')[0]}."
    sentence = f"For {optimum.goal}, {text.verdict(optimum)}"
    if not optimum.met:
        return f"{sentence}, but that is by design: the actual world makes it miss the goal."
    if optimum.before:
        before = amount(optimum.goal.objective(optimum.before))
        return f"{sentence}; as written, the figure is {before}."
    return f"{sentence}."
