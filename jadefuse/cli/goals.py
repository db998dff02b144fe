"""What the commands that search for a goal share."""

from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from jadefuse.studies.goal import Goal

minimize = click.option(
    "--minimize",
    type=click.Choice(["time", "cost"], case_sensitive=False),
    default="time",
    help="The figure to make small; the default is time.",
)


def checked(**given: Any) -> "Goal":
    """The goal that these options make. Raises UsageError if they make none."""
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


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"
