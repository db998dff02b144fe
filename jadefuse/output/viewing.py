"""A report for someone at a Python prompt: its figure, its page, and its summary."""

from typing import TYPE_CHECKING

from jadefuse.errors import InputError
from jadefuse.files.text import likely, quoted
from jadefuse.output.html import notebook, page
from jadefuse.output.plots import canvas
from jadefuse.output.report.tables import summary_lines
from jadefuse.results.report import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_vertex(vertex: str | None, report: Report) -> None:
    """Raise InputError unless the site plan can be shaded by this vertex."""
    if vertex is None:
        return
    if vertex not in report.static:
        hint = likely(vertex, report.static)
        raise InputError(f"--vertex: there is no sensor or centre {quoted(vertex)}{hint}")
    if report.scenario.target is None:
        raise InputError("--vertex shades the site plan, and this scenario has no target")


def figure_of(report: Report, *, vertex: str | None) -> "Figure":
    """What `run --plot` draws."""
    canvas.require("plot()")
    check_vertex(vertex, report)
    from jadefuse.output.plots.report import draw

    return canvas.figure(lambda figure: draw(figure, report, vertex=vertex))


def page_of(report: Report) -> str:
    """What `run --format html` writes."""
    page.require()
    from jadefuse.output.html import contents

    return page.render([contents.of_report(report)])


def summary_of(report: Report) -> str:
    """For a notebook."""
    return notebook.fragment(summary_lines(report), (*report.scenario.warnings, *report.warnings))
