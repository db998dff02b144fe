"""jadefuse validate"""

import re
from contextlib import suppress

import click

from jadefuse.cli import options, results, status, terminal
from jadefuse.errors import Problem
from jadefuse.output.formats.text import Line, counted, visible

_LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".log", ".dat")


@click.command("validate")
@options.files
@options.settings
@click.option(
    "--log",
    "logs",
    metavar="FILE",
    multiple=True,
    callback=options.all_matches,
    help="Read this log too. Repeatable.",
)
@click.option("--strict", is_flag=True, help="Treat warnings as errors.")
def command(
    files: tuple[str, ...], settings: options.Settings, logs: tuple[str, ...], strict: bool
) -> int:
    """Report every problem in scenarios, without running them.

    It also prints what was read from each track, site file and log. A log is
    given with --log, or as a FILE after the scenario.

    \b
    Example:
      jadefuse validate scenarios/ --strict
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.evaluation.evaluator import fusion_warnings

    named_logs = [name for name in files[1:] if _is_a_log(name)]
    batch = Batch([name for name in files if name not in named_logs], settings)
    for file in batch.files:
        verdict = None
        with batch.guard(file):
            document = batch.document(file)
            about_logs: tuple[Problem, ...] = ()
            if logs or named_logs:
                from jadefuse.studies.replay import logs as reading

                read = reading.read(document, [*named_logs, *logs])
                results.write(None, reading.lines(read))
                about_logs = read.warnings
                terminal.report(about_logs)
            scenario = batch.built(document)
            if scenario.tracks:
                from jadefuse.output.scenario.tracks import track_lines

                results.write(None, track_lines(scenario))
            if scenario.selections:
                from jadefuse.output.scenario.selections import selection_lines

                results.write(None, selection_lines(scenario))
            about_design = fusion_warnings(scenario, terminal.progress)
            if scenario.spec.intruder:
                from jadefuse.intruder.search import Search

                about_design += (*Search(scenario, terminal.progress).warnings,)
            terminal.report(about_design)
            warnings = len(scenario.warnings) + len(about_design) + len(about_logs)
            if warnings and strict:
                batch.fail(status.BAD_INPUT, ())
            else:
                verdict = f"{scenario.document.file}: ok"
                if warnings:
                    verdict += f", with {counted(warnings, 'warning')}"
        if verdict:
            results.write(None, [Line(visible(verdict))])
    return batch.status


def _is_a_log(name: str) -> bool:
    """Whether it is named like a table, and has no `sensors:`, as a scenario so named would."""
    if not name.lower().endswith(_LOG_SUFFIXES):
        return False
    with suppress(OSError), open(name, "rb") as stream:
        start = stream.read(2**20).replace(b"\0", b"")  # which makes UTF-16 read as ASCII
        return not re.search(rb"sensors[\"']? *:", start)
    return True
