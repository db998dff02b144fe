"""The `jadefuse` command: finding a subcommand, and turning every ending into an exit status."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from jadefuse import loading
from jadefuse.cli import closed_pipe, interrupts, startup, status, terminal
from jadefuse.errors import InputError, LimitError, ScenarioError
from jadefuse.version import __version__

_GROUPS = {
    "Write a scenario": ("init", "validate", "graph", "explain", "schema"),
    "Get its figures": ("run", "sweep", "compare"),
    "Find its weaknesses": ("stress", "weakest"),
    "Improve the design": ("tune", "optimize", "place"),
    "Hold it to field logs": ("replay", "fit"),
    "Check the figures": ("check", "simulate"),
}
_COMMANDS = tuple(name for names in _GROUPS.values() for name in names)
_COMPLETION = "_JADEFUSE_COMPLETE"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = import_module(f"jadefuse.cli.commands.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in _GROUPS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(title):
                formatter.write_dl(
                    [
                        (name.ljust(max(map(len, _COMMANDS))), each.get_short_help_str(80))
                        for name, each in commands.items()
                        if each
                    ]
                )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="jadefuse", message="%(prog)s %(version)s")
def cli() -> None:
    """How often a sensor network detects and false-alarms, how soon, and at what cost.

    \b
    Example:
      jadefuse init
      jadefuse run scenario.yaml

    \b
    Shell completion (or zsh_source, fish_source):
      eval "$(_JADEFUSE_COMPLETE=bash_source jadefuse)"
    """


def main() -> NoReturn:
    """Run as a process."""
    if _COMPLETION in os.environ:
        cli.main(prog_name="jadefuse", complete_var=_COMPLETION)
    startup.prepare_process()
    interrupts.catch()
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    code = execute(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # already reported; keep the interpreter from trying again
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    if interrupts.received:
        os._exit(code)  # without waiting for threads that the interrupt may have left stuck
    gc.freeze()  # nothing needs collecting on the way out
    sys.exit(code)


def execute(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        try:
            with loading.shown_by(terminal.progress):
                return _dispatch(arguments)
        finally:
            terminal.progress.clear()
            interrupts.check()  # whatever else it turned into on the way
    except KeyboardInterrupt:
        terminal.say("jadefuse: interrupted")
        return status.TERMINATED if signal.SIGTERM in interrupts.received else status.INTERRUPTED
    except BrokenPipeError:
        return status.CLOSED_PIPE
    except click.ClickException as error:
        with suppress(OSError):
            error.show()
        return status.BAD_INPUT
    except ScenarioError as error:
        terminal.report(error.problems)
        return status.BAD_INPUT
    except (InputError, LimitError, MemoryError) as error:
        reason = "out of memory" if isinstance(error, MemoryError) else error
        terminal.say(f"jadefuse: error: {reason}")
        return status.BAD_INPUT if isinstance(error, InputError) else status.LIMIT
    except Exception as error:
        if os.environ.get("JADEFUSE_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        terminal.say(f"jadefuse: internal error: {type(error).__name__}: {error}")
        terminal.say("This is a bug in jadefuse. JADEFUSE_DEBUG=1 shows where it happened.")
        return status.BUG


def _dispatch(arguments: Sequence[str]) -> int:
    """Run the subcommand. click's own `main` would exit 1 on Ctrl-C and on a closed pipe."""
    try:
        with cli.make_context("jadefuse", list(arguments)) as context:
            code = int(cli.invoke(context) or status.FINE)
            return status.CLOSED_PIPE if closed_pipe.was_put_off(context) else code
    except click.exceptions.Exit as done:
        return done.exit_code
    except OSError as error:  # click wrote help or the version itself
        from jadefuse.output.formats.files import write_failure

        if error.filename is None and error.errno is not None:
            raise write_failure("standard output", error) from None
        raise
