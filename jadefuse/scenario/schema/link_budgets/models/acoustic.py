"""An active acoustic sensor whose source and receiver stand together, limited by noise.

    SNR = SL - 2 (20 log10 R + alpha R) + TS - NL + gain

The absorption alpha, in dB a metre, is either given or that of air at the sensor's frequency.
"""

from collections.abc import Iterator

import numpy as np

from jadefuse.common import Array
from jadefuse.scenario.schema.kinds import Amount, Number, needed, optional
from jadefuse.scenario.schema.link_budgets.air import DB_PER_NEPER, Hertz, InAir
from jadefuse.scenario.schema.link_budgets.base import Objection


class AcousticSpec(InAir):
    """The active sonar equation with spherical spreading."""

    source_level_db: Number = needed("Source level at 1 m, in dB.")
    target_strength_db: Number = needed("Target strength, in dB.")
    noise_level_db: Number = needed("Noise level in the receiver's band, in dB.")
    absorption_db_per_m: Amount = optional("One-way absorption, in dB a metre.", 0.0)
    gain_db: Number = optional("Array and processing gain, in dB.", 0.0)
    frequency_hz: Hertz | None = optional("With this, absorption is that of air, by ISO 9613-1.")

    def snr_db(self, range_m: Array) -> Array:
        absorption_db_per_m = self.absorption_db_per_m
        if self.frequency_hz is not None:
            absorption_db_per_m = DB_PER_NEPER * self.nepers_per_m(self.frequency_hz)
        one_way_db = 20 * np.log10(range_m)
        if absorption_db_per_m > 0:  # 0 times an infinite range would be NaN
            one_way_db = one_way_db + absorption_db_per_m * range_m
        echo_db = self.source_level_db - 2 * one_way_db + self.target_strength_db
        snr_db: Array = echo_db - self.noise_level_db + self.gain_db
        return snr_db

    def errors(self) -> Iterator[Objection]:
        written = self.model_fields_set
        for key in ("frequency_hz", *InAir.model_fields):
            if key not in written:
                continue
            if "absorption_db_per_m" in written:
                message = (
                    "cannot stand beside absorption_db_per_m; give either the absorption, or "
                    "frequency_hz and the air from which to work it out"
                )
                yield Objection(key, message)
                return
            if self.frequency_hz is None:
                yield Objection(
                    key, "needs frequency_hz, at which to work out the air's absorption"
                )
                return

    def warnings(self) -> Iterator[Objection]:
        if self.frequency_hz is not None:
            yield from self.outside_the_standard({"frequency_hz": self.frequency_hz})


MODEL = AcousticSpec
