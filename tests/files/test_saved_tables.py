"""Tables as users really save them: each gives a clean one's value, or says what is wrong."""

from pathlib import Path

import openpyxl
import pytest

import jadefuse

from helpers import assert_close, problems, result

TABLES = Path(__file__).parent / "tables"
PLACES = {
    "range": ("by-range.yaml", "sensors.radar.pd", "radar", "pd"),
    "step": ("by-step.yaml", "sensors.S.pf", "S", "pf"),
}


def value(file, **keys):
    name, path, sensor, rate = PLACES[Path(file).name.split("-")[0]]
    overrides = {f"{path}.{key}": given for key, given in {"table": str(file), **keys}.items()}
    report = jadefuse.evaluate(jadefuse.load(TABLES / name, overrides))
    return report.to_dict()["static"][sensor][rate][0]


@pytest.mark.parametrize(
    ("file", "keys", "expected"),
    [
        ("step-pct.xlsx", {}, 0.005),
        ("range-km.xlsx", {}, 0.407895),
        ("step-ppm.csv", {"column": "Pfa (ppm)"}, 5e-7),
        ("step-commented.csv", {}, 0.1),
        ("step-remark.csv", {}, 0.1),
        ("step-note.xlsx", {}, 0.1),
        ("range-pd-bounds.csv", {}, 0.7),
        ("range-pd-labelled.csv", {}, 0.7),
        ("range-pd-labelled.csv", {"column": "Pd (rain)"}, 0.625),
        ("range-pd-labelled.csv", {"column": 3}, 0.625),
        ("range-slant.csv", {"by_column": "slant_km", "column": "pd_sw1"}, 0.7),
        ("range-slant.csv", {"by_column": 1, "column": "pd_sw1"}, 0.7),
        ("range-digitized.csv", {"by_column": 1, "column": 2}, 0.7),
        ("range-spaces.csv", {}, 0.7),
        ("range-thousands.csv", {}, 0.7),
        ("range-shift-jis.csv", {}, 0.7),
        ("range-nautical.csv", {}, 0.652052),
    ],
)
def test_the_value_is_the_one_meant(file, keys, expected):
    assert_close(value(file, **keys), expected, rel=2e-6, floor=0)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("step-zero.xlsx", "save it first"),
        ("step-ditto.csv", "is not closed"),
        ("range-bins.csv", "look like bins"),
        ("range-slant.csv", "`by_column` and `column`"),
    ],
)
def test_what_cannot_be_read_says_why(file, cause):
    with pytest.raises(jadefuse.ScenarioError, match=cause):
        value(file)


@pytest.mark.parametrize(
    ("by", "column"),
    [
        ("slant (furlongs)", "pd"),
        ("slant_furlongs", "pd"),
        ("slant_nm", "pd"),
        ("range", "Pd (per hour)"),
        ("range", "Pd (x 10^-3)"),
        ("range", "Pd (\N{PER MILLE SIGN})"),
    ],
)
def test_an_unknown_unit_in_a_chosen_header_is_an_error(by, column, tmp_path):
    (tmp_path / "range-.csv").write_text(f"{by},{column}\n1000,0.9\n2000,0.5\n", "utf-8")
    with pytest.raises(jadefuse.ScenarioError, match="is not known"):
        value(tmp_path / "range-.csv", by_column=by, column=column)


@pytest.mark.parametrize(
    ("encoding", "by", "column"),
    [
        ("cp932", "距離 (km)", "探知確率"),
        ("euc_jp", "距離 (km)", "探知確率"),
        ("gbk", "距离 (km)", "检测概率"),
        ("big5", "距離 (km)", "偵測機率"),
        ("cp949", "거리 (km)", "탐지확률"),
    ],
)
def test_east_asian_headers_can_be_chosen(encoding, by, column, tmp_path):
    (tmp_path / "range-.csv").write_bytes(f"{by},{column}\r\n1,0.9\r\n2,0.5\r\n".encode(encoding))
    assert_close(value(tmp_path / "range-.csv", by_column=by, column=column), 0.7)


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, [0.6]),
        ({"steps": 2, "sensors.classifier.pf": "0.025*k"}, [0.5, 0.6]),
        ({"sensors.classifier.actual.pf": 0.1}, [0.8]),
        ({"actual.sensors.classifier.pf": 0.1}, [0.8]),
    ],
)
def test_a_roc_curve_is_read_at_the_sensors_own_pf(overrides, expected):
    report = jadefuse.evaluate(jadefuse.load(TABLES / "roc.yaml", overrides))
    assert_close(report.rates("classifier")[0], expected)


def test_a_track_takes_its_unit_from_its_cells_format(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "x", "y"], [0, 2, 0], [10, 1, 0]):
        book.active.append(row)
    for cell in ("B2", "B3"):
        book.active[cell].number_format = '0.0" km"'
    book.save(tmp_path / "track.xlsx")
    sensors = {"s": {"position": [0, 0], "pf": 0.01, "pd": "100/range"}}
    found = result({"target": {"track": "track.xlsx"}, "sensors": sensors}, tmp_path)
    assert_close(found["final"]["pd"], 0.05)


def test_a_rounded_row_is_rescaled_with_a_warning():
    scenario = jadefuse.load(TABLES / "rounded-row.yaml")
    assert any("sums to" in warning.message for warning in scenario.warnings)
    for matrices in jadefuse.evaluate(scenario).static.values():
        assert_close(matrices.sum(axis=2), matrices[..., 0] ** 0)


BUDGET = {"source_level_db": 90, "target_strength_db": -20, "noise_level_db": 20, "gain_db": 4}


def behaviour(**budget):
    return {"detector": {"model": "swerling1", "snr_db": {"acoustic": budget}}}


def site(sensor, **keys):
    sensors = {"s": {"position": [0, 0], **sensor}}
    return {"target": {"path": [[0, 10], [0, 0]], "speed": 1}, "sensors": sensors, **keys}


def pd_of(spec):
    return result(spec)["static"]["s"]["pd"]


def test_actual_replaces_only_what_it_names_inside_a_link_budget():
    design = {"pf": 0.01, **behaviour(**BUDGET)}
    noisier = pd_of(site(design | behaviour(**BUDGET | {"noise_level_db": 25})))
    partly = design | {"actual": {"detector": {"snr_db": {"acoustic": {"noise_level_db": 25}}}}}
    assert pd_of(site(partly)) == noisier != pd_of(site(design))

    gain = {"sensors.s.detector.snr_db.acoustic.gain_db": 9}
    assert_close(pd_of(site(partly, actual=gain)), pd_of(site(design)))

    other_kind = design | {"actual": {"detector": {"snr_db": {"radar": {"loss_db": 3}}}}}
    assert "is missing" in problems(site(other_kind))[0]


def test_an_actual_budget_lies_over_each_cue_decisions_own():
    def cued(noise, **keys):
        given = {
            decision: {
                "pf": 0.01,
                **behaviour(**BUDGET | {"gain_db": gain, "noise_level_db": noise}),
            }
            for decision, gain in (("clear", 0), ("threat", 6))
        }
        spec = site({"cued_by": "cue", "given": given, **keys})
        spec["sensors"]["trip"] = {"pd": 0.5, "pf": 0.5}
        rules = {"cue": ["trip"], "all": ["s", "cue"]}
        return spec | {"fusion": {name: {"rule": "or", "inputs": rules[name]} for name in rules}}

    actual = {"detector": {"snr_db": {"acoustic": {"noise_level_db": 25}}}}
    assert pd_of(cued(20, actual=actual)) == pd_of(cued(25)) != pd_of(cued(20))
