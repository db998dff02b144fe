"""What the reader of a sweep or a comparison should know, and its columns do not show."""

from collections.abc import Sequence

from jadefuse.studies.rows.headline import USE_A_WINDOW
from jadefuse.studies.rows.outcome import RowOutcome

_MOST_ROWS_NAMED = 6


def notes(rows: Sequence[tuple[str, RowOutcome]]) -> list[str]:
    """For rows, each with its name, whose pd is a poor last look or a mean over kinds."""
    passing = [
        f"{name}: pd is the last look's, at step {look.last_step}; the best look, at step "
        f"{look.step}, has pd {look.pd:.6g} and pf {look.pf:.6g}"
        for name, outcome in rows
        if (look := outcome.best_look)
    ]
    on_looks = _first_few(passing)
    if passing:
        on_looks.append(USE_A_WINDOW)

    mixed = []
    for name, outcome in rows:
        if outcome.kinds:
            each = "; ".join(
                f"{kind.name} is detected {kind.detected:.4g} and named {kind.named:.4g}"
                for kind in outcome.kinds
            )
            mixed.append(f"{name}: pd weights the kinds of threat by their priors; {each}")
    return on_looks + _first_few(mixed)


def _first_few(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_ROWS_NAMED:
        return lines
    shown = lines[: _MOST_ROWS_NAMED - 1]
    return [*shown, f"likewise in {len(lines) - len(shown):,} more rows"]
