"""jadefuse optimize"""

import click

from jadefuse.cli import goals, options, results, status, terminal
from jadefuse.errors import Problem


@click.command("optimize")
@options.file
@click.option(
    "--pd", type=options.fraction, metavar="P", required=True, help="The least final P_D."
)
@click.option(
    "--pf", type=options.fraction, metavar="P", required=True, help="The greatest final P_F."
)
@goals.minimize
@click.option(
    "--within",
    type=options.positive,
    metavar="STEPS",
    help="The most that the prior-weighted mean number of looks may be.",
)
@options.search_outputs("Write the scenario to FILE, and its table beside it as NAME.policy.csv")
@options.solver
@options.plot
def command(
    file: str,
    pd: float,
    pf: float,
    minimize: str,
    within: float | None,
    output: str | None,
    format_: str | None,
    settings: options.Settings,
    plot: str | None,
) -> int:
    """Find a quick or cheap policy, and bound how much better one could be.

    After each look, a policy dismisses, alarms, or looks through any stage's
    network. Exits 1, with a bound on P_D, if it finds none that meets the goal.

    \b
    Example:
      jadefuse optimize scenario.yaml --pd 0.99 --pf 0.05 --minimize cost -o best.yaml
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.output.formats import files
    from jadefuse.studies.optimize import claims
    from jadefuse.studies.optimize import text as optimum
    from jadefuse.studies.optimize.result import OptimizeResult, table_beside
    from jadefuse.studies.optimize.study import Optimizer

    goal = goals.checked(pd=pd, pf=pf, minimize=minimize, within=within)
    table_path = None
    if output is not None and not options.names_a_page(output):
        if output == "-" or not files.replaceable(output):
            raise click.UsageError(
                "--output must name a file, as the policy's table goes beside it"
            )
        table_path = table_beside(output)
    batch = Batch([file], settings, output, table_path, plot)
    format_ = options.check_search_outputs(format_, output, plot)
    results.reserve(table_path)

    with batch.guard_or_exit(file):
        document = batch.document(file)
        optimizer = Optimizer(document, goal, progress=terminal.progress)
        try:
            batch.protect_tables(optimizer.scenario.document)
            terminal.report(optimizer.scenario.warnings)
            result = OptimizeResult(optimizer.run())
        except KeyboardInterrupt:
            results.write(None, optimum.sheet_so_far(optimizer).render(format_))
            raise

    about_the_files = result.save(output) if output and table_path and result.found else []
    if options.names_a_page(output):
        results.write(output, result.pieces("html"))
    results.write(None, result.pieces(format_))
    terminal.report(result.warnings, but_not=result.scenario.warnings)
    terminal.report(about_the_files)
    if not result.found:
        batch.fail(status.MISSED, [Problem(document.place(()), "", claims.why_not(result.search))])
        return batch.status
    batch.check_accuracy(result.after, file)
    results.write_plot(plot, result.draw)
    return batch.status
