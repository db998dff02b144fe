"""The public `stress`, and its result as rows, a plot and a page."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.errors import Problem
from jadefuse.evaluation.evaluator import fusion_warnings
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line
from jadefuse.output.html.page import Drawing, Page
from jadefuse.studies.parallel.choosing import unheard
from jadefuse.studies.sources import Source, scenario_of
from jadefuse.studies.stress import text, verdicts
from jadefuse.studies.stress.study import Stress
from jadefuse.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INTERVALS_ON_ONE_ROUTE = (
    "the intervals keep to the baseline's weakest route, so those of timely can be too high; "
    "the confidence_limit rows search again"
)


def stress(
    scenario: Source, *, jobs: int = 1, scheduler: str | None = None, progress: Progress = quietly
) -> "StressResult":
    """Hold the design fixed, and make one sensor at a time worse in the actual world."""
    result = StressResult(scenario_of(scenario), progress=progress)
    result.cases.run(jobs=jobs, scheduler=scheduler, progress=progress, notify=unheard)
    return result


class StressResult(Study):
    """The baseline, then a row for each change, the worst first."""

    def __init__(self, scenario: Scenario, *, progress: Progress) -> None:
        self.cases = Stress(scenario, progress=progress)
        self._fusion_warnings = fusion_warnings(scenario, progress)

    @property
    def intervals(self) -> dict[str, Any] | None:
        """Each figure's `low`, `median` and `high` over the measured rates; None without any."""
        by_figure: dict[str, Any] | None = self.to_dict()["intervals"]
        return by_figure

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, the baseline's, and what the intervals leave out."""
        scenario = self.cases.scenario
        warnings = [*scenario.warnings, *self._fusion_warnings]
        if self.cases.baseline:
            warnings += self.cases.baseline.warnings
        if self.cases.intervals and self.cases.route_was_found:
            place = scenario.document.place(("intruder",), of_key=True)
            warnings.append(Problem(place, "intruder", _INTERVALS_ON_ONE_ROUTE, "warning"))
        return tuple(dict.fromkeys(warnings))

    def draw(self, figure: "Figure") -> None:
        """The worst rows, as a tornado."""
        from jadefuse.studies.stress.plot import draw

        draw(figure, self.cases)

    def _sheet(self) -> Sheet:
        return text.flat_sheet(self.cases)

    def _text(self, format_: str) -> Iterable[str | Line]:
        return text.render(self.cases, format_)

    def _page(self) -> Page:
        """With the rows so far."""
        from jadefuse.studies.rows import pages

        cases = self.cases
        outcomes = cases.every_outcome
        baseline = cases.baseline
        fails_expect = baseline is not None and (baseline.met is False or baseline.has_weak_route)
        plots = [
            Drawing(
                "What each change does",
                self.draw,
                "The longer a bar, the further that change moves the figure.",
            )
        ]
        return Page(
            title=f"{cases.scenario.name}: stress",
            verdict=verdicts.headline(cases),
            is_good=False if fails_expect or any(each.failure for each in outcomes) else None,
            assumptions=pages.assumptions([cases.scenario], outcomes),
            warnings=self.warnings,
            networks=pages.networks([cases.scenario]),
            plots=plots if cases.finished else [],
            tables=list(self._text("table")),
            sources=[pages.source(cases.scenario.document)],
        )
