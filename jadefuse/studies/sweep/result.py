"""`sweep`"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from jadefuse.common import Progress, quietly
from jadefuse.errors import InputError, Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line, listed
from jadefuse.studies.parallel.choosing import unheard, workers
from jadefuse.studies.rows import text as outcomes
from jadefuse.studies.rows.columns import as_paths
from jadefuse.studies.rows.outcome import Outcome
from jadefuse.studies.sources import Source, document_of
from jadefuse.studies.study import OnStart, Study
from jadefuse.studies.sweep import axes
from jadefuse.studies.sweep.study import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jadefuse.output.html.page import Page

_OF_THE_FIRST_POINT = "the network, and what is said above of the world, are of its first point"


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[object] | str] | Sequence[tuple[str, str]],
    *,
    columns: Iterable[str] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = quietly,
    notify: Callable[[str], None] = unheard,
    on_start: "OnStart[SweepResult] | None" = None,
) -> "SweepResult":
    """Evaluate every combination of some values, the last path's fastest.

    `vary` maps each path to its values, or to text as in --vary. `columns` adds any figures of the
    result, by path. A point that fails is a row whose `status` says why, and raises nothing.
    """
    document = document_of(scenario)
    pairs = list(vary.items() if isinstance(vary, Mapping) else vary)
    if not pairs:
        raise InputError("vary names no path; give one, as in {'steps': [10, 20]}")
    varied = [axes.read(document, path, values) for path, values in pairs]
    found = SweepResult(Sweep(document, varied, as_paths(columns)))
    if on_start:
        on_start(lambda: found)

    points = len(found.plan)
    with workers(jobs=jobs, scheduler=scheduler, tasks=points, notify=notify) as (executor, count):
        progress("sweep", 0.0)
        for index, outcome in found.plan.run(executor, count):
            found.done[index] = outcome
            progress("sweep", len(found.done) / points)
    return found


class SweepResult(Study):
    """A row for each point."""

    def __init__(self, plan: Sweep) -> None:
        self.plan = plan
        self.file_warnings = plan.prepare()
        self.done: dict[int, Outcome] = {}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """With the keys of the command's JSON."""
        return [dict(row) for row in self._sheet().rows]

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, then those of the points."""
        return (*self.file_warnings, *self.plan.warnings(self.done))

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

        kind = "pareto" if pareto else "auto"
        draw(figure, self._name, self.plan.axes, self.rows, kind, columns=self.plan.columns)

    @property
    def _name(self) -> str:
        return str(self.plan.document.data.get("name") or self.plan.document.stem)

    def _sheet(self) -> Sheet:
        order = sorted(self.done)
        labels = [self.plan.labels(index) for index in order]
        return outcomes.sheet(labels, [self.done[index] for index in order], self.plan.columns)

    def _text(self, format_: str) -> Iterable[str | Line]:
        return self._sheet().render(format_)

    def _page(self) -> "Page":
        from jadefuse.output.html import contents
        from jadefuse.output.html.page import Drawing

        order, notes, plots = sorted(self.done), self.notes, []
        if len(order) < len(self.plan):
            notes.append(f"unfinished: {len(order):,} of {len(self.plan):,} points")
        else:
            plots.append(Drawing("The figures at each point", self.draw))
        varied = " and ".join(
            f"{axis.column} over {listed(list(map(str, axis.labels)), most=12)}"
            for axis in self.plan.axes
        )
        return contents.of_rows(
            title=f"{self._name}: sweep",
            sheet=self._sheet(),
            names=[self.plan.name(index) for index in order],
            outcomes=[self.done[index] for index in order],
            scenarios=self.plan.samples()[:1],
            documents=[self.plan.document],
            warnings=self.warnings,
            notes=[f"the sweep varies {varied}", _OF_THE_FIRST_POINT, *notes],
            plots=plots,
        )

    def __len__(self) -> int:
        return len(self.done)
