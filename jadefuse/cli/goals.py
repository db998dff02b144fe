"""What the commands that search for a goal share."""

from typing import TYPE_CHECKING, Any

import click

from jadefuse.cli import options, results

if TYPE_CHECKING:
    from jadefuse.studies.goal import Goal

minimize = click.option(
    "--minimize",
    type=click.Choice(["time", "cost"], case_sensitive=False),
    default="time",
    help="The figure to make small; the default is time.",
)


def checked(**given: Any) -> "Goal":
    """Raises UsageError unless the options make a goal."""
    from jadefuse.studies.goal import ALTERNATIVES, Goal

    for names in ALTERNATIVES:
        chosen = [_option(name) for name in names if given.get(name) is not None]
        if not chosen:
            offered = " or ".join(f"'{_option(name)}'" for name in names if name in given)
            raise click.UsageError(f"Missing option {offered}.")
        if len(chosen) > 1:
            raise click.UsageError(f"give {chosen[0]} or {chosen[1]}, not both")
    pd, pf = given["pd"], given["pf"]
    if pd is not None and pf is not None and pd <= pf:
        raise click.UsageError(f"--pd ({pd:g}) must be above --pf ({pf:g})")
    if (within := given.get("within")) is not None and within < 1:
        raise click.UsageError(
            f"--within ({within:g}) must be 1 or more: a policy looks at least once"
        )
    return Goal(**given)


def prepare_outputs(format_: str | None, output: str | None) -> str:
    """The format of standard output. A search's --output is a scenario, unless it names a page."""
    results.reserve(output)
    if format_ == "html" or options.names_a_page(output):
        options.chosen_format_or_html("html", output)
    if format_ is None or (format_ == "html" and options.names_a_page(output)):
        return "table"
    return format_


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"
