"""The public `compare`, and its result as rows, a plot and a page."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.errors import InputError, LimitError, Place, Problem, ScenarioError
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.html.page import Drawing, Page
from jadefuse.results.report import PlainReport
from jadefuse.studies.evaluating import reviewed_report
from jadefuse.studies.rows import columns as extra_columns
from jadefuse.studies.rows import text as row_text
from jadefuse.studies.rows.outcome import RowOutcome, none_is_met
from jadefuse.studies.sources import Source, scenario_of
from jadefuse.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def compare(
    scenarios: Iterable[Source], *, columns: Iterable[str] = (), progress: Progress = quietly
) -> "CompareResult":
    """Set scenarios side by side. `columns` adds any figures of the result, by path.

    A scenario that is too much work is a row whose `status` says so.
    """
    if isinstance(scenarios, str | Mapping) or not isinstance(scenarios, Iterable):
        raise InputError("compare takes a list of scenarios")
    loaded, paths = [scenario_of(each) for each in scenarios], extra_columns.as_paths(columns)
    if not loaded:
        raise InputError("there are no scenarios to compare")
    extra_columns.check(paths, loaded)
    entries = []
    for scenario in loaded:
        try:
            entries.append(Compared.of(reviewed_report(scenario, progress=progress), columns=paths))
        except LimitError as error:
            has_expect = bool(scenario.spec.expect)
            entries.append(Compared.failed(scenario.document.file, error, has_expect=has_expect))
    return CompareResult(entries, columns=paths)


@dataclass(frozen=True, kw_only=True)
class Compared:
    """One scenario of a comparison."""

    file: str
    scenario: Scenario | None
    outcome: RowOutcome

    @classmethod
    def of(
        cls, report: PlainReport, *, columns: Sequence[str], file: str | None = None
    ) -> "Compared":
        """From a report, which is not kept, as it can be large."""
        scenario, outcome = report.scenario, RowOutcome.of(report, columns=columns)
        return cls(file=file or scenario.document.file, scenario=scenario, outcome=outcome)

    @classmethod
    def failed(
        cls, file: str, error: ScenarioError | LimitError, *, has_expect: bool
    ) -> "Compared":
        """For a scenario that gave no result."""
        outcome = RowOutcome.failed(error, has_expect=has_expect)
        return cls(file=file, scenario=None, outcome=outcome)

    @property
    def name(self) -> str:
        """The scenario's, or else the file's."""
        return self.scenario.name if self.scenario else self.file

    @property
    def variant(self) -> tuple[str, str]:
        """What tells it from others of the same file: its overrides, and its text's digest."""
        if self.scenario is None:
            return "", ""
        document = self.scenario.document
        overrides = ", ".join(f"{path}={value}" for path, value in dict(document.settings).items())
        return overrides, document.sha256


def _row_names(entries: Sequence[Compared]) -> list[str]:
    """Scenarios that share a name go by their files; failing that, by overrides or by number."""
    names = []
    for number, entry in enumerate(entries, start=1):
        namesakes = [other for other in entries if other.name == entry.name]
        variants = {other.variant for other in namesakes if other.file == entry.file}
        overrides, _ = entry.variant
        if len(namesakes) == 1:
            names.append(entry.name)
        elif len(variants) == 1:
            names.append(entry.file)
        elif len({each for each, _ in variants}) == len(variants):
            names.append(f"{entry.name} ({overrides or 'as written'})")
        else:
            names.append(f"{entry.name} ({number})")
    return names


class CompareResult(Study):
    """A row for each scenario."""

    def __init__(self, entries: Sequence[Compared], *, columns: Sequence[str]) -> None:
        self._columns = columns
        self._outcomes = [entry.outcome for entry in entries]
        self._scenarios = [entry.scenario for entry in entries if entry.scenario]
        self._names = _row_names(entries)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """Each scenario's, with its name before the key; then that none passes, if so."""
        of_each = tuple(
            warning._replace(key=f"{name}: {warning.key}")
            for name, outcome in zip(self._names, self._outcomes, strict=True)
            for warning in outcome.warnings
        )
        return (*of_each, *self.warnings_on_all)

    @property
    def warnings_on_all(self) -> tuple[Problem, ...]:
        """Those about the comparison as a whole."""
        if not none_is_met(self._outcomes):
            return ()
        return (Problem(Place("jadefuse"), "", "no scenario meets its expect block", "warning"),)

    @property
    def notes(self) -> list[str]:
        """What the rows do not show."""
        named = list(zip(self._names, self._outcomes, strict=True))
        return [*row_text.notes(named), *row_text.notes_on_routes(self._outcomes)]

    def to_dict(self) -> dict[str, Any]:
        """The rows, under the key `rows`."""
        return {"rows": self.rows}

    def draw(self, figure: "Figure") -> None:
        """A panel for each figure."""
        from jadefuse.studies.compare.plot import draw

        draw(figure, self.rows, columns=self._columns)

    def _sheet(self) -> Sheet:
        labels: list[dict[str, object]] = [{"scenario": name} for name in self._names]
        return row_text.sheet(labels, self._outcomes, self._columns)

    def _page(self) -> Page:
        from jadefuse.studies.rows.pages import page_of

        caption = "Each panel is one figure, with a mark for each scenario."
        plot = Drawing("The figures of each scenario", self.draw, caption)
        return page_of(
            title="Comparison",
            sheet=self._sheet(),
            names=self._names,
            outcomes=self._outcomes,
            scenarios=self._scenarios,
            documents=[scenario.document for scenario in self._scenarios],
            warnings=self.warnings,
            notes=self.notes,
            plots=[plot] if self._scenarios else [],
        )
