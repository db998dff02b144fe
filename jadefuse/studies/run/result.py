"""`evaluate`, and a report that can show itself."""

from typing import TYPE_CHECKING

from jadefuse.building import Scenario
from jadefuse.common import Progress, quietly
from jadefuse.errors import InputError, LimitError
from jadefuse.files.text import likely, quoted
from jadefuse.output.html import notebook, page
from jadefuse.output.plots import canvas
from jadefuse.results.report import PlainReport
from jadefuse.studies.check import weak_routes
from jadefuse.studies.evaluating import reviewed_report
from jadefuse.studies.run.text.tables import summary_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def evaluate(scenario: Scenario, *, joint: bool = False, progress: Progress = quietly) -> "Report":
    """Work out a scenario's performance.

    With `joint`, also the joint distribution of consecutive stages' stopping times. Raises
    LimitError if the work is too large, and ToleranceError, which holds the best report
    reached, if the tolerance cannot be met.
    """
    if not isinstance(scenario, Scenario):
        kind = type(scenario).__name__
        raise InputError(f"expected a Scenario, from load or from_dict; found a {kind}")
    report = Report.of(reviewed_report(scenario, joint=joint, progress=progress))
    if report.accuracy.shortfall:
        raise ToleranceError(str(report.accuracy.shortfall), report)
    return report


class Report(PlainReport):
    """Everything that an evaluation found, with its figure, its page and a notebook's summary."""

    @classmethod
    def of(cls, report: PlainReport) -> "Report":
        """The same results, with the warnings that `run` gives."""
        return cls(**vars(weak_routes.with_warnings(report)))

    def plot(self, *, vertex: str | None = None) -> "Figure":
        """What `run --plot` draws, as a matplotlib figure. It needs the plot extra."""
        canvas.require("plot()")
        check_vertex(vertex, self)
        from jadefuse.studies.run.plot.figure import draw

        return canvas.figure(lambda figure: draw(figure, self, vertex=vertex))

    def to_html(self) -> str:
        """The self-contained report. It needs the plot extra."""
        page.require()
        from jadefuse.studies.run.page import page_of

        return page.render([page_of(self)])

    def _repr_html_(self) -> str:
        return notebook.fragment(summary_lines(self), self.every_warning)

    def __repr__(self) -> str:
        return f"<Report on {self.scenario.name!r}: pd {self.pd:.6g}, pf {self.pf:.6g}>"


class ToleranceError(LimitError):
    """The grid solver reached its limits short of the tolerance. `report` is what it reached."""

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message, ("solver", "tolerance"))
        self.report = report


def check_vertex(vertex: str | None, report: PlainReport) -> None:
    """Raise InputError unless the site plan can be shaded by this vertex."""
    if vertex is None:
        return
    if vertex not in report.static:
        hint = likely(vertex, report.static)
        raise InputError(f"--vertex: there is no sensor or centre {quoted(vertex)}{hint}")
    if report.scenario.target is None:
        raise InputError("--vertex shades the site plan, and this scenario has no target")
