"""A scenario's link budget -> its signal-to-noise ratio, with its problems reported in place."""

import numpy as np

from jadefuse.common import Array
from jadefuse.errors import InputError, Severity
from jadefuse.scenario.schema.link_budgets.base import LinkBudget
from jadefuse.scenario.schema.link_budgets.registry import MODELS, BudgetSpec
from jadefuse.scenario.syntax.findings import AlreadyReportedError, Findings
from jadefuse.scenario.syntax.tree import Path


def snr_db(budget: BudgetSpec, range_m: Array, *, path: Path, findings: Findings) -> Array:
    """[step], for the budget at `path`. Raises InputError, and adds any warning to `findings`."""
    given: dict[str, LinkBudget] = {name: model for name, model in budget if model is not None}
    if len(given) != 1:
        choices = ", ".join(f"{name}: {{...}}" for name in MODELS)
        raise InputError(
            f"a link budget is one of {choices}; found {' and '.join(given) or 'none'}"
        )
    ((name, model),) = given.items()

    errors = list(model.errors())
    for error in errors:
        _report(error.message, "error", path=(*path, name, error.key), findings=findings)
    if errors:
        raise AlreadyReportedError
    for warning in model.warnings():
        _report(warning.message, "warning", path=(*path, name, warning.key), findings=findings)
    with np.errstate(all="ignore"):
        return model.snr_db(range_m)


def _report(message: str, severity: Severity, *, path: Path, findings: Findings) -> None:
    """Report a problem, unless a sensor's `actual` only inherits it from the design."""
    if path[2:3] == ("actual",):
        sensor = findings.document.label(path[:2])
        for problem in findings.problems:
            if problem.key.startswith(f"{sensor}.") and problem.message.startswith(message):
                return
        if severity == "error":
            message += " (actual keeps each of the design's values that it leaves out)"
    findings.add(path, message, severity)
