"""jadefuse run"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

import click

from jadefuse.cli import options, results, terminal
from jadefuse.errors import InputError, Place, Problem, ScenarioError
from jadefuse.output.formats.text import Line, heading, visible

if TYPE_CHECKING:
    from jadefuse.results.report import PlainReport


@click.command("run")
@options.files
@options.outputs
@options.solver
@click.option(
    "--vertex", metavar="NAME", help="Shade the site plan by this sensor or centre, not the final."
)
@click.option("--joint", is_flag=True, help="Add the joint law of consecutive stopping times.")
@click.option(
    "--all-steps",
    "--all",
    "all_steps",
    is_flag=True,
    help="Print every step of a long horizon, and every state of a condition.",
)
def command(
    files: tuple[str, ...],
    format_: str | None,
    output: str | None,
    settings: options.Settings,
    plot: str | None,
    vertex: str | None,
    joint: bool,
    all_steps: bool,
) -> int:
    """Compute detection, false alarms, time and cost.

    A FILE can be a folder of scenarios, or - for standard input.

    \b
    Example:
      jadefuse run scenario.yaml --set steps=50 --format json
    """
    from jadefuse.cli.batch import Batch

    batch = Batch(files, settings, output, plot)
    format_ = options.check_outputs(format_, output, plot)
    if vertex is not None and plot is None and format_ != "html":
        raise click.UsageError("--vertex needs --plot FILE, or an HTML report")
    if plot is not None and len(batch.files) > 1:
        raise click.UsageError("--plot draws one scenario; name one file")
    if joint and format_ in ("csv", "markdown"):
        terminal.warn(f"{format_} leaves out --joint; use --format json")

    last_report, pages = None, []
    with results.destination(output) as stream:
        for file in batch.files:
            report = None
            with batch.guard(file):
                evaluated = batch.evaluate(file, joint=joint)
                if vertex is not None:
                    _check_vertex(vertex, evaluated)
                report = evaluated
            if format_ == "html":
                from jadefuse.studies.run.page import page_of, page_of_a_failure

                if report:
                    pages.append(page_of(report, all_steps=all_steps, vertex=vertex))
                else:
                    pages.append(page_of_a_failure(file, batch.errors))
            elif report:
                first = last_report is None
                pieces = _render(report, format_, stream, first=first, all_steps=all_steps)
                terminal.write(stream, pieces)
            last_report = report or last_report
        if last_report and pages:
            from jadefuse.output.html.page import render

            terminal.write(stream, [render(pages)])
    if last_report and plot is not None:
        from jadefuse.studies.run.plot.figure import draw

        results.write_plot(plot, lambda figure: draw(figure, last_report, vertex=vertex))
    return batch.status


def _check_vertex(vertex: str, report: "PlainReport") -> None:
    """Raise ScenarioError, which names the file, unless the vertex can shade its site plan."""
    from jadefuse.studies.run.result import check_vertex

    try:
        check_vertex(vertex, report)
    except InputError as error:
        place = Place(report.scenario.document.file)
        raise ScenarioError([Problem(place, "", str(error))]) from None


def _render(
    report: "PlainReport", format_: str, stream: TextIO, *, first: bool, all_steps: bool
) -> Iterable[str | Line]:
    if format_ == "table":
        from jadefuse.studies.run.text.tables import report_lines

        bar = "\N{FULL BLOCK}" if (stream.encoding or "").lower().startswith("utf") else "#"
        lines = list(report_lines(report, all_steps=all_steps, bar=bar))
        lines += _verdict(report)
        return lines if first else [Line(), *lines]
    from jadefuse.output.formats import records
    from jadefuse.studies.run.text import steps

    if format_ == "json":
        return [records.json_line(report.document())]
    if format_ == "csv":
        return steps.csv_lines(report, with_header=first)
    markdown = list(steps.markdown_lines(report, every_state=all_steps))
    return markdown if first else ["\n", *markdown]


def _verdict(report: "PlainReport") -> list[Line]:
    """The verdict, which comes last so that it does not scroll away."""
    import textwrap

    from jadefuse.studies.run import requirements

    sentence = visible(requirements.sentence(report, requirements.asked_of(report)))
    return [
        Line(),
        heading("Verdict"),
        *(Line(f"  {each}") for each in textwrap.wrap(sentence, 78, break_on_hyphens=False)),
    ]
