"""jadefuse check"""

import os
from typing import TYPE_CHECKING

import click

from jadefuse.cli import closed_pipe, options, results, status, terminal
from jadefuse.errors import Place, Problem
from jadefuse.output.formats.text import Line, counted, visible

if TYPE_CHECKING:
    from jadefuse.results.report import PlainReport
    from jadefuse.studies.check.junit import Suite


@click.command("check")
@options.files
@click.option(
    "--baseline",
    metavar="DIR",
    type=click.Path(file_okay=False),
    help="Compare with stored results.",
)
@click.option("--update", is_flag=True, help="Store today's results as the baselines.")
@click.option("--junit", metavar="FILE", type=options.OUTPUT, help="Also write JUnit XML.")
@options.solver
def command(
    files: tuple[str, ...],
    baseline: str | None,
    update: bool,
    junit: str | None,
    settings: options.Settings,
) -> int:
    """Hold scenarios to their expect blocks and baselines.

    Exits 1 if anything is missed, or if there was nothing to check.

    \b
    Example:
      jadefuse check scenarios/ --baseline baselines --junit report.xml
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.check import baseline as baselines
    from jadefuse.studies.check.expectations import Check, expectations
    from jadefuse.studies.check.junit import Suite, xml

    if baseline == "":  # as from a variable that is not set
        terminal.warn("--baseline names no folder, so no baseline is compared")
    if update and not baseline:
        raise click.UsageError("--update needs --baseline DIR")
    if baseline and "-" in files:
        raise click.UsageError(
            "a baseline is found by its scenario's path; standard input has none"
        )
    batch = Batch(files, settings, junit)
    results.reserve(junit)
    if update:
        closed_pipe.ignore_until_done()

    suites, updated = [], 0
    for file in batch.files:
        checks: list[Check] = []
        stored = baselines.location(baseline, file) if baseline else None
        report = None
        with batch.guard(file):
            report = batch.evaluate(file)
            checks += expectations(report)
            if stored and not update:
                checks.append(baselines.compare(report, stored))
        suites.append(Suite(file, checks, batch.errors))
        terminal.report(problem for check in checks for problem in check.problems)
        verdict = _verdict(suites[-1], report)
        if report and stored and update and not batch.errors:
            _store(report, stored)
            updated += 1
            verdict = f"{verdict}; wrote {stored}" if checks else f"wrote {stored}"
        results.write(None, [Line(visible(f"{file}: {verdict}"))])

    checks = [check for suite in suites for check in suite.checks]
    if not checks and not updated and batch.status == status.FINE:
        message = "nothing was checked; add an expect block, or give --baseline DIR"
        nothing = Check("anything to check", (Problem(Place("jadefuse"), "", message),))
        terminal.report(nothing.problems)
        suites.append(Suite("jadefuse", [nothing]))
    if junit is not None:
        results.write(junit, [xml(suites)])
    missed = any(check.failed for suite in suites for check in suite.checks)
    return max(batch.status, status.MISSED if missed else status.FINE)


def _verdict(suite: "Suite", report: "PlainReport | None") -> str:
    from jadefuse.studies.check import weak_routes

    failed = sum(check.failed for check in suite.checks)
    if suite.errors or report is None:
        return "ERROR, not checked in full"
    if failed:
        return f"FAILED {failed} of {counted(len(suite.checks), 'check')}"
    if not suite.checks:
        return "nothing to check"
    caveats = [
        f"; but {weak.requirement} fails on {weak.where}" for weak in weak_routes.find(report)
    ]
    return f"ok, {counted(len(suite.checks), 'check')}{''.join(caveats)}"


def _store(report: "PlainReport", path: str) -> None:
    from jadefuse.output.formats import files, records

    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
    except OSError as error:
        raise files.write_failure(path, error) from None
    results.write(path, [records.json_line(report.document())])
