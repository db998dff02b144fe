"""What a single final P_D leaves out: a better look than the last, or a kind of threat."""

from typing import NamedTuple

from jadefuse.results.report import PlainReport

_NOTABLY_BETTER = 1.01  # times the last look's P_D, or its chance of a miss

USE_A_WINDOW = "for the chance of an alarm at any look, add a stage with window: {hits: 1, of: 1}"


class BestLook(NamedTuple):
    """The step at which static fusion detects best, which is not the last."""

    step: int
    last_step: int
    pd: float
    pf: float


class Kind(NamedTuple):
    """One of several kinds of threat."""

    name: str
    detected: float
    """The chance that it is reported as any threat."""
    named: float
    """The chance that it is reported as itself."""


def best_look(report: PlainReport) -> BestLook | None:
    """The best look; None with stages, or if the last, which gives the final rates, is as good."""
    steps = report.scenario.spec.steps
    if report.stages or steps == 1:
        return None
    pd, pf = report.rates(report.scenario.final)
    best = int(pd.argmax())
    detects_more = pd[best] > _NOTABLY_BETTER * pd[-1]
    misses_less = 1 - pd[-1] > _NOTABLY_BETTER * (1 - pd[best]) + 1e-12
    if not (detects_more or misses_less):
        return None
    return BestLook(step=best + 1, last_step=steps, pd=float(pd[best]), pf=float(pf[best]))


def kinds(report: PlainReport) -> tuple[Kind, ...]:
    """Each kind's own final rates, if there are several."""
    names = report.scenario.spec.hypotheses
    if len(names) == 2:
        return ()
    matrix = report.static[report.scenario.final][-1]
    return tuple(
        Kind(
            name=names[truth],
            detected=min(float(matrix[truth, 1:].sum()), 1.0),
            named=float(matrix[truth, truth]),
        )
        for truth in range(1, len(names))
    )
