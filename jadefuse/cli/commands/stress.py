"""jadefuse stress"""

from typing import TYPE_CHECKING

import click

from jadefuse.cli import long_study, options, results, terminal

if TYPE_CHECKING:
    from jadefuse.studies.stress.study import Stress


@click.command("stress")
@options.file
@long_study.workers
@options.outputs
@options.solver
def command(
    file: str,
    jobs: int | None,
    scheduler: str | None,
    format_: str | None,
    output: str | None,
    settings: options.Settings,
    plot: str | None,
) -> int:
    """Show what each sensor's failure or shortfall does to the design.

    The design is held fixed, and one sensor at a time falls silent, detects
    less, false-alarms more, or has errors that last; the worst comes first.
    Rates given as trial counts add confidence limits and intervals.

    \b
    Example:
      jadefuse stress scenario.yaml --jobs 4 --plot stress.png
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.stress.result import StressResult

    long_study.check_workers(jobs=jobs, scheduler=scheduler)
    batch = Batch([file], settings, output, plot)
    format_ = options.check_outputs(format_, output, plot)
    with batch.guard_or_exit(file):
        result = StressResult(batch.load(file), progress=terminal.progress)

    cases = result.cases
    autosave = long_study.Autosave(output, lambda: result.pieces(format_))
    try:
        long_study.run(cases.run, jobs=jobs, scheduler=scheduler, autosave=autosave)
    finally:
        if len(result):
            terminal.report(result.warnings, but_not=cases.scenario.warnings)
            results.write(output, result.pieces(format_))
            if not cases.finished:
                kept = f"{len(cases.outcomes):,} of {len(cases.cases):,}"
                terminal.say(f"jadefuse: kept the {kept} rows that finished")
    results.write_plot(plot, result.draw)
    return _report_failures(cases)


def _report_failures(cases: "Stress") -> int:
    file = cases.scenario.document.file
    worst = long_study.report_failures(cases.every_outcome, file=file, noun="row")
    if cases.intervals and cases.intervals.failure:
        terminal.say(f"{file}: error: intervals: {cases.intervals.status}")
        worst = max(worst, long_study.status_of(cases.intervals.failure))
    return worst
