"""What decides a scenario's answer, in sentences: the guards, the routes and the rates."""

from collections.abc import Iterator

from jadefuse.building import Scenario
from jadefuse.output.formats.text import counted, listed
from jadefuse.output.scenario import world
from jadefuse.scenario.schema.spec import PLACE_KEYS


def of(scenario: Scenario) -> Iterator[str]:
    """The most telling first."""
    spec = scenario.spec
    yield from _response(scenario)
    yield from _routes(scenario)
    yield _source_of_rates(scenario)
    yield from _unknown_to_the_design(scenario)
    described = world.description(scenario)
    parts = [part for part in described if not part.startswith(world.UNKNOWN)]
    yield from (f"In the actual world, {part}." for part in parts)
    if not scenario.departs_from_design:
        yield "Each sensor does just what the design believes of it."
    elif not described:
        yield "Some sensors do other than the design believes; the figures are the actual ones."
    if world.independence(scenario):
        yield "One look's errors do not carry over to the next; jadefuse stress tests that."
    if spec.restart and not spec.settled:
        yield "The watch starts afresh at step 1, which can flatter its detection."
    if spec.stages:
        priors = ", ".join(f"{n} {p:.6g}" for n, p in zip(spec.hypotheses, spec.prior, strict=True))
        yield f"Mean time and cost are weighted by the priors: {priors}."


def _response(scenario: Scenario) -> Iterator[str]:
    if response := scenario.spec.response:
        text = f"The guards take {_seconds(response.mean_s, response.std_s)} to arrive"
        if response.reliability < 1:
            text += f", and answer {100 * response.reliability:.6g}% of alarms"
        yield f"{text}."
        if response.delay_s:
            at_goal = _seconds(response.delay_s, response.delay_std_s)
            yield f"The intruder needs {at_goal} at the goal."
    if barriers := scenario.layout.barriers:
        each = [f"{one.name} {_seconds(one.delay_s, one.delay_std_s)}" for one in barriers.each]
        yield f"Barriers delay the intruder: {listed(each)}."


def _seconds(mean: float, std: float) -> str:
    return f"{mean:.4g} s" + (f" (give or take {std:.4g})" if std else "")


def _routes(scenario: Scenario) -> Iterator[str]:
    if intruder := scenario.layout.intruder:
        yield (
            f"The intruder moves at up to {intruder.speed:.4g} m/s, may wait, and may take any "
            f"route of up to {intruder.longest_s:.4g} s in the area on the plan."
        )
        return
    routes = (
        [each for each in scenario.routes.each if each and each.moves] if scenario.routes else []
    )
    if routes:
        speeds = [each.distance_left[0] / each.arrival_seconds for each in routes]
        speed = " to ".join(dict.fromkeys(f"{each:.2g}" for each in (min(speeds), max(speeds))))
        which = (
            "the one route" if len(routes) == 1 else f"one of the {counted(len(routes), 'route')}"
        )
        yield f"The threat takes {which} listed, at {speed} m/s on average; no other was tried."


def _source_of_rates(scenario: Scenario) -> str:
    data, names = scenario.document.data, scenario.spec.sensors
    if world.is_fitted(scenario):
        return (
            "The actual world was fitted to a log. The figures take that fit as true, and its own "
            "uncertainty can be large: see fit's intervals, and replay the design on later data."
        )
    states = [state for each in scenario.spec.conditions.values() for state in each.states.values()]
    entries = [*scenario.spec.actual.items(), *(each for one in states for each in one.set.items())]
    measured = [
        name
        for name in names
        if _has_trials(data["sensors"][name])
        or any(_has_trials(value) for key, value in entries if key.startswith(f"sensors.{name}."))
    ]
    if not measured:
        return "The sensors' rates are taken as given: none is stated as counts from a trial."
    others = "" if len(measured) == len(names) else "; the others are taken as given"
    return f"Some rates of {listed(measured)} were measured in trials{others}."


def _has_trials(node: object) -> bool:
    return isinstance(node, dict) and ("trials" in node or any(map(_has_trials, node.values())))


def _unknown_to_the_design(scenario: Scenario) -> Iterator[str]:
    """The top-level `actual`, by what it changes."""
    changed: dict[str, dict[str, None]] = {}
    for entry in scenario.spec.actual:
        path = entry.strip().split(".")
        what, name = "the actual", "route" if path[0] == "target" else path[-1]
        if path[0] == "sensors":
            name = path[1]
            what = "the actual sight of" if path[-1] in PLACE_KEYS else "the actual rates of"
        changed.setdefault(what, {})[name] = None
    if changed:
        parts = [f"{what} {listed([*names], most=12)}" for what, names in changed.items()]
        yield f"The figures allow for what the design does not know: {'; '.join(parts)}."
