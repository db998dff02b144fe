"""What `simulate` found, as a sheet."""

from typing import TYPE_CHECKING

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import amount, counted, listed, probability
from jadefuse.output.report.tables import method
from jadefuse.results.provenance import provenance

if TYPE_CHECKING:
    from jadefuse.studies.simulate.study import Simulation


def sheet(found: "Simulation", confidence: float) -> Sheet:
    """Each estimate beside the computed value."""
    rows = []
    for each in found.estimates:
        slack = 1e-9 * each.high
        inside = (
            None
            if each.computed is None
            else each.low - slack <= each.computed <= each.high + slack
        )
        rows.append({**each._asdict(), "inside": inside})
    final = dict(zip(("pd", "pf"), found.estimates, strict=False))
    document = {
        "format": 1,
        "scenario": found.scenario.name,
        "trials": found.trials,
        "seed": found.seed,
        "confidence": confidence,
        "final": {key: each.estimate for key, each in final.items()},
        "intervals": {key: [each.low, each.high] for key, each in final.items()},
        "computed": {key: each.computed for key, each in final.items()},
        "estimates": rows,
        "provenance": provenance(found.scenario.document),
    }
    title = (
        f"{found.scenario.name}: {counted(found.trials, 'trial')} a hypothesis, seed {found.seed}"
    )
    notes = [f"low and high are {confidence:.0%} intervals, so about 1 in 20 misses by chance"]
    notes += [f"computed by the method: {method(found.report)}"] if found.report else []
    if found.unseen:
        notes.append(
            f"no estimate of {listed(found.unseen)}: no trial drew what it needs; use more --trials"
        )

    def number(value: float) -> str:
        return probability(value) if value <= 1 else amount(value)

    return Sheet(
        list(rows[0]),
        rows,
        dict.fromkeys(rows[0], number),
        title=title,
        notes=notes,
        document=document,
    )
