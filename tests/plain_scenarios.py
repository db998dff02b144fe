"""Seeded scenarios that a newcomer might write: a target that moves, and one or two sensors.

Run it to count those that are refused: python tests/plain_scenarios.py FIRST_SEED SEEDS
"""

import sys
import time

import numpy as np

import jadefuse


def plain_scenario(seed):
    """The target may stay far off, pass by or arrive, so a sensor is often nearly blind."""
    draw = np.random.default_rng(seed)
    start, passing = float(draw.choice([100, 300, 1000])), float(draw.choice([0, 0, 10, 50]))
    steps = int(draw.choice([30, 60, 100, 200]))
    speed = round(start / steps * draw.uniform(0.3, 1.8), 2)
    sensors = {}
    for name in ("radar", "camera")[: draw.integers(1, 3)]:
        pf, reach = float(draw.choice([0.2, 0.1, 0.01, 1e-3])), float(draw.choice([20, 50, 150]))
        sensor = {"position": [0, 0], "pf": pf}
        law = draw.choice(["exponential", "radar equation", "limited"])
        if law == "radar equation":
            sensor["detector"] = {
                "model": "swerling1",
                "snr_db": f"10 - 40*log10((range + 1)/{reach})",
            }
        else:
            sensor["pd"] = f"{pf} + {0.95 - pf}*exp(-range/{reach})"
        if law == "limited":
            sensor["max_range"] = 2 * reach
        sensors[name] = sensor
    targets = [{"pd": 0.9, "pf": 0.1}, {"pd": 0.99, "pf": float(draw.choice([0.01, 1e-4]))}]
    stages = zip(sensors, targets[-len(sensors) :], strict=True)
    return {
        "steps": steps,
        "target": {"path": [[passing, start], [passing, -start]], "speed": speed},
        "sensors": sensors,
        "stages": [{"output": name, "targets": each} for name, each in stages],
    }


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    refused = 0
    for seed in range(first, first + count):
        began = time.process_time()
        try:
            ending = jadefuse.evaluate(jadefuse.from_dict(plain_scenario(seed))).accuracy.method
        except jadefuse.LimitError as error:
            ending, refused = error, refused + 1
        print(f"{seed}: {time.process_time() - began:.1f} s, {ending}", flush=True)
    print(f"{refused} of {count} were refused")
