"""A fusion network as the engine sees it. Hypotheses and decisions are numbers from 0."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from jadefuse.common import Array


class Vote(NamedTuple):
    """Alarm when `needed` inputs do; with `tie`, toss a coin when one fewer do."""

    needed: int
    tie: bool = False


class Plurality(NamedTuple):
    """The commonest input, with ties broken uniformly at random."""


class Bayes(NamedTuple):
    """The decision of least expected cost."""

    loss: Array
    """[decision, truth]: the cost, times the truth's prior."""


class NeymanPearson(NamedTuple):
    """The greatest P_D with P_F at most `budget`."""

    budget: float
    mode: str
    """ordered or randomized: by falling likelihood ratio. best: over all deterministic rules."""


class Table(NamedTuple):
    """A rule given in full."""

    rows: Array
    """[combination, decision], the first input slowest."""


Rule: TypeAlias = Vote | Plurality | Bayes | NeymanPearson | Table


class Sensor(NamedTuple):
    """Both matrices are [step, cue's decision, truth, report].

    The step axis has length 1 if nothing changes, and so has the cue axis without a cue. In a
    network of several worlds, `actual` may have the truths of each world in turn.
    """

    design: Array
    actual: Array
    parents: tuple[str, ...] = ()
    """The centre that cues it, if any."""
    on: tuple[bool, ...] = (True,)
    """For each decision of the cue, whether the sensor runs."""
    cost: float = 0.0
    in_sight: Array | None = None
    """[step]: whether it actually has the target in sight, which `actual` already allows for."""


class Centre(NamedTuple):
    """A rule and the vertices that feed it."""

    rule: Rule
    parents: tuple[str, ...]


class Network(NamedTuple):
    """Sensors and centres, each after its parents."""

    vertices: Mapping[str, Sensor | Centre]
    hypotheses: int
    steps: int
    worlds: int = 1
    """How many actual worlds are worked out at once."""

    @property
    def sensors(self) -> dict[str, Sensor]:
        """The vertices that are sensors."""
        return {name: each for name, each in self.vertices.items() if isinstance(each, Sensor)}

    def sensor(self, name: str) -> Sensor:
        """A vertex that is known to be a sensor."""
        vertex = self.vertices[name]
        assert isinstance(vertex, Sensor)
        return vertex

    def upstream(self, names: Iterable[str]) -> list[str]:
        """These vertices and all their ancestors, each after its parents."""
        reached: set[str] = set()
        pending = list(names)
        while pending:
            name = pending.pop()
            if name not in reached:
                reached.add(name)
                pending += self.vertices[name].parents
        return [name for name in self.vertices if name in reached]
