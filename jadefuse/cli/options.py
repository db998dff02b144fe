"""Arguments and options that several commands take."""

import math
import os
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import click

from jadefuse.cli import results, terminal
from jadefuse.files.text import literal

_Command = TypeVar("_Command", bound=Callable[..., Any])
Settings = tuple[tuple[str, str], ...]

_SUFFIXES = {".json": "json", ".jsonl": "json", ".csv": "csv", ".md": "markdown"}
_SUFFIXES |= {".html": "html", ".htm": "html"}


def fraction(value: str) -> float:
    """A number above 0 and below 1, or a percentage."""
    number = literal(value)
    if number is None or not 0 < number < 1:
        raise click.BadParameter(f"expected a number above 0 and below 1, found {value.strip()!r}")
    return number


def positive(value: str) -> float:
    """A number above 0, or a quotient of two."""
    numerator, slash, denominator = value.partition("/")
    try:
        number = float(numerator) / (float(denominator) if slash else 1.0)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not 0 < number < math.inf:
        raise click.BadParameter(f"expected a number above 0, found {value.strip()!r}")
    return number


OUTPUT = click.Path(readable=False)
_INPUT = click.Path(readable=False, allow_dash=True)


def pairs(_: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Settings:
    """Split each PATH=VALUE."""
    settings = []
    for value in values:
        # An = that starts a name, as in sensors.=x.pd, is part of the path.
        parts = [part.strip() for part in re.split(r"(?<=[^.])=", value, maxsplit=1)]
        if len(parts) < 2 or not all(parts):
            raise click.BadParameter(f"expected {option.metavar}, found {value!r}")
        path, text = parts
        settings.append((path, text))
    return tuple(settings)


def _matches(name: str) -> list[str]:
    """Expand * and ?, which Windows' shells leave to the program. With no match, the name stays."""
    if not ("*" in name or "?" in name) or os.path.lexists(name):
        return [name]
    from glob import glob

    brackets_as_text = name.replace("[", "[[]")
    return sorted(glob(brackets_as_text, recursive=True)) or [name]


def all_matches(_: click.Context, __: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    """The files that some names and patterns stand for."""
    return tuple(match for name in names or () for match in _matches(name))


def _only_match(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    if name is None:  # during shell completion
        return None
    matches = _matches(name)
    if len(matches) > 1:
        raise click.BadParameter(f"{name} matches {len(matches)} files, but this command takes one")
    return matches[0]


file = click.argument("file", type=_INPUT, callback=_only_match)
files = click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=_INPUT, callback=all_matches
)
logs = click.argument(
    "logs", metavar="LOG...", nargs=-1, required=True, type=OUTPUT, callback=all_matches
)
settings = click.option(
    "--set",
    "settings",
    metavar="PATH=VALUE",
    multiple=True,
    callback=pairs,
    help="Change a parameter, or a value by its dotted path. Repeatable.",
)


def together(*each: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    """Several options as one decorator."""

    def decorate(command: _Command) -> _Command:
        for option in reversed(each):
            command = option(command)
        return command

    return decorate


def _format(*more: str, help_: str) -> Callable[[_Command], _Command]:
    return click.option(
        "--format",
        "format_",
        type=click.Choice(["table", "json", "csv", "markdown", *more], case_sensitive=False),
        help=help_,
    )


columns = click.option(
    "--column",
    "columns",
    metavar="PATH",
    multiple=True,
    help="Add any figure of the result, by its path as in expect. Repeatable.",
)


def _output(help_: str) -> Callable[[_Command], _Command]:
    return click.option("--output", "-o", metavar="FILE", type=OUTPUT, help=help_)


def search_outputs(help_: str) -> Callable[[_Command], _Command]:
    """--output and --format for a search, which writes what it finds and prints its figures."""
    format_ = _format("html", help_="Of standard output; the default is table.")
    return together(_output(f"{help_}; to NAME.html, the report."), format_)


_AS_NAMED = "The default is table, or what the name of --output suggests."
output = _output("Write to FILE, not standard output.")
plot = click.option("--plot", metavar="FILE", type=OUTPUT, help="Also draw a .png, .svg or .pdf.")
text_outputs = together(_format(help_=_AS_NAMED), output)
outputs = together(_format("html", help_=_AS_NAMED), output, plot)
seed = click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="S",
    help="The seed of the random numbers; the default is 0.",
)


def solver(command: _Command) -> _Command:
    """--set and the solver's options, which reach the command together as `settings`."""

    @settings
    @click.option(
        "--method",
        type=click.Choice(["auto", "exact", "grid"], case_sensitive=False),
        help="The solver; auto is exact where that is cheap.",
    )
    @click.option(
        "--tolerance", type=fraction, metavar="T", help="The largest error in any P_D or P_F."
    )
    @click.option(
        "--relative-tolerance",
        type=fraction,
        metavar="R",
        help="The largest error in the final P_F and 1 - P_D, as a share of each.",
    )
    @wraps(command)
    def merged(settings: Settings, **rest: Any) -> Any:
        keys = "method", "tolerance", "relative_tolerance"
        extra = {f"--{key.replace('_', '-')}": rest.pop(key) for key in keys}
        given = tuple((path, str(value)) for path, value in extra.items() if value)
        return command(settings=settings + given, **rest)

    return merged  # type: ignore[return-value]


def names_a_page(output: str | None) -> bool:
    """Whether this is the name of an HTML report."""
    return _implied_format(output) == "html"


def check_outputs(format_: str | None, output: str | None, plot: str | None) -> str:
    """The format, once it is sure that the result and the plot can be written."""
    format_ = format_ or _implied_format(output)
    if format_ == "html":
        from jadefuse.output.html import page

        page.require()
    results.reserve(output)
    results.check_plot(plot)
    return format_


def check_text_outputs(format_: str | None, output: str | None) -> str:
    """As `check_outputs`, for a command that has no report and no plot."""
    if format_ is None and names_a_page(output):
        terminal.warn("this command has no HTML report, and writes its table as plain text")
        format_ = "table"
    return check_outputs(format_, output, plot=None)


def check_search_outputs(format_: str | None, output: str | None, plot: str | None) -> str:
    """As `check_outputs`, for a search. The format is that of standard output."""
    if not names_a_page(output):
        return check_outputs(format_ or "table", output, plot)
    check_outputs("html", output, plot)
    return "table" if format_ is None or format_ == "html" else format_


def _implied_format(output: str | None) -> str:
    return _SUFFIXES.get(os.path.splitext(output or "")[1].lower(), "table")
