"""`tune` on a scenario against one `run` of it, each as a whole process."""

import json
import resource
from collections.abc import Callable
from typing import Any

from benchmarks import cases
from benchmarks.measuring import COMMAND, Row, peak_megabytes, race, whole_process

SUBSTATION = str(cases.ROOT / "benchmarks" / "substation.yaml")


def _command(name: str, file: str, *options: str) -> Any:
    process = whole_process(COMMAND, name, file, *options, "--format", "json")
    return json.loads(process())


def _tune_checkpoint() -> None:
    found = _command("tune", cases.CHECKPOINT, "--pd", "0.99", "--pf", "1e-5", "--minimize", "cost")
    assert found["met"]
    assert found["after"]["cost"] < 6.17  # from 7.67


def _checkpoint() -> Row:
    ours, theirs = race(3, (_tune_checkpoint, 1), (lambda: _command("run", cases.CHECKPOINT), 1))
    memory = peak_megabytes(resource.RUSAGE_CHILDREN)
    return Row("one run, whole process", ours, theirs, memory, must=1 / 10, aim=1 / 5)


def _tune_substation() -> None:
    found = _command("tune", SUBSTATION, "--timely", "0.9", "--false-alarms-per-hour", "1/24")
    assert found["met"]
    assert found["after"]["mean_time"] < 216.1  # from 224.7


def _substation() -> Row:
    ours, theirs = race(2, (_tune_substation, 1), (lambda: _command("run", SUBSTATION), 1))
    memory = peak_megabytes(resource.RUSAGE_CHILDREN)
    return Row("one run, whole process", ours, theirs, memory, must=1 / 25, aim=1 / 10)


ROWS: dict[str, Callable[[], Row]] = {
    "tune-checkpoint": _checkpoint,
    "tune-substation": _substation,
}
