"""jadefuse simulate"""

import click

from jadefuse.cli import options, results, terminal


@click.command("simulate")
@options.file
@click.option(
    "--trials",
    type=click.IntRange(1),
    default=100_000,
    metavar="N",
    help="Trials under each hypothesis; the default is 100000.",
)
@options.seed
@options.text_outputs
@options.solver
def command(
    file: str,
    trials: int,
    seed: int,
    format_: str | None,
    output: str | None,
    settings: options.Settings,
) -> int:
    """Check the computed values by Monte Carlo.

    \b
    Example:
      jadefuse simulate scenario.yaml --trials 1000000 --seed 7
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.simulate.result import simulate

    batch = Batch([file], settings, output)
    format_ = options.check_text_outputs(format_, output)
    result = None
    with batch.guard(file):
        result = simulate(batch.load(file), trials=trials, seed=seed, progress=terminal.progress)
        if result.report:
            terminal.report(result.report.warnings)
        if result.limit:
            raise result.limit
    if result is not None:
        results.write(output, result.pieces(format_))
    return batch.status
