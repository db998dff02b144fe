"""Where things are: points, and the movement of the target."""

from typing import Annotated, Any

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


class TargetSpec(Model):
    """Where the target is: a path with a speed, or a recorded track."""

    path: list[Point] | None = optional("Waypoints; the target rests at the last.")
    speed: Amount | None = optional("Along the path, in metres a second.")
    track: Name | None = optional("A table or a GPX file of times and positions.")
    columns: Annotated[ColumnsSpec, apart(ColumnsSpec)] | None = optional(
        "Which of the track's columns are which, where their headers are not the usual ones."
    )
    where: dict[str, Wanted] | None = optional("COLUMN: VALUE for the track's rows to keep.")
    start: Number | None = optional("The track's time at step 1, in seconds; 0 by default.")
    outside: Outside = optional("With hold, the target rests at the track's ends.", "error")
    sheet: Name | None = optional("The sheet of an xlsx track.")
