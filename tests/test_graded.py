"""Graded reports and lists, against published values, plain twins and the simulator."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import signal, stats

import jadefuse
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.sequential import reference

from helpers import (
    REFERENCE,
    SCENARIOS,
    assert_close,
    assert_stops_as_often_as_computed,
    problems,
    result,
    scenario,
    seeds,
)

GRADED = yaml.safe_load((REFERENCE / "graded.yaml").read_text())
CAMERA = {"reports": ["none", "weak", "strong"], "matrix": [[0.85, 0.12, 0.03], [0.2, 0.3, 0.5]]}
NORMAL = {"clear": {"mean": 0, "std": 1}, "threat": {"mean": 1, "std": 1}}
WALD = {"thresholds": {"lower": 0.05, "upper": 200}}


def alone(sensor, **keys):
    return {"steps": 1, "sensors": {"s": sensor}, "stages": [{"output": "s", **WALD}], **keys}


def matrix(sensor, folder=".", **keys):
    return np.array(result(alone(sensor, **keys), folder)["static"]["s"]["matrix"])


@pytest.mark.parametrize("mean", [0.01, 3, 80, 10_000])
@pytest.mark.parametrize("pf", [1e-3, 1e-9, 1e-25])
def test_poisson_tails_keep_their_relative_accuracy(mean, pf):
    counts = np.arange(2 * mean + 100)
    least = int(counts[stats.poisson.sf(counts - 1, mean) < pf][0])
    sensor = {"counts": {"clear": mean, "threat": least}, "threat_from": least}
    expected = {"pf": stats.poisson.sf(least - 1, mean), "pd": stats.poisson.sf(least - 1, least)}
    assert_close(result({"sensors": {"s": sensor}})["final"], expected, floor=0)


def test_a_world_far_beyond_the_designs_counts_is_still_evidence():
    states = {
        "usual": {"probability": 0.99},
        "patient": {"probability": 0.01, "set": {"sensors.s.counts.clear": 2000}},
    }
    written = alone({"counts": {"clear": 80, "threat": 81}}, conditions={"car": {"states": states}})
    patient = result(written)["conditions"]["car"]["patient"]
    assert_close(patient["pf"], 1)


def test_a_poisson_cusum_has_the_run_length_of_its_linear_system():
    reference_value, limit = 6, 9  # S = max(0, S + count - 6), with an alarm at 9
    ratio = 2.0
    clear = reference_value * math.log(ratio) / (ratio - 1)
    moves = stats.poisson.pmf(np.arange(limit) - np.arange(limit)[:, None] + reference_value, clear)
    moves[:, 0] = stats.poisson.cdf(reference_value - np.arange(limit), clear)
    run_length = np.linalg.solve(np.eye(limit) - moves, np.ones(limit))[0]
    stage = {"output": "s", "thresholds": {"lower": 1, "upper": ratio**limit}}
    written = alone(
        {"counts": {"clear": clear, "threat": ratio * clear}},
        restart=True,
        steps=30,
        stages=[stage],
    )
    assert_close(result(written)["final"]["false_alarms_per_hour"], 3600 / run_length, rel=1e-6)


@pytest.mark.slow
def test_a_finely_cut_score_has_the_published_run_length():
    """Page's CUSUM with k = 0.5 and h = 4 runs 335 steps in control: twice the two-sided 168."""
    score = NORMAL | {"cuts": np.linspace(-3.5, 5, 250).tolist()}
    stage = {"output": "s", "thresholds": {"lower": 1, "upper": math.exp(4)}}
    written = alone({"score": score}, restart=True, steps=10, stages=[stage])
    written["solver"] = {"tolerance": 1e-2, "relative_tolerance": 0.01}
    assert_close(3600 / result(written)["final"]["false_alarms_per_hour"], 335, rel=0.01)


def test_scores_grades_and_curves(write, tmp_path):
    score = {"clear": {"mean": 0, "std": 1}, "threat": {"mean": "k", "std": 2}, "cuts": [0, 9]}
    found = matrix({"score": score}, steps=2)
    assert_close(found[0, 0], [0.5, 0.5 - stats.norm.sf(9), stats.norm.sf(9)], floor=0)
    assert_close(found[1, 1, 0], stats.norm.cdf(-1))

    write("h.csv", "score,clear,threat\n0,9,0\n0.5,0,0\n0.8,0,4")
    assert_close(
        matrix({"score": {"table": "h.csv"}}, tmp_path)[0],
        [np.array([19, 1, 1]) / 21, np.array([1, 1, 9]) / 11],
    )
    write("h.csv", "score,clear,threat\n0,0.75,0.1\n0.5,0.25,0.9")
    assert_close(matrix({"score": {"table": "h.csv"}}, tmp_path)[0], [[0.75, 0.25], [0.1, 0.9]])

    radar = {"pf": 1e-4, "grades": [1e-1, 1e-2], "detector": {"model": "swerling1", "snr_db": 10}}
    static = result({"sensors": {"s": radar}})["static"]["s"]
    passed = np.array([1, 1e-1, 1e-2, 1e-4, 0])
    assert_close(static["matrix"][0], [-np.diff(passed), -np.diff(passed ** (1 / 11))])
    assert_close([static["pf"], static["pd"]], [[1e-4], [1e-4 ** (1 / 11)]])

    write("curve.csv", "SNR (dB),Pd (%)\n0,10\n10,90")
    curve = {"pf": 1e-6, "detector": {"table": "curve.csv", "snr_db": "5*k"}}
    assert_close(matrix(curve, tmp_path, steps=2)[:, 1, 1], [0.5, 0.9])
    assert "snr_db 15 is outside curve.csv" in problems(alone(curve, steps=3), tmp_path)[0]


def test_blind_actual_and_off():
    portal = {
        "position": [0, 0],
        "max_range": 5,
        "counts": {"clear": 2, "threat": "2 + log(9 - range)"},
    }
    portal["actual"] = {"counts": {"clear": 3}}
    found = matrix(portal, steps=2, target={"path": [[20, 0], [1, 0]], "speed": 19})
    assert_close(found @ np.arange(found.shape[2]), [[3, 3], [3, 2 + math.log(8)]])


def test_a_bayes_centre_sees_the_reports_and_a_vote_only_hits():
    sensors = {"camera": CAMERA | {"threat_from": "strong"}, "fence": {"pd": 0.7, "pf": 0.1}}
    clear, threat = (
        np.outer(row, bit)
        for row, bit in zip(CAMERA["matrix"], ([0.9, 0.1], [0.3, 0.7]), strict=True)
    )

    def final(**rule):
        return result({"sensors": sensors, "fusion": {"f": {"inputs": list(sensors), **rule}}})[
            "final"
        ]

    assert_close(
        final(rule="bayes"), {"pd": threat[threat > clear].sum(), "pf": clear[threat > clear].sum()}
    )
    assert_close(final(rule="or"), {"pd": 1 - 0.5 * 0.3, "pf": 1 - 0.97 * 0.9})
    assert_close(final(rule="neyman_pearson", pf=0.015), {"pd": 0.8 * 0.7, "pf": 0.015})


def test_a_list_allows_for_shared_ancestors():
    sensors = {"a": CAMERA | {"threat_from": "weak"}, "b": {"pd": 0.7, "pf": 0.1}}
    written = {
        "steps": 5,
        "sensors": sensors,
        "fusion": {"either": {"rule": "or", "inputs": ["a", "b"]}},
    }
    finals = [
        result(written | {"stages": [{"output": output, **WALD}]})["final"]
        for output in (["a", "b"], ["either", "b", "a"])
    ]
    assert_close(*finals)


def random_scenario(seed):
    random = np.random.default_rng(seed)
    rows = np.sort(random.dirichlet(np.ones(3), 2))
    sensors = {
        "a": {
            "reports": list("xyz"),
            "matrix": [rows[0, ::-1].tolist(), rows[1].tolist()],
            "threat_from": "y",
        },
        "b": {"pd": "0.5 + 0.05*k", "pf": 0.2, "cost": 1},
        "c": {"score": NORMAL | {"cuts": [0, 1]}, "threat_from": 1, "cued_by": "cue", "cost": 2},
    }
    sensors["a"]["persistence"] = {
        "clear": random.choice([0, 0.5]).item(),
        "threat": 0.2 * (seed % 2),
    }
    outputs = ["a", ["a", "b"], ["cue", "c"], ["c", "b"], ["both", "a"]]
    stages = []
    for index in range(random.integers(1, 3)):
        rule = {"thresholds": {"lower": 0.3 / 4**index, "upper": 4 * 4**index}}
        if random.random() < 0.4:
            rule = {
                "window": {"hits": int(random.integers(1, 3)), "of": int(random.integers(2, 6))},
                "timeout": 3 + index,
            }
        stages.append({"output": outputs[random.integers(len(outputs))], **rule})
    gust = {
        "probability": 0.3,
        "set": {"sensors.a.matrix.1": [0.3, 0.3, 0.4], "sensors.c.score.clear.mean": 0.5},
    }
    wind = {
        "persistence": random.choice([1, 0.6]).item(),
        "states": {"calm": {"probability": 0.7}, "gust": gust},
    }
    fusion = {
        "cue": {"rule": "or", "inputs": ["a", "b"]},
        "both": {"rule": "bayes", "inputs": ["cue", "c"]},
    }
    written = {
        "steps": 4,
        "sensors": sensors,
        "fusion": fusion,
        "stages": stages,
        "restart": bool(seed % 3 == 0),
    }
    return written | ({"conditions": {"wind": wind}} if seed % 4 else {})


@pytest.mark.parametrize("seed", seeds(16))
def test_every_solver_and_the_simulator_agree(seed):
    loaded = scenario(random_scenario(seed))
    (fusion,) = Evaluator(loaded).fusions
    (worlds,) = fusion.batches(1000)
    expected = reference.solve(
        fusion.part(worlds).problem(loaded.rules, restart=loaded.spec.restart)
    )
    for method in ("exact", "grid"):
        report = jadefuse.evaluate(scenario(random_scenario(seed) | {"solver": {"method": method}}))
        assert_close(
            [report.pf, report.pd],
            expected.stops[-1, 1].sum(axis=(0, 2)),
            floor=report.accuracy.error + 1e-13,
        )
    if not loaded.spec.restart:
        assert_stops_as_often_as_computed(loaded, seed=seed, trials=20_000)


@pytest.mark.parametrize(
    ("hits", "of", "vertices"), [(1, 3, 2), (2, 3, 2), (2, 4, 2), (1, 2, 3), (2, 9, 2), (1, 1, 2)]
)
def test_a_coincidence_against_every_sequence(hits, of, vertices):
    steps, pd_ = 12 // vertices, np.array([0.3, 0.5, 0.6])[:vertices]
    seen = np.array(list(itertools.product([0, 1], repeat=12))).reshape(-1, steps, vertices)
    in_window = np.array([seen[:, max(k - of + 1, 0) : k + 1].sum(axis=1) for k in range(steps)])
    chances = np.where(seen, pd_, 1 - pd_).prod(axis=(1, 2))
    sensors = {str(index): {"pd": each, "pf": 0.1} for index, each in enumerate(pd_)}
    written = {
        "steps": steps,
        "sensors": sensors,
        "stages": [{"output": list(sensors), "window": {"hits": hits, "of": of}}],
    }
    assert_close(
        result(written)["final"]["pd"], chances[(in_window >= hits).all(axis=2).any(axis=0)].sum()
    )
    rows = jadefuse.simulate(scenario(written | {"restart": True}), trials=3000).rows
    (rate,) = (row for row in rows if row["quantity"] == "final.false_alarms_per_hour")
    assert abs(rate["estimate"] - rate["computed"]) < rate["high"] - rate["low"]


@pytest.mark.slow
def test_thousands_of_joint_reports_and_a_mean_of_ten_thousand():
    score = {"score": NORMAL | {"cuts": np.linspace(-2, 3, 63).tolist()}}
    written = {
        "steps": 2,
        "sensors": {"a": score, "b": score},
        "stages": [{"output": ["a", "b"], **WALD}],
    }
    assert_stops_as_often_as_computed(scenario(written), seed=0, trials=20_000)
    large = scenario(alone({"counts": {"clear": 10_000, "threat": 10_130}}, steps=6))
    assert jadefuse.evaluate(large).accuracy.method == "exact"
    assert_stops_as_often_as_computed(large, seed=0, trials=20_000)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (
            {"sensors": {"s": CAMERA}, "fusion": {"f": {"rule": "or", "inputs": ["s"]}}},
            "fusion.f.inputs.1: the rule or needs yes or no",
        ),
        (
            alone(CAMERA, stages=[{"output": "s", "window": {"hits": 1, "of": 2}}]),
            "a window needs yes or no",
        ),
        ({"sensors": {"s": CAMERA}}, "give it threat_from"),
        (
            alone(CAMERA | {"matrix": [[0.5, 0.5], [0.2, 0.3, 0.5]]}),
            "2 rows of 3, a column for each report; found 2 and 3",
        ),
        (alone({"matrix": CAMERA["matrix"]}), "name them in `reports`"),
        (alone(CAMERA | {"threat_from": "stong"}), "did you mean 'strong'"),
        (alone(CAMERA | {"threat_from": "none"}), "would always count"),
        (
            alone(CAMERA | {"actual": {"pd": 0.5}}),
            "sensors.s.actual: must give the sensor's own reports",
        ),
        (alone(CAMERA, actual={"sensors.s.pd": 0.5}), "cannot stand beside matrix"),
        (alone({"score": NORMAL | {"cuts": [0, 2, 1]}}), "score.cuts.3: cuts must rise"),
        (alone({"score": NORMAL | {"cuts": [0, 2]}, "threat_from": 1}), "those are 0, 2"),
        (alone({"score": NORMAL}), "needs cuts"),
        (
            alone({"score": NORMAL | {"cuts": [0], "clear": {"mean": 0, "std": 0}}}),
            "clear.std: must be above 0",
        ),
        (
            alone({"score": NORMAL | {"cuts": [0, 1]}}, actual={"sensors.s.score.cuts": [0]}),
            "the design has 3",
        ),
        (
            alone({"counts": {"clear": 1, "threat": "3 - 2*k"}}, steps=2),
            "counts.threat: at step 2, a mean count must be",
        ),
        (alone({"counts": {"clear": 1, "threat": 1e9}}), "from 0 to 100,000"),
        (alone({"counts": {"clear": 1, "threat": 5e4}}), "limit of 16,384"),
        (alone({"counts": {"clear": 1}}), "counts.threat: is missing"),
        (
            alone({"counts": {"clear": 1, "threat": 2}, "threat_from": 2.5}),
            "not where a report begins",
        ),
        (alone({"counts": {"clear": 1, "threat": 2}, "pd": 0.5}), "cannot stand beside counts"),
        (alone({"counts": {"clear": 1, "threat": 2}, "persistence": 0.5}), "at most 16 reports"),
        (alone({"pd": 0.9, "pf": 0.1, "threat_from": 1}), "already says yes or no"),
        (alone({"pd": 0.9, "pf": 0.01, "grades": [0.1]}), "needs P_D at each P_F"),
        (
            alone({"detector": {"model": "swerling1", "snr_db": 9}, "pf": 0.1, "grades": [0.01]}),
            "each above pf",
        ),
        (
            {"hypotheses": list("abc"), "sensors": {"s": CAMERA}},
            "graded reports need two hypotheses",
        ),
        (alone(CAMERA, stages=[{"output": ["s", "s"], **WALD}]), "listed twice"),
        (alone(CAMERA, stages=[{"output": ["s", "t"], **WALD}]), "output.2: there is no sensor"),
    ],
)
def test_bad_input_is_located(written, message):
    assert message in "\n".join(problems(written))


def test_too_many_joint_reports_are_refused_at_once(cli, write):
    sensors = {name: {"counts": {"clear": 30, "threat": 40}} for name in "abc"}
    write(
        "s.yaml",
        json.dumps({"steps": 5, "sensors": sensors, "stages": [{"output": list("abc"), **WALD}]}),
    )
    ran = cli("validate", "s.yaml")
    assert (ran.status, "(a) x" in ran.err, "65,536" in ran.err) == (3, True, True)


@pytest.mark.parametrize("name", ["graded", "portal", "coincidence"])
@pytest.mark.parametrize(
    "command",
    [
        "run --plot p.svg",
        "run --format csv",
        "run --format markdown",
        "graph",
        "explain",
        "stress",
        "simulate --trials 2000",
        "optimize --pd 0.6 --pf 0.05 -o p.yaml",
    ],
)
@pytest.mark.slow
def test_every_command(name, command, cli):
    first, *options = command.split()
    ran = cli(first, REFERENCE / f"{name}.yaml", *options)
    assert ran.status == 0, ran.err
    if first == "optimize":
        assert cli("run", "p.yaml", "--format", "json").json["final"]["pd"] >= 0.5


@pytest.mark.slow
@pytest.mark.parametrize("file", [REFERENCE / "graded.yaml", REFERENCE / "portal.yaml"])
def test_tune_and_the_report(file, cli):
    tuned = cli(
        "tune", file, "--pd", 0.9, "--pf", 0.01, "--evaluations", 200, "--format", "json"
    ).json
    assert tuned["met"]
    assert cli("run", file, "--output", "r.html").status == 0
    assert cli("check", file, "--baseline", "kept", "--update").status == 0
    assert cli("check", file, "--baseline", "kept").status == 0


def test_explain_names_the_reports(cli, write):
    write(
        "s.yaml",
        json.dumps({"sensors": {"s": CAMERA}, "fusion": {"f": {"rule": "bayes", "inputs": ["s"]}}}),
    )
    found = cli("explain", "s.yaml", "--format", "json").json
    assert found["name"] == "s is weak or more"
    assert [each["inputs"] for each in found["combinations"]] == [["none"], ["weak"], ["strong"]]


def graded_log(rows=6000, *, is_gusty):
    random, truth = np.random.default_rng(3), np.arange(rows) % 300 >= 250
    gust = is_gusty * (np.arange(rows) % 97 < 9) * ~truth
    camera = np.where(
        truth,
        random.choice(3, rows, p=CAMERA["matrix"][1]),
        random.choice(3, rows, p=CAMERA["matrix"][0]),
    )
    return pd.DataFrame(
        {
            "time": np.arange(rows),
            "truth": truth,
            "portal": random.poisson(8 + 3 * truth + 4 * gust),
            "meter": random.normal(truth - 2.0, 1 + 0.2 * truth),
            "camera": np.array(CAMERA["reports"])[camera],
        }
    )


LOGGED = {
    "steps": 4,
    "sensors": {
        "portal": {"counts": {}},
        "meter": {"score": {"cuts": [-2, -1]}},
        "camera": {"reports": CAMERA["reports"]},
    },
    "stages": [
        {"output": ["portal", "meter", "camera"], "thresholds": {"lower": 0.1, "upper": 30}}
    ],
}


def test_fit_estimates_each_kind_of_law_and_replay_agrees():
    fitted = jadefuse.fit(LOGGED, log := graded_log(is_gusty=False))
    sensors = yaml.safe_load(fitted.to_yaml())["sensors"]
    assert_close(sensors["portal"]["counts"], {"clear": 8, "threat": 11}, rel=0.03)
    assert_close(
        sensors["meter"]["score"],
        {"clear": {"mean": -2, "std": 1}, "threat": {"mean": -1, "std": 1.2}},
        rel=0.08,
    )
    assert_close(sensors["camera"]["matrix"], CAMERA["matrix"], floor=0.04)
    assert set(fitted.to_dict()["chosen"].values()) == {"independent"}
    assert "left out: a persistence for portal" in str(fitted)
    assert jadefuse.replay(fitted.scenario, log).agrees


@pytest.mark.slow
def test_fit_finds_a_condition_in_the_counts():
    fitted = jadefuse.fit(LOGGED, graded_log(is_gusty=True))
    states = yaml.safe_load(fitted.to_yaml())["conditions"]["when_clear"]["states"]
    assert_close(
        [state["set"]["sensors.portal.counts.clear"] for state in states.values()], [8, 12], rel=0.1
    )
    assert fitted.agrees


def test_replay_takes_a_count_beyond_the_design_and_counts_events(write, tmp_path):
    written = alone(
        {"counts": {"clear": 2, "threat": 2.1}}, log={"truth": "clear", "events": {"sensor": "who"}}
    )
    log = tmp_path / write("log.csv", "time,who\n" + "0.5,s\n" * 200 + "9,s\n")
    found = jadefuse.replay(written, log).to_dict()
    assert_close([found["final"]["pf"], found["log"]["means"]["s"]["clear"]], [0.1, 20.1])


def test_what_the_papers_example_gains_from_both_reports():
    report = jadefuse.evaluate(
        jadefuse.load(SCENARIOS / "approaching.yaml", {"stages.confirm.output": ["S1", "S2"]})
    )
    assert_close([report.pd, report.pf, report.mean_cost], [0.995126, 0.02564, 76.378], rel=1e-4)


def test_shares_that_happen_to_be_whole_are_kept(tmp_path):
    (tmp_path / "h.csv").write_text("score,clear,threat\n0,1,0.1\n1,0,0.3\n2,0,0.6")
    found = result({"sensors": {"s": {"score": {"table": "h.csv"}, "threat_from": 1}}}, tmp_path)
    assert_close(found["final"], {"pd": 0.9, "pf": 0})


def background_log(mean, seed=0):
    counts = np.random.default_rng(seed).poisson(mean)
    return pd.DataFrame({"time": range(len(counts)), "s": counts})


def counting(counts, **more):
    """One look, which alarms on a count of 25 or more."""
    sensor = {"counts": counts, "threat_from": 25, **more.pop("sensor", {})}
    return {"steps": 1, "log": {"truth": "clear"}, "sensors": {"s": sensor}, **more}


@pytest.mark.parametrize(
    "written",
    [
        counting({"clear": 20, "threat": 30}),
        counting({"clear": "b", "threat": "b + 10*k"}, parameters={"b": 20}),
        counting({"clear": "b - 5", "threat": "1.2*b"}, parameters={"b": 25}),
        counting({"clear": 20, "threat": [25, 30]}, steps=2),
        counting({"clear": 20, "threat": 50}, sensor={"actual": {"counts": {"threat": 30}}}),
        counting(
            {"clear": 9, "threat": 50}, actual={"sensors.s.counts": {"clear": 5, "threat": 15}}
        ),
    ],
)
def test_fit_puts_the_source_on_the_fitted_background(written):
    for mean in (17, 23):  # the second fit starts from the first one's file
        log = background_log([mean] * 30)
        fitted = jadefuse.fit(written, log)
        background = (log["s"].sum() + 0.5) / len(log)
        assert_close(fitted.report.pd, stats.poisson.sf(24, background + 10), rel=1e-4)
        assert "for the background in the counts of s" in str(fitted)
        written = yaml.safe_load(fitted.to_yaml())


@pytest.mark.slow
def test_the_source_follows_a_drifting_background():
    written = counting({"clear": 20, "threat": 30})
    for seed in (0, 1):
        fitted = jadefuse.fit(written, background_log(np.tile([12] * 50 + [24] * 50, 8), seed))
        assert_close(fitted.report.pd, stats.poisson.sf(24, [22, 34]).mean(), rel=0.04)
        written = yaml.safe_load(fitted.to_yaml())
        assert list(written["conditions"]) == ["when_clear"]


@pytest.mark.slow
def test_a_smooth_drift_gets_the_states_that_stricter_thresholds_need():
    """Three states agree at the thresholds as written, and are ten times too low at the others."""
    random = np.random.default_rng(12)
    drift = signal.lfilter([0.141], [1, -0.99], random.normal(size=10_000))
    log = pd.DataFrame({"time": range(10_000), "s": random.poisson(20 * np.exp(0.12 * drift))})
    stage = {"output": "s", "targets": {"pd": 0.95, "pf": 0.001}}
    fitted = jadefuse.fit(counting({"clear": 20, "threat": 34}, steps=10, stages=[stage]), log)
    strict = {"output": "s", "thresholds": {"lower": 0.1, "upper": 2e5}, "forced": 1.5e5}
    replayed = jadefuse.replay(yaml.safe_load(fitted.to_yaml()) | {"stages": [strict]}, log)
    assert 0.5 < replayed.rows[0]["ratio"] < 2


def test_fit_warns_of_a_background_that_it_cannot_move():
    states = {
        name: {"probability": 0.5, "set": {"sensors.s.counts.threat": mean}}
        for name, mean in {"weak": 25, "strong": 40}.items()
    }
    written = counting({"clear": 20, "threat": 30}, conditions={"source": {"states": states}})
    fitted = jadefuse.fit(written, background_log([17] * 30))
    assert_close(fitted.report.pd, stats.poisson.sf(24, [25, 40]).mean(), rel=1e-6)
    assert any("keeps the background as written" in each.message for each in fitted.warnings)
