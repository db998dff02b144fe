"""jadefuse fit"""

from dataclasses import replace

import click

from jadefuse.cli import options, results, terminal


@click.command("fit")
@options.file
@options.logs
@options.search_outputs("Write the fitted scenario to FILE")
@options.seed
@options.solver
@options.plot
def command(
    file: str,
    logs: tuple[str, ...],
    output: str | None,
    seed: int,
    format_: str | None,
    settings: options.Settings,
    plot: str | None,
) -> int:
    """Write a scenario with the world that field logs show.

    It tries independent looks, persistence and hidden states, and takes the
    simplest that agrees with the replay. A sensor with no rates takes the
    log's counts as its design.

    \b
    Example:
      jadefuse fit scenario.yaml june.csv --output fitted.yaml
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.fit.result import fit
    from jadefuse.studies.rewriting import scenario_file

    batch = Batch([file], settings, output, plot)
    results.protect(logs, output, plot)
    format_ = options.check_search_outputs(format_, output, plot)
    with batch.guard_or_exit(file):
        result = fit(batch.document(file), *logs, seed=seed, progress=terminal.progress)
    batch.protect_tables(result.scenario.document)

    terminal.report(result.warnings)
    if options.names_a_page(output):
        results.write(output, result.pieces("html"))
    elif output == "-":
        text = result.to_yaml()
        results.print_scenario(text, result.scenario.document)
        as_fitted = replace(result.report, scenario=result.scenario)  # with the user's line numbers
        terminal.report(scenario_file.warnings(as_fitted, text=text, output="-"))
    elif output is not None:
        terminal.report(result.save(output))
    if output != "-":
        results.write(None, result.pieces(format_))
    results.write_plot(plot, result.draw)
    batch.check_accuracy(result.report, file)
    return batch.status
