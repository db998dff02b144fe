"""The keys of the nonlinear acoustic sensor, and where its model holds."""

import math
from collections.abc import Iterator
from typing import Annotated

from jadefuse.common import Array
from jadefuse.physics.parametric_array import ParametricArray
from jadefuse.scenario.schema.fields import number
from jadefuse.scenario.schema.kinds import Amount, Number, needed, optional
from jadefuse.scenario.schema.link_budgets.air import Hertz, InAir
from jadefuse.scenario.schema.link_budgets.base import Objection

Level = Annotated[float, number("from 0 to 200 dB", minimum=0, maximum=200)]
Radius = Annotated[float, number("from 1e-4 to 100 m", minimum=1e-4, maximum=100)]


class ParametricSpec(InAir):
    """A parametric array: the nonlinear acoustic sensor."""

    carrier_hz: Hertz = needed("Midway between the two ultrasonic tones, in hertz.")
    difference_hz: Hertz = needed("The difference of the tones, in hertz; below the carrier.")
    primary_level_db: Level = needed("Each tone's rms level at the face, in dB re 20 micropascals.")
    radius_m: Radius = needed("The radius of the emitter, in metres.")
    target_strength_db: Number = needed("Target strength at the difference frequency, in dB.")
    noise_level_db: Number = needed("Noise in the receiver's band, in dB re 20 micropascals.")
    clothing_loss_db: Amount = optional("One-way loss through clothing, in dB.", 0.0)
    gain_db: Number = optional("Array and processing gain, in dB.", 0.0)

    def snr_db(self, range_m: Array) -> Array:
        # SNR = the echo of a target of strength 0 - 2 clothing + TS - NL + gain
        echo_db = self._array.echo_db(range_m) - 2 * self.clothing_loss_db + self.target_strength_db
        return echo_db - self.noise_level_db + self.gain_db

    def errors(self) -> Iterator[Objection]:
        if self.difference_hz >= self.carrier_hz:
            message = (
                f"the difference frequency ({self.difference_hz:,.10g} Hz) must be below the "
                f"carrier (carrier_hz is {self.carrier_hz:,.10g})"
            )
            yield Objection("difference_hz", message)

    def warnings(self) -> Iterator[Objection]:
        yield from self.outside_the_standard(
            {"carrier_hz": self.carrier_hz, "difference_hz": self.difference_hz}
        )
        shock_m, absorption_m = self._array.shock_m, self._array.absorption_m
        if shock_m < absorption_m:
            loudest_db = self.primary_level_db + 20 * math.log10(shock_m / absorption_m)
            message = (
                f"the primaries saturate: they form shocks in {shock_m:.3g} m, and the air takes "
                f"{absorption_m:.3g} m to absorb them. The model ignores this, so its SNR is too "
                f"high; it holds up to {math.floor(10 * loudest_db) / 10:g} dB"
            )
            yield Objection("primary_level_db", message)
        wavelength_m = self.air.sound_m_per_s / self.carrier_hz
        if 2 * self.radius_m < wavelength_m:
            message = (
                f"the emitter is less than a wavelength ({wavelength_m:.3g} m) across, so it does "
                "not form the narrow beams that the model assumes"
            )
            yield Objection("radius_m", message)

    @property
    def _array(self) -> ParametricArray:
        return ParametricArray(
            air=self.air,
            carrier_hz=self.carrier_hz,
            difference_hz=self.difference_hz,
            primary_level_db=self.primary_level_db,
            radius_m=self.radius_m,
        )


MODEL = ParametricSpec
