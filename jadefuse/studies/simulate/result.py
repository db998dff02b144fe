"""`simulate`"""

from collections.abc import Iterable
from typing import Any

from jadefuse.common import Progress, quietly
from jadefuse.errors import Problem
from jadefuse.output.formats.text import Line
from jadefuse.studies.simulate import study as simulator
from jadefuse.studies.simulate import text as simulation
from jadefuse.studies.simulate.confidence import CONFIDENCE
from jadefuse.studies.sources import Source, scenario_of, whole_number
from jadefuse.studies.study import Study


def simulate(
    scenario: Source, *, trials: int = 100_000, seed: int = 0, progress: Progress = quietly
) -> "SimulateResult":
    """Play the scenario `trials` times under each hypothesis, and compute it too."""
    trials, seed = whole_number("trials", trials, least=1), whole_number("seed", seed, least=0)
    return SimulateResult(simulator.simulate(scenario_of(scenario), trials, seed, progress))


class SimulateResult(Study):
    """A row for each figure: its estimate, its 95% interval, and the computed value."""

    def __init__(self, found: simulator.Simulation) -> None:
        self._found, self._sheet = found, simulation.sheet(found, CONFIDENCE)
        self.report = found.report
        """The computed result; None if that was too much work."""
        self.limit = found.limit
        """Why the computed values are missing, or less accurate than was asked."""

    @property
    def rows(self) -> list[dict[str, Any]]:
        """With the columns of the command's CSV."""
        return [dict(row) for row in self._sheet.rows]

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's and the report's."""
        return (*self._found.scenario.warnings, *(self.report.warnings if self.report else ()))

    def _text(self, format_: str) -> Iterable[str | Line]:
        return self._sheet.render(format_)
