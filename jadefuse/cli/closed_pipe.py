"""A reader that stops early, as `head` does, must not cost a command the files it was to write."""

import click

_HAS_FILES, _WAS_CLOSED = "jadefuse.has_files_to_write", "jadefuse.pipe_was_closed"


def ignore_until_done() -> None:
    """Have the current command go on to its end even if its pipe is closed."""
    if context := click.get_current_context(silent=True):
        context.meta[_HAS_FILES] = True


def put_off(error: BrokenPipeError) -> None:
    """Remember the error if the command has files to write, and otherwise raise it now."""
    context = click.get_current_context(silent=True)
    if context is None or not context.meta.get(_HAS_FILES):
        raise error
    context.meta[_WAS_CLOSED] = True


def was_put_off(context: click.Context) -> bool:
    """Whether the command went on after its pipe was closed."""
    return _WAS_CLOSED in context.meta
