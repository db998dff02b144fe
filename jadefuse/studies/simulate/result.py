"""The public `simulate`, and its result."""

from jadefuse.common import Progress, quietly
from jadefuse.errors import Problem
from jadefuse.output.formats.sheet import Sheet
from jadefuse.studies.evaluating import with_target
from jadefuse.studies.run.result import Report
from jadefuse.studies.simulate import study as simulator
from jadefuse.studies.simulate import text
from jadefuse.studies.sources import Source, scenario_of, whole_number
from jadefuse.studies.study import Study


def simulate(
    scenario: Source, *, trials: int = 100_000, seed: int = 0, progress: Progress = quietly
) -> "SimulateResult":
    """Play the scenario `trials` times under each hypothesis, and compute it too."""
    trials, seed = whole_number("trials", trials, least=1), whole_number("seed", seed, least=0)
    return SimulateResult(
        simulator.simulate(with_target(scenario_of(scenario), progress), trials, seed, progress)
    )


class SimulateResult(Study):
    """A row for each figure: its estimate, its 95% interval, and the computed value."""

    def __init__(self, simulation: simulator.Simulation) -> None:
        self._simulation = simulation
        self.report = Report.of(simulation.report) if simulation.report else None
        """The computed result; None if that was too much work."""
        self.limit = simulation.limit
        """Why the computed values are missing, or less accurate than was asked."""

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """The scenario's and the report's."""
        return self.report.every_warning if self.report else self._simulation.scenario.warnings

    def _sheet(self) -> Sheet:
        return text.sheet(self._simulation)
