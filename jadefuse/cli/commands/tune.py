"""jadefuse tune"""

from typing import TYPE_CHECKING

import click

from jadefuse.cli import goals, interrupts, options, results, status, terminal
from jadefuse.errors import Problem

if TYPE_CHECKING:
    from jadefuse.studies.tune.result import TuneResult


_FOR_PEOPLE = ("table", "markdown")
_BARE = ""  # --weakest, with no value of its own


def _floor_or_bare(value: str) -> float | str:
    if value.endswith((".yaml", ".yml", ".json")):
        raise click.BadParameter(f"it took {value!r} for its value; put the file before --weakest")
    return _BARE if value == _BARE else options.fraction(value)


@click.command("tune")
@options.file
@click.option("--pd", type=options.fraction, metavar="P", help="The least final P_D.")
@click.option("--pf", type=options.fraction, metavar="P", help="The greatest final P_F.")
@click.option(
    "--timely", type=options.fraction, metavar="P", help="The least final.timely, in place of --pd."
)
@click.option(
    "--weakest",
    type=_floor_or_bare,
    is_flag=False,
    flag_value=_BARE,
    metavar="[P]",
    help="The least timely on any route, listed or found; with no P, that of --timely.",
)
@click.option(
    "--false-alarms-per-hour",
    type=options.positive,
    metavar="RATE",
    help="The greatest rate of a watch, such as 1/24, in place of --pf.",
)
@goals.minimize
@options.search_outputs("Write the tuned scenario to FILE")
@click.option(
    "--evaluations",
    type=click.IntRange(1),
    metavar="N",
    help="Try about N settings; by default 600 to 2,400, fewer for a long horizon.",
)
@options.seed
@options.solver
def command(
    file: str,
    pd: float | None,
    pf: float | None,
    timely: float | None,
    weakest: float | str | None,
    false_alarms_per_hour: float | None,
    minimize: str,
    output: str | None,
    evaluations: int | None,
    seed: int,
    format_: str | None,
    settings: options.Settings,
) -> int:
    """Find the quickest or cheapest thresholds for a goal.

    Each rule keeps its form; windows, tables, min_steps, looks, delays and
    timeouts are held fixed. A watch's cost is its cost an hour.
    Exits 1, showing the nearest, if none that it tries meet the goal.
    Ctrl-C shows the best so far.

    \b
    Example:
      jadefuse tune scenario.yaml --pd 0.99 --pf 0.05 --minimize cost -o tuned.yaml
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.tune.claims import failure
    from jadefuse.studies.tune.result import TuneResult, tuner_for

    if weakest == _BARE:
        if timely is None:
            raise click.UsageError("--weakest needs a value, such as --weakest 0.9, or --timely")
        weakest, timely = timely, None
    goal = goals.checked(
        pd=pd,
        pf=pf,
        timely=timely,
        weakest=weakest,
        false_alarms_per_hour=false_alarms_per_hour,
        minimize=minimize,
    )
    batch = Batch([file], settings, output)
    format_ = options.check_search_outputs(format_, output, plot=None)
    with batch.guard_or_exit(file):
        scenario = batch.load(file)
        tuner = tuner_for(
            scenario, goal, seed=seed, evaluations=evaluations, progress=terminal.progress
        )
        try:
            result = TuneResult(tuner.run())
        except KeyboardInterrupt:
            with interrupts.winding_up():
                terminal.say("jadefuse: confirming the best so far; interrupt again to stop now")
                _show(TuneResult(tuner.best_so_far()), output=output, format_=format_)
            raise

    _show(result, output=output, format_=format_)
    if not result.met:
        place = scenario.document.place(("stages",), of_key=True)
        batch.fail(status.MISSED, [Problem(place, "", failure(result.search))])
    return batch.status


def _show(result: "TuneResult", *, output: str | None, format_: str) -> None:
    """Write the report, or a scenario that meets the goal; then the figures, and any warnings."""
    from jadefuse.studies.rewriting import scenario_file
    from jadefuse.studies.tune import text as tuning

    about_the_file: list[Problem] = []
    shows_figures = output != "-" or not result.met
    if options.names_a_page(output):
        results.write(output, result.pieces("html"))
    elif not shows_figures:
        text = result.to_yaml()
        results.print_scenario(text, result.before.scenario.document)
        about_the_file = scenario_file.warnings(result.search.after, text=text, output="-")
    elif output is not None and result.met:
        about_the_file = result.save(output)
    if shows_figures:
        results.write(None, result.pieces(format_))

    in_the_table = tuning.remarks(result.search) if shows_figures and format_ in _FOR_PEOPLE else []
    not_shown = [each for each in result.warnings if each.message not in in_the_table]
    terminal.report(not_shown, but_not=result.before.scenario.warnings)
    terminal.report(about_the_file)
