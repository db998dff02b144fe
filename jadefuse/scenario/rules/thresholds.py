"""A ratio stage's thresholds at each step, and the conditions that they must meet."""

import math
import sys
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.files.text import quoted
from jadefuse.scenario.schema.spec import ScenarioSpec, StageSpec
from jadefuse.scenario.schema.values import Series
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.scenario.syntax.tree import Path

SIDES = ("lower", "upper")

Sides: TypeAlias = dict[str, Array]
"""For "lower" and "upper", the threshold at each step; NaN for never."""

AtEachStep: TypeAlias = Callable[[Series, Path], Array | None]
"""Works out a value at each step, or once if it is constant; None if it reported a problem."""

_ROUNDED_ZERO = 1e-12  # a formula that comes this little below 0 means 0
_NOT_LOGARITHMS = "thresholds are ratios, not logarithms"
_TOO_NEAR_ONE = "the thresholds must be finite, and further than 2e-9 from 1"


def default_forced(band: Sides) -> float | None:
    """sqrt(lower * upper) at step N; upper if there is no positive lower; None without upper."""
    lower, upper = float(band["lower"][-1]), float(band["upper"][-1])
    if math.isnan(upper):
        return None
    if math.isnan(lower) or lower == 0:
        return upper
    if sys.float_info.min < lower * upper < math.inf:
        return math.sqrt(lower * upper)
    return math.sqrt(lower) * math.sqrt(upper)


def crossed(band: Sides) -> Array:
    """[step]: whether there are two thresholds, and lower is not below upper."""
    return np.asarray(band["lower"] >= band["upper"])


def narrower(band: Sides, *, before: Sides) -> Sides:
    """For each side, [step]: whether both stages have a threshold, and this one's is inside."""
    return {
        "lower": band["lower"] / (1 + TIE) > before["lower"],
        "upper": band["upper"] < before["upper"] * (1 - TIE),
    }


def read(
    stage: StageSpec,
    path: Path,
    findings: Findings,
    *,
    steps: int | None,
    per_step: AtEachStep,
    always_tested: bool,
    restarts: bool,
) -> Sides | None:
    """A stage's thresholds; None, with the problems reported, if they are wrong or unknown."""
    written, at = stage.written_thresholds, (*path, "thresholds")
    if stage.targets and stage.targets.pd <= stage.targets.pf:
        message = f"pd ({stage.targets.pd:g}) must be above pf ({stage.targets.pf:g})"
        findings.error((*path, "targets"), message)
        return None

    band: Sides = {}
    for side, value in written.items():
        if isinstance(value, float):
            contains_one = always_tested or stage.targets is not None  # Wald's band always does
            fault = _fault_in_constant(side, value, contains_one=contains_one)
            if side == "lower" and value == 1 and not stage.targets:
                if restarts:
                    fault = None
                elif fault:
                    fault += "; only `restart: true` allows 1"
            if fault and stage.targets:
                findings.error((*path, "targets"), _TOO_NEAR_ONE)
                return None
            if fault:
                findings.error((*at, side), fault)
            elif steps is not None:
                band[side] = np.full(steps, value)
        elif steps is not None and (ratios := per_step(value, (*at, side))) is not None:
            ratios = np.where((ratios <= 0) & (ratios >= -_ROUNDED_ZERO), 0.0, ratios)
            if _are_ratios(side, ratios, (*at, side), findings, listed=type(value) is tuple):
                band[side] = np.broadcast_to(ratios, steps).copy()
    if len(band) < len(SIDES) or findings.unread(*at):
        return None

    if (wrong := crossed(band)).any():
        step = int(wrong.argmax())
        findings.error(
            at,
            f"lower and upper cross at step {step + 1}: lower ({band['lower'][step]:.6g}) must be "
            f"below upper ({band['upper'][step]:.6g}){_and_others(wrong)}",
        )
        return None
    return band


def check_nested(
    spec: ScenarioSpec, index: int, findings: Findings, *, band: Sides, before: Sides
) -> None:
    """Report the first step at which a stage is narrower than the ratio stage just before it."""
    inside = narrower(band, before=before)
    wrong = inside["lower"] | inside["upper"]
    if not wrong.any():
        return
    step = int(wrong.argmax())
    stage, earlier = spec.stages[index], spec.stages[index - 1]
    side, relation = ("lower", "above") if inside["lower"][step] else ("upper", "below")
    findings.error(
        ("stages", index, "targets" if stage.targets else "thresholds"),
        f"bands must be nested, but at step {step + 1} this stage's "
        f"{_named(side, band[side][step], stage)} is {relation} the "
        f"{_named(side, before[side][step], earlier)} of stage "
        f"{quoted(spec.stage_names[index - 1])}; widen this band or narrow that one",
    )


def _named(side: str, value: float, stage: StageSpec) -> str:
    if stage.targets:
        return f"{side} {value:.10g} (from targets)"
    return f"{side} {value:.10g}"


def _fault_in_constant(side: str, value: float, *, contains_one: bool) -> str | None:
    """With `contains_one`, the band must contain 1, where L starts."""
    if math.isnan(value):
        return None
    if not contains_one:
        return _fault_in_ratio(side, value)
    hint = f"; {_as_a_logarithm(value)}" if value < 0 or 0 < value < 1 else ""
    if side == "lower" and not 0 <= value < 1:
        return f"must be 0, or above 0 and below 1, found {value:.15g}{hint}"
    if side == "upper" and value <= 1:
        return f"must be above 1, found {value:.15g}{hint}"
    if math.isinf(value) or 1 - 2 * TIE <= value <= 1 + 2 * TIE:
        return _TOO_NEAR_ONE
    return None


def _as_a_logarithm(value: float) -> str:
    return f"{_NOT_LOGARITHMS}. Are these logarithms? Then write exp({value:.6g}), and so for both"


def _fault_in_ratio(side: str, value: float) -> str | None:
    if math.isinf(value):
        return f"must be finite, found {value}"
    if side == "lower" and value < 0:
        return f"must be 0 or more, found {value:.15g}; {_as_a_logarithm(value)}"
    if side == "upper" and value <= 0:
        return f"must be above 0, found {value:.15g}; {_as_a_logarithm(value)}"
    return None


def _are_ratios(side: str, values: Array, path: Path, findings: Findings, *, listed: bool) -> bool:
    too_low = values < 0 if side == "lower" else values <= 0
    wrong = too_low | np.isinf(values)
    if not wrong.any():
        return True
    step = int(wrong.argmax())
    fault = _fault_in_ratio(side, values[step])
    findings.error(
        (*path, step) if listed else path, f"at step {step + 1}, {fault}{_and_others(wrong)}"
    )
    return False


def _and_others(wrong: Array) -> str:
    count = int(wrong.sum())
    return f" (the first of {count:,} such steps)" if count > 1 else ""
