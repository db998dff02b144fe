"""The public `optimize`, and its result as a table, a scenario, a plot or a page."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from jadefuse.common import Progress, quietly
from jadefuse.errors import InputError, Problem
from jadefuse.output.formats import files
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.html.page import Listing, Page
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.goal import Goal
from jadefuse.studies.optimize import claims, written
from jadefuse.studies.optimize import text as shown
from jadefuse.studies.optimize.study import Optimizer, Optimum
from jadefuse.studies.rewriting import scenario_file
from jadefuse.studies.run.result import Report
from jadefuse.studies.sources import Source, document_of, with_its_own_text
from jadefuse.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def optimize(
    scenario: Source,
    *,
    pd: float,
    pf: float,
    minimize: Literal["time", "cost"] = "time",
    within: float | None = None,
    progress: Progress = quietly,
) -> "OptimizeResult":
    """Find a quick or cheap policy for a goal, and a bound on any strategy with the same reports.

    `within` limits the mean number of looks. If no policy is found, `found` is false.
    """
    goal = Goal(pd=pd, pf=pf, minimize=minimize, within=within)
    return OptimizeResult(Optimizer(document_of(scenario), goal, progress=progress).run())


def table_beside(path: str) -> str:
    """Where the table of a scenario that is saved at `path` goes. No two paths share one."""
    if not path.endswith(".yaml"):
        return f"{path}-policy.csv"
    return f"{path.removesuffix('.yaml')}.policy.csv"


class OptimizeResult(Study):
    """Rows for the scenario as it was, the policy, and the bound."""

    def __init__(self, optimum: Optimum) -> None:
        self.search = optimum
        self.found, self.met = optimum.found, optimum.met
        """Whether the policy meets the goal by design, and in the actual world too."""
        document = optimum.after.scenario.document
        text = self._as_yaml(document, folder=document.folder)
        self.before = Report.of(optimum.before) if optimum.before else None
        self.after = with_its_own_text(optimum.after, text)
        self.designed = with_its_own_text(optimum.designed, text)
        self.bound, self.gap, self.best_pd = optimum.bound, optimum.gap, optimum.best_pd
        self.scenario = self.after.scenario
        """With the policy that gives `after`."""
        self.table = optimum.table
        """The policy, as the text of its CSV file."""

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, the policy's, and any about the search."""
        place = self.search.written.place(())
        of_search = [Problem(place, "", each, "warning") for each in claims.warnings(self.search)]
        return (*self.after.every_warning, *of_search)

    def save(self, path: str | os.PathLike[str]) -> list[Problem]:
        """Write the scenario, and its table beside it as NAME.policy.csv.

        Both are complete before either replaces an old file. Returns warnings about them.
        """
        if not self.found:
            raise InputError("no policy meets the goal, so there is no scenario to save")
        file, document = os.fspath(path), self.search.after.scenario.document
        table_file = table_beside(file)
        moved = written.with_table_at(document, table_file, table=self.table)
        text = self._as_yaml(moved, folder=os.path.dirname(os.path.abspath(file)))
        with files.replacing(file) as stream, files.replacing(table_file) as table:
            stream.write(scenario_file.encoded(text, document))
            table.write(self.table.encode())

        warnings = scenario_file.warnings(self.search.after, text=text, output=file)
        return [*warnings, *self._dropped(f"is left out of {file}")]

    def _dropped(self, fate: str) -> list[Problem]:
        """A warning for each expectation that is about the old stages."""
        document, message = self.search.written, f"{fate}, as a policy has no such figure"
        return [
            Problem(document.place(("expect", path)), f"expect.{path}", message, "warning")
            for path in self.search.dropped
        ]

    def _as_yaml(self, document: Document, *, folder: str) -> str:
        comment = f"Policy from: jadefuse optimize {self.search.goal.as_options()}"
        name = self.search.after.scenario.name
        return scenario_file.as_yaml(document, name=name, folder=folder, comment=comment)

    def draw(self, figure: "Figure") -> None:
        """The policy's regions, and what it does."""
        from jadefuse.studies.run.plot.figure import draw

        draw(figure, self.after)

    def _sheet(self) -> Sheet:
        return shown.sheet(self.search)

    def _page(self) -> Page:
        """The policy's own page, under the bound."""
        from jadefuse.studies.rows import pages
        from jadefuse.studies.run.page import page_of

        optimum = self.search
        page = page_of(optimum.after)
        warnings = [*page.warnings, *self.warnings, *self._dropped("is not checked")]
        scope = [f"{each[0].upper()}{each[1:]}." for each in claims.scope(optimum.as_given)]
        return replace(
            page,
            title=f"{page.title}: the {'policy found' if optimum.found else 'nearest policy'}",
            verdict=claims.headline(optimum, fails_expect=page.is_good is False),
            is_good=self._is_good(page),
            warnings=list(dict.fromkeys(warnings)),
            assumptions=[*page.assumptions, *scope],
            tables=[*shown.sheet(optimum).lines(), *page.tables],
            sources=[pages.source(optimum.written)],
            listings=[Listing("The policy's table", optimum.table)],
        )

    def _is_good(self, policys_page: Page) -> bool | None:
        """True if the policy surely meets both the goal and the scenario's own requirements."""
        if not self.met or self.search.weak_routes or policys_page.is_good is False:
            return False
        return None if claims.doubts(self.search) else True
