"""Calibration against a known distortion, and calibration and wear beside scikit-digital-health's."""

import json
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import har_al
from benchmarks.pages import markdown
from benchmarks.study import peer
from benchmarks.study.minutes import DAYS
from benchmarks.study.week import write_week
from har_al.signals import Recording, Segment
from har_al.signals.calibration import Calibration, corrected, fit_calibrations
from har_al.signals.wear import Epochs, Wear

DISTORTIONS = 20
LEAST_HOURS = 12
"""The peer calibrates nothing shorter, so a shorter recording is repeated for it."""

_WEAR = ["Not worn", "har-al finds", "The peer finds", "Worn, har-al drops", "The peer drops", "Without its setup rule"]


def measure(folder: Path, data: Path, peer_python: str) -> dict[str, str]:
    real = [one for one in har_al.load(data / "panel/sens-lab", calibrate=False).recordings if not _fit(one).obstacle]
    write_week(week := folder / "week.cwa")
    (simulated,), of_the_week = har_al.load(week, calibrate=False).recordings, _ask(peer_python, week)
    theirs = {one: _ask(peer_python, _saved(one, folder, LEAST_HOURS + 1), LEAST_HOURS) for one in real}
    names = {one: f"SENS, {one.person}" for one in real} | {simulated: "The simulated week"}
    calibration = [
        _calibration_row(names[one], one, found, distort=one in real)
        for one, found in (theirs | {simulated: of_the_week}).items()
    ]
    unworn = [(3600 * (hour + 22), 3600 * (hour + 24)) for hour in range(0, 168, 24)]
    wear = [_wear_row("The simulated week", [(simulated, _inside(unworn, simulated), of_the_week)])]
    for name in DAYS.values():
        days, results = har_al.load(data / "composed" / name, calibrate=False), []
        for one in days.recordings:
            labelled = days.labels.table.filter(recording=one.name).select("start", "end").rows()
            results.append((one, ~_inside(labelled, one), _ask(peer_python, _saved(one, folder))))
        wear.append(_wear_row(name, results))
    head = [
        "Recording",
        "Error as recorded",
        "After har-al",
        "After the peer",
        "Between the two",
        "Left of a distortion",
    ]
    return {
        "calibration": markdown(head, calibration),
        "wear": markdown(["Minutes", *_WEAR], wear),
    }


def _calibrated(recording: Recording) -> Recording:
    return corrected(recording, fit_calibrations(recording))


def _samples(recording: Recording) -> NDArray[np.float32]:
    return np.concatenate([segment.samples for segment in recording.segments])


def _fit(recording: Recording) -> Calibration:
    return fit_calibrations(recording)[0]


def _saved(recording: Recording, folder: Path, hours: float = 0) -> Path:
    """For the peer: the recording's samples, repeated to last at least so long."""
    samples = _samples(recording)
    repeats = int(hours * 3600 * recording.rate / len(samples)) + 1
    np.savez(folder / "samples.npz", accel=np.tile(samples, (repeats, 1)), fs=recording.rate)
    return folder / "samples.npz"


def _ask(python: str, file: Path, min_hours: int = 72) -> dict[str, Any]:
    return dict(json.loads(subprocess.check_output([python, peer.__file__, "process", file, str(min_hours), "1"])))


def _calibration_row(name: str, recording: Recording, theirs: dict[str, Any], distort: bool) -> list[str]:
    epochs, ours = Epochs.of(recording), _fit(recording)
    still = epochs.mean[(epochs.spread < 0.013).all(axis=1)]
    by_us, by_them = still * ours.gain + ours.offset, still * theirs.get("gain", np.nan) + theirs.get("offset", np.nan)
    errors = [np.abs(np.linalg.norm(means, axis=1) - 1).mean() for means in (still, by_us, by_them)]
    errors += [np.linalg.norm(by_us - by_them, axis=1).mean(), max(_left_over(recording)) if distort else np.nan]
    return [name, *("" if np.isnan(error) else f"{1000 * error:.1f}" for error in errors)]


def _left_over(recording: Recording) -> Iterator[float]:
    """For each random distortion of a calibrated recording, the largest error of any sample under 2 g afterwards."""
    random, true = np.random.default_rng(0), replace(_calibrated(recording), calibrated=False)
    usual = np.linalg.norm(_samples(true), axis=1) < 2
    for _ in range(DISTORTIONS):
        gain, offset = random.uniform(0.95, 1.05, 3), random.uniform(-0.05, 0.05, 3)
        segments = tuple(Segment(one.start, np.float32(one.samples * gain + offset)) for one in true.segments)
        yield float(np.abs(_samples(_calibrated(replace(true, segments=segments))) - _samples(true))[usual].max())


def _wear_row(name: str, results: list[tuple[Recording, NDArray[np.bool_], dict[str, Any]]]) -> list[str]:
    """From each recording, the seconds in which it is truly not worn, and the peer's result."""
    minutes = np.zeros(len(_WEAR))
    for recording, true, theirs in results:
        ours = _inside(Wear().unworn(recording), recording)
        peers, plain = (~_inside(theirs[key], recording) for key in ("worn", "worn_without_setup_rule"))
        minutes += np.sum([true, ours & true, peers & true, ours & ~true, peers & ~true, plain & ~true], axis=1) / 60
    return [name, *(f"{value:.0f}" for value in minutes)]


def _inside(stretches: Sequence[tuple[float, float]], recording: Recording) -> NDArray[np.bool_]:
    """For each second of the recording, whether it lies in one of these stretches."""
    return np.searchsorted(np.ravel(stretches), np.arange(0.5, recording.duration), side="right") % 2 == 1
