"""The keys for the air that an acoustic sensor works in, and where its standard holds."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from jadefuse.errors import InputError
from jadefuse.physics.air import STANDARD_KPA, Air
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.fields import Parameters, Read, number
from jadefuse.scenario.schema.kinds import optional
from jadefuse.scenario.schema.link_budgets.base import LinkBudget, Objection

_OUTSIDE = "where ISO 9613-1 gives the air's absorption to 10%"


def _humidity(value: Any, parameters: Parameters) -> float:
    share = fields.constant(value, parameters)
    if 0 <= share <= 1:
        return share
    message = f"must be a relative humidity, from 0 to 100%, found {share:.15g}"
    if 2 <= share <= 100:
        message += f"; for a percentage write {share:g}%"
    raise InputError(message)


Hertz = Annotated[float, number("from 0.001 to 1e9 Hz", minimum=1e-3, maximum=1e9)]
Celsius = Annotated[float, number("from -100 to 100 degrees Celsius", minimum=-100, maximum=100)]
Kilopascals = Annotated[float, number("from 10 to 1000 kPa", minimum=10, maximum=1000)]
Humidity = Annotated[
    float,
    Read(_humidity, anyOf=[{"type": "number", "minimum": 0, "maximum": 1}, {"type": "string"}]),
]


class InAir(LinkBudget):
    """The keys that link budgets for sound in air share."""

    temperature_c: Celsius = optional("The air's temperature, in degrees Celsius.", 20.0)
    humidity: Humidity = optional("Relative humidity, such as 70% or 0.7.", 0.7)
    pressure_kpa: Kilopascals = optional("The air's pressure, in kilopascals.", STANDARD_KPA)

    @property
    def air(self) -> Air:
        """Its physics."""
        return Air(self.temperature_c, self.humidity, self.pressure_kpa)

    def outside_the_standard(self, frequencies_hz: Mapping[str, float]) -> Iterator[Objection]:
        """Each way in which the air, or the tone under a key, is outside the 10% class."""
        if not -20 <= self.temperature_c <= 50:
            message = f"{self.temperature_c:g} C is outside -20 to 50 C, {_OUTSIDE}"
            yield Objection("temperature_c", message)
        elif not 0.05 <= self.air.vapour_percent <= 5:
            message = (
                f"at {self.humidity * 100:g}% humidity, {self.temperature_c:g} C and "
                f"{self.pressure_kpa:g} kPa, water vapour is {self.air.vapour_percent:.3g}% of the "
                f"air; that is outside 0.05% to 5%, {_OUTSIDE}"
            )
            yield Objection("humidity", message)
        if self.pressure_kpa >= 200:
            message = f"{self.pressure_kpa:g} kPa is not below 200 kPa, {_OUTSIDE}"
            yield Objection("pressure_kpa", message)
        lowest_hz, highest_hz = 0.4 * self.pressure_kpa, 1e4 * self.pressure_kpa
        for key, hertz in frequencies_hz.items():
            if not lowest_hz <= hertz <= highest_hz:
                span = f"{lowest_hz:.3g} to {highest_hz:,.0f} Hz"
                yield Objection(key, f"{hertz:,.10g} Hz is outside {span}, {_OUTSIDE}")
