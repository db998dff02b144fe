"""Probability spread over consecutive cells of a mesh.

A look does to the density what the paper does to its likelihood sets:

    f_k(x) = sum over reports d of P(d | truth, hidden) f_(k-1)(x - shift_d).

A shift is no whole number of cells, so each is a four-point interpolation. There are no FFTs, which
would lose the tails. The work is cells times steps, however many paths there are.

The least and the greatest log L of those paths, its *support*, are carried exactly. A boundary
outside the support cuts nothing off. So a blind look, which moves nothing, also stops nothing.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.controller import Outcome, Region, Span
from jadefuse.sequential.forms.mesh import MARGIN, TAPS, Mesh, cubic_shares
from jadefuse.sequential.forms.part import Look, Part
from jadefuse.sequential.forms.states import States

_LONG_ROW = 2000  # cells; from here on, a row repays a call of its own
_MOST_MOVED = 2**24  # numbers: reports times weights
_CELLS_A_REPORT = 16  # with fewer between the least shift and the greatest, one kernel is quicker
_BLIND = 1e-14  # a smaller shift is only rounding


class Density(NamedTuple):
    """The weights in the cells from `first` on. It is a `Part`."""

    mesh: Mesh
    support: Span
    """The least and the greatest log L of its paths."""
    first: int
    weights: Array
    """[moment, ..., truth, hidden, cell]"""

    @classmethod
    def of_points(cls, mesh: Mesh, log_ratio: Array, weights: Array) -> "Density":
        """Points, with weights [..., point], spread over their nearest cells."""
        below, fraction = np.divmod(mesh.positions(log_ratio) - 0.5, 1)
        first = int(below.min()) - 1
        size = int(below.max()) - 1 + TAPS - first
        cells = (below.astype(np.int64) - 1 - first + np.arange(TAPS)[:, np.newaxis]).ravel()
        shares = np.array(cubic_shares(fraction))
        rows = weights.reshape(-1, len(log_ratio))
        spread = [np.bincount(cells, (row * shares).ravel(), size) for row in rows]
        support = float(log_ratio.min()), float(log_ratio.max())
        return cls(mesh, support, first, np.reshape(spread, (*weights.shape[:-1], size)))

    @classmethod
    def at_one(cls, mesh: Mesh, weights: Array, log_paths: float | None = None) -> "Density":
        """One point at L = 1, from weights that have no last axis."""
        below, fraction = divmod(mesh.position(0.0) - 0.5, 1)
        spread = weights[..., np.newaxis] * np.array(cubic_shares(fraction))
        return cls(mesh, (0.0, 0.0), int(below) - 1, spread)

    @property
    def past(self) -> int:
        """The cell after its last."""
        return self.first + int(self.weights.shape[-1])

    def on(self, mesh: Mesh) -> "Density":
        """The same density on another mesh."""
        moved = Density.of_points(mesh, self.mesh.centres(self.first, self.past), self.weights)
        return moved._replace(support=self.support)

    def reached(self, regions: list[Region]) -> list[Region]:
        """The regions that meet its support."""
        least, greatest = self.support
        return [region for region in regions if region.low <= greatest and least < region.high]

    def joined(self, others: Sequence["Density"]) -> "Density":
        """The sum, in the widest one's memory if that covers them all."""
        *parts, widest = sorted([self, *others], key=lambda part: part.weights.shape[-1])
        _, (least, greatest), first, weights = widest
        past = widest.past
        for part in parts:
            first, past = min(first, part.first), max(past, part.past)
            least, greatest = min(least, part.support[0]), max(greatest, part.support[1])
        if past - first > weights.shape[-1]:
            weights = np.zeros((*weights.shape[:-1], past - first))
            parts.append(widest)
        for part in parts:
            weights[..., part.first - first : part.past - first] += part.weights
        return Density(self.mesh, (least, greatest), first, weights)

    def mapped(self, change: Callable[[Array], Array]) -> "Density":
        return Density(self.mesh, self.support, self.first, change(self.weights))

    def observed(self, look: Look) -> list[Part]:
        """What goes to L = 0 or infinity leaves the mesh, as exact states."""
        longest = max(map(abs, look.shifts.tolist()))
        if longest < _BLIND:
            return [self]
        if longest < math.inf:
            return [self._shifted(look)]
        is_finite = np.isfinite(look.shifts)
        certain = States.at_one(self.total(), None).observed(look.only(~is_finite))
        if not is_finite.any():
            return [*certain]
        return [*certain, self._shifted(look.only(is_finite))]

    def _shifted(self, look: Look) -> "Density":
        shifts = look.shifts.tolist()
        across = self.mesh.cells + 3 * MARGIN  # a longer shift ends in the same place
        in_cells = [min(max(shift / self.mesh.width, -across), across) for shift in shifts]
        offsets = list(map(math.floor, in_cells))
        shares = np.array([cubic_shares(each % 1) for each in in_cells])
        least = min(offsets)
        first, weights = self._clipped_to_the_mesh()
        weights = _convolved(
            weights,
            kernels=look.law[..., np.newaxis] * shares,
            offsets=[offset - least for offset in offsets],
        )
        support = self.support[0] + min(shifts), self.support[1] + max(shifts)
        return Density(self.mesh, support, first + least - 1, weights)

    def divided(self, regions: list[Region]) -> list[tuple[Outcome, "Density"]]:
        """A cell that a boundary cuts is shared in proportion. The widest piece is not copied."""
        regions = self.reached(regions)
        if len(regions) == 1:
            return [(regions[0].outcome, self)]
        first, past = self.first, self.past
        cuts = [
            first,
            *[min(max(self._cut_at(each.low), first), past) for each in regions[1:]],
            past,
        ]
        widths = [end - start for start, end in pairwise(cuts)]
        widest = widths.index(max(widths))
        pieces = [
            (region.outcome, self._between(cuts[index], cuts[index + 1], region, copy=True))
            for index, region in enumerate(regions)
            if index != widest and widths[index] > 0
        ]
        rest = self._between(cuts[widest], cuts[widest + 1], regions[widest], copy=False)
        return [*pieces, (regions[widest].outcome, rest)]

    def total(self) -> Array:
        total: Array = np.add.reduce(self.weights, axis=-1)
        return total

    def log_sequences(self) -> float:
        return -math.inf

    def _cut_at(self, boundary: float) -> float:
        """A boundary's position, as if the part of its cell within the support filled the cell."""
        position = self.mesh.position(boundary)
        if not self.mesh.cuts_cells:
            return round(position)
        least, greatest = self.support
        if least + self.mesh.width < boundary < greatest - self.mesh.width:
            return position
        cell = math.floor(position)
        start = max(cell, self.mesh.position(least))
        end = min(cell + 1, self.mesh.position(greatest))
        return cell + (position - start) / (end - start) if start < end else position

    def _between(self, start: float, end: float, region: Region, *, copy: bool) -> "Density":
        """The piece between two positions, which lies in `region`."""
        first, past = math.floor(start), math.ceil(end)
        weights = self.weights[..., first - self.first : past - self.first]
        if past == first + 1:
            weights = weights * (end - start)
        else:
            weights = weights.copy() if copy else weights
            if start > first:
                weights[..., 0] *= (first + 1) - start
            if end < past:
                weights[..., -1] *= end - (past - 1)
        least, greatest = self.support
        support = max(least, region.low), min(greatest, math.nextafter(region.high, -math.inf))
        return Density(self.mesh, support, first, weights)

    def _clipped_to_the_mesh(self) -> tuple[int, Array]:
        """Its first cell and its weights, with whatever lies beyond the margins moved into them."""
        first, past = -MARGIN, self.mesh.cells + MARGIN
        if first <= self.first and self.past <= past:
            return self.first, self.weights
        start = min(max(self.first, first), past - 1)
        end = max(min(self.past, past), first + 1)
        borders = np.arange(start, end) - self.first
        borders[0] = 0
        return start, np.add.reduceat(self.weights, borders, axis=-1)


def _convolved(weights: Array, *, kernels: Array, offsets: list[int]) -> Array:
    """The sum over the reports of the weights, convolved and then moved up by so many cells.

    `kernels` is [truth, hidden, report, tap]: the report's probability times its shares.
    """
    *rows, cells = weights.shape
    size = cells + TAPS - 1
    shape = (*rows, size + max(offsets))
    spans = [slice(offset, offset + size) for offset in offsets]
    if len(offsets) > 2 and max(offsets) < _CELLS_A_REPORT * len(offsets):
        return _by_one_kernel(weights, kernels=kernels, offsets=offsets)
    if cells < _LONG_ROW and len(offsets) * weights.size < _MOST_MOVED:  # every row at once
        total, under_tap = np.zeros(shape), np.zeros((*rows, TAPS, size))
        for tap in range(TAPS):
            under_tap[..., tap, tap : tap + cells] = weights
        moved = kernels @ under_tap
        for report, span in enumerate(spans):
            total[..., span] += moved[..., report, :]
        return total

    total = np.empty(shape)
    total[..., : spans[0].start] = total[..., spans[0].stop :] = 0.0
    for row in product(*map(range, rows)):  # a row at a time, which stays in the processor's cache
        source, target, (first, *others) = weights[row], total[row], kernels[row[-2:]]
        target[spans[0]] = np.convolve(source, first)
        for kernel, span in zip(others, spans[1:], strict=True):
            target[span] += np.convolve(source, kernel)
    return total


def _by_one_kernel(weights: Array, *, kernels: Array, offsets: list[int]) -> Array:
    """As `_convolved`, for many shifts so close together that their kernels are added first."""
    *rows, cells = weights.shape
    taps = np.add.outer(offsets, np.arange(TAPS)).ravel()
    total = np.empty((*rows, cells + taps.max()))
    for row in product(*map(range, rows)):
        total[row] = np.convolve(weights[row], np.bincount(taps, kernels[row[-2:]].ravel()))
    return total
