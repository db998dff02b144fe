"""jadefuse compare"""

import click

from jadefuse.cli import long_study, options, results, terminal


@click.command("compare")
@options.files
@options.columns
@options.outputs
@options.solver
def command(
    files: tuple[str, ...],
    columns: tuple[str, ...],
    format_: str | None,
    output: str | None,
    settings: options.Settings,
    plot: str | None,
) -> int:
    """Set scenarios side by side.

    \b
    Example:
      jadefuse compare radar-only.yaml with-acoustic.yaml
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.compare.result import Compared, CompareResult
    from jadefuse.studies.rows import columns as extra_columns

    batch = Batch(files, settings, output, plot)
    format_ = options.check_outputs(format_, output, plot)

    # As `jadefuse.compare`, but a bad file is reported and becomes a row.
    paths, entries = extra_columns.as_paths(columns), []
    for file in batch.files:
        report = None
        with batch.guard(file):
            report = batch.evaluate(file)
        if report:
            entries.append(Compared.of(report, columns=paths, file=file))
        elif batch.failure:
            entries.append(Compared.failed(file, batch.failure, has_expect=batch.has_expect))
    extra_columns.check(paths, [entry.scenario for entry in entries if entry.scenario])

    comparison = CompareResult(entries, columns=paths)
    results.write(output, comparison.pieces(format_))
    if any(entry.scenario for entry in entries):
        results.write_plot(plot, comparison.draw)
    terminal.report(comparison.warnings_on_all)
    terminal.notes(comparison.notes)
    long_study.report_tally([entry.outcome for entry in entries], format_=format_, output=output)
    return batch.status
