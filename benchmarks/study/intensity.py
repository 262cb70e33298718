"""ENMO beside its definition on real files, and a simulated week's intensity beside scikit-digital-health's."""

import json
import subprocess
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import har_al
from benchmarks import compose
from benchmarks.pages import markdown
from benchmarks.study import peer
from benchmarks.study.week import START, write_week
from har_al.study.summary import Summary

_AXES = ["acc_x", "acc_y", "acc_z"]
_COMPARED = {
    "ENMO": "^enmo_mg$",
    "MVPA": "^mvpa_minutes$",
    "Intensity gradient": "^intensity_gradient$",
    "MX for 5, 30 and 60 min": "^mx_(5|30|60)min_mg$",
    "The same of consecutive minutes, and M10": "^(consecutive_(5|30|60)min|m10)_mg$",
}


def _summary(data: Path, out: Path) -> Summary:
    with warnings.catch_warnings(action="ignore", category=har_al.InputWarning):
        return har_al.summary("wrist", data, out, wear=None)


def from_definition(file: Path, out: Path) -> float:
    """How far the ENMO of a table of samples is from the mean over its rows, under the same calibration."""
    found, samples = _summary(file, out), pl.read_parquet(file) if file.suffix == ".parquet" else pl.read_csv(file)
    gain, offset = (
        found.quality.select(f"^{name}_.*$").fill_null(usual) for name, usual in (("gain", 1), ("offset", 0))
    )
    calibrated = samples.select(_AXES).to_numpy() * gain.to_numpy() + offset.to_numpy()
    ours = np.average(found.days["enmo_mg"], weights=found.days["wear_minutes"])
    return abs(ours / (1000 * (np.linalg.norm(calibrated, axis=1) - 1).clip(0).mean()) - 1)


def measure(folder: Path, data: Path, peer_python: str) -> dict[str, str]:
    patterns = "walks/*.csv", "nights/*/*.parquet", "panel/sens-free/*/*.csv", "panel/selfback-wrist/*/*.csv"
    files = [file for pattern in patterns for file in sorted(data.glob(pattern))[:10]]
    errors = [from_definition(file, folder / str(number)) for number, file in enumerate(files)]
    mean, most = np.mean(errors), max(errors)
    definition = f"On {len(files)} real files, ENMO is {mean:.1%} off its definition on average, {most:.1%} at most."
    write_week(drifting := folder / "p1.cwa")
    weeks = {"real bouts": _real_bouts(data, folder), "a slow clock": (drifting, drifting)}
    differences = []
    for own, for_peer in weeks.values():
        theirs = pl.DataFrame(json.loads(subprocess.check_output([peer_python, peer.__file__, "intensity", for_peer])))
        ours = _summary(own, own.with_suffix("")).days.join(theirs, on="day", how="semi")
        names = (theirs.select(pattern).columns for pattern in _COMPARED.values())
        differences.append([np.abs(ours[one].to_numpy() / theirs[one].to_numpy() - 1) for one in names])
    cells = ([f"{one.mean():.1%} ({one.max():.1%})" for one in week] for week in differences)
    head = ["Mean (largest) difference", *(f"A week of {name}" for name in weeks)]
    return {"intensity": markdown(head, zip(_COMPARED, *cells, strict=True)), "enmo": definition}


def _real_bouts(data: Path, folder: Path) -> tuple[Path, Path]:
    """Write a week of SelfBACK's bouts at exactly 50 Hz, as a table and as the peer's arrays."""
    random, pieces = np.random.default_rng(0), []
    for number, (_, tables) in enumerate(compose.people(data / "panel/selfback-wrist")):
        rate, _, bouts = compose.bouts(tables)
        own = compose.days(bouts, rate, random, number)
        pieces += [own[at][1].astype(np.float32) for at in random.permutation(len(own))]
    samples = np.resize(np.concatenate(pieces), (7 * 86_400 * 50, 3))
    times = START.astype("datetime64[ms]") + np.arange(len(samples)) * 20
    pl.DataFrame(samples, _AXES, orient="row").with_columns(time=times).write_parquet(table := folder / "p2.parquet")
    np.savez(arrays := folder / "p2.npz", accel=samples, fs=50, start=START.astype(int))
    return table, arrays
