"""Logs' files -> a Log."""

import hashlib
import io
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import BinaryIO, NamedTuple

import numpy as np

from jadefuse.errors import InputError
from jadefuse.files import limits
from jadefuse.files.clocks import times
from jadefuse.files.logs import columns, events, values, wide
from jadefuse.files.logs.columns import DATE, TIME
from jadefuse.files.logs.model import HitRule, Log, LogFile, LogRequest, Walks, joined
from jadefuse.files.tables.cells import Cells
from jadefuse.files.tables.files import error_in, streamed_readings
from jadefuse.files.text import quoted

_UNREAD_STATE = "state"
_LONGEST_INTERVAL = 2.5  # steps; a longer one is a gap


class LogSource(NamedTuple):
    """A file, or the text of a data frame."""

    name: str
    content: bytes | None = None
    """None if `name` is its path."""


def read(sources: Sequence[LogSource], request: LogRequest) -> tuple[Log, list[str]]:
    """The log, and warnings that are of no one file. Raises InputError, which names the file."""
    logs = []
    for source in sources:
        try:
            logs.append(_one_file(source, request))
        except OSError as error:
            raise InputError(f"cannot read {quoted(source.name)}: {error.strerror}") from None
        except InputError as error:
            raise error_in(source.name, str(error)) from None
    log = joined(logs)
    if len({file.sha256 for file in log.files}) < len(log.files):
        raise InputError("the same log is given twice, which would count its rows twice")
    return log, [*_overlaps(logs), *_walks_outside(logs, request)]


def _one_file(source: LogSource, request: LogRequest) -> Log:
    stack = ExitStack()

    def opened() -> BinaryIO:
        if source.content is not None:
            return io.BytesIO(source.content)
        return stack.enter_context(open(source.name, "rb"))

    if source.content is None and os.path.getsize(source.name) > limits.TRACK_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.TRACK_BYTES >> 30} GB")
    with stack:
        readings = streamed_readings(opened, request.sheet)
        if_present = (
            {_UNREAD_STATE: "state"} if request.sensor_column and not request.state_column else {}
        )
        cells = columns.read(
            readings,
            _wanted(request),
            if_present=if_present,
            clock=request.clock,
            where=request.where,
        )
        digest, stream = hashlib.sha256(), opened()
        while piece := stream.read(1 << 20):
            digest.update(piece)

    if TIME in cells:
        clock = times.read(cells[TIME], cells.get(DATE))
    elif request.sensor_column:
        raise InputError(f"an event log needs times; name their column with `{TIME}`")
    else:
        rows = len(next(iter(cells.values())).texts)
        clock = times.Times(request.step_seconds * np.arange(rows), False, kind="a row a step")
    steps = (events if request.sensor_column else wide).steps(cells, clock, request)

    is_known = ~np.isnan(steps.truth) & ~np.isnan(steps.hits).any(axis=0)
    if not is_known.any():
        raise InputError(f"every row has an empty cell; {'; '.join(steps.warnings)}")
    intervals = np.diff(steps.seconds)
    is_next = (intervals >= 0) & (intervals <= _LONGEST_INTERVAL * request.step_seconds)
    follows_a_gap = np.append(False, ~is_next | ~is_known[:-1])
    file = LogFile(
        name=source.name,
        sha256=digest.hexdigest(),
        columns_read=_in_words(cells, clock, request),
        has_dates=clock.has_dates,
        warnings=(*steps.warnings, *_doubts(cells, clock, request)),
    )
    graded = frozenset(
        name for name, rule in request.reports.items() if rule.measures or rule.names
    )
    whole = Log(
        files=(file,),
        sensors=tuple(request.reports),
        file=np.zeros(len(is_known), dtype=np.int32),
        seconds=steps.seconds,
        graded=graded,
        truth=np.nan_to_num(steps.truth).astype(np.int8),
        hits=np.nan_to_num(steps.hits).astype(float if graded else np.int8),
        follows_a_gap=follows_a_gap,
        starts_run=follows_a_gap | np.append(True, np.diff(steps.truth) != 0),
    )
    return whole.rows(is_known)


def _wanted(request: LogRequest) -> dict[str, str]:
    """By the scenario's key, the header of each column but the clock's."""
    wanted = {rule.key: rule.column for rule in request.reports.values()}
    if request.sensor_column:
        wanted = {events.SENSOR: request.sensor_column}
    if request.state_column:
        wanted[events.STATE] = request.state_column
    if isinstance(request.truth, HitRule):
        wanted[request.truth.key] = request.truth.column
    return wanted


def _doubts(cells: Mapping[str, Cells], clock: times.Times, request: LogRequest) -> Iterator[str]:
    if (state := cells.get(_UNREAD_STATE)) and len(set(state.texts)) > 1:
        header = state.source.header
        yield (
            f"every row is a hit, whatever {quoted(header)} says; "
            f"to read it, add `{events.STATE}: {header}`"
        )
    if isinstance(walks := request.truth, Walks) and walks.has_zone != clock.has_zone:
        yield (
            f"only one of this log and {walks.file} gives a time zone, so the other is taken to be "
            "in UTC; if it is not, give its times an offset, such as +02:00"
        )


def _overlaps(logs: Sequence[Log]) -> Iterator[str]:
    dated = sorted(
        (log for log in logs if log.files[0].has_dates), key=lambda log: log.seconds.min()
    )
    for earlier, later in itertools.pairwise(dated):
        if later.seconds.min() <= earlier.seconds.max():
            yield (
                f"{earlier.files[0].name} and {later.files[0].name} overlap in time; unless they "
                "are of different sites, their rows count twice and the intervals are too narrow"
            )


def _walks_outside(logs: Sequence[Log], request: LogRequest) -> list[str]:
    """A warning of walk tests that no log covers, or InputError if that is all of them."""
    if not isinstance(walks := request.truth, Walks):
        return []
    is_covered = np.zeros(len(walks.starts), dtype=bool)
    for log in logs:
        first, last = log.seconds.min(), log.seconds.max() + request.step_seconds
        is_covered |= (walks.ends >= first) & (walks.starts < last)
    if not is_covered.any():
        raise InputError(
            f"{walks.file}: no walk test of `log.truth.table` falls within a log; give both the "
            "same clock, with dates if the log has them"
        )
    if is_covered.all():
        return []
    return [
        f"{walks.file}: {(~is_covered).sum():,} of {len(is_covered):,} walk tests are in no log"
    ]


def _in_words(
    cells: Mapping[str, Cells], clock: times.Times, request: LogRequest
) -> tuple[str, ...]:
    def header(key: str) -> str:
        return quoted(cells[key].source.header)

    lines = [f"time from {header(TIME)} ({clock.kind})" if TIME in cells else "a row a step"]
    if clock.has_dates and np.nanmax(clock.seconds) < 1e11:
        first, last = (
            np.datetime64(int(end(clock.seconds)), "s") for end in (np.nanmin, np.nanmax)
        )
        lines[0] += f", {first} to {last}{' UTC' * clock.has_zone}"
    lines += [f"date from {header(DATE)}"] if clock.uses_date else []
    if isinstance(request.truth, HitRule):
        lines.append(f"truth from {header(request.truth.key)} ({values.in_words(request.truth)})")
    elif isinstance(request.truth, Walks):
        lines.append(f"truth from the walk tests in {request.truth.file}")
    else:
        lines.append(f"truth {request.hypotheses[request.truth]} throughout")
    for name, rule in request.reports.items():
        if not request.sensor_column:
            lines.append(f"{name} from {header(rule.key)} ({values.in_words(rule)})")
        else:
            state = (
                f", by {header(events.STATE)} ({values.in_words(rule)})"
                if request.state_column
                else ""
            )
            lines.append(
                f"{name} from events with {quoted(rule.column)} in {header(events.SENSOR)}{state}"
            )
    return tuple(lines)
