"""A detector: P_D worked out from P_F and the signal-to-noise ratio."""

from typing import Annotated

from jadefuse.files import limits
from jadefuse.scenario.schema.fields import Model, count, word
from jadefuse.scenario.schema.kinds import optional
from jadefuse.scenario.schema.values import Snr


class DetectorSpec(Model):
    """P_D worked out from P_F and the signal-to-noise ratio."""

    model: Annotated[str, word(*(f"swerling{n}" for n in range(5)), "coherent")] | None = optional(
        "How the target fluctuates and how pulses are summed."
    )
    pulses: Annotated[int, count(limits.PULSES)] | None = optional("Pulses a step; 1 by default.")
    snr_db: Snr | None = optional("The SNR of one pulse, in dB, or a link budget.")
    reference_cells: Annotated[int, count(limits.REFERENCE_CELLS)] | None = optional(
        "Cell-averaging CFAR: the noise is estimated from this many cells. By default it is known."
    )
