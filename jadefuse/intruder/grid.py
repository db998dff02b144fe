"""The points on which an intruder can stand, and the moves between them.

Points are goal + cell x (i, j). A move takes one step, and goes to any point within reach, itself
included. Most points have every such move, so they need no list: the grid is an image, and the best
move from each point is a minimum over a disc. Only the points near a wall, a barrier or a crossing
sensor list their moves. Those moves can lead to two further kinds of *node*:

- an *arrival*: a point, reached by a move that a crossing sensor sees;
- a *rest*: one of the steps spent at a point before a barrier can be crossed.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from jadefuse.building.sensors.site import Places
from jadefuse.common import Array
from jadefuse.environment.layout import Layout, rings_of
from jadefuse.intruder.lattice import ROUNDING, Lattice
from jadefuse.physics import geometry
from jadefuse.physics.legs import Legs, meetings
from jadefuse.physics.obstacles import NONE

NOWHERE = -1
"""In place of a node, or of a place."""
NO_LABEL = np.iinfo(np.int32).max


class Grid:
    """The nodes are the lattice's points, then the arrivals, and then the rests."""

    def __init__(
        self, layout: Layout, *, step_seconds: float, sensor_lines: Sequence[Sequence[Array]]
    ) -> None:
        """`sensor_lines` has those of each crossing sensor."""
        assert layout.intruder is not None
        self._layout, self._intruder = layout, layout.intruder
        self.step_seconds = step_seconds
        self.lattice = lattice = Lattice(layout.intruder, step_seconds=step_seconds)
        area = self._intruder.area_with_its_edge
        self._walls = self._high_walls()
        self._is_free = self._free_points(area)
        self._sensor_legs = Legs.of(sensor_lines)

        blocked = self._blocked_moves(area)
        seen, sensors = self._seen_moves()
        delayed, rests, variances = self._delayed_moves()
        self._listing = np.unique(np.concatenate([blocked, seen, delayed]) // len(lattice.moves))
        leads_to = self._listing[:, np.newaxis] + lattice.moves  # [listing point, move]
        leads_to[~self._is_free[leads_to]] = NOWHERE
        self._add_arrivals(leads_to, seen, sensors)
        leads_to[self._cells_of(blocked)] = NOWHERE
        self._add_rests(leads_to, delayed, rests=rests, variances=variances)

        arrivals = lattice.size + np.flatnonzero(self._arrival_points == lattice.goal)
        self.goals = np.append(lattice.goal, arrivals)
        self.starts = self._starting_points()

    @property
    def nodes(self) -> int:
        """How many there are, counting the points on which nobody can stand."""
        return len(self.place_of)

    def least_ahead(self, labels: Array) -> Array:
        """[node]: the least of the labels that it can move to. Nothing moves on from the goal."""
        least = np.empty_like(labels)
        least[: self.lattice.size] = self.lattice.least_within_reach(labels[: self.lattice.size])
        if len(self._sources):
            least[self._sources] = np.minimum.reduceat(labels[self._targets], self._firsts[:-1])
        arrivals = slice(self.lattice.size, self.lattice.size + len(self._arrival_points))
        least[arrivals] = least[self._arrival_points]
        least[self.goals] = NO_LABEL
        return least

    def ahead_of(self, node: int) -> Array:
        """The nodes that it can move to, and perhaps points on which nobody can stand."""
        if 0 <= node - self.lattice.size < len(self._arrival_points):
            node = self._arrival_points[node - self.lattice.size]
        row = self._sources.searchsorted(node)
        if row < len(self._sources) and self._sources[row] == node:
            return np.asarray(self._targets[self._firsts[row] : self._firsts[row + 1]])
        return np.asarray(node + self.lattice.moves)

    def positions(self, nodes: Array) -> Array:
        """[node, axis]"""
        return np.asarray(self.places.positions[self.place_of[nodes]])

    def fewest_steps(self) -> int | None:
        """From any start to the goal; None if it cannot be reached at all."""
        labels = np.full(self.nodes, NO_LABEL, dtype=np.int32)
        is_dead, steps, reached = self.place_of == NOWHERE, 0, 0
        labels[self.goals] = 0
        while not (labels[self.starts] == 0).any():
            before, reached = reached, int(np.count_nonzero(labels == 0))
            if reached == before:
                return None
            labels = np.minimum(labels, self.least_ahead(labels))
            labels[is_dead], steps = NO_LABEL, steps + 1
        return steps

    def _high_walls(self) -> Legs:
        obstacles = self._layout.obstacles
        if obstacles is None:
            return Legs.of([])
        heights = obstacles.heights[obstacles.legs.owners]
        return obstacles.legs.pick(heights > self._intruder.goal[2] + geometry.EDGE)

    def _free_points(self, area: shapely.Geometry) -> Array:
        lattice = self.lattice
        positions = lattice.positions(np.arange(lattice.size))
        shapely.prepare(area)
        is_free = shapely.contains_xy(area, positions[:, :2]) & ~lattice.is_padding()
        if self._layout.obstacles:
            is_free &= self._layout.obstacles.holding(positions) == NONE
            point, leg = lattice.points_near(self._walls, cells=0)
            is_free[point[self._walls.pick(leg).touches(positions[point])]] = False
        is_free[lattice.goal] = True  # it may be on a wall
        return np.asarray(is_free)

    def _blocked_moves(self, area: shapely.Geometry) -> Array:
        """Those that meet a wall, or that leave the area on the way."""
        moves, met, _ = self.lattice.moves_that_meet(self._walls, self._is_free)
        point, move = np.divmod(moves[met.segment], len(self.lattice.moves))
        ends_at_the_goal = point + self.lattice.moves[move] == self.lattice.goal
        blocked = moves[met.segment[~(ends_at_the_goal & (met.share == 1))]]
        if area.convex_hull.area <= area.area * (1 + ROUNDING):
            return np.asarray(blocked)
        moves, met, _ = self.lattice.moves_that_meet(Legs.of([rings_of(area)]), self._is_free)
        return np.append(blocked, moves[met.segment])

    def _seen_moves(self) -> tuple[Array, Array]:
        """Those that a crossing sensor sees, and for each a number that stands for the sensors."""
        moves, met, _ = self.lattice.moves_that_meet(self._sensor_legs, self._is_free)
        seen, which = np.unique(met.segment, return_inverse=True)
        is_seen_by = np.zeros((len(seen), self._sensor_legs.owners.max(initial=0) + 1), dtype=bool)
        is_seen_by[which, self._sensor_legs.owners[met.leg]] = True
        return moves[seen], np.unique(is_seen_by, axis=0, return_inverse=True)[1].ravel()

    def _delayed_moves(self) -> tuple[Array, Array, Array]:
        """Those across a barrier, with the whole steps of rest before each, and their variance."""
        barriers = self._layout.barriers
        if barriers is None:
            return np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0)
        moves, met, places = self.lattice.moves_that_meet(barriers.legs, self._is_free)
        apart = np.linalg.norm(np.diff(places, axis=0), axis=1)
        met = barriers.that_count(
            met, places, apart=np.where(np.diff(met.segment) == 0, apart, np.inf)
        )
        crossed = barriers.legs.owners[met.leg]
        spreads = np.array([each.delay_std_s for each in barriers.each])
        seconds, variances = (
            np.bincount(met.segment, weights=each[crossed], minlength=len(moves))
            for each in (barriers.delays, spreads**2)
        )
        rests = np.ceil(seconds / self.step_seconds * (1 - ROUNDING))
        rests = np.minimum(rests, self.lattice.steps + 1).astype(int)  # which is already too long
        return moves[rests > 0], rests[rests > 0], variances[rests > 0]

    def _cells_of(self, moves: Array) -> tuple[Array, Array]:
        """Their rows and columns, in the table of where the listing points' moves lead."""
        point, move = np.divmod(moves, len(self.lattice.moves))
        return self._listing.searchsorted(point), move

    def _add_arrivals(self, leads_to: Array, seen: Array, sensors: Array) -> None:
        lattice, (row, move) = self.lattice, self._cells_of(seen)
        reached = leads_to[row, move]
        _, first, arrival = np.unique(
            sensors * lattice.size + reached, return_index=True, return_inverse=True
        )
        leads_to[row, move] = lattice.size + arrival
        self._arrival_points = reached[first]

        free = np.flatnonzero(self._is_free)
        self.places = Places(
            positions=lattice.positions(np.append(free, self._arrival_points)),
            came_from=lattice.positions(np.append(free, self._listing[row[first]])),
        )
        """Each point on which the intruder can stand, and then each arrival."""
        self.place_of = np.full(lattice.size + len(first), NOWHERE)
        """[node]"""
        self.place_of[np.append(free, lattice.size + np.arange(len(first)))] = np.arange(
            len(free) + len(first)
        )

    def _add_rests(
        self, leads_to: Array, delayed: Array, *, rests: Array, variances: Array
    ) -> None:
        """A chain of rests for each point and delay. Its last one has the moves across."""
        row, move = self._cells_of(delayed)
        across = leads_to[row, move]
        leads_to[row, move] = NOWHERE
        is_open = (across != NOWHERE) & (rests <= self.lattice.steps)
        chains, chain = np.unique(
            np.column_stack([row, rests, variances])[is_open], axis=0, return_inverse=True
        )
        points, lengths = self._listing[chains[:, 0].astype(int)], chains[:, 1].astype(int)
        self.lattice.check_size(nodes=self.nodes + float(lengths.sum()))
        first_rest, lasts = self.nodes, self.nodes + lengths.cumsum() - 1
        every_rest = first_rest + np.arange(lengths.sum())
        steps_left = lasts.repeat(lengths) - every_rest
        self.place_of = np.append(self.place_of, self.place_of[points].repeat(lengths))

        variance, length = chains[:, 2].repeat(lengths), lengths.repeat(lengths)
        self.variance_left = variance * ((steps_left + 0.5) / length) ** 2
        """[rest]: of the part of its barrier's delay that is still to run."""
        self.variance_begun = variance * (steps_left == length - 1)
        """[rest]: of its barrier's whole delay, if it is the first of its chain."""

        listed_row, listed_move = np.nonzero(leads_to != NOWHERE)
        sources, targets = np.concatenate(
            [
                [self._listing[listed_row], leads_to[listed_row, listed_move]],
                [points, lasts - lengths + 1],
                [every_rest[steps_left > 0], every_rest[steps_left > 0] + 1],
                [lasts[chain.ravel()], across[is_open]],
            ],
            axis=1,
        )
        order = sources.argsort(kind="stable")
        self._sources, firsts = np.unique(sources[order], return_index=True)
        self._targets, self._firsts = targets[order], np.append(firsts, len(order))

    def _starting_points(self) -> Array:
        """Those within a cell of a line to start from; for a point, only the nearest."""
        starts, barriers = [], self._layout.barriers
        for line in self._intruder.starts:
            is_point = not np.ptp(line[:, :2], axis=0).any()
            near = np.unique(self.lattice.points_around(line, cells=1))
            near = near[self._is_free[near]]
            positions = self.lattice.positions(near) * [1, 1, 0]
            offsets = geometry.offsets(positions, [line * [1, 1, 0]])
            distances = geometry.ranges(offsets)
            is_start = distances < self._intruder.cell * (1 - ROUNDING)
            in_the_way = [self._walls]
            if is_point:
                in_the_way += [self._sensor_legs, *([barriers.legs] if barriers else [])]
            for legs in in_the_way:
                is_start[meetings(positions - offsets, positions, legs).segment] = False
            nearest_first = near[is_start][distances[is_start].argsort(kind="stable")]
            starts.append(nearest_first[:1] if is_point else nearest_first)
        every_start = np.unique(np.concatenate(starts))
        return np.asarray(every_start[every_start != self.lattice.goal])
