"""Looking values up in a scenario's tables."""

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.errors import InputError
from jadefuse.files.tables import reader
from jadefuse.files.tables.headers import Column
from jadefuse.scenario.syntax.document import Document

__all__ = ["Column", "interpolate"]


def interpolate(
    document: Document,
    file: str,
    *,
    sheet: str | None,
    columns: tuple[Column, ...],
    points: Array,
    hold: bool,
) -> list[Array]:
    """Each column after the first, interpolated linearly at `points` of the first."""
    known, *values = reader.read(document.attachment(file), file, columns, sheet)
    slack = TIE * max(abs(known[0]), abs(known[-1]), 1e-3)
    outside = (points < known[0] - slack) | (points > known[-1] + slack)
    if not hold and outside.any():
        step = int(outside.argmax())
        raise InputError(
            f"at step {step + 1}, {columns[0].name} {points[step]:.6g} is outside {file}, which "
            f"runs from {known[0]:.6g} to {known[-1]:.6g}; extend it, or add `outside: hold`"
        )
    return [np.interp(points, known, column) for column in values]
