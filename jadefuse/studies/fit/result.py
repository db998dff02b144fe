"""`fit`"""

import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from jadefuse import loading
from jadefuse.common import Progress, quietly
from jadefuse.errors import Problem
from jadefuse.output.formats import records
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line, heading, listed, visible
from jadefuse.output.html.page import Drawing, Page
from jadefuse.output.scenario.world import FITTED_MARK
from jadefuse.studies.check.expectations import failures
from jadefuse.studies.fit import text
from jadefuse.studies.fit.study import Fit, Fitter
from jadefuse.studies.replay import agreement, logs
from jadefuse.studies.replay import text as replay_text
from jadefuse.studies.replay.logs import Logs, ReadLog
from jadefuse.studies.rewriting import scenario_file
from jadefuse.studies.simulate.confidence import CONFIDENCE
from jadefuse.studies.sources import Source, document_of, whole_number, with_its_own_text
from jadefuse.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUR_OWN = re.compile(r"actual\W+sensors\.|conditions\.when_")  # as an earlier fit wrote them


def fit(scenario: Source, *log: Logs, seed: int = 0, progress: Progress = quietly) -> "FitResult":
    """Fit the actual world to logs, each a path or a data frame.

    `seed` serves only the replay of rules that decide at random.
    """
    seed = whole_number("seed", seed, least=0)
    with loading.shown_by(progress):
        document = document_of(scenario)
        read_log = logs.read(document, log)
    return FitResult(Fitter(document, read_log, seed=seed, progress=progress).run())


class FitResult(Study):
    """A row for each truth's replay, and for each model that was tried."""

    def __init__(self, fitted: Fit) -> None:
        self._fit = fitted
        self.agrees = all(each.agrees for each in fitted.chosen.values())
        """Whether the model of each truth agrees with the replay."""
        self.verdict = text.verdict(fitted)
        """The same in words."""
        self.scenario = fitted.scenario
        """The fitted scenario, which any study takes."""
        self.report = with_its_own_text(
            fitted.report, self.to_yaml(fitted.scenario.document.folder)
        )
        """Its result."""

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The log's, the fitted scenario's, and one if no model agrees."""
        document, fitted = self.scenario.document, self._fit
        message = "no model agrees with the replay; the best is taken, and marked so in the file"
        disagreement = Problem(document.place(()), "", message, "warning")
        return (
            *fitted.warnings,
            *fitted.report.every_warning,
            *([] if self.agrees else [disagreement]),
        )

    def to_yaml(self, folder: str | os.PathLike[str] = ".") -> str:
        """The fitted scenario with the user's comments, for a file in `folder`."""
        document = self.scenario.document
        names = " ".join(os.path.basename(file.name) for file in self._fit.log.files)
        comment = visible(f"World from: jadefuse fit {os.path.basename(document.file)} {names}")
        written = scenario_file.as_yaml(
            document, name=self.scenario.name, folder=os.path.abspath(folder), comment=comment
        )
        first, rest = re.sub(f"(?m)^{FITTED_MARK}.*\n", "", written).split("\n", maxsplit=1)
        remarks = text.choices(self._fit)
        if any(each.model.chain for each in self._fit.chosen.values()):
            remarks.append(
                "rates are not given as counts, since the rows are no independent trials"
            )
        elif any((each.model.rows_per_trial > 1).any() for each in self._fit.chosen.values()):
            remarks.append("counts in `actual` are the independent trials that the rows are worth")
        remarks += self._fit.left_out
        if replaced := [key for key in self._fit.replaced if not _OUR_OWN.match(key)]:
            remarks.append(f"the log takes the place of {listed(replaced)}")
        return "\n".join([first, *(f"{FITTED_MARK}{visible(remark)}." for remark in remarks), rest])

    def save(self, path: str | os.PathLike[str]) -> list[Problem]:
        """Write the fitted scenario, atomically. Returns warnings about what was written."""
        file = os.fspath(path)
        written = scenario_file.save(
            file, lambda folder: self.to_yaml(folder=folder), self.scenario.document
        )
        return scenario_file.warnings(self._fit.report, text=written, output=file)

    def draw(self, figure: "Figure") -> None:
        """The log over time with its alarms, and each model's figures beside the replay's."""
        from jadefuse.studies.replay import plot

        fitted, by_model = self._fit, dict[str, dict[str, float]]()
        for truth, candidates in fitted.candidates.items():
            for each in candidates:
                name = each.model.name + (" (taken)" if each is fitted.chosen[truth] else "")
                by_model.setdefault(name, {}).update(
                    {one.figure: one.computed for one in each.comparisons or ()}
                )
        rows = plot.rows_of(
            fitted.observation.figures, dict(sorted(by_model.items(), key=_simplest_first))
        )
        step_seconds = self.scenario.spec.step_seconds or 1.0
        plot.draw(
            figure, fitted.log, fitted.observation.alarm_rows, step_seconds=step_seconds, rows=rows
        )

    def _sheet(self) -> Sheet:
        return text.models(self._fit)

    def _sheets(self) -> list[Sheet]:
        checked = text.checked(self._fit)
        return [self._sheet(), text.fitted(self._fit), *([checked] if checked else [])]

    def _text(self, format_: str) -> Iterable[str | Line]:
        if format_ == "json":
            yield records.json_line(self._document())
        elif format_ == "csv":
            yield from self._sheet().render(format_)
        else:
            yield (
                heading(self.verdict)
                if format_ == "table"
                else f"{records.markdown_text(self.verdict)}\n"
            )
            for sheet in self._sheets():
                yield Line()
                yield from sheet.render(format_)

    def _document(self) -> dict[str, Any]:
        fitted, hypotheses = self._fit, self.scenario.spec.hypotheses
        held_out = None
        if fitted.held_out:
            held_out = {
                **replay_text.figures(fitted.held_out.observation.figures, hypotheses),
                "computed": replay_text.final(fitted.held_out.computed),
                "agrees": all(each.agrees for each in text.held_out(fitted)),
            }
        return {
            "format": 1,
            "scenario": self.scenario.name,
            "verdict": self.verdict,
            "agrees": self.agrees,
            "confidence": CONFIDENCE,
            "chosen": {hypotheses[truth]: each.model.name for truth, each in fitted.chosen.items()},
            "final": replay_text.final(fitted.figures),
            "intervals": {
                key: list(replay_text.shown_interval(name, fitted.intervals[name])[1:])
                if name in fitted.intervals
                else None
                for name, key in replay_text.FINAL.items()
            },
            "in_sample": replay_text.figures(fitted.observation.figures, hypotheses),
            "held_out": held_out,
            "models": self.rows,
            "log": logs.counts(fitted.log, hypotheses),
            "provenance": logs.provenance(self.scenario.document, fitted.log),
        }

    def _page(self) -> Page:
        from jadefuse.studies.rows import pages

        fitted, scenario = self._fit, self.report.scenario
        holds_out = agreement.is_confirmed(text.held_out(fitted))
        return Page(
            title=f"{scenario.name}: fitted to a log",
            verdict=self.verdict,
            is_good=None if self.agrees and not holds_out else self.agrees,
            assumptions=[
                "The future is like the log. Drift can outweigh the choice of model, so replay the "
                "fitted scenario on later data.",
                *pages.assumptions([scenario], []),
            ],
            warnings=[
                *self.warnings,
                *failures(fitted.report, saying="the fitted world fails this"),
            ],
            networks=pages.networks([scenario]),
            plots=[
                Drawing(
                    "The log, and each model's figures beside its own",
                    self.draw,
                    "A model agrees with the log where its mark is near the log's own.",
                )
            ],
            tables=[
                *(line for sheet in self._sheets() for line in sheet.lines()),
                *logs.lines(ReadLog(fitted.log, scenario.spec.hypotheses, warnings=())),
            ],
            sources=[pages.source(scenario.document)],
        )


def _simplest_first(item: tuple[str, object]) -> tuple[bool, str]:
    name, _ = item
    return name[0].isdecimal(), name
