"""scikit-digital-health reads a file, calibrates it and finds wear. Run as a script, in an environment of its own.

It takes a .cwa, or an .npz with `accel` and `fs`, and prints JSON.
"""

import json
import sys
import warnings
from typing import Any

import numpy as np


def process(path: str, min_hours: int) -> dict[str, Any]:
    from skdh.io import ReadCwa
    from skdh.preprocessing import AccelThresholdWearDetection, CalibrateAccelerometer

    if path.endswith(".cwa"):
        data = ReadCwa().predict(file=path)
    else:
        stored = np.load(path)
        accel, rate = stored["accel"].astype(float), float(stored["fs"])
        data = {"accel": accel, "fs": rate, "time": np.arange(len(accel)) / rate}
    data |= CalibrateAccelerometer(min_hours=min_hours).predict(**data)
    wear = AccelThresholdWearDetection().predict(**data)["wear"]
    found = {"worn": (data["time"][wear] - data["time"][0]).tolist()}
    if "scale" in data:  # It adds its offset before it scales.
        found |= {"gain": data["scale"].tolist(), "offset": (data["offset"] * data["scale"]).tolist()}
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(process(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 72)))
