"""What holds for every link budget in the registry, and the problems that each reports."""

import itertools
import json
import pickle
import shutil
import subprocess
import sys

import jsonschema
import numpy as np
import pytest

from jadefuse.output.formats.json_schema import schema
from jadefuse.scenario.schema.link_budgets.registry import MODELS

from helpers import ROOT, assert_close, problems, result, scenario

# A value for each key that some model needs. A key that is not here gets 1.
TYPICAL = {
    "power_w": 1e-4,
    "gain_db": 10,
    "frequency_hz": 1e10,
    "bandwidth_hz": 1e6,
    "source_level_db": 80,
    "target_strength_db": -10,
    "noise_level_db": 10,
    "carrier_hz": 40e3,
    "difference_hz": 2000,
    "primary_level_db": 115,
    "radius_m": 0.1,
}
every_model = pytest.mark.parametrize("name", MODELS)


def data_sheet(name):
    keys = MODELS[name].model_fields
    return {key: TYPICAL.get(key, 1) for key in keys if keys[key].is_required()}


def detector(name, keys):
    return {"snr_db": {name: keys}}


def site(name, keys=None, *, actual=None, **sections):
    budget = detector(name, data_sheet(name) | (keys or {}))
    sensor = {"position": [0, 0], "pf": 0.01, "detector": {"model": "swerling1", **budget}}
    if actual:
        sensor["actual"] = {"detector": detector(name, actual)}
    target = {"path": [[0, 20], [0, 0]], "speed": 10}
    return {"steps": 3, "target": target, "sensors": {"s": sensor}, **sections}


def pd_of(spec):
    return result(spec)["static"]["s"]["pd"]


def model_of(spec, name):
    return getattr(scenario(spec).spec.sensors["s"].detector.snr_db, name)


@every_model
def test_the_snr_falls_with_range_and_is_never_nan(name):
    model = model_of(site(name), name)
    range_m = np.concatenate([[0], np.geomspace(1e-3, 1e5, 500), [1e300, np.inf]])
    with np.errstate(all="ignore"):
        snr_db = model.snr_db(range_m)
        assert_close(model.snr_db(range_m.reshape(-1, 1)), snr_db.reshape(-1, 1))
    assert np.isfinite(snr_db[1:-2]).all()
    assert (np.diff(snr_db) <= 0).all()
    assert snr_db[-1] == -np.inf


@every_model
def test_a_scenario_gives_its_snr_to_the_detector(name):
    loaded = scenario(site(name))
    snr = 10 ** (model_of(site(name), name).snr_db(np.array([20.0, 10.0])) / 10)
    assert_close(pd_of(site(name))[:2], 0.01 ** (1 / (1 + snr)))
    assert not loaded.warnings
    assert pickle.loads(pickle.dumps(loaded.spec)) == loaded.spec


@every_model
def test_each_key_changes_alike_by_actual_by_condition_and_by_set(name, cli, write):
    file = write("site.yaml", json.dumps(site(name)))
    for key, value in data_sheet(name).items():
        path, changed = f"sensors.s.detector.snr_db.{name}.{key}", 0.9 * value
        expected = pd_of(site(name, {key: changed}))
        assert expected != pd_of(site(name))
        assert pd_of(site(name, actual={key: changed})) == expected
        assert pd_of(site(name) | {"actual": {path: changed}}) == expected
        states = {"as": {"probability": 0.5}, "other": {"probability": 0.5, "set": {path: changed}}}
        mixed = pd_of(site(name, conditions={"c": {"states": states}}))
        assert_close(mixed, np.mean([expected, pd_of(site(name))], axis=0))
        ran = cli("run", file, "--set", f"{path}={changed}", "--format", "json")
        assert (ran.json["static"]["s"]["pd"], ran.err) == (expected, "")


@every_model
def test_the_json_schema_and_the_manual_have_every_key(name):
    key, value = next(iter(data_sheet(name).items()))
    validator = jsonschema.Draft202012Validator(schema())
    assert validator.is_valid(site(name, actual={key: value}))
    assert not validator.is_valid(site(name, {"nonsense": 1}))
    manual = (ROOT / "docs" / "sensors.md").read_text()
    for key, field in MODELS[name].model_fields.items():
        assert field.description
        assert f"`{key}`" in manual


@every_model
def test_a_misspelling_gets_a_hint(name):
    spec = site(name)
    spec["sensors"]["s"]["detector"]["snr_db"] = {f"{name}s": data_sheet(name)}
    assert f"did you mean '{name}'" in problems(spec)[0]
    key = next(iter(data_sheet(name)))
    assert f"did you mean '{key}'" in problems(json.dumps(site(name)).replace(key, key[:-1]))[0]


@every_model
def test_extreme_values_give_a_probability_or_a_located_error(name, cli, write):
    extremes = [-1e308, 0, 1e-300, 1e-3, 100, 1e9, 1e308]
    for key, value in itertools.product(MODELS[name].model_fields, extremes):
        file = write("site.yaml", json.dumps(site(name, {key: value})))
        ran = cli("run", file, "--format", "json")
        if ran.status == 0:
            assert all(0.0099 < pd <= 1 for pd in np.ravel(ran.json["static"]["s"]["pd"]))
        else:
            assert ran.err.startswith("site.yaml:1:"), (key, value)


def test_a_budget_is_exactly_one_model():
    spec = site("radar")
    spec["sensors"]["s"]["detector"]["snr_db"]["acoustic"] = data_sheet("acoustic")
    (found,) = problems(spec)
    assert "found acoustic and radar" in found
    assert all(f"{name}: {{...}}" in found for name in MODELS)


NEW_MODEL = '''
import numpy as np
from jadefuse.scenario.schema.link_budgets.base import LinkBudget
from jadefuse.scenario.schema.kinds import Number, needed

class BeaconSpec(LinkBudget):
    """One-way spreading."""
    level_db: Number = needed("At 1 m.")
    loss_db: Number = needed("All losses.")

    def snr_db(self, range_m):
        return self.level_db - self.loss_db - 20 * np.log10(range_m)

MODEL = BeaconSpec
'''
WITH_NEW_MODEL = """
target: {path: [[10, 0]]}
sensors:
  s:
    position: [0, 0]
    pf: 0.01
    detector: {model: swerling1, snr_db: {beacon: {level_db: 50, loss_db: 0}}}
    actual: {detector: {snr_db: {beacon: {loss_db: 3}}}}
"""


def test_one_new_file_adds_a_model(tmp_path, write):
    shutil.copytree(ROOT / "jadefuse", tmp_path / "jadefuse")
    write("jadefuse/scenario/schema/link_budgets/models/beacon.py", NEW_MODEL)
    change = "sensors.s.detector.snr_db.beacon.level_db=23"
    arguments = ["run", write("site.yaml", WITH_NEW_MODEL), "--set", change, "--format", "json"]
    printed = subprocess.check_output([sys.executable, "-m", "jadefuse", *arguments], cwd=tmp_path)
    assert_close(json.loads(printed)["final"]["pd"], 0.1)  # P_F^(1/2), at 0 dB


def test_the_acoustic_budget_works_out_the_airs_absorption():
    from_table = pd_of(site("acoustic", {"absorption_db_per_m": 0.0766}))
    assert_close(pd_of(site("acoustic", {"frequency_hz": 7943.28})), from_table, rel=1e-3)
    dry = site("acoustic", {"frequency_hz": 7943.28}, actual={"humidity": "20%"})
    assert pd_of(dry)[0] < 0.9 * from_table[0]


def test_absorption_over_pressure_goes_by_frequency_over_pressure():
    """The standard's scaling, at one molar concentration of water vapour."""
    thick = model_of(site("parametric", {"pressure_kpa": 100, "humidity": 0.6}), "parametric")
    thin = model_of(site("parametric", {"pressure_kpa": 50, "humidity": 0.3}), "parametric")
    for hertz in (100, 3000, 1e5):
        assert_close(thin.air.nepers_per_m(hertz / 2), thick.air.nepers_per_m(hertz) / 2, floor=0)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("parametric", {"difference_hz": 50e3}, "difference_hz: the difference frequency (50,000"),
        ("parametric", {"humidity": 70}, "found 70; for a percentage write 70%"),
        ("parametric", {"temperature_c": 293}, "temperature_c: must be from -100 to 100 degrees"),
        ("parametric", {"pressure_kpa": 101325}, "pressure_kpa: must be from 10 to 1000 kPa"),
        ("acoustic", {"humidity": 0.5}, "acoustic.humidity: needs frequency_hz"),
        ("acoustic", {"absorption_db_per_m": 0, "frequency_hz": 1e4}, "frequency_hz: cannot stand"),
        ("acoustic", {"absorption_db_per_m": 1, "humidity": 0.5}, "humidity: cannot stand beside"),
    ],
)
def test_errors(name, keys, message):
    (found,) = problems(site(name, keys))
    assert found.startswith("test.yaml:1:")
    assert message in found


def test_an_error_is_reported_in_the_layer_that_makes_it():
    (found,) = problems(site("parametric", {"difference_hz": 50e3}, actual={"gain_db": 1}))
    assert ".actual." not in found
    (found,) = problems(site("acoustic", {"absorption_db_per_m": 1}, actual={"frequency_hz": 1e4}))
    assert "actual.detector.snr_db.acoustic.frequency_hz: cannot stand beside" in found
    assert "actual keeps each of the design's values" in found


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("acoustic", {"frequency_hz": 20}, "frequency_hz: 20 Hz is outside 40.5 to 1,013,250 Hz"),
        ("acoustic", {"frequency_hz": 2e6}, "frequency_hz: 2,000,000 Hz is outside"),
        ("acoustic", {"frequency_hz": 1e4, "temperature_c": -30}, "temperature_c: -30 C is out"),
        ("acoustic", {"frequency_hz": 1e4, "humidity": 0.01}, "water vapour is 0.0231% of the air"),
        ("acoustic", {"frequency_hz": 1e4, "pressure_kpa": 1000}, "1000 kPa is not below 200 kPa"),
        ("parametric", {"temperature_c": 45, "primary_level_db": 100}, "humidity: at 70% humidity"),
        ("parametric", {"difference_hz": 2}, "difference_hz: 2 Hz is outside"),
        ("parametric", {"primary_level_db": 125}, "primary_level_db: the primaries saturate"),
        ("parametric", {"radius_m": 0.002}, "radius_m: the emitter is less than a wavelength"),
    ],
)
def test_warnings_come_once_whether_from_the_design_or_its_actual(name, keys, message):
    for spec in (site(name, keys, actual={"gain_db": 1}), site(name, actual=keys)):
        (found,) = scenario(spec).warnings
        assert message in str(found)


@every_model
def test_moving_the_target_is_known_to_change_something(name, cli, write):
    ran = cli("run", write("site.yaml", json.dumps(site(name))), "--set", "target.speed=5")
    assert (ran.status, ran.err) == (0, "")


@pytest.mark.parametrize("known", [False, True])
def test_a_state_that_saturates_the_array_is_warned_of(known):
    def weather(key, value):
        entry = {f"sensors.s.detector.snr_db.parametric.{key}": value}
        states = {"mild": {"probability": 0.5}, "cold": {"probability": 0.5, "set": entry}}
        return {"weather": {"known": known, "states": states}}

    (found,) = scenario(site("parametric", conditions=weather("temperature_c", -5))).warnings
    assert "when weather is cold" in str(found)
    assert "the primaries saturate" in str(found)
    loud = site("parametric", {"primary_level_db": 125}, conditions=weather("gain_db", 1))
    assert len(scenario(loud).warnings) == 1
