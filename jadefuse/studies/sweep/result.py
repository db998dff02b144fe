"""The public `sweep`, and its result as rows, a plot and a page."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jadefuse.common import Progress, quietly
from jadefuse.errors import InputError, Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import listed
from jadefuse.output.html.page import Drawing, Page
from jadefuse.scenario.syntax.document import Document
from jadefuse.studies.parallel.choosing import Notify, unheard, workers
from jadefuse.studies.rows import text as row_text
from jadefuse.studies.rows.columns import as_paths
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.sources import Source, document_of
from jadefuse.studies.study import Study
from jadefuse.studies.sweep import axes
from jadefuse.studies.sweep.study import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure


Vary = Mapping[str, Iterable[object] | str] | Sequence[tuple[str, str]]

_OF_ONE_POINT = "the network, and what is said above of the world, are of one point alone"


def sweep(
    scenario: Source,
    vary: Vary,
    *,
    columns: Iterable[str] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quietly,
) -> "SweepResult":
    """Evaluate every combination of some values, the last path's fastest.

    `vary` maps each path to its values, or to text as in --vary. `columns` adds any figures of the
    result, by path. A point that fails is a row whose `status` says why, and raises nothing.
    """
    result = SweepResult(document_of(scenario), vary, columns=columns)
    result.run(jobs=jobs, scheduler=scheduler, progress=progress, notify=unheard)
    return result


class SweepResult(Study):
    """A row for each point. `run` fills them in, and they can be read at any time."""

    def __init__(self, document: Document, vary: Vary, *, columns: Iterable[str]) -> None:
        pairs = list(vary.items() if isinstance(vary, Mapping) else vary)
        if not pairs:
            raise InputError("vary names no path; give one, as in {'steps': [10, 20]}")
        varied = [axes.read(document, path, values) for path, values in pairs]
        self.plan = Sweep(document, varied, as_paths(columns))
        self.file_warnings = self.plan.prepare()
        self.done: dict[int, RowOutcome] = {}

    def run(self, *, jobs: int, scheduler: str | None, progress: Progress, notify: Notify) -> None:
        """Evaluate every point."""
        points = len(self.plan)
        with workers(jobs, scheduler, tasks=points, notify=notify) as (executor, count):
            progress("sweep", 0.0)
            for index, outcome in self.plan.run(executor, count):
                self.done[index] = outcome
                progress("sweep", len(self.done) / points)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, then those of the points."""
        return (*self.file_warnings, *self.plan.warnings(self.done, prepared=self.file_warnings))

    @property
    def notes(self) -> list[str]:
        """What the rows do not show, such as that the test is redesigned at each point."""
        return [*self.plan.notes_on_redesign(), *self.plan.notes(self.done)]

    def to_dict(self) -> dict[str, Any]:
        """The rows, under the key `rows`."""
        return {"rows": self.rows}

    def draw(self, figure: "Figure", *, pareto: bool = False) -> None:
        """Curves for one path, heat maps for two; for more, or with `pareto`, the front."""
        from jadefuse.studies.sweep.plot import draw

        draw(
            figure,
            self._name,
            self.plan.axes,
            self.rows,
            as_front=pareto,
            columns=self.plan.columns,
        )

    @property
    def _name(self) -> str:
        return str(self.plan.document.data.get("name") or self.plan.document.stem)

    def _sheet(self) -> Sheet:
        order = sorted(self.done)
        labels = [self.plan.labels(index) for index in order]
        return row_text.sheet(labels, [self.done[index] for index in order], self.plan.columns)

    def _page(self) -> Page:
        from jadefuse.studies.rows.pages import page_of

        order, notes, plots = sorted(self.done), self.notes, []
        if len(order) < len(self.plan):
            notes.append(f"unfinished: {len(order):,} of {len(self.plan):,} points")
        else:
            plots.append(
                Drawing(
                    "The figures at each point",
                    self.draw,
                    "Each panel is one figure. Look for where it crosses the requirement.",
                )
            )
        varied = " and ".join(
            f"{axis.column} over {listed(list(map(str, axis.labels)), most=12)}"
            for axis in self.plan.axes
        )
        return page_of(
            title=f"{self._name}: sweep",
            sheet=self._sheet(),
            names=[self.plan.name(index) for index in order],
            outcomes=[self.done[index] for index in order],
            scenarios=self.plan.samples()[:1],
            documents=[self.plan.document],
            warnings=self.warnings,
            notes=[f"the sweep varies {varied}", _OF_ONE_POINT, *notes],
            plots=plots,
        )

    def __len__(self) -> int:
        return len(self.done)
