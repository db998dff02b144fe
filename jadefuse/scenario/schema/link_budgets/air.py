"""The air that an acoustic sensor works in, and how it absorbs a pure tone by ISO 9613-1.

The standard adds classical absorption to the vibrational relaxation of oxygen and of nitrogen,
whose frequencies rise with the share of water vapour. It takes the air to be uniform, with no fog.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from jadefuse.errors import InputError
from jadefuse.scenario.schema import fields
from jadefuse.scenario.schema.fields import Parameters, Read, number
from jadefuse.scenario.schema.kinds import optional
from jadefuse.scenario.schema.link_budgets.base import LinkBudget, Objection

DB_PER_NEPER = 8.686
"""20 log10(e), as the standard rounds it."""

_ZERO_CELSIUS_K = 273.15
_TRIPLE_POINT_K = 273.16
_REFERENCE_K = 293.15
_REFERENCE_KPA = 101.325
_OUTSIDE = "where ISO 9613-1 gives the air's absorption to 10%"


def _humidity(value: Any, parameters: Parameters) -> float:
    found = fields.constant(value, parameters)
    if 0 <= found <= 1:
        return found
    message = f"must be a relative humidity, from 0 to 100%, found {found:.15g}"
    if 2 <= found <= 100:
        message += f"; for a percentage write {found:g}%"
    raise InputError(message)


Hertz = Annotated[float, number("from 0.001 to 1e9 Hz", minimum=1e-3, maximum=1e9)]
Celsius = Annotated[float, number("from -100 to 100 degrees Celsius", minimum=-100, maximum=100)]
Kilopascals = Annotated[float, number("from 10 to 1000 kPa", minimum=10, maximum=1000)]
Humidity = Annotated[
    float,
    Read(_humidity, anyOf=[{"type": "number", "minimum": 0, "maximum": 1}, {"type": "string"}]),
]


class InAir(LinkBudget):
    """The keys and the physics that link budgets for sound in air share."""

    temperature_c: Celsius = optional("The air's temperature, in degrees Celsius.", 20.0)
    humidity: Humidity = optional("Relative humidity, such as 70% or 0.7.", 0.7)
    pressure_kpa: Kilopascals = optional("The air's pressure, in kilopascals.", _REFERENCE_KPA)

    @property
    def sound_m_per_s(self) -> float:
        """The speed of sound."""
        return 343.2 * math.sqrt(self._kelvin / _REFERENCE_K)

    @property
    def density_kg_per_m3(self) -> float:
        """That of dry air, as an ideal gas."""
        return 1.204 * (self.pressure_kpa / _REFERENCE_KPA) * (_REFERENCE_K / self._kelvin)

    def nepers_per_m(self, frequency_hz: float) -> float:
        """The absorption of a pure tone: its pressure falls as exp(-this * distance)."""
        kelvin, vapour = self._kelvin, self._vapour_percent
        temperature = kelvin / _REFERENCE_K
        pressure = self.pressure_kpa / _REFERENCE_KPA

        oxygen_hz = pressure * (24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour))
        warmth = math.exp(-4.170 * (temperature ** (-1 / 3) - 1))
        nitrogen_hz = pressure / math.sqrt(temperature) * (9 + 280 * vapour * warmth)

        squared = frequency_hz**2
        classical = 1.84e-11 * math.sqrt(temperature) / pressure
        oxygen = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen_hz + squared / oxygen_hz)
        nitrogen = 0.1068 * math.exp(-3352 / kelvin) / (nitrogen_hz + squared / nitrogen_hz)
        return squared * (classical + (oxygen + nitrogen) / math.pow(temperature, 2.5))

    def outside_the_standard(self, frequencies_hz: Mapping[str, float]) -> Iterator[Objection]:
        """Each way in which the air, or the tone under a key, is outside the 10% class."""
        if not -20 <= self.temperature_c <= 50:
            message = f"{self.temperature_c:g} C is outside -20 to 50 C, {_OUTSIDE}"
            yield Objection("temperature_c", message)
        elif not 0.05 <= self._vapour_percent <= 5:
            message = (
                f"at {self.humidity * 100:g}% humidity, {self.temperature_c:g} C and "
                f"{self.pressure_kpa:g} kPa, water vapour is {self._vapour_percent:.3g}% of the "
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

    @property
    def _kelvin(self) -> float:
        return self.temperature_c + _ZERO_CELSIUS_K

    @property
    def _vapour_percent(self) -> float:
        """The molar concentration of water vapour, which the standard calls h."""
        exponent = 4.6151 - 6.8346 * math.pow(_TRIPLE_POINT_K / self._kelvin, 1.261)
        saturated_kpa = _REFERENCE_KPA * math.pow(10, exponent)
        return 100 * self.humidity * saturated_kpa / self.pressure_kpa
