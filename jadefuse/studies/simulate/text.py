"""What `simulate` found, as a sheet."""

from jadefuse.output.formats.sheet import Sheet
from jadefuse.output.formats.text import amount, counted, listed, probability
from jadefuse.studies.run.text.tables import method
from jadefuse.studies.simulate.confidence import CONFIDENCE
from jadefuse.studies.simulate.study import Simulation


def sheet(simulation: Simulation) -> Sheet:
    """Each estimate beside the computed value."""
    rows = []
    for each in simulation.estimates:
        inside, rounding = None, 1e-9 * each.high
        if each.computed is not None:
            inside = bool(each.low - rounding <= each.computed <= each.high + rounding)
        rows.append({**each._asdict(), "inside": inside})
    final = dict(zip(("pd", "pf"), simulation.estimates, strict=False))
    document = {
        "format": 1,
        "scenario": simulation.scenario.name,
        "trials": simulation.trials,
        "seed": simulation.seed,
        "confidence": CONFIDENCE,
        "final": {key: each.estimate for key, each in final.items()},
        "intervals": {key: [each.low, each.high] for key, each in final.items()},
        "computed": {key: each.computed for key, each in final.items()},
        "estimates": rows,
        "provenance": simulation.scenario.document.provenance(),
    }
    trials = counted(simulation.trials, "trial")
    title = f"{simulation.scenario.name}: {trials} a hypothesis, seed {simulation.seed}"
    notes = [f"low and high are {CONFIDENCE:.0%} intervals, so about 1 in 20 misses by chance"]
    notes += [f"computed by the method: {method(simulation.report)}"] if simulation.report else []
    notes += simulation.notes
    if simulation.scenario.spec.intruder and simulation.scenario.has_own_target:
        notes.append("the threat takes the listed routes; the intruder's was not searched for")
    elif simulation.scenario.spec.intruder:
        notes.append("the threat takes the weakest route found")
    if simulation.unseen:
        unseen = listed(simulation.unseen)
        notes.append(f"no estimate of {unseen}: no trial drew what it needs; use more --trials")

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
