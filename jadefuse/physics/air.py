"""How the air carries sound, and how it absorbs a pure tone by ISO 9613-1.

The standard adds classical absorption to the vibrational relaxation of oxygen and of nitrogen,
whose frequencies rise with the share of water vapour. It takes the air to be uniform, with no fog.
"""

import math
from typing import NamedTuple

DB_PER_NEPER = 8.686
"""20 log10(e), as the standard rounds it."""

_ZERO_CELSIUS_K = 273.15
_TRIPLE_POINT_K = 273.16
_REFERENCE_K = 293.15
STANDARD_KPA = 101.325


class Air(NamedTuple):
    """Its temperature, its relative humidity from 0 to 1, and its pressure."""

    temperature_c: float
    humidity: float
    pressure_kpa: float

    @property
    def sound_m_per_s(self) -> float:
        """The speed of sound."""
        return 343.2 * math.sqrt(self._kelvin / _REFERENCE_K)

    @property
    def stiffness_pa(self) -> float:
        """rho c^2, with the density of dry air as an ideal gas."""
        kg_per_m3 = 1.204 * (self.pressure_kpa / STANDARD_KPA) * (_REFERENCE_K / self._kelvin)
        return kg_per_m3 * self.sound_m_per_s**2

    def nepers_per_m(self, frequency_hz: float) -> float:
        """The absorption of a pure tone: its pressure falls as exp(-this * distance)."""
        kelvin, vapour = self._kelvin, self.vapour_percent
        temperature = kelvin / _REFERENCE_K
        pressure = self.pressure_kpa / STANDARD_KPA

        oxygen_hz = pressure * (24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour))
        warmth = math.exp(-4.170 * (temperature ** (-1 / 3) - 1))
        nitrogen_hz = pressure / math.sqrt(temperature) * (9 + 280 * vapour * warmth)

        squared = frequency_hz**2
        classical = 1.84e-11 * math.sqrt(temperature) / pressure
        oxygen = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen_hz + squared / oxygen_hz)
        nitrogen = 0.1068 * math.exp(-3352 / kelvin) / (nitrogen_hz + squared / nitrogen_hz)
        return squared * (classical + (oxygen + nitrogen) / math.pow(temperature, 2.5))

    @property
    def _kelvin(self) -> float:
        return self.temperature_c + _ZERO_CELSIUS_K

    @property
    def vapour_percent(self) -> float:
        """The molar concentration of water vapour, which the standard calls h."""
        exponent = 4.6151 - 6.8346 * math.pow(_TRIPLE_POINT_K / self._kelvin, 1.261)
        saturated_kpa = STANDARD_KPA * math.pow(10, exponent)
        return 100 * self.humidity * saturated_kpa / self.pressure_kpa
