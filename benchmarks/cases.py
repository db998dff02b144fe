"""The scenarios that the benchmarks evaluate."""

import json
import math
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import jadefuse
from jadefuse.building import Scenario, build
from jadefuse.scenario.syntax.document import read_text

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
CHECKPOINT = str(ROOT / "scenarios" / "checkpoint.yaml")


def reference(name: str, overrides: dict[str, object] | None = None) -> Scenario:
    """One of the reference scenarios."""
    return jadefuse.load(REFERENCE / f"{name}.yaml", overrides)


def _scenario(**spec: Any) -> Scenario:
    return build(read_text(json.dumps(spec), "benchmark", "benchmark", "."))


def constant_sensor() -> Scenario:
    """pf 0.4, pd 0.5, ln thresholds of 7.5 either way, 10,000 steps."""
    thresholds = {"lower": math.exp(-7.5), "upper": math.exp(7.5)}
    return _scenario(
        steps=10_000,
        sensors={"s": {"pd": 0.5, "pf": 0.4}},
        stages=[{"output": "s", "thresholds": thresholds}],
        solver={"method": "exact"},
    )


def ramp(steps: int) -> Scenario:
    """ramp-1000 over any horizon, its sensors weakened so that the test still lasts as long."""
    scale = math.sqrt(1000 / steps)
    overrides: dict[str, object] = {"steps": steps}
    for name, slope in (("near", 0.04 * scale), ("far", 0.08 * scale)):
        overrides[f"sensors.{name}"] = {"pd": f"0.5 + {slope}*k/N", "pf": f"0.5 - {slope}*k/N"}
    return reference("ramp-1000", overrides)


def constant_stages(steps: int) -> Scenario:
    """Two constant sensors with unrelated ratios, in two stages."""
    sensors = {"near": {"pd": 0.5, "pf": 0.44}, "far": {"pd": 0.5, "pf": 0.4}}
    return reference("ramp-1000", {"steps": steps, "sensors": sensors})


def window() -> Scenario:
    """Three hits in five looks over 1,000 steps, as the target comes into range."""
    return _scenario(
        steps=1000,
        sensors={"s": {"pd": "0.03 + 0.2*k/N", "pf": 0.03}},
        stages=[{"output": "s", "window": {"hits": 3, "of": 5}}],
    )


def checkpoint(persistence: float) -> Scenario:
    """The shipped checkpoint, with this persistence on all three sensors."""
    overrides = {
        f"sensors.{name}.persistence": persistence for name in ("radar", "acoustic", "trace")
    }
    return jadefuse.load(CHECKPOINT, overrides)


def _weakened(count: int) -> list[dict[str, str]]:
    """Settings of `ramp-200`'s sensors, from 80% to 120% of their design's strength."""
    strengths = [0.8 + 0.4 * n / (count - 1) for n in range(count)]
    return [
        {
            "sensors.near.pd": f"0.5 + {strength}*0.08*k/N",
            "sensors.far.pd": f"0.5 + {strength}*0.15*k/N",
        }
        for strength in strengths
    ]


def hidden_states(count: int) -> Scenario:
    """`ramp-200` under one fixed condition with so many states."""
    states = {
        f"s{n}": {"probability": 1 / count, "set": changes}
        for n, changes in enumerate(_weakened(count))
    }
    return reference("ramp-200", {"conditions": {"strength": {"states": states}}})


def changing_states(count: int) -> Scenario:
    """One irregular sensor over 200 steps, under one changing condition with so many states."""
    states = {
        f"s{n}": {"probability": 1 / count, "set": {"noise": 0.35 + 0.1 * n / (count - 1)}}
        for n in range(count)
    }
    return _scenario(
        steps=200,
        parameters={"noise": 0.4},
        conditions={"clutter": {"persistence": 0.9, "states": states}},
        sensors={"s": {"pd": "noise + 0.15 + 0.05*sin(k)", "pf": "noise"}},
        stages=[{"output": "s", "targets": {"pf": 0.01, "pd": 0.99}}],
    )


def separate_worlds(count: int) -> list[Scenario]:
    """The states of `hidden_states`, each as a scenario of its own."""
    return [reference("ramp-200", {"actual": changes}) for changes in _weakened(count)]


def _sensors(count: int) -> dict[str, Any]:
    return {f"s{n}": {"pd": f"0.5 + {n / count / 5} + 0.1*k/N", "pf": 0.3} for n in range(count)}


def wide(count: int, rule: str = "majority", steps: int = 100, **keys: object) -> Scenario:
    """One centre over independent sensors."""
    sensors = _sensors(count)
    fusion = {"all": {"rule": rule, "inputs": list(sensors), **keys}}
    return _scenario(steps=steps, sensors=sensors, fusion=fusion)


def ring(count: int) -> Scenario:
    """ring-31's shape with any odd number of sensors, over 100 steps."""
    fusion = {
        f"p{n}": {"rule": ("or", "and")[n % 2], "inputs": [f"s{n}", f"s{(n + 1) % count}"]}
        for n in range(count)
    }
    last = "p0"
    for n in range(1, count - 1, 2):
        fusion[f"v{n}"] = {"rule": "majority", "inputs": [last, f"p{n}", f"p{n + 1}"]}
        last = f"v{n}"
    return _scenario(steps=100, sensors=_sensors(count), fusion=fusion)


def write_ais_log(folder: Path, *, rows: int) -> Path:
    """A log of 100 ships in 17 columns, and a scenario that follows one. Returns the scenario."""
    with open(folder / "ships.csv", "w") as log:
        log.write(
            "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,CallSign,VesselType,Status,"
            "Length,Width,Draft,Cargo,TransceiverClass\n"
        )
        for report in range(rows // 100):
            time = (datetime(2024, 5, 1) + timedelta(seconds=10 * report)).isoformat()
            for ship in range(100):
                log.write(
                    f"{367000000 + ship},{time},{40 + ship / 100:.5f},{-70 + report / 2000:.5f},"
                    f"8.3,90.0,90,SHIP {ship},IMO{9000000 + ship},WD{ship},70,0,180,28,9.5,70,A\n"
                )
    scenario = {
        "steps": 100,
        "origin": {"lat": 40, "lon": -70},
        "target": {"track": "ships.csv", "where": {"MMSI": 367000007}},
        "sensors": {"radar": {"position": [0, 0], "pf": 0.01, "pd": "exp(-range/20000)"}},
    }
    (folder / "ships.yaml").write_text(json.dumps(scenario))
    return folder / "ships.yaml"
