"""What scikit-digital-health finds in a file. Run as a script, in an environment of its own.

It takes a function's name, a .cwa or an .npz with `accel` and `fs`, and any further arguments as numbers, and
prints JSON.
"""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np


def _read(path: str) -> dict[str, Any]:
    from skdh.io import ReadCwa

    if path.endswith(".cwa"):
        return ReadCwa().predict(file=path)
    stored = np.load(path)
    accel, rate = stored["accel"].astype(float), float(stored["fs"])
    return {"accel": accel, "fs": rate, "time": stored.get("start", 0) + np.arange(len(accel)) / rate}


def sleep(path: str) -> list[int]:
    """The minutes of sleep within the sleep period, in a file of one day."""
    from skdh.preprocessing import AccelThresholdWearDetection
    from skdh.sleep import Sleep

    data, method = _read(path), Sleep(save_per_minute_results=True, min_day_hours=5)
    wear = AccelThresholdWearDetection(apply_setup_criteria=False).predict(**data)["wear"]
    method.predict(**data, wear=wear, day_ends={(12, 24): np.array([[0, len(data["time"]) - 1]])})
    if not method.sleep_aux["tso indices"]:
        return []
    (first, stop), rest = method.sleep_aux["tso indices"][0], method.sleep_aux["rest predictions"][0]
    return (first + np.flatnonzero(rest[first:stop])).tolist()


def intensity(path: str) -> list[dict[str, Any]]:
    """Each whole day's intensity at GGIR's thresholds, with all time taken as worn."""
    from skdh.activity import ActivityLevelClassification, metric_enmo
    from skdh.preprocessing import CalibrateAccelerometer, GetDayWindowIndices

    data = _read(path)
    data |= CalibrateAccelerometer().predict(**data)
    data |= GetDayWindowIndices(bases=[0], periods=[24]).predict(**data)
    levels = {"metric": "metric_enmo", "kwargs": {}, "sedentary": 0.04, "light": 0.1, "moderate": 0.4}
    found = ActivityLevelClassification(max_accel_lens=(5, 30, 60, 600), cutpoints=levels).predict(**data)
    days = []
    for at, (first, stop) in list(enumerate(data["day_ends"][0, 24]))[1:-1]:
        enmo = np.sort(1000 * metric_enmo(data["accel"][first:stop], wlen=round(5 * data["fs"])))[::-1]
        days.append(
            {
                "day": str(found["Date"][at]),
                "enmo_mg": enmo.mean(),
                "mvpa_minutes": found["wake MVPA 5s epoch [min]"][at],
                "intensity_gradient": found["wake intensity gradient"][at],
                "m10_mg": 1000 * found["wake max acc 600min [g]"][at],
                **{f"consecutive_{x}min_mg": 1000 * found[f"wake max acc {x}min [g]"][at] for x in (5, 30, 60)},
                **{f"mx_{x}min_mg": enmo[12 * x - 1] for x in (5, 30, 60)},  # It has no such measure of its own.
            }
        )
    return days


def process(path: str, min_hours: int = 72, compare: bool = False) -> dict[str, Any]:
    """Calibrate, and find wear."""
    from skdh.preprocessing import AccelThresholdWearDetection, CalibrateAccelerometer

    data = _read(path)
    data |= CalibrateAccelerometer(min_hours=min_hours).predict(**data)
    found = {}
    for key, setup_rule in [("worn", True), ("worn_without_setup_rule", False)][: 1 + compare]:
        wear = AccelThresholdWearDetection(apply_setup_criteria=setup_rule).predict(**data)["wear"]
        found[key] = (data["time"][wear] - data["time"][0]).tolist()
    if "scale" in data:  # It adds its offset before it scales.
        found |= {"gain": data["scale"].tolist(), "offset": (data["offset"] * data["scale"]).tolist()}
    return found


def measures(path: str) -> dict[str, Any]:
    """Calibrate, find wear, and compute sleep, intensity, bouts of gait and their steps, each with its defaults.

    Two things save it time: steps are found at 50 Hz, and the gait endpoints that `summary` lacks are left out.
    """
    from skdh.activity import ActivityLevelClassification
    from skdh.context import PredictGaitLumbarLgbm
    from skdh.gait import GaitLumbar
    from skdh.preprocessing import AccelThresholdWearDetection, CalibrateAccelerometer, GetDayWindowIndices
    from skdh.sleep import Sleep

    data, gait, seconds, found = _read(path), GaitLumbar(downsample=True), {}, {}
    gait._params = []
    stages = {
        "calibration": CalibrateAccelerometer(),
        "wear": AccelThresholdWearDetection(),
        "days": GetDayWindowIndices(bases=[0, 12], periods=[24, 24]),
        "sleep": Sleep(),
        "intensity": ActivityLevelClassification(),
        "gait": PredictGaitLumbarLgbm(),
        "steps": gait,
    }
    for name, stage in stages.items():
        start, stage._in_pipeline = time.process_time(), True  # As its `Pipeline` does, to pass results on.
        data, found[name] = stage.predict(**data, **({"height": 1.75} if stage is gait else {}))
        seconds[name] = round(time.process_time() - start, 1)
    counts = {"nights": len(found["sleep"]["Date"]), "days": len(found["intensity"]["Date"])}
    return counts | {"steps": len(found["steps"]["Day N"]), "seconds": seconds}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](sys.argv[2], *map(int, sys.argv[3:]))))
