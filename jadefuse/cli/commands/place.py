"""jadefuse place"""

from functools import partial
from typing import TYPE_CHECKING

import click

from jadefuse.cli import interrupts, options, results, status, terminal
from jadefuse.errors import Problem
from jadefuse.files.text import literal

if TYPE_CHECKING:
    from jadefuse.scenario.syntax.document import Document
    from jadefuse.studies.place.result import PlaceResult


def _zero_or_positive(value: str) -> float:
    return 0.0 if literal(value) == 0 else options.positive(value)


@click.command("place")
@options.file
@click.option(
    "--budget",
    type=_zero_or_positive,
    required=True,
    metavar="B",
    help="The most that may be spent.",
)
@click.option(
    "--false-alarms-per-hour",
    type=options.positive,
    metavar="RATE",
    help="The greatest rate allowed, such as 1/24.",
)
@options.search_outputs("Write the scenario with the sensors chosen to FILE")
@options.solver
@options.plot
def command(
    file: str,
    budget: float,
    false_alarms_per_hour: float | None,
    output: str | None,
    format_: str | None,
    settings: options.Settings,
    plot: str | None,
) -> int:
    """Choose the sensors that make the weakest route strongest.

    It chooses among the scenario's `candidates`. Exits 1, showing the
    quietest, if no layout keeps to the false alarms. Ctrl-C shows the best
    so far.

    \b
    Example:
      jadefuse place site.yaml --budget 4 --false-alarms-per-hour 1/24 -o chosen.yaml
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.place.result import PlaceResult
    from jadefuse.studies.place.search import Placer
    from jadefuse.studies.weakest.result import require_intruder

    batch = Batch([file], settings, output, plot)
    format_ = options.check_search_outputs(format_, output, plot)
    with batch.guard_or_exit(file):
        scenario = batch.load(file)
        require_intruder(scenario)
        placer = Placer(
            scenario, budget=budget, most_per_hour=false_alarms_per_hour, progress=terminal.progress
        )
        result_of = partial(
            PlaceResult, scenario, budget=budget, false_alarms_per_hour=false_alarms_per_hour
        )
        try:
            result = result_of(placer.run())
        except KeyboardInterrupt:
            with interrupts.winding_up():
                if so_far := placer.best_so_far():
                    _show(result_of(so_far), scenario.document, output=output, format_=format_)
            raise

    _show(result, scenario.document, output=output, format_=format_)
    terminal.report(result.warnings, but_not=scenario.warnings)
    results.write_plot(plot, result.draw)
    if not result.met:
        where = scenario.document.place(("candidates",), of_key=True)
        advice = "raise the thresholds, as jadefuse tune would, or allow more"
        batch.fail(status.MISSED, [Problem(where, "", f"{result.headline}; {advice}")])
    batch.check_accuracy(result.report, file)
    return batch.status


def _show(result: "PlaceResult", document: "Document", *, output: str | None, format_: str) -> None:
    """Write the report, or a scenario that keeps to the false alarms; and then the figures."""
    from jadefuse.studies.rewriting import scenario_file

    if options.names_a_page(output):
        results.write(output, result.pieces("html"))
    elif output == "-" and result.met:
        text = result.to_yaml()
        results.print_scenario(text, document)
        terminal.report(scenario_file.about_its_layout(document, text=text, output="-"))
        return
    elif output is not None and result.met:
        terminal.report(result.save(output))
    results.write(None, result.pieces(format_))
