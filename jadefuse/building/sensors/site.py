"""The axes on which a design and all its actual worlds place things."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.layout import Layout
from jadefuse.errors import InputError
from jadefuse.files import limits
from jadefuse.fusion.model import Network
from jadefuse.scenario.schema.site import GeographicSpec, Lines, Place, Point, SelectionSpec, Shape
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.scenario.syntax.document import Document

if TYPE_CHECKING:
    from jadefuse.building.sensors.selections import Selected
    from jadefuse.files.maps.model import Kind
    from jadefuse.files.tracks.model import Request, Track

NEEDS_ORIGIN = (
    "latitude and longitude need `origin: {lat: ..., lon: ...}`, the place from which x and y "
    "are measured"
)


class CountRanges:
    """For each sensor of counts, those that its reports stand for. Every world has the same."""

    def __init__(self, at_least: Mapping[str, range]) -> None:
        self._in_use = dict(at_least)
        self.needed = dict(at_least)
        """If it comes to differ from `in_use`, the scenario must be built again with this."""

    @property
    def are_too_narrow(self) -> bool:
        """Whether some world can give a count that has no report."""
        return self.needed != self._in_use

    def covering(self, sensor: str, counts: range) -> range:
        """The sensor's range, which is `counts` if it has none yet."""
        before = self.needed.get(sensor, counts)
        self.needed[sensor] = range(min(before.start, counts.start), max(before.stop, counts.stop))
        if len(self.needed[sensor]) > limits.REPORTS:
            return self.needed[sensor]  # which is refused
        return self._in_use.setdefault(sensor, counts)


def counts_in(network: Network) -> dict[str, range]:
    """By sensor, the counts that have a report of their own. Look up only sensors with `counts`."""
    return {
        name: range(int(edges[0]), int(edges[-1]) + 1)
        for name, sensor in network.sensors.items()
        if sensor.grading and np.isfinite((edges := sensor.grading.edges)[0])
    }


class Places(NamedTuple):
    """Where the target might be. They take the steps' axis, so a sensor is built for each."""

    positions: Array
    """[place, axis]"""
    came_from: Array
    """[place, axis]: where it was a step before, which only a `crossing` sensor can tell."""


class Site:
    """The design's origin and layout, which no world changes, and the files placed so far."""

    def __init__(
        self,
        origin: GeographicSpec | None,
        counts: CountRanges | None = None,
        places: Places | None = None,
    ) -> None:
        self.origin, self.counts, self.places = origin, counts or CountRanges({}), places
        self.layout = Layout()
        self.selections: dict[object, Selected] = {}
        self.tracks: dict[Request, Track] = {}
        self.warned_of: set[str] = set()
        """The design's warnings about its track, which its worlds do not repeat."""
        self.looks_like_degrees = False
        """Whether the design has that warning, which its worlds do not repeat either."""

    def local(self, point: Point) -> tuple[float, ...]:
        """A point in metres east, north and up from the origin."""
        if isinstance(point, tuple):
            return point
        if self.origin is None:
            raise InputError(NEEDS_ORIGIN)
        from jadefuse.physics import geodesy

        altitude = self.origin.altitude if point.altitude is None else point.altitude
        metres = geodesy.local(
            lat=point.lat, lon=point.lon, altitude=altitude or 0.0, origin=self.origin.coordinates
        )
        return tuple(metres.tolist())

    def up_at(self, place: GeographicSpec) -> Array:
        """[axis]: straight up from a place, which away from the origin is not along z."""
        low, high = self.points(place.model_copy(update={"altitude": each}) for each in (0.0, 1e6))
        return np.asarray((high - low) / 1e6)

    def points(self, points: Iterable[Point]) -> Array:
        """[point, axis]: the same for several."""
        return np.array([self.local(point) for point in points])

    def selected(
        self,
        selection: SelectionSpec,
        kinds: "tuple[Kind, ...]",
        document: Document,
        *,
        keeps_heights: bool = False,
    ) -> "Selected":
        """The shapes that a selection finds. Raises InputError if there are none."""
        from jadefuse.building.sensors.selections import select

        key = repr(selection), kinds, keeps_heights
        if key not in self.selections:
            self.selections[key] = select(
                selection, kinds, document=document, origin=self.origin, keeps_heights=keeps_heights
            )
        return self.selections[key]

    def place(self, written: Place, document: Document) -> Array:
        """[axis]: a point, or the only one that a selection finds."""
        if isinstance(written, SelectionSpec):
            return np.asarray(self.only(written, ("point",), document)[0])
        return np.array(self.local(written))

    def only(
        self, selection: SelectionSpec, kinds: "tuple[Kind, ...]", document: Document
    ) -> Array:
        """[point, axis]: the one shape that a selection must find."""
        selected = self.selected(selection, kinds, document, keeps_heights=True)
        if len(selected.shapes) > 1:
            first = ", ".join(each.label for each in selected.shapes[:3])
            raise InputError(
                f"{selection.file}: {len(selected.shapes):,} {selected.kind}s match, and this "
                f"key takes one; narrow `where`. The first are {first}"
            )
        return selected.shapes[0].lines[0]

    def lines(self, written: Shape, document: Document) -> Sequence[Array]:
        """Each is [point, axis]. Only a selection can give several."""
        if isinstance(written, SelectionSpec):
            return [each.lines[0] for each in self.selected(written, ("line",), document).shapes]
        return written.parts if isinstance(written, Lines) else [self.points(written)]


def as_placed(spec: ScenarioSpec, site: Site, document: Document) -> ScenarioSpec:
    """The spec with the origin that was used, and its sensors' positions and lines in metres."""
    if site.origin is None:
        return spec
    sensors = dict(spec.sensors)
    for name, sensor in spec.sensors.items():
        if sensor.position is not None:
            position = tuple(site.place(sensor.position, document).tolist())
            sensors[name] = sensor.model_copy(update={"position": position})
        elif sensor.line is not None:
            line = Lines(site.lines(sensor.line, document))
            sensors[name] = sensor.model_copy(update={"line": line})
    return spec.model_copy(update={"origin": site.origin, "sensors": sensors})
