"""What `fit` cannot estimate, and how it says so."""

from jadefuse.building import Scenario
from jadefuse.environment.model import Design
from jadefuse.errors import Problem, ScenarioError
from jadefuse.files import limits
from jadefuse.files.logs.model import Log
from jadefuse.fusion.model import Grading
from jadefuse.output.formats.text import listed
from jadefuse.scenario.syntax.tree import Path
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.studies.fit.families import YES_OR_NO
from jadefuse.studies.replay.observed import Observer

_MANY_ROWS = 200


def truths_to_fit(
    scenario: Scenario, log: Log, design: Design
) -> tuple[tuple[int, ...], list[Problem]]:
    """With warnings. One law for the whole encounter would undo a sensor's range, or its sight."""
    truths = tuple(truth for truth in (CLEAR, THREAT) if (log.truth == truth).any())
    for name, sensor in design.network.sensors.items():
        varies = (sensor.design != sensor.design[0])[:, :, THREAT].any()
        if THREAT in truths and (varies or sensor.in_sight is not None):
            message = (
                "its P_D follows the step or the target's place, which one rate would undo; so the "
                "world under a threat is left as written"
            )
            warning = _warning(scenario, ("sensors", name), message)
            if CLEAR not in truths:
                message += ", and the log has no clear rows"
                raise ScenarioError([warning._replace(message=message, severity="error")])
            return (CLEAR,), [warning]
    return truths, []


def stale_backgrounds(scenario: Scenario, sensors: list[str]) -> list[Problem]:
    """A warning for each counting sensor whose mean under a threat keeps the written background."""
    message = (
        "counts.threat keeps the background as written, since it comes from a table, a cue or a "
        "condition; where the log's background differs or drifts, P_D is then wrong. Write it as "
        "one formula or list, and give a condition a parameter to set"
    )
    return [_warning(scenario, ("sensors", name), message) for name in sensors]


def lasting_reports(scenario: Scenario, sensor: str) -> Grading | None:
    """Its reports, if it can have a persistence."""
    grading = scenario.network.sensor(sensor).grading or YES_OR_NO.grading
    has_given = scenario.spec.sensors[sensor].given is not None
    return None if has_given or len(grading.names) > limits.PERSISTENT_REPORTS else grading


def left_out(scenario: Scenario) -> list[str]:
    """Notes on what the models do not try."""
    sensors, notes = scenario.spec.sensors, []
    if names := [name for name in sensors if lasting_reports(scenario, name) is None]:
        notes.append(
            f"left out: a persistence for {listed(names)}, whose errors last only by hidden states"
        )
    scores = [
        name
        for name, each in sensors.items()
        if each.behaviour.score and not each.behaviour.score.table
    ]
    if scores:
        notes.append(f"left out: any shape of {listed(scores)} but a normal one in each state")
    return notes


def cued_sensors(scenario: Scenario, log: Log, observer: Observer) -> list[Problem]:
    """A warning for each that seems to have been logged only while it was cued."""
    warnings = []
    for name, hits in zip(log.sensors, log.hits, strict=True):
        if scenario.spec.sensors[name].cued_by:
            is_on = observer.is_cued(name, log)
            if (~is_on).sum() > _MANY_ROWS and hits[is_on].any() and not hits[~is_on].any():
                message = (
                    "it never reports while its cue is off, so it may not have run then; its rates "
                    "are counted over all rows, and would then be too low"
                )
                warnings.append(_warning(scenario, ("sensors", name), message))
    return warnings


def masked_conditions(fitted: Scenario) -> list[Problem]:
    """A warning for each hidden condition whose effect on the sensors the log's rates now cover."""
    felt = {
        condition
        for design in fitted.designs
        for sensor in design.actual_sensors.values()
        for axis, condition in enumerate(sensor.conditions)
        if (sensor.matrices != sensor.matrices.take([0], axis=axis)).any()
    }
    message = "this changes no sensor any more, since the log's rates lie over it; remove it"
    return [
        _warning(fitted, ("conditions", each.name), message)
        for each in fitted.conditions
        if not each.known and each.name not in felt and fitted.spec.target is None
    ]


def _warning(scenario: Scenario, at: Path, message: str) -> Problem:
    document = scenario.document
    return Problem(document.place(at, of_key=True), document.label(at), message, "warning")
