"""Where things are: points, and the movement of the target."""

from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter

from jadefuse.common import Array
from jadefuse.errors import InputError
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.fields import Model, Parameters, Read, apart, number
from jadefuse.scenario.schema.kinds import SCALARS, Amount, Name, Number, Outside, needed, optional


class GeographicSpec(Model):
    """A place on the WGS 84 ellipsoid."""

    lat: Annotated[float, number("from -90 to 90 degrees", minimum=-90, maximum=90)] = needed(
        "Degrees north."
    )
    lon: Annotated[float, number("from -180 to 360 degrees", minimum=-180, maximum=360)] = needed(
        "Degrees east."
    )
    altitude: Annotated[float, number("within 1e9 m", minimum=-1e9, maximum=1e9)] | None = optional(
        "Metres above sea level; by default the origin's, which is 0 by default."
    )

    @property
    def coordinates(self) -> tuple[float, float, float]:
        """Of an origin: its latitude, longitude and altitude."""
        return self.lat, self.lon, self.altitude or 0.0


class ColumnsSpec(Model):
    """A track's columns, each by header or by number from 1, and then any unit in brackets."""

    time: Name | None = optional("Seconds, Unix times, dates or times of day.")
    date: Name | None = optional("The date, where time holds only the time of day.")
    x: Name | None = optional("East of the origin.")
    y: Name | None = optional("North of the origin.")
    z: Name | None = optional("Height above the origin; none reads no height.")
    lat: Name | None = optional("Latitude, in place of y.")
    lon: Name | None = optional("Longitude, in place of x.")
    altitude: Name | None = optional("Height above sea level, in place of z.")


def _point(value: Any, parameters: Parameters) -> tuple[float, ...] | GeographicSpec:
    if isinstance(value, dict):
        return GeographicSpec.model_validate(value, context=parameters)
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise InputError(
            "expected a point in metres: [x, y] or [x, y, z]; or in degrees: {lat: ..., lon: ...}"
        )
    point = fields.items(value, lambda item: fields.constant(item, parameters))
    return point if len(point) == 3 else (*point, 0.0)


def _wanted(value: Any, parameters: Parameters) -> tuple[str, ...]:
    values = value if isinstance(value, list) and value else [value]
    return tuple(fields.read_name(item, parameters) for item in values)


_IN_METRES = {"type": "array", "items": {"anyOf": SCALARS}, "minItems": 2, "maxItems": 3}
Point = Annotated[
    tuple[float, ...] | GeographicSpec, Read(_point, anyOf=[_IN_METRES, GeographicSpec])
]
Origin = Annotated[GeographicSpec, apart(GeographicSpec)]
FieldOfView = Annotated[
    float, number("an angle above 0, up to 360 degrees", exclusiveMinimum=0, maximum=360)
]
Wanted = Annotated[tuple[str, ...], Read(_wanted, type=["string", "number", "boolean", "array"])]


class SelectionSpec(Model):
    """Shapes from a GeoJSON, KML or KMZ file."""

    file: Name = needed("The file, relative to the scenario file.")
    where: dict[str, Wanted] = optional(
        "PROPERTY: VALUE for the shapes to take; all by default.", {}
    )
    z: Number | None = optional("Their height above the ground, in place of the file's.")


class Lines(list[tuple[float, ...]]):
    """A `line` that is in metres: the points of all its parts, which it also has as arrays."""

    def __init__(self, parts: Sequence[Array]) -> None:
        super().__init__(tuple(point) for part in parts for point in part.tolist())
        self.parts = tuple(parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return Lines, (self.parts,)


def _is_selection(value: Any) -> bool:
    return isinstance(value, dict) and not value.keys().isdisjoint(SelectionSpec.model_fields)


def _place(value: Any, parameters: Parameters) -> Any:
    if _is_selection(value):
        return SelectionSpec.model_validate(value, context=parameters)
    return _point(value, parameters)


@cache
def _list_of_points() -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[Point])


def _shape(value: Any, parameters: Parameters) -> Any:
    if isinstance(value, Lines):
        return value
    if _is_selection(value):
        return SelectionSpec.model_validate(value, context=parameters)
    return _list_of_points().validate_python(value, context=parameters)


POINT_SCHEMAS: list[Any] = [_IN_METRES, GeographicSpec, SelectionSpec]
SHAPE_SCHEMAS: list[Any] = [
    {"type": "array", "items": {"anyOf": [_IN_METRES, {"type": "object"}]}},
    SelectionSpec,
]
read_place = Read(_place, anyOf=POINT_SCHEMAS)
read_shape = Read(_shape, anyOf=SHAPE_SCHEMAS)
Place = Annotated[tuple[float, ...] | GeographicSpec | SelectionSpec, read_place]
Shape = Annotated[list[tuple[float, ...] | GeographicSpec] | SelectionSpec, read_shape]


class TargetSpec(Model):
    """Where the target is: a path with a speed, or a recorded track."""

    path: Shape | None = optional("Waypoints; the target rests at the last.")
    speed: Amount | None = optional("Along the path, in metres a second.")
    track: Name | None = optional("A table or a GPX file of times and positions.")
    columns: Annotated[ColumnsSpec, apart(ColumnsSpec)] | None = optional(
        "Which of the track's columns are which, where their headers are not the usual ones."
    )
    where: dict[str, Wanted] | None = optional("COLUMN: VALUE for the track's rows to keep.")
    start: Number | None = optional("The track's time at step 1, in seconds; 0 by default.")
    outside: Outside = optional("With hold, the target rests at the track's ends.", "error")
    sheet: Name | None = optional("The sheet of an xlsx track.")
