"""The warning about a sensor that has the target in sight at no step, in any actual world."""

from collections.abc import Sequence

from jadefuse.environment.model import Condition, Design
from jadefuse.scenario.schema.spec import ScenarioSpec
from jadefuse.scenario.syntax.findings import Findings


def warn(
    spec: ScenarioSpec,
    findings: Findings,
    *,
    designs: Sequence[Design],
    conditions: Sequence[Condition],
) -> None:
    """Warn of each such sensor. One that sees the target in any state that can hold is not one."""
    blind_somewhere = [
        name for name in spec.sensors if not all(design.ever_sees(name) for design in designs)
    ]
    if not blind_somewhere:
        return
    from jadefuse.environment.worlds import fixed_worlds

    known = [condition for condition in conditions if condition.known]
    possible = [
        design
        for design in designs
        if fixed_worlds(design, known, hypotheses=len(spec.hypotheses)).probability.any()
    ]
    where = ""
    if conditions:
        where = ", in any state of the conditions"
    elif spec.actual:
        where = " in the actual world"
    for name in blind_somewhere:
        if not any(design.ever_sees(name) for design in possible):
            if spec.sensors[name].line:
                hint = "check its line and limits, and that the target does not cross between steps"
            else:
                hint = "check its position and limits; facing is in degrees clockwise from north"
            message = f"never sees the target{where}, so it only raises false alarms; {hint}"
            findings.warning(("sensors", name), message)
