"""The split horizon: about 2^(N/2) work for 2^N paths.

Take the sorted states after half the steps. A *suffix* is a sequence of reports for the other
half. It adds the same amount to every state's log L and multiplies every weight by the same
probability, so the states still running under it are a range of indices. A boundary cuts that
range by binary search, and the probability cut off is a difference of cumulative sums:

    P(stop by this suffix) = P(suffix) * (sum of the weights of the states cut off).

This needs the suffix to be independent of the states, so the hidden state must not change.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.controller import Outcome, Region
from jadefuse.sequential.forms.part import Look
from jadefuse.sequential.forms.states import States
from jadefuse.sequential.forward import Forward, Running
from jadefuse.sequential.problem import LEAST_FINITE, Mode, SequentialProblem, UnsupportedProblem
from jadefuse.stopping_rules import RatioRule

CHUNK = 2**15
"""More suffixes than this are followed a piece at a time, depth first, which bounds memory."""

_LONGEST_SUFFIX = 40  # steps of two reports
_BLOCK = 1024  # states

FreshStarts: TypeAlias = defaultdict[int, list[tuple[Mode, Array, float]]]
"""By step: the arguments of `Forward.start_afresh`."""


def supports(problem: SequentialProblem) -> bool:
    """Whether the horizon can be split, and gains by it: a watch makes new states at every step."""
    return not problem.hidden.changes and not problem.restart


def longest_suffix(problem: SequentialProblem, *, most_suffixes: int) -> int:
    """The most steps that a split could leave. If nothing stops, each multiplies the suffixes."""
    longest = int(_LONGEST_SUFFIX / math.log2(problem.most_reports))
    first = problem.stages[0]
    rule = first.rule
    if not isinstance(rule, RatioRule) or rule.delay or rule.timeout or not first.possible.all():
        return longest
    least, greatest = first.log_ratio.min(axis=1).cumsum(), first.log_ratio.max(axis=1).cumsum()
    lower, upper = first.boundaries[:-1].T
    if ((lower < least) & (greatest < upper)).all():  # no path can stop
        return int(math.log2(most_suffixes + 1) / math.log2(max(first.reports, 2)))
    return longest


def finish(
    forward: Forward, step: int, *, later: FreshStarts, report: Callable[[int, float], None]
) -> None:
    """Take all the exact states from `step` to the end, but for what they start afresh `later`.

    For each stage's states, `report` is told of the work so far and the share that is done.
    """
    if not supports(forward.problem):
        raise UnsupportedProblem("the horizon cannot be split while the hidden state changes")
    by_suffixes = _BySuffixes(forward, later)
    for _, in_stage in groupby(sorted(forward.running), key=lambda mode: mode.stage):
        modes, work = list(in_stage), 0
        for index, mode in enumerate(modes):
            if states := forward.take(mode, States):
                for more_work, done in by_suffixes.follow(mode, _Prefixes(states.merged()), step):
                    work += more_work
                    report(work, (index + done) / len(modes))


class _Prefixes:
    """The states at the split, in rising order, with their cumulative sums."""

    def __init__(self, states: States) -> None:
        self.log_ratio = states.log_ratio
        # A range's weight is a difference of sums from its nearer end, so that no small tail is the
        # difference of two large numbers.
        self.from_bottom = _running_sums(states.weights)
        self.from_top = _running_sums(states.weights[..., ::-1])
        self.log_scale, self.paths_below = -math.inf, np.zeros(states.size + 1)
        if states.log_paths is not None:
            self.log_scale = float(states.log_paths.max())
            np.cumsum(np.exp(states.log_paths - self.log_scale), out=self.paths_below[1:])


class Suffixes(NamedTuple):
    """Sequences of reports since the split, each with its range of states. It is a `Part`."""

    prefixes: _Prefixes
    first: Array
    """[suffix]: the index of the first state that is running under it."""
    past: Array
    """[suffix]: the index after the last."""
    shift: Array
    """[suffix]: what the reports add to log L."""
    weights: Array
    """[moment, truth, hidden, suffix]: their probability."""
    is_upper_tail: bool = False
    """Whether the ranges were cut off at the top, so that their sums are best taken from there."""

    def pick(self, index: Array) -> "Suffixes":
        """The suffixes at some indices."""
        prefixes, first, past, shift, weights, is_upper_tail = self
        weights = weights.take(index, axis=-1)
        return Suffixes(prefixes, first[index], past[index], shift[index], weights, is_upper_tail)

    def joined(self, others: Sequence["Suffixes"]) -> "Suffixes":
        _, first, past, shift, weights, is_upper_tail = zip(self, *others, strict=True)
        return Suffixes(
            prefixes=self.prefixes,
            first=np.concatenate(first),
            past=np.concatenate(past),
            shift=np.concatenate(shift),
            weights=np.concatenate(weights, axis=-1),
            is_upper_tail=all(is_upper_tail),
        )

    def mapped(self, change: Callable[[Array], Array]) -> "Suffixes":
        return self._replace(weights=change(self.weights))

    def observed(self, look: Look) -> list["Suffixes"]:
        first, past = look.repeated(self.first), look.repeated(self.past)
        shift, weights = look.shifted(self.shift), look.weighted(self.weights)
        return [Suffixes(self.prefixes, first, past, shift, weights, self.is_upper_tail)]

    def divided(self, regions: list[Region]) -> list[tuple[Outcome, "Suffixes"]]:
        """Regions are cut off from both ends, so that the most is left for the last."""
        staying = [not (region.outcome.stops or region.outcome.resets) for region in regions]
        middle = staying.index(True) if any(staying) else len(regions) // 2
        pieces = [(each.outcome, self._cut_below(each.high)) for each in regions[:middle]]
        from_the_top = reversed(regions[middle + 1 :])
        pieces += [(each.outcome, self._cut_above(each.low)) for each in from_the_top]
        occupied = (self.first < self.past).nonzero()[0]
        rest = self if len(occupied) == len(self.shift) else self.pick(occupied)
        if middle > 0 and not any(staying):
            rest = rest._replace(is_upper_tail=True)
        pieces.append((regions[middle].outcome, rest))
        return [(outcome, piece) for outcome, piece in pieces if piece and len(piece.shift)]

    def total(self) -> Array:
        sums, start, end = self.prefixes.from_bottom, self.first, self.past
        if self.is_upper_tail:
            count = len(self.prefixes.log_ratio)
            sums, start, end = self.prefixes.from_top, count - self.past, count - self.first
        if len(self.weights) > 1:  # the stage was entered after the split, so it has the moments
            sums = sums[:1]
        in_range = sums.take(end, axis=-1) - sums.take(start, axis=-1)
        total: Array = np.add.reduce(in_range * self.weights, axis=-1)
        return total

    def log_sequences(self) -> float:
        below = self.prefixes.paths_below
        paths = (below[self.past] - below[self.first]).sum()
        return self.prefixes.log_scale + math.log(paths) if paths > 0 else -math.inf

    def _limit(self, boundary: float) -> Array:
        """[suffix]: the boundary less the suffix's shift. A state at L = 0 is always below it."""
        return np.asarray(np.maximum(boundary - self.shift, LEAST_FINITE))

    def _cut_below(self, boundary: float) -> "Suffixes | None":
        """Remove from each range, and return, its states below a boundary."""
        log_ratio, limit = self.prefixes.log_ratio, self._limit(boundary)
        crossing = (log_ratio.take(self.first, mode="clip") < limit).nonzero()[0]
        if not len(crossing):
            return None
        cut_off = self.pick(crossing)
        np.minimum(cut_off.past, log_ratio.searchsorted(limit[crossing]), out=cut_off.past)
        self.first[crossing] = cut_off.past
        return cut_off._replace(is_upper_tail=False)

    def _cut_above(self, boundary: float) -> "Suffixes | None":
        """Remove from each range, and return, its states at or above a boundary."""
        log_ratio, limit = self.prefixes.log_ratio, self._limit(boundary)
        crossing = (log_ratio.take(self.past - 1, mode="clip") >= limit).nonzero()[0]
        if not len(crossing):
            return None
        cut_off = self.pick(crossing)
        np.maximum(cut_off.first, log_ratio.searchsorted(limit[crossing]), out=cut_off.first)
        self.past[crossing] = cut_off.first
        return cut_off._replace(is_upper_tail=True)


class _BySuffixes(Forward):
    """The recursion on suffixes. What starts afresh no longer depends on them, and is kept."""

    def __init__(self, forward: Forward, later: FreshStarts) -> None:
        super().__init__(forward.controller, forward.tally)
        self._later = later

    def start_afresh(self, mode: Mode, weights: Array, *, log_paths: float, step: int) -> None:
        self._later[step].append((mode, weights, log_paths))

    def follow(self, mode: Mode, prefixes: _Prefixes, step: int) -> Iterator[tuple[int, float]]:
        """Follow one mode's states from `step` on. Yields each chunk's work, and the share done."""
        empty_suffix = Suffixes(
            prefixes=prefixes,
            first=np.array([0]),
            past=np.array([len(prefixes.log_ratio)]),
            shift=np.zeros(1),
            weights=np.ones((1, *self.problem.hidden.initial.shape, 1)),
        )
        pending: list[tuple[int, Running, float]]
        pending = [(step, defaultdict(list, {mode: [empty_suffix]}), 1.0)]
        done = 0.0
        while pending:
            first, self.running, share = pending.pop()
            work = 0
            for taken in self.steps(first):
                size = sum([len(suffixes.shift) for suffixes in self.parts(Suffixes)])
                work += size
                if size > max(2 * CHUNK // self.problem.most_reports, 1):
                    pieces = self.problem.most_reports
                    pending += [(taken + 1, each, share / pieces) for each in self._pieces(pieces)]
                    break
                if size == 0:
                    done += share
                    break
            yield work, done

    def _pieces(self, count: int) -> list[Running]:
        """Divide each mode's suffixes in order of shift, so that searches stay close and cached."""
        pieces: list[Running] = [defaultdict(list) for _ in range(count)]
        for mode in list(self.running):
            if suffixes := self.take(mode, Suffixes):
                order = suffixes.shift.argsort(kind="stable")
                for piece, index in zip(pieces, np.array_split(order, count), strict=True):
                    if len(index):
                        piece[mode].append(suffixes.pick(index))
        return pieces


def _running_sums(weights: Array) -> Array:
    """[..., n]: the sum of the first n weights, from n = 0 to at least their number.

    Blocks are summed apart. In one long sum, a heavy state would round away the million light
    ones that follow it.
    """
    *rows, size = weights.shape
    blocks = np.zeros((*rows, size // _BLOCK + 1, _BLOCK))
    flat = blocks.reshape(*rows, -1)
    flat[..., 1 : size + 1] = weights
    np.cumsum(blocks, axis=-1, out=blocks)
    blocks[..., 1:, :] += blocks[..., :-1, -1:].cumsum(axis=-2)
    return flat
