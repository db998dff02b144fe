"""The keys of an active acoustic sensor whose source and receiver stand together."""

from collections.abc import Iterator

from jadefuse.common import Array
from jadefuse.physics.air import DB_PER_NEPER
from jadefuse.physics.link_budgets import sonar_echo_db
from jadefuse.scenario.schema.kinds import Amount, Number, needed, optional
from jadefuse.scenario.schema.link_budgets.air import Hertz, InAir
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
            absorption_db_per_m = DB_PER_NEPER * self.air.nepers_per_m(self.frequency_hz)
        echo_db = sonar_echo_db(
            range_m,
            source_level_db=self.source_level_db,
            target_strength_db=self.target_strength_db,
            absorption_db_per_m=absorption_db_per_m,
        )
        return echo_db - self.noise_level_db + self.gain_db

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
