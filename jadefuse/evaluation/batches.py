"""Solving the sequential test in every design and fixed world, as many at once as memory allows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jadefuse.common import Progress
from jadefuse.environment.fusing import DesignFusion, WorldsPart
from jadefuse.environment.scenario import Scenario
from jadefuse.environment.worlds import Worlds
from jadefuse.evaluation.watch import Watch
from jadefuse.sequential import solve
from jadefuse.sequential.problem import SequentialProblem
from jadefuse.sequential.solution import Solution
from jadefuse.sequential.tolerance import Tolerance
from jadefuse.stopping_rules import StoppingRule

HIDDEN_AT_ONCE = 64
_STATES_AT_ONCE = 1_500_000  # hidden states times cells, or times exact states


class Solved(NamedTuple):
    """One batch of one design's fixed worlds, given that one of them holds."""

    design: int
    part: WorldsPart
    problem: SequentialProblem
    solution: Solution
    watch: Watch | None


class Batches:
    """Solves each batch once."""

    def __init__(
        self,
        fusions: Sequence[DesignFusion],
        scenario: Scenario,
        tolerance: Tolerance,
        progress: Progress,
    ) -> None:
        self._fusions, self._scenario, self._spec = fusions, scenario, scenario.spec
        self._tolerance, self._progress = tolerance, progress
        self._worlds, self._worlds_done = sum(fusion.fixed_worlds for fusion in fusions), 0

    def solved(self, rules: Sequence[Sequence[StoppingRule]]) -> Iterator[Solved]:
        """With each design's rules."""
        for design, fusion in enumerate(self._fusions):
            for fixed in fusion.batches(HIDDEN_AT_ONCE):
                for each in self._in_batch(design, fixed, rules[design]):
                    self._worlds_done += len(each.part.fixed)
                    yield each

    def _in_batch(
        self, design: int, fixed: Worlds, rules: Sequence[StoppingRule]
    ) -> Iterator[Solved]:
        """All together if that is little work. If not, one world shows how many fit at once."""
        fusion = self._fusions[design]
        if len(fixed) > 1:
            part, problem, watch = self._posed(design, fixed, rules, self._progress)
            if solution := solve.if_small(problem, method=self._spec.solver.method):
                yield Solved(design, part, problem, solution, watch)
                return

        first = self._solve(design, fixed.pick(np.arange(1)), rules, likely_cells=None)
        yield first
        size = first.solution.size
        cells = round(1.1 * size) if first.solution.method == "grid" else None
        others = fixed.pick(np.arange(1, len(fixed)))
        for some in fusion.batches(_STATES_AT_ONCE // max(size, 1), among=others):
            each = self._solve(design, some, rules, likely_cells=cells)
            yield each
            if cells and each.solution.method == "grid":
                cells = max(cells, each.solution.size)

    def _solve(
        self, design: int, fixed: Worlds, rules: Sequence[StoppingRule], *, likely_cells: int | None
    ) -> Solved:
        def progress(activity: str, fraction: float) -> None:
            done = (self._worlds_done + fraction * len(fixed)) / self._worlds
            self._progress(activity if len(fixed) == self._worlds else "conditions", done)

        part, problem, watch = self._posed(design, fixed, rules, progress)
        solution = solve.solve(
            problem,
            method=self._spec.solver.method,
            tolerance=self._tolerance,
            likely_cells=likely_cells,
            progress=progress,
        )
        return Solved(design, part, problem, solution, watch)

    def _posed(
        self, design: int, fixed: Worlds, rules: Sequence[StoppingRule], progress: Progress
    ) -> tuple[WorldsPart, SequentialProblem, Watch | None]:
        fusion = self._fusions[design]
        part = fusion.part(fixed)
        if not self._spec.restart:
            return part, part.problem(rules, restart=False), None
        watch = Watch(
            self._scenario, fusion, part, rules, tolerance=self._tolerance, progress=progress
        )
        return part, watch.problem(), watch
