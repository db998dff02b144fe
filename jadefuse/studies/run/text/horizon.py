"""A long horizon at a glance: which steps to show, and text histograms over them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from jadefuse.common import Array
from jadefuse.output.formats.text import Line, columns, note, percent

_ALL_STEPS_UP_TO = 30
_STEPS_SHOWN = 20
_BAR = 18


def when(k: int, steps: int, seconds: float | None) -> list[str]:
    """The cells that say when step k is."""
    cells = [f"{k}" if k <= steps else f"forced {k}"]
    if seconds:
        cells.append(f"{(k - 1) * seconds:.6g}")
    return cells


def when_header(seconds: float | None) -> list[str]:
    """The headers over the cells of `when`."""
    return ["k", "seconds"] if seconds else ["k"]


def busy(laws: Array) -> tuple[int, int]:
    """The first and last k, from 1, between which nearly all of each row's mass lies."""
    share = laws.sum(axis=0).cumsum()
    if not share[-1]:
        return 1, len(share)
    first, last = share.searchsorted([1e-4 * share[-1], (1 - 1e-4) * share[-1]]).tolist()
    return first + 1, last + 1


def selection(steps: int, *, everything: bool, first: int, last: int) -> list[int]:
    """Round step numbers from `first` to `last`, with both ends of the horizon."""
    if everything or steps <= _ALL_STEPS_UP_TO:
        return list(range(1, steps + 1))
    stride = _round_stride(last - first + 1, _STEPS_SHOWN)
    first_round = math.ceil(first / stride) * stride
    return sorted({1, steps, *range(first_round, last + 1, stride)})


def _round_stride(span: int, most: int) -> int:
    strides: Iterator[int] = (m * 10**e for e in range(8) for m in (1, 2, 5))
    return next(stride for stride in strides if stride * most >= span)


def bins(first: int, last: int, most: int) -> list[int]:
    """The first k of each bin. The outer bins take in whatever lies beyond them."""
    stride = _round_stride(last - first + 1, most)
    return [1, *range((first - 1) // stride * stride + stride + 1, last + 1, stride)]


def spans(starts: Sequence[int], last: int, base: int = 0) -> list[str]:
    """A label for each bin, counting from 1 less `base`."""
    ends = [start - 1 for start in starts[1:]] + [last]
    return [
        f"{start - base}" if start == end else f"{start - base}-{end - base}"
        for start, end in zip(starts, ends, strict=True)
    ]


def histogram(
    title: str, laws: Array, *, starts: list[int], names: Sequence[str], bar: str, last: str | None
) -> Iterator[Line]:
    """Each row of `laws` as bars, in bins that begin at `starts`.

    `last` names the entry N + 1 of each law. Without it, the first entry is that of 0.
    """
    entries = laws.shape[1]
    first_entries = [start - 1 for start in starts]
    if last:
        labels = [*spans(starts, last=entries - 1), last]
        first_entries.append(entries - 1)
    else:
        labels = spans(starts, last=entries, base=1)
    mass = np.add.reduceat(laws, first_entries, axis=1)
    rows = [
        [label, *(f"{percent(p):>6} {bar * round(_BAR * p / mass.max()):<{_BAR}}" for p in column)]
        for label, column in zip(labels, mass.T.tolist(), strict=True)
    ]
    yield from columns([title, *names], rows, "><<")


def left_out(shown: Sequence[int], steps: int) -> Iterator[Line]:
    """A note, if a selection leaves steps out."""
    if len(shown) < steps:
        yield note(f"{len(shown)} of {steps:,} steps; --all-steps shows every one")
