"""jadefuse weakest"""

import click

from jadefuse.cli import options, results, terminal


@click.command("weakest")
@options.file
@options.search_outputs("Write the route to FILE as a CSV track")
@options.solver
@options.plot
def command(
    file: str, output: str | None, format_: str | None, settings: options.Settings, plot: str | None
) -> int:
    """Find the route on which an intruder is least often stopped.

    It searches the area of the scenario's `intruder`, and tries the listed
    routes too. It can show that a design fails, and never that it holds.

    \b
    Example:
      jadefuse weakest site.yaml --plot plan.png --output route.csv
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.weakest.result import weakest

    batch = Batch([file], settings, output, plot)
    format_ = options.check_search_outputs(format_, output, plot)
    with batch.guard_or_exit(file):
        scenario = batch.load(file)
        result = weakest(scenario, progress=terminal.progress)

    terminal.report(result.warnings, but_not=scenario.warnings)
    if output is not None:
        is_page = options.names_a_page(output)
        results.write(output, result.pieces("html") if is_page else [result.to_csv()])
    if output != "-":
        results.write(None, result.pieces(format_))
    results.write_plot(plot, result.draw)
    batch.check_accuracy(result.report, file)
    return batch.status
