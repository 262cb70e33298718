"""ENMO beside its definition on real files, and a simulated week's intensity beside scikit-digital-health's."""

import json
import subprocess
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import har_al
from benchmarks.pages import markdown
from benchmarks.study import peer
from benchmarks.study.week import write_week
from har_al.study.summary import Summary

_COMPARED = {
    "ENMO": "^enmo_mg$",
    "MVPA": "^mvpa_minutes$",
    "Intensity gradient": "^intensity_gradient$",
    "MX for 5, 30 and 60 min": "^mx_(5|30|60)min_mg$",
    "The best 5, 30 and 60 consecutive min, and M10": "^(consecutive_(5|30|60)min|m10)_mg$",
}


def _summary(data: Path, out: Path) -> Summary:
    with warnings.catch_warnings(action="ignore", category=har_al.InputWarning):
        return har_al.summary("wrist", data, out, wear=None)


def from_definition(file: Path, out: Path) -> float:
    """How far the ENMO of a table of samples is from the mean over its rows, under the same calibration."""
    found, samples = _summary(file, out), pl.read_parquet(file) if file.suffix == ".parquet" else pl.read_csv(file)
    gain, offset = (found.quality.select(f"^{name}_.*$").fill_null(usual) for name, usual in (("gain", 1), ("offset", 0)))
    calibrated = samples.select("acc_x", "acc_y", "acc_z").to_numpy() * gain.to_numpy() + offset.to_numpy()
    ours = np.average(found.days["enmo_mg"], weights=found.days["wear_minutes"])
    return abs(ours / (1000 * (np.linalg.norm(calibrated, axis=1) - 1).clip(0).mean()) - 1)


def measure(folder: Path, data: Path, peer_python: str) -> dict[str, str]:
    patterns = "walks/*.csv", "nights/*/*.parquet", "panel/sens-free/*/*.csv", "panel/selfback-wrist/*/*.csv"
    files = [file for pattern in patterns for file in sorted(data.glob(pattern))[:10]]
    errors = [from_definition(file, folder / str(number)) for number, file in enumerate(files)]
    rows = [(f"ENMO of {len(files)} real files, from its definition", f"{np.mean(errors):.2%}", f"{max(errors):.2%}")]
    write_week(week := folder / "p1.cwa")
    theirs = pl.DataFrame(json.loads(subprocess.check_output([peer_python, peer.__file__, "intensity", week])))
    ours = _summary(week, folder / "week").days.join(theirs, on="day", how="semi")
    for name, pattern in _COMPARED.items():
        names = theirs.select(pattern).columns
        differences = np.abs(ours[names].to_numpy() / theirs[names].to_numpy() - 1)
        rows.append((name, f"{differences.mean():.2%}", f"{differences.max():.2%}"))
    return {"intensity": markdown(["Difference", "Mean", "Largest"], rows)}
