"""The `place` study, and its result as tables, a scenario, a plan and a page."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.errors import InputError, Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line, counted, hourly_rate, listed, probability
from jadefuse.output.html.page import Page
from jadefuse.output.scenario import found_route
from jadefuse.studies.check.expectations import failures
from jadefuse.studies.place import layouts
from jadefuse.studies.place.search import Placement, Placer
from jadefuse.studies.rewriting import scenario_file
from jadefuse.studies.short_horizon import without_idle_warning
from jadefuse.studies.sources import Source, scenario_of, with_its_own_text
from jadefuse.studies.study import Study
from jadefuse.studies.weakest.result import WeakestResult, require_intruder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 6  # layouts, in a table for people


def place(
    scenario: Source,
    *,
    budget: float,
    false_alarms_per_hour: float | None = None,
    progress: Progress = quietly,
) -> "PlaceResult":
    """Choose the `candidates` that make the weakest route strongest, for at most `budget`.

    If no layout keeps to `false_alarms_per_hour`, the result has the quietest, and `met` is false.
    """
    if not isinstance(budget, Real) or not 0 <= float(budget) < math.inf:
        raise InputError(f"budget must be a number, 0 or more; found {budget!r}")
    rate = false_alarms_per_hour
    if rate is not None and (not isinstance(rate, Real) or not 0 < float(rate) < math.inf):
        raise InputError(f"false_alarms_per_hour must be above 0, found {rate!r}")
    loaded = scenario_of(scenario)
    require_intruder(loaded)
    placer = Placer(loaded, budget=budget, most_per_hour=rate, progress=progress)
    return PlaceResult(loaded, placer.run(), budget=budget, false_alarms_per_hour=rate)


class PlaceResult(Study):
    """A row for the layout chosen, and then for each other that was searched."""

    def __init__(
        self,
        offered: Scenario,
        placement: Placement,
        *,
        budget: float,
        false_alarms_per_hour: float | None,
    ) -> None:
        self._offered, self._placement, self._budget = offered, placement, float(budget)
        self._most_per_hour = (
            None if false_alarms_per_hour is None else float(false_alarms_per_hour)
        )
        self.chosen, self.price = list(placement.best.chosen), placement.best.price
        self.met = placement.met
        self.report = with_its_own_text(
            without_idle_warning(placement.report), self.to_yaml(folder=offered.document.folder)
        )
        """Of the scenario with only the candidates chosen."""
        self.weakest = WeakestResult(self.report)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's, those of the layout chosen, and each expectation that it still fails."""
        failed = failures(self._placement.report, saying="the layout chosen fails this")
        of_the_layout = [each for each in self.weakest.warnings if each in self.report.warnings]
        return (*self._offered.warnings, *of_the_layout, *failed)

    def to_yaml(self, *, folder: str | os.PathLike[str] = ".") -> str:
        """The scenario with only the candidates chosen, for a file in `folder`."""
        comment = f"Sensors from: jadefuse place --budget {self._budget:.15g}"
        if self._most_per_hour:
            comment += f" --false-alarms-per-hour {self._most_per_hour:.15g}"
        if self._placement.interrupted:
            comment += " (interrupted)"
        document = layouts.with_only(self._offered, self.chosen)
        return scenario_file.as_yaml(
            document, name=self._offered.name, folder=os.path.abspath(folder), comment=comment
        )

    def save(self, path: str | os.PathLike[str]) -> list[Problem]:
        """Write that scenario, atomically. Returns a warning if it lost the user's layout."""
        if not self.met:
            raise InputError("no layout keeps to the false alarms, so there is no scenario to save")
        file = os.fspath(path)
        text = scenario_file.save(
            file, lambda folder: self.to_yaml(folder=folder), self._offered.document
        )
        return scenario_file.about_its_layout(self._offered.document, text=text, output=file)

    def draw(self, figure: "Figure") -> None:
        """The site plan of the layout chosen, with its weakest route."""
        self.weakest.draw(figure)

    @property
    def headline(self) -> str:
        """What was chosen, and what it does."""
        if not self.met:
            return self._choice()
        timely = probability(self.weakest.timely or 0.0)
        return f"{self._choice()}; the weakest route found then has timely {timely}"

    def _choice(self) -> str:
        names = listed(self.chosen, most=12) if self.chosen else "none of the candidates"
        layout = f"{names}, for {self.price:.10g} of {self._budget:.10g}"
        if self.met:
            return f"choose {layout}"
        limit = f"{self._most_per_hour:.4g} false alarms an hour"
        return f"no layout keeps to {limit}; the quietest is {layout}"

    def _sheet(self, *, most: int | None = None) -> Sheet:
        placement, report = self._placement, self.report
        others = [each for each in placement.searched if each is not placement.best]
        rows: list[dict[str, object]] = []
        for each in (placement.best, *others):
            names = "; ".join(each.chosen)
            rows.append({"chosen": names, "price": each.price, "weakest_timely": each.bound})
            if report.is_watch:
                rows[-1]["false_alarms_per_hour"] = each.false_alarms_per_hour
        document = {
            "format": 1,
            "scenario": self._offered.name,
            "budget": self._budget,
            "chosen": self.chosen,
            "price": self.price,
            "weakest": report.to_dict()["weakest"],
            "false_alarms_per_hour": report.false_alarms_per_hour,
            "met": self.met,
            "layouts": placement.layout_count,
            "searched": rows,
            "interrupted": placement.interrupted,
            "provenance": self._offered.document.provenance(),
        }
        rest = "it was interrupted" if placement.interrupted else "the rest fail on a route found"
        if self._most_per_hour and not placement.interrupted:
            rest += ", or false-alarm too often"
        notes = [f"{len(rows):,} of {counted(placement.layout_count, 'layout')} searched"]
        if len(rows) < placement.layout_count:
            notes[0] += f"; {rest}"
        if placement.unbuildable:
            notes.append(
                f"{placement.unbuildable:,} lack a sensor that a stage, a cue or a vote needs"
            )
        assert report.found is not None
        return Sheet(
            header=list(rows[0]),
            rows=rows[:most],
            styles={"weakest_timely": probability, "false_alarms_per_hour": hourly_rate},
            title=f"{self._offered.name}: {self.headline}",
            notes=[*notes, *found_route.claim(report.found)],
            document=document,
        )

    def _text(self, format_: str) -> Iterable[str | Line]:
        if format_ not in ("table", "markdown"):
            return self._sheet().render(format_)
        sheet = self._sheet(most=_MOST_SHOWN)
        return [*sheet.render(format_), Line(), *self.weakest.description().render(format_)]

    def _page(self) -> Page:
        from jadefuse.studies.rows import pages
        from jadefuse.studies.run.page import page_of

        page = page_of(self.report)
        choice = self._choice()
        return replace(
            page,
            title=f"{page.title}: the sensors to buy",
            verdict=f"{choice[0].upper()}{choice[1:]}. {page.verdict}",
            is_good=page.is_good if self.met else False,
            tables=[*self._sheet().lines(), *page.tables],
            sources=[pages.source(self._offered.document)],
        )
