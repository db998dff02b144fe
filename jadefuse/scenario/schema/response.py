"""What happens after an alarm: how long the guards take, and how long the intruder does."""

from typing import Annotated, Any

from jadefuse.scenario.schema.fields import Model, Parameters, Read
from jadefuse.scenario.schema.kinds import Amount, Probability, needed, optional


class ResponseSpec(Model):
    """The response to an alarm. Its time is normally distributed."""

    mean_s: Amount = needed("The mean time from an alarm until the response is there, in seconds.")
    std_s: Amount = optional("The standard deviation of that time, in seconds.", 0.0)
    delay_s: Amount = optional("How long the target needs after it arrives, in seconds.", 0.0)
    reliability: Probability = optional("The chance that an alarm gets a response at all.", 1.0)


def _response(value: Any, parameters: Parameters) -> ResponseSpec:
    """Read apart from the rest, so that only a scenario with a response builds its validator."""
    return ResponseSpec.model_validate(value, context=parameters)


Response = Annotated[ResponseSpec, Read(_response, anyOf=[ResponseSpec])]
