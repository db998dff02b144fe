"""Reading a policy's table: after `step` looks, from `from_ratio` on, take `action`."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from jadefuse.errors import InputError
from jadefuse.files.tables import reader
from jadefuse.files.tables.headers import Column
from jadefuse.files.text import likely, literal, quoted
from jadefuse.stopping_rules import Policy

HEADER = ("step", "from_ratio", "action")
STOPS = {"dismiss": Policy.DISMISS, "alarm": Policy.ALARM}

_NUMBERS = Column("step", "count"), Column("from_ratio", "ratio")
_ACTION = Column("action", "text")


class _PolicyRow(NamedTuple):
    number: int
    step: int
    from_ratio: float
    action: int


def read(raw: bytes, name: str, *, sheet: str | None, stages: Sequence[str], steps: int) -> Policy:
    """Raises InputError, which names the file and the row."""
    records = reader.read_in_order(raw, name, numbers=_NUMBERS, text=_ACTION, sheet=sheet)
    by_step: list[list[_PolicyRow]] = []
    for number, (step, from_ratio), action in records:
        try:
            row = _PolicyRow(number, _step(step, steps), from_ratio, _action(action, stages))
            _check_order(row, by_step)
            if row.step == steps and row.action not in STOPS.values():
                raise InputError(
                    f"after step {steps:,}, the last, there can be no look through "
                    f"{quoted(stages[row.action])}; dismiss or alarm"
                )
        except InputError as error:
            raise InputError(f"{name}, row {number}: {error}") from None
        if row.step == len(by_step):
            by_step.append([])
        by_step[-1].append(row)
    if len(by_step) <= steps:
        raise InputError(
            f"{name}, row {records[-1].number}: the table ends at step {len(by_step) - 1:,}, and "
            f"step {len(by_step):,} is missing; it needs each step from 0 to {steps:,}"
        )

    policy = Policy(
        from_ratios=tuple(tuple(row.from_ratio for row in rows) for rows in by_step),
        actions=tuple(tuple(row.action for row in rows) for rows in by_step),
    )
    if policy.first_network in STOPS.values():
        raise InputError(
            f"{name}, row {by_step[0][policy.first_row].number}: a policy looks at least once, so "
            "at step 0, where L is 1, the action must be a stage's name"
        )
    return policy


def _step(value: float, steps: int) -> int:
    if value < 0 or not value.is_integer():
        raise InputError(f"the step must be a whole number from 0, found {value:.15g}")
    if value > steps:
        raise InputError(f"step {value:,.0f} is beyond the last (steps is {steps:,})")
    return int(value)


def _action(cell: str, stages: Sequence[str]) -> int:
    """Case and padding do not matter, unless they tell two stages apart."""
    actions = STOPS | {name: index for index, name in enumerate(stages)}
    if not cell.strip():
        raise InputError("the action is empty")
    # A spreadsheet shows a leading apostrophe for text that looks like a formula.
    for text in (cell, cell.strip(), cell.strip().removeprefix("'")):
        if text in actions:
            return actions[text]
        alike = [name for name in actions if _are_alike(name, text)]
        if len(alike) == 1:
            return actions[alike[0]]
    raise InputError(
        f"the action {quoted(cell.strip())} is not dismiss, alarm or a stage's name"
        f"{likely(cell.strip(), actions)}"
    )


def _are_alike(name: str, text: str) -> bool:
    """A spreadsheet keeps a name such as 2 as a number."""
    if name.strip().casefold() == text.casefold():
        return True
    with suppress(InputError):
        return literal(text) is not None and literal(text) == literal(name)
    return False


def _check_order(row: _PolicyRow, by_step: list[list[_PolicyRow]]) -> None:
    before = by_step[-1][-1] if by_step else None
    if row.step > len(by_step):
        raise InputError(
            f"step {len(by_step):,} is missing before step {row.step:,}; each step from 0 needs a "
            "row, in rising order"
        )
    if before and row.step < before.step:
        raise InputError(f"is out of order: step {row.step:,} comes after step {before.step:,}")
    if before and row.step == before.step:
        if row.from_ratio <= before.from_ratio:
            raise InputError(
                f"is out of order: from_ratio must rise within a step, but {row.from_ratio:.15g} "
                f"follows {before.from_ratio:.15g}"
            )
    elif row.from_ratio != 0:
        raise InputError(
            f"the first row of step {row.step:,} must have from_ratio 0, found "
            f"{row.from_ratio:.15g}; a step's rows go in rising order of L, not of its logarithm"
        )
