"""jadefuse validate"""

import click

from jadefuse.cli import options, results, status, terminal
from jadefuse.output.formats.text import Line, counted, visible


@click.command("validate")
@options.files
@options.settings
@click.option("--strict", is_flag=True, help="Treat warnings as errors.")
def command(files: tuple[str, ...], settings: options.Settings, strict: bool) -> int:
    """Report every problem in scenarios, without running them.

    For each track, it also prints how the file was read.

    \b
    Example:
      jadefuse validate scenarios/ --strict
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.evaluation.evaluator import fusion_warnings

    batch = Batch(files, settings)
    for file in batch.files:
        verdict = None
        with batch.guard(file):
            scenario = batch.load(file)
            if scenario.tracks:
                from jadefuse.output.scenario.tracks import track_lines

                results.write(None, track_lines(scenario))
            later = fusion_warnings(scenario, terminal.progress)
            terminal.report(later)
            warnings = len(scenario.warnings) + len(later)
            if warnings and strict:
                batch.fail(status.BAD_INPUT, ())
            else:
                verdict = f"{scenario.document.file}: ok"
                if warnings:
                    verdict += f", with {counted(warnings, 'warning')}"
        if verdict:
            results.write(None, [Line(visible(verdict))])
    return batch.status
