"""A static report's sensors and centres, as tables for a terminal."""

from collections.abc import Iterator

from jadefuse.common import Array
from jadefuse.output.formats.text import Line, columns, heading, note, probability
from jadefuse.results.report import PlainReport
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.studies.run.text import headline, horizon


def vertex_lines(report: PlainReport, *, all_steps: bool) -> Iterator[Line]:
    """Each vertex's rates; then each centre's matrix, or its rates over the steps."""
    spec = report.scenario.spec
    binary = len(spec.hypotheses) == 2
    kinds = dict.fromkeys(spec.sensors, "sensor")
    for name, sensor in report.scenario.network.sensors.items():
        if sensor.grading:
            names, _, threat_from = sensor.grading
            kinds[name] = f"sensor of {len(names):,} reports"
            kinds[name] += f", a hit at {names[threat_from]}" if threat_from else ""
    deciding = report.deciding
    kinds |= {name: centre.rule for name, centre in spec.fusion.items()}
    changing = [name for name, matrix in report.static.items() if (matrix != matrix[0]).any()]
    if binary:
        rows = []
        for name in report.static:
            rates = _pd_and_pf(report.decisions(name)[-1]) if name in deciding else ["-", "-"]
            rows.append([name, kinds[name], *rates])
        yield Line()
        title = "Sensors and centres"
        if changing:
            title += f" at step {spec.steps}"
        yield heading(title)
        yield from columns(["", "rule", "P_D", "P_F"], rows, "<<")
        yield from map(note, headline.cue_notes(report))

    steps = horizon.selection(spec.steps, everything=all_steps, first=1, last=spec.steps)
    for name in spec.fusion or spec.sensors:
        if name not in deciding or (name not in changing and binary):
            continue
        matrix = report.decisions(name)
        shown = steps if name in changing else [1]
        yield Line()
        yield heading(f"{name} ({kinds[name]})")
        lead = horizon.when_header(spec.step_seconds) if name in changing else []
        rows = []
        for k in shown:
            when = horizon.when(k, spec.steps, spec.step_seconds) if lead else []
            if binary:
                rows.append([*when, *_pd_and_pf(matrix[k - 1])])
            else:
                pairs = zip(spec.hypotheses, matrix[k - 1].tolist(), strict=True)
                rows += [[*when, truth, *map(probability, row)] for truth, row in pairs]
        align = ">" * len(lead)
        if binary:
            header = ["P_D", "P_F"]
        else:
            header = ["truth \\ decision", *spec.hypotheses]
            align += "<"
        yield from columns([*lead, *header], rows, align)
    if changing:
        yield from horizon.left_out(steps, spec.steps)


def _pd_and_pf(matrix: Array) -> list[str]:
    """From one step's [truth, decision]."""
    return [probability(float(matrix[truth, THREAT])) for truth in (THREAT, CLEAR)]
