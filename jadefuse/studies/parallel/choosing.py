"""Where a study's rows are worked out: in this process, in local ones, or on a cluster."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from jadefuse.errors import InputError
from jadefuse.studies.sources import whole_number

if TYPE_CHECKING:
    from concurrent.futures import Executor

Notify = Callable[[str], None]


def unheard(message: str) -> None:
    """Discard a message."""


def workers(
    jobs: int, scheduler: str | None, *, tasks: int, notify: Notify
) -> AbstractContextManager[tuple["Executor | None", int]]:
    """An executor and how many tasks it runs at once; None to work in this process."""
    jobs = whole_number("jobs", jobs, least=1)
    if scheduler is not None:
        if jobs > 1:
            raise InputError("give jobs or scheduler, not both")
        from jadefuse.studies.parallel.cluster import cluster

        return cluster(scheduler, notify=notify)
    if min(jobs, tasks) <= 1:
        return nullcontext((None, 1))
    from jadefuse.studies.parallel.workers import local

    return local(min(jobs, tasks))
