"""The keys of a monostatic radar."""

from jadefuse.common import Array
from jadefuse.physics.link_budgets import radar_snr_db
from jadefuse.scenario.schema.kinds import Amount, Number, Positive, needed, optional
from jadefuse.scenario.schema.link_budgets.base import LinkBudget


class RadarSpec(LinkBudget):
    """The monostatic radar equation at 290 K."""

    power_w: Positive = needed("Peak transmitted power, in watts.")
    gain_db: Number = needed("Antenna gain, in dB, used on transmit and on receive.")
    frequency_hz: Positive = needed("Carrier frequency, in hertz.")
    rcs_m2: Positive = needed("The target's mean radar cross-section, in square metres.")
    bandwidth_hz: Positive = needed("Receiver noise bandwidth, in hertz.")
    noise_figure_db: Amount = optional("Receiver noise figure, in dB.", 0.0)
    loss_db: Amount = optional("All other losses, in dB.", 0.0)

    def snr_db(self, range_m: Array) -> Array:
        return radar_snr_db(
            range_m,
            power_w=self.power_w,
            gain_db=self.gain_db,
            frequency_hz=self.frequency_hz,
            rcs_m2=self.rcs_m2,
            bandwidth_hz=self.bandwidth_hz,
            losses_db=self.noise_figure_db + self.loss_db,
        )


MODEL = RadarSpec
