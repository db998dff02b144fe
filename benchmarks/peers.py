"""The other ways to get the same answers."""

import math
from typing import Any

import numpy as np

from jadefuse.common import Array
from jadefuse.results.report import PlainReport
from jadefuse.stopping_rules import WindowRule


def papers_algorithm(report: PlainReport) -> float:
    """The final P_D by section 3 of the paper, vectorised: every running path's two likelihoods.

    It is handed the static fusion, and finds each stage's stopping distribution on the way.
    """
    matrices = [report.static[stage.output] for stage in report.stages]
    steps = len(matrices[0])
    stops = np.zeros((len(matrices), 2, steps, 2))
    running = [np.ones((2, 1))] + [np.ones((2, 0))] * (len(matrices) - 1)
    for k in range(steps):
        escaped = np.ones((2, 0))
        for index, stage in enumerate(report.stages):
            grown = [running[index] * matrices[index][k, :, d, None] for d in (0, 1)]
            paths = np.concatenate([*grown, escaped], axis=1)
            high = paths[1] >= stage.thresholds.upper * (1 - 1e-9) * paths[0]
            low = paths[1] <= stage.thresholds.lower * (1 + 1e-9) * paths[0]
            stops[index, :, k] = paths.compress(low, 1).sum(1), paths.compress(high, 1).sum(1)
            running[index] = paths.compress(~(high | low), 1)
            if index + 1 < len(matrices):
                escaped = paths.compress(high | low, 1)
    clear, threat = np.concatenate(running, axis=1)
    forced = threat[threat >= report.stages[-1].thresholds.forced * (1 - 1e-9) * clear].sum()
    return float(stops[-1, 1, :, 1].sum() + forced)


def monte_carlo(report: PlainReport, trials: int) -> tuple[float, float]:
    """The final P_F and P_D, drawing one decision a step for the trials still running."""
    random = np.random.default_rng(0)
    matrices = [report.static[stage.output] for stage in report.stages]
    shifts = [np.log(matrix[:, 1] / matrix[:, 0]) for matrix in matrices]
    bands = [np.log(stage.thresholds) for stage in report.stages]
    rates = []
    for truth in (0, 1):
        running, alarms = [np.zeros(trials)] + [np.zeros(0)] * (len(bands) - 1), 0
        for k in range(len(matrices[0])):
            escaped = np.zeros(0)
            for index, (lower, upper, _) in enumerate(bands):
                values = running[index]
                hits = random.random(len(values)) < matrices[index][k, truth, 1]
                values += shifts[index][k].take(hits.view(np.uint8))
                values = np.concatenate([values, escaped]) if len(escaped) else values
                stopped = (values >= upper) | (values <= lower)
                running[index], escaped = values[~stopped], values[stopped]
            alarms += int((escaped > 0).sum())
        rates.append((alarms + (np.concatenate(running) >= bands[-1][2]).sum()) / trials)
    return rates[0], rates[1]


def window_monte_carlo(report: PlainReport, trials: int) -> tuple[float, float]:
    """The final P_F and P_D of one short window. Each running trial's reports are a byte's bits."""
    random = np.random.default_rng(0)
    (stage,) = report.stages
    assert isinstance(stage.rule, WindowRule)
    patterns = 1 << stage.rule.of
    goes_on = np.array([bits.bit_count() < stage.rule.hits for bits in range(patterns)])
    rates = []
    for truth in (0, 1):
        running = np.zeros(trials, dtype=np.uint8)
        for chance in report.static[stage.output][:, truth, 1]:
            running = (running << 1) & (patterns - 1) | (random.random(len(running)) < chance)
            running = running[goes_on.take(running)]
        rates.append(1 - len(running) / trials)
    return rates[0], rates[1]


def persistent_monte_carlo(report: PlainReport, trials: int) -> tuple[float, float]:
    """The checkpoint's final P_F and P_D, drawing each sensor's chain for the running trials."""
    random = np.random.default_rng(0)
    spec = report.scenario.spec
    shifts = [np.log(m[:, 1] / m[:, 0]) for m in (report.static[s.output] for s in report.stages)]
    (lower, cue, _), (_, upper, forced) = (np.log(stage.thresholds) for stage in report.stages)
    rates = []
    for truth in (0, 1):
        log_ratio, cued, alarms = np.zeros(trials), np.zeros(trials, dtype=bool), 0
        reports = {name: np.zeros(trials, dtype=bool) for name in spec.sensors}
        for k in range(spec.steps):
            for name, last in reports.items():
                chances = report.static[name][:, truth, 1]
                old, new = chances[k - 1], chances[k]
                kept = spec.sensors[name].persistence if k else 0.0
                after_threat = min(1.0, new / old)
                after_clear = max(0.0, (new - old) / max(1 - old, 1e-300))
                chance = (1 - kept) * new + kept * np.array([after_clear, after_threat])
                reports[name] = random.random(len(last)) < chance.take(last.view(np.uint8))
            hits = reports["radar"] | reports["acoustic"] | (reports["trace"] & cued)
            both = np.concatenate([shifts[0][k], shifts[1][k]])
            log_ratio += both.take(hits.view(np.uint8) + 2 * cued.view(np.uint8))
            cued |= log_ratio >= cue
            alarms += int(np.count_nonzero(log_ratio >= upper))
            running = (lower < log_ratio) & (log_ratio < upper)
            if not running.all():
                log_ratio, cued = log_ratio[running], cued[running]
                reports = {name: last[running] for name, last in reports.items()}
        rates.append((alarms + np.count_nonzero(log_ratio >= forced)) / trials)
    return rates[0], rates[1]


def pyagrum_pd(report: PlainReport) -> Array:
    """The final centre's P_D at each step: one network, with new sensor tables for each step."""
    import pyagrum as gum

    spec = report.scenario.spec
    network = gum.BayesNet()
    for name in ("truth", *spec.sensors, *spec.fusion):
        network.add(gum.LabelizedVariable(name, name, 2))
    network.cpt("truth").fillWith([0.5, 0.5])
    for name in spec.sensors:
        network.addArc("truth", name)
    for name, centre in spec.fusion.items():
        for source in centre.inputs:
            network.addArc(source, name)
        count = len(centre.inputs)
        needed = {"or": 1, "and": count, "majority": count // 2 + 1}[centre.rule]
        alarms = [case.bit_count() >= needed for case in range(2**count)]
        network.cpt(name).fillWith([float(p) for alarm in alarms for p in (not alarm, alarm)])

    found = np.zeros((spec.steps, 2))
    for step in range(spec.steps):
        for name in spec.sensors:
            network.cpt(name).fillWith(report.static[name][step].ravel().tolist())
        engine = gum.LazyPropagation(network)
        engine.addTarget(report.scenario.final)
        for truth in (0, 1):
            engine.setEvidence({"truth": truth})
            found[step, truth] = engine.posterior(report.scenario.final)[1]
    return found[:, 1]


def sequential_analysis_plan(report: PlainReport) -> Any:
    """A constant sensor's test, as bounds on the number of alarms after each step."""
    from sequential_analysis.procedures.plan import PlanTest

    clear, threat = report.static[report.stages[0].output][0]
    down, up = np.log(threat / clear)
    lower, upper, _ = map(math.log, report.stages[0].thresholds)
    steps = range(1, report.scenario.spec.steps + 1)
    bounds = [((lower - k * down) / (up - down), (upper - k * down) / (up - down)) for k in steps]
    middle = sum(bounds[-1]) / 2
    return PlanTest([*bounds[:-1], (middle, middle)])


def sequential_analysis_rates(plan: Any, pf: float, pd: float) -> list[float]:
    """The final P_F and P_D from that package's `operating_characteristic`."""
    from sequential_analysis.design import operating_characteristic
    from sequential_analysis.procedures.families import Bernoulli

    return [operating_characteristic(plan, Bernoulli(), rate).reject for rate in (pf, pd)]
