"""jadefuse replay"""

import click

from jadefuse.cli import options, results, terminal


@click.command("replay")
@options.file
@options.logs
@options.seed
@options.outputs
@options.solver
def command(
    file: str,
    logs: tuple[str, ...],
    seed: int,
    format_: str | None,
    output: str | None,
    settings: options.Settings,
    plot: str | None,
) -> int:
    """Play a design over field logs, beside its computed figures.

    An encounter starts at every row. The scenario's `log` block says which
    columns hold the time, the truth and each sensor's reports.

    \b
    Example:
      jadefuse replay scenario.yaml june.csv july.csv --plot replay.png
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.replay.result import replay

    batch = Batch([file], settings, output, plot)
    results.protect(logs, output, plot)
    format_ = options.check_outputs(format_, output, plot)
    with batch.guard_or_exit(file):
        scenario = batch.load(file)
        result = replay(scenario, *logs, seed=seed, progress=terminal.progress)
    terminal.report(result.warnings, but_not=scenario.warnings)
    results.write(output, result.pieces(format_))
    results.write_plot(plot, result.draw)
    if result.limit:
        batch.over_limit(result.limit, file)
    return batch.status
