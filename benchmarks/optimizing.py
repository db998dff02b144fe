"""`optimize` as a whole process: against one run, and over a longer horizon."""

import json
import resource
from collections.abc import Callable
from pathlib import Path

from benchmarks import cases
from benchmarks.measuring import COMMAND, Row, peak_megabytes, race, whole_process

_GOAL = "--pd", "0.99", "--pf", "1e-5", "--minimize", "cost", "--format", "json"


def _optimize(steps: int) -> Callable[[], None]:
    """The same 40 s walk, in so many looks."""
    clock = "--set", f"steps={steps}", "--set", f"step_seconds={40 / steps}"
    process = whole_process(COMMAND, "optimize", cases.CHECKPOINT, *_GOAL, *clock)

    def checked() -> None:
        found = json.loads(process())
        assert found["met"]
        assert found["gap"] < 0.02

    return checked


def _against_run() -> Row:
    ours, theirs = race(
        3, (_optimize(400), 1), (whole_process(COMMAND, "run", cases.CHECKPOINT), 2)
    )
    memory = peak_megabytes(resource.RUSAGE_CHILDREN)
    return Row("one run", ours, theirs, memory, must=1 / 10, aim=1 / 3, most_megabytes=1000)


def _steps() -> Row:
    ours, theirs = race(2, (_optimize(4000), 1), (_optimize(400), 1))
    memory = peak_megabytes(resource.RUSAGE_CHILDREN)
    return Row("itself at 400 steps", ours, theirs, memory, must=1 / 15, aim=1 / 10)


def _few_coarse_looks() -> Row:
    """Six steps and a free sensor: the bound is far below any table, so every table is tried."""
    file = str(Path(__file__).with_name("optimize-slow.yaml"))
    goal = "--pd", "0.525", "--pf", "0.17", "--minimize", "cost"
    optimize = whole_process(COMMAND, "optimize", file, *goal)  # which raises unless it is met
    ours, theirs = race(3, (optimize, 1), (whole_process(COMMAND, "run", file), 2))
    memory = peak_megabytes(resource.RUSAGE_CHILDREN)
    return Row("one run", ours, theirs, memory, must=1 / 10, aim=1 / 3)


ROWS: dict[str, Callable[[], Row]] = {
    "optimize": _against_run,
    "optimize-4000-steps": _steps,
    "optimize-slow": _few_coarse_looks,
}
