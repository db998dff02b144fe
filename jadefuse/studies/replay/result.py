"""`replay`"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from jadefuse import loading
from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.errors import LimitError, Problem
from jadefuse.evaluation.evaluator import best_report
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line
from jadefuse.output.html.page import Drawing, Page
from jadefuse.studies.evaluating import with_target
from jadefuse.studies.replay import agreement, logs, observed, text
from jadefuse.studies.replay.agreement import FEW_BURSTS
from jadefuse.studies.replay.logs import Logs, ReadLog
from jadefuse.studies.run.result import Report
from jadefuse.studies.simulate.confidence import CONFIDENCE
from jadefuse.studies.sources import Source, scenario_of, whole_number
from jadefuse.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def replay(
    scenario: Source, *log: Logs, seed: int = 0, progress: Progress = quietly
) -> "ReplayResult":
    """Play the design over logs, each a path or a data frame, and compute it too.

    `seed` serves only the rules that decide at random, such as a tie in a majority.
    """
    seed = whole_number("seed", seed, least=0)
    with loading.shown_by(progress):
        loaded = with_target(scenario_of(scenario), progress)
        read_log = logs.read(loaded.document, log)
    return ReplayResult(
        observed.covering(loaded, read_log.log), read_log, seed=seed, progress=progress
    )


class ReplayResult(Study):
    """A row for each figure: what the log shows, its interval, and the computed value."""

    def __init__(self, scenario: Scenario, read: ReadLog, *, seed: int, progress: Progress) -> None:
        self._scenario, self._log, self._seed = scenario, read.log, seed
        self._observation = observed.Observer(scenario, seed=seed, progress=progress).observe(
            read.log
        )
        self._about_the_log = (
            *read.warnings,
            *observed.warnings(self._observation, read.log, scenario),
        )
        self.report: Report | None = None
        """The computed result; None if that was too much work."""
        self.limit: LimitError | None = None
        """Why the computed values are missing, or less accurate than was asked."""
        try:
            self.report = Report.of(best_report(agreement.as_played(scenario), progress=progress))
            self.limit = self.report.accuracy.shortfall
        except LimitError as error:
            self.limit = error
        self._computed = agreement.computed(self.report) if self.report else {}
        self._comparisons = agreement.compared(self._observation.figures, self._computed)

    @property
    def agrees(self) -> bool | None:
        """Whether each error rate is within a factor of 2, or in its interval; None if unknown."""
        return all(each.agrees for each in self._comparisons) if self.report else None

    @property
    def verdict(self) -> str:
        """The same in a sentence."""
        name = self._scenario.name
        if not self.report:
            return f"{name} was replayed, but could not be computed."
        return f"{name}: the log and the computed figures {agreement.verdict(self._comparisons)}."

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, the log's and the report's."""
        computing = self.report.warnings if self.report else ()
        return (*self._scenario.warnings, *self._about_the_log, *computing)

    def draw(self, figure: "Figure") -> None:
        """The log over time with its alarms, and observed against computed."""
        from jadefuse.studies.replay import plot

        plot.draw(
            figure,
            self._log,
            self._observation.alarm_rows,
            step_seconds=self._scenario.spec.step_seconds or 1.0,
            rows=plot.rows_of(self._observation.figures, {"computed": self._computed}),
        )

    def _sheet(self) -> Sheet:
        spec, figures = self._scenario.spec, self._observation.figures
        rows = text.rows(figures, self._computed, spec.hypotheses)
        document = {
            "format": 1,
            "scenario": self._scenario.name,
            "verdict": self.verdict,
            "agrees": self.agrees,
            "seed": self._seed,
            "confidence": CONFIDENCE,
            **text.figures(figures, spec.hypotheses),
            "computed": text.final(self._computed),
            "log": logs.counts(self._log, spec.hypotheses),
            "estimates": rows,
            "provenance": logs.provenance(self._scenario.document, self._log),
        }
        return text.sheet(rows, title=self.verdict, notes=self._notes, document=document)

    @property
    def _notes(self) -> list[str]:
        notes = [
            "estimate is from the log; ratio is its error rate or mean over the computed one",
            text.ABOUT_INTERVALS,
            *self._observation.notes,
        ]
        if any(each.is_rough for each in self._comparisons):
            notes.append(f"a figure that rests on under {FEW_BURSTS} bursts of errors is rough")
        if self._scenario.spec.settled:
            notes.append(text.ABOUT_SETTLED)
        if self.agrees is False:
            notes.append("jadefuse fit writes the scenario with the world that the log shows")
        return notes

    def _text(self, format_: str) -> Iterable[str | Line]:
        yield from self._sheet().render(format_)
        if format_ in ("table", "markdown"):
            yield Line()
            counts = logs.sheet(self._log, self._scenario.spec.hypotheses, title="The log")
            yield from counts.render(format_)

    def _page(self) -> Page:
        from jadefuse.studies.rows import pages

        scenario = self._scenario
        is_confirmed = agreement.is_confirmed(self._comparisons)
        counts = logs.lines(ReadLog(self._log, scenario.spec.hypotheses, warnings=()))
        return Page(
            title=f"{scenario.name}: replayed on a log",
            verdict=self.verdict,
            is_good=None if self.agrees and not is_confirmed else self.agrees,
            assumptions=[
                "The log's figures assume only that it is typical. The computed ones assume more.",
                *pages.assumptions([scenario], []),
            ],
            warnings=self.warnings,
            networks=pages.networks([scenario]),
            plots=[
                Drawing(
                    "The log, and its figures beside the computed ones",
                    self.draw,
                    "Alarms that bunch in time mean errors that last.",
                )
            ],
            tables=[*self._sheet()._replace(title="Observed and computed").lines(), *counts],
            sources=[pages.source(scenario.document)],
        )
