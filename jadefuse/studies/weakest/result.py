"""The `weakest` study, and its result as tables, a track, a plan and a page."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.errors import Problem, ScenarioError
from jadefuse.intruder import documents
from jadefuse.intruder import found as searching
from jadefuse.output.formats import files
from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import Line, probability
from jadefuse.output.html.page import Page
from jadefuse.output.scenario import found_route
from jadefuse.results import weakest as routes
from jadefuse.results.report import PlainReport
from jadefuse.results.site_warnings import COMES_LATE
from jadefuse.studies.evaluating import reviewed_report
from jadefuse.studies.run.result import Report
from jadefuse.studies.sources import Source, scenario_of
from jadefuse.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 8  # routes, in a table for people


def weakest(scenario: Source, *, progress: Progress = quietly) -> "WeakestResult":
    """Search for the route on which the scenario's `intruder` is least often stopped in time.

    It is the weakest that was found, among the listed routes too. A weaker one may exist.
    """
    loaded = scenario_of(scenario)
    require_intruder(loaded)
    return WeakestResult(reviewed_report(loaded, progress=progress))


def require_intruder(scenario: Scenario) -> None:
    """Raise ScenarioError unless it has one."""
    if scenario.spec.intruder is None:
        message = (
            "is missing, so there are no routes to search; add one, such as "
            "{area: [[0, 0], [200, 0], [200, 120], [0, 120]], goal: [100, 60], speed: 2}"
        )
        raise ScenarioError([Problem(scenario.document.place(()), "intruder", message)])


class WeakestResult(Study):
    """A row for the route found and for each that is listed, the weakest first."""

    def __init__(self, report: PlainReport) -> None:
        assert report.found is not None
        assert report.weakest is not None
        self._found = report.found
        self.report = Report.of(report)
        """The scenario's own, as from `evaluate`."""
        self.route, self.timely, self.pd = report.weakest
        self._routes = sorted(
            report.site.routes,
            key=lambda each: (each.name != self.route, (each.timely or each.pd).value),
        )
        self.track = routes.track(report.site.routes)
        """The weakest route's lists of time, x and y."""

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """Those that `run` gives, less that of late alarms in P_D: routes are ranked by timely."""
        return tuple(each for each in self.report.every_warning if COMES_LATE not in each.message)

    def to_csv(self) -> str:
        """The weakest route as a track, for a `target` with `outside: hold`."""
        assert self._routes[0].walk is not None
        return documents.as_csv(self._routes[0].walk)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write that track, atomically."""
        with files.replacing(os.fspath(path)) as stream:
            stream.write(self.to_csv().encode())

    def draw(self, figure: "Figure") -> None:
        """The site plan, with the routes."""
        from jadefuse.studies.run.plot.figure import parts

        parts(self.report)[-1].draw(figure)

    def description(self) -> Sheet:
        """The weakest route in words."""
        along = self._found.report.scenario
        if self.route != routes.FOUND:
            assert self._routes[0].walk is not None
            along = searching.along(self.report.scenario, self._routes[0].walk)
        return found_route.sheet(found_route.stretches(along), title="The route")

    def _sheet(self, *, most: int | None = None) -> Sheet:
        rows = [
            {
                "route": each.name,
                "timely": each.timely.value if each.timely else None,
                "pd": each.pd.value,
                "seconds": float(each.walk.seconds[-1]) if each.walk and each.timely else None,
                "error": max(each.pd.error, each.timely.error if each.timely else 0.0),
            }
            for each in self._routes
        ]
        scenario, found = self.report.scenario, self._found
        assert scenario.layout.intruder is not None
        document = {
            "format": 1,
            "scenario": scenario.name,
            "weakest": {
                "route": self.route,
                "timely": self.timely,
                "pd": self.pd,
                "track": self.track,
            },
            "routes": rows,
            "search": {
                "speed": scenario.layout.intruder.speed,
                "cell": scenario.layout.intruder.cell,
                "points": found.points,
                "simplifications": list(found.simplifications),
            },
            "provenance": scenario.document.provenance(),
        }
        notes = found_route.claim(found)
        if most and len(rows) > most:
            notes.insert(0, f"the {most} weakest of {len(rows):,} routes; --format csv has all")
        figure = "no timely" if self.timely is None else f"timely {probability(self.timely)}"
        styles = {"timely": probability, "pd": probability, "seconds": "{:.4g}".format}
        return Sheet(
            header=list(rows[0]),
            rows=rows[:most],
            styles=styles | {"error": "{:.2g}".format},
            title=f"{scenario.name}: the weakest route found has {figure}",
            notes=notes,
            document=document,
        )

    def _text(self, format_: str) -> Iterable[str | Line]:
        if format_ not in ("table", "markdown"):
            return self._sheet().render(format_)
        sheet = self._sheet(most=_MOST_SHOWN)
        return [*sheet.render(format_), Line(), *self.description().render(format_)]

    def _page(self) -> Page:
        from jadefuse.studies.run.page import page_of

        page = page_of(self.report)
        return replace(
            page,
            title=f"{page.title}: the weakest route",
            tables=[*self._sheet(most=_MOST_SHOWN).lines(), *page.tables],
        )
