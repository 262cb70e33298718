"""scikit-digital-health reads a file, calibrates it and finds wear. Run as a script, in an environment of its own.

It takes a .cwa, or an .npz with `accel` and `fs`, then any further arguments of `process` as numbers, and prints JSON.
"""

import json
import sys
import warnings
from typing import Any

import numpy as np


def process(path: str, min_hours: int = 72, compare: bool = False) -> dict[str, Any]:
    from skdh.io import ReadCwa
    from skdh.preprocessing import AccelThresholdWearDetection, CalibrateAccelerometer

    if path.endswith(".cwa"):
        data = ReadCwa().predict(file=path)
    else:
        stored = np.load(path)
        accel, rate = stored["accel"].astype(float), float(stored["fs"])
        data = {"accel": accel, "fs": rate, "time": np.arange(len(accel)) / rate}
    data |= CalibrateAccelerometer(min_hours=min_hours).predict(**data)
    found = {}
    for key, setup_rule in [("worn", True), ("worn_without_setup_rule", False)][: 1 + compare]:
        wear = AccelThresholdWearDetection(apply_setup_criteria=setup_rule).predict(**data)["wear"]
        found[key] = (data["time"][wear] - data["time"][0]).tolist()
    if "scale" in data:  # It adds its offset before it scales.
        found |= {"gain": data["scale"].tolist(), "offset": (data["offset"] * data["scale"]).tolist()}
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(process(sys.argv[1], *map(int, sys.argv[2:]))))
