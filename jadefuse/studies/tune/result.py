"""The public `tune`, and its result as a table, a scenario, a plot or a page."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.errors import InputError, Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line
from jadefuse.output.html.page import Page
from jadefuse.studies.goal import Goal
from jadefuse.studies.rewriting import scenario_file
from jadefuse.studies.run.result import Report
from jadefuse.studies.sources import Source, scenario_of, whole_number, with_its_own_text
from jadefuse.studies.study import Study
from jadefuse.studies.tune import claims
from jadefuse.studies.tune import text as shown
from jadefuse.studies.tune.tuner import Tuner, Tuning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jadefuse.studies.tune.with_intruder import IntruderTuner


def tune(
    scenario: Source,
    *,
    pd: float | None = None,
    pf: float | None = None,
    timely: float | None = None,
    weakest: float | None = None,
    false_alarms_per_hour: float | None = None,
    minimize: Literal["time", "cost"] = "time",
    seed: int = 0,
    evaluations: int | None = None,
    progress: Progress = quietly,
) -> "TuneResult":
    """Search the stages' thresholds for the least time or cost that meets a goal.

    Give `pd`, `timely` or `weakest`, the least `timely` on any route, listed or found; and `pf` or
    `false_alarms_per_hour`. A watch's cost is its cost an hour. If no thresholds are found that
    meet the goal, the result has the nearest, and `met` is false.
    """
    goal = Goal(
        pd=pd,
        pf=pf,
        timely=timely,
        weakest=weakest,
        false_alarms_per_hour=false_alarms_per_hour,
        minimize=minimize,
    )
    seed = whole_number("seed", seed, least=0)
    if evaluations is not None:
        evaluations = whole_number("evaluations", evaluations, least=1)
    tuner = tuner_for(
        scenario_of(scenario), goal, seed=seed, evaluations=evaluations, progress=progress
    )
    return TuneResult(tuner.run())


def tuner_for(
    scenario: Scenario, goal: Goal, *, seed: int, evaluations: int | None, progress: Progress
) -> "Tuner | IntruderTuner":
    """With an intruder, every setting that is returned has had its weakest route searched for."""
    if scenario.spec.intruder is None:
        return Tuner(scenario, goal, seed=seed, evaluations=evaluations, progress=progress)
    from jadefuse.studies.tune.with_intruder import IntruderTuner

    return IntruderTuner(scenario, goal, seed=seed, evaluations=evaluations, progress=progress)


class TuneResult(Study):
    """A row for the scenario as it was, and one for it with the best thresholds found."""

    def __init__(self, tuning: Tuning) -> None:
        self.search = tuning
        self.met = tuning.met
        self.before = Report.of(tuning.before)
        self.after = with_its_own_text(
            tuning.after, self.to_yaml(folder=tuning.after.scenario.document.folder)
        )
        self.scenario = self.after.scenario
        """With the thresholds that give `after`."""

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, the tuned report's, and those about the search."""
        tuning, document = self.search, self.search.after.scenario.document
        at_stages = document.place(("stages",), of_key=True)
        of_search = [
            Problem(at_stages, "stages", note, "warning") for note in shown.remarks(tuning)
        ]
        of_search += claims.caveats(tuning)
        if shortfall := tuning.after.accuracy.shortfall:
            place, key = document.place(shortfall.path), document.label(shortfall.path)
            of_search.append(Problem(place, key, str(shortfall), "warning"))
        return (*self.before.scenario.warnings, *self.after.warnings, *of_search)

    def to_yaml(self, *, folder: str | os.PathLike[str] = ".") -> str:
        """The tuned scenario's text, with the user's comments, for a file in `folder`."""
        comment = f"Thresholds from: jadefuse tune {self.search.goal.as_options()}"
        if self.search.interrupted:
            comment += " (interrupted)"
        name, folder = self.before.scenario.name, os.path.abspath(folder)
        return scenario_file.as_yaml(
            self.search.after.scenario.document, name=name, folder=folder, comment=comment
        )

    def save(self, path: str | os.PathLike[str]) -> list[Problem]:
        """Write the tuned scenario, atomically. Returns warnings about what was written."""
        if not self.met:
            message = "no thresholds were found that meet the goal, so there is no scenario to save"
            raise InputError(message)
        file = os.fspath(path)
        text = scenario_file.save(
            file, lambda folder: self.to_yaml(folder=folder), self.before.scenario.document
        )
        return scenario_file.warnings(self.search.after, text=text, output=file)

    def draw(self, figure: "Figure") -> None:
        """The tuned scenario's plot."""
        from jadefuse.studies.run.plot.figure import draw

        draw(figure, self.after)

    def _sheet(self) -> Sheet:
        figures, _ = shown.sheets(self.search)
        return figures

    def _text(self, format_: str) -> Iterable[str | Line]:
        figures, thresholds = shown.sheets(self.search)
        if format_ in ("table", "markdown"):
            return [*figures.render(format_), Line(), *thresholds.render(format_)]
        return figures.render(format_)

    def _page(self) -> Page:
        """The tuned system's own page, under what the search came to."""
        from jadefuse.studies.rows import pages
        from jadefuse.studies.run.page import page_of

        tuning = self.search
        page = page_of(tuning.after)
        search = "The search finds good thresholds, not provably the best."
        return replace(
            page,
            title=f"{page.title}: tuned thresholds",
            verdict=claims.headline(tuning),
            is_good=claims.is_good(tuning),
            warnings=[*page.warnings, *claims.caveats(tuning)],
            assumptions=[
                *page.assumptions,
                search,
                *(f"Note: {shown.removal(each)}." for each in tuning.removed),
            ],
            tables=[
                *(line for sheet in shown.sheets(tuning) for line in sheet.lines()),
                *page.tables,
            ],
            sources=[pages.source(tuning.before.scenario.document)],
        )
