"""jadefuse sweep"""

import click

from jadefuse.cli import long_study, options, results, terminal


@click.command("sweep")
@options.file
@click.option(
    "--vary",
    metavar="PATH=VALUES",
    multiple=True,
    required=True,
    callback=options.pairs,
    help="VALUES is a,b,c or start:stop:count or log:start:stop:count. Repeatable.",
)
@options.columns
@long_study.workers
@options.outputs
@options.solver
@click.option("--pareto", is_flag=True, help="Plot the Pareto front, not curves or heat maps.")
def command(
    file: str,
    vary: options.Settings,
    columns: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    format_: str | None,
    output: str | None,
    settings: options.Settings,
    plot: str | None,
    pareto: bool,
) -> int:
    """Evaluate every combination of some values.

    Each point has its own design. To hold the design fixed and change only the
    actual world, vary actual.PATH.

    \b
    Example:
      jadefuse sweep scenario.yaml --vary steps=10:50:5 \\
          --vary fusion.both.rule=and,or,bayes --output sweep.csv
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.sweep.result import SweepResult

    long_study.check_workers(jobs=jobs, scheduler=scheduler)
    if pareto and plot is None:
        raise click.UsageError("--pareto needs --plot FILE")
    batch = Batch([file], settings, output, plot)
    format_ = options.check_outputs(format_, output, plot)
    with batch.guard_or_exit(file):
        document = batch.document(file)
        result = SweepResult(document, vary, columns=columns)
    terminal.report(result.file_warnings)
    batch.protect_tables(document)
    terminal.notes(result.plan.notes_on_redesign())

    autosave = long_study.Autosave(output, lambda: result.pieces(format_))
    try:
        long_study.run(result.run, jobs=jobs, scheduler=scheduler, autosave=autosave)
    finally:
        if result.done:
            results.write(output, result.pieces(format_))
        if 0 < len(result) < len(result.plan):
            kept = f"{len(result):,} of {len(result.plan):,}"
            terminal.say(f"jadefuse: kept the {kept} points that finished")
    results.write_plot(plot, lambda figure: result.draw(figure, pareto=pareto))

    terminal.report(result.plan.warnings(result.done, prepared=result.file_warnings))
    terminal.notes(result.plan.notes(result.done))
    outcomes = list(result.done.values())
    long_study.report_tally(outcomes, format_=format_, output=output)
    return long_study.report_failures(outcomes, file=document.file, noun="point")
