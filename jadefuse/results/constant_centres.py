"""Warnings about centres that never alarm, or always do, and so tell nothing."""

from collections.abc import Sequence

from jadefuse.environment.fusing import DesignFusion
from jadefuse.environment.scenario import Scenario
from jadefuse.errors import Problem
from jadefuse.fusion.model import Bayes, Centre, NeymanPearson, Sensor, Table, Vote
from jadefuse.scenario.syntax.tree import Path

_NEVER, _ALWAYS = "can never alarm", "always alarms"


def are_possible(scenario: Scenario) -> bool:
    """False if there are only votes, among sensors that can each give every report."""
    for design in scenario.designs:
        for vertex in design.network.vertices.values():
            if isinstance(vertex, Sensor):
                if not vertex.design.all():
                    return True
            elif isinstance(vertex.rule, Bayes | NeymanPearson | Table):
                return True
    return False


def warnings(scenario: Scenario, fusions: Sequence[DesignFusion]) -> list[Problem]:
    """One for each such centre, unless it only passes on another's constant decision."""
    possible = [fusion for fusion in fusions if fusion.fixed_worlds]
    problems = []
    for name in scenario.spec.fusion:
        constant = [fusion for fusion in possible if _is_first_constant(fusion, name)]
        in_every_state = len(constant) == len(possible)
        if not in_every_state:  # a state may switch a vote's sensors off on purpose
            constant = [fusion for fusion in constant if _is_derived_and_used(fusion, name)]
        if not constant:
            continue
        fusion = constant[0]
        path, cause = _cause(scenario, fusion, name)
        when = ""
        if not in_every_state:
            when = f" when {scenario.states_in_words(fusion.design.known_states)}"
        message = f"this centre {_behaviour(fusion, name)}{when}: {cause}"
        document = scenario.document
        problems.append(Problem(document.place(path), document.label(path), message, "warning"))
    return problems


def _behaviour(fusion: DesignFusion, name: str) -> str | None:
    """_NEVER or _ALWAYS, if that holds at every step, both by design and in fact."""
    design, actual = fusion.matrices[name]
    if 0 < design[0, 0, 0] < 1:
        return None
    if not design[:, :, 1:].any() and not actual[:, :, 1:].any():
        return _NEVER
    if not design[:, :, 0].any() and not actual[:, :, 0].any():
        return _ALWAYS
    return None


def _centre(fusion: DesignFusion, name: str) -> Centre:
    centre = fusion.design.network.vertices[name]
    assert isinstance(centre, Centre)
    return centre


def _is_first_constant(fusion: DesignFusion, name: str) -> bool:
    if _behaviour(fusion, name) is None:
        return False
    centre, design = _centre(fusion, name), fusion.design
    for parent in centre.parents:
        if isinstance(design.network.vertices[parent], Centre) and _behaviour(fusion, parent):
            return False
    if isinstance(centre.rule, Vote):  # a hidden condition may bring its sensors to life
        for vertex in design.network.upstream([name]):
            if vertex in design.actual_sensors and design.actual_sensors[vertex].conditions:
                return False
    return True


def _is_derived_and_used(fusion: DesignFusion, name: str) -> bool:
    is_derived = isinstance(_centre(fusion, name).rule, Bayes | NeymanPearson)
    return is_derived and name in fusion.design.network.upstream(fusion.design.outputs)


def _cause(scenario: Scenario, fusion: DesignFusion, name: str) -> tuple[Path, str]:
    """The key to look at, and why the decision is constant."""
    centre, behaviour = _centre(fusion, name), _behaviour(fusion, name)
    rule, path = centre.rule, ("fusion", name)
    if isinstance(rule, NeymanPearson):
        if behaviour == _ALWAYS:
            return (*path, "pf"), f"the budget of {rule.budget:g} allows every alarm; lower pf"
        return (*path, "pf"), (
            f"its likeliest sign of a threat would pass the budget of {rule.budget:g}; "
            "raise pf, or use mode: randomized"
        )
    if isinstance(rule, Bayes):
        priors = scenario.spec.fusion[name].priors or scenario.spec.prior
        listed = ", ".join(f"{prior:g}" for prior in priors)
        if fusion.design.known_states:  # a state may have priors of its own
            listed = f"as written, {listed}"
        cost = "miss" if behaviour == _NEVER else "false_alarm"
        return path, (
            f"no reports of its inputs outweigh the priors ({listed}) and the costs; "
            f"give the centre priors of its own, or raise costs.{cost}"
        )
    stuck = [parent for parent in centre.parents if _behaviour(fusion, parent) == behaviour]
    if isinstance(rule, Table) and not stuck:
        return (*path, "table"), "no row of its table that can occur decides otherwise"
    if stuck:
        return path, f"its input {stuck[0]!r} {behaviour}"
    return path, "its inputs never vote otherwise"
