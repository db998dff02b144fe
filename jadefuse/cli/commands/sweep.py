"""jadefuse sweep"""

from typing import TYPE_CHECKING

import click

from jadefuse.cli import long_study, options, results, terminal
from jadefuse.errors import LimitError

if TYPE_CHECKING:
    from jadefuse.studies.sweep.result import SweepResult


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
@long_study.jobs
@long_study.scheduler
@options.format_or_html
@options.output
@options.solver
@options.plot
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
    from jadefuse.studies.sweep.result import sweep

    long_study.check_workers(jobs=jobs, scheduler=scheduler)
    if pareto and plot is None:
        raise click.UsageError("--pareto needs --plot FILE")
    batch = Batch([file], settings, output, plot)
    format_ = options.checked_outputs(format_, output, plot)
    document = batch.document(file)

    started: list[SweepResult] = []
    autosave = long_study.Autosave(output, lambda: started[0].pieces(format_))

    def on_start(so_far: "SweepResult") -> None:
        started.append(so_far)
        terminal.report(so_far.file_warnings)
        batch.protect_tables(document)
        _say_notes(so_far.plan.notes_on_redesign())

    def progress(activity: str, fraction: float) -> None:
        terminal.progress(activity, fraction)
        if fraction > 0:
            autosave.if_due()

    try:
        result = sweep(
            document,
            vary,
            columns=columns,
            jobs=jobs or 1,
            scheduler=scheduler,
            progress=progress,
            notify=long_study.notify,
            on_start=on_start,
        )
    except LimitError as error:
        if started:
            raise
        batch.over_limit(error, file)
        return batch.status
    finally:
        if started and started[0].done:
            _write(started[0], output=output, format_=format_)
    results.write_plot(plot, lambda figure: result.draw(figure, pareto=pareto))

    terminal.report(result.plan.warnings(result.done))
    _say_notes(result.plan.notes(result.done))
    outcomes = list(result.done.values())
    return long_study.report_failures(outcomes, file=document.file, noun="point")


def _write(result: "SweepResult", *, output: str | None, format_: str) -> None:
    results.write(output, result.pieces(format_))
    if len(result) < len(result.plan):
        terminal.say(
            f"jadefuse: kept the {len(result):,} of {len(result.plan):,} points that finished"
        )


def _say_notes(notes: list[str]) -> None:
    for note in notes:
        terminal.say(f"note: {note}")
