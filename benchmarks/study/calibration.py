"""Calibration against a known distortion, and calibration and wear beside scikit-digital-health's."""

import json
import subprocess
from collections.abc import Iterator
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
from har_al.signals.calibration import Calibration, calibrated, fit_calibrations
from har_al.signals.wear import Epochs, Wear

DISTORTIONS = 20
LEAST_HOURS = 12
"""The peer calibrates nothing shorter, so a shorter recording is repeated for it."""


def measure(folder: Path, data: Path, peer_python: str) -> dict[str, str]:
    real = [one for one in har_al.load(data / "panel/sens-lab").recordings if not _fit(one).obstacle]
    write_week(week := folder / "week.cwa")
    (simulated,), of_the_week = har_al.load(week).recordings, _ask(peer_python, week)
    theirs = {one: _ask(peer_python, _saved(one, folder, LEAST_HOURS + 1), LEAST_HOURS) for one in real}
    names = {one: f"SENS, {one.person}" for one in real} | {simulated: "The simulated week"}
    calibration = [
        _calibration_row(names[one], one, found, distort=one in real)
        for one, found in (theirs | {simulated: of_the_week}).items()
    ]
    wear = [_wear_row("The simulated week", [(simulated, of_the_week)])]
    for name in DAYS:
        recordings = har_al.load(data / "composed" / name).recordings
        wear.append(_wear_row(name, [(one, _ask(peer_python, _saved(one, folder))) for one in recordings]))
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
        "wear": markdown(["Minutes not worn", "By both", "By har-al alone", "By the peer alone"], wear),
    }


def _samples(recording: Recording) -> NDArray[np.float32]:
    return np.concatenate([segment.samples for segment in recording.segments])


def _fit(recording: Recording) -> Calibration:
    return fit_calibrations(recording.channels, Epochs.of(recording))[0]


def _saved(recording: Recording, folder: Path, hours: float = 0) -> Path:
    """For the peer: the recording's samples, repeated to last at least so long."""
    samples = _samples(recording)
    repeats = int(hours * 3600 * recording.rate / len(samples)) + 1
    np.savez(folder / "samples.npz", accel=np.tile(samples, (repeats, 1)), fs=recording.rate)
    return folder / "samples.npz"


def _ask(python: str, file: Path, min_hours: int = 72) -> dict[str, Any]:
    return dict(json.loads(subprocess.check_output([python, peer.__file__, file, str(min_hours)])))


def _calibration_row(name: str, recording: Recording, theirs: dict[str, Any], distort: bool) -> list[str]:
    epochs, ours = Epochs.of(recording), _fit(recording)
    still = epochs.mean[(epochs.spread < 0.013).all(axis=1)]
    by_us, by_them = still * ours.gain + ours.offset, still * theirs.get("gain", np.nan) + theirs.get("offset", np.nan)
    errors = [np.abs(np.linalg.norm(means, axis=1) - 1).mean() for means in (still, by_us, by_them)]
    errors += [np.linalg.norm(by_us - by_them, axis=1).mean(), max(_left_over(recording)) if distort else np.nan]
    return [name, *("" if np.isnan(error) else f"{1000 * error:.1f}" for error in errors)]


def _left_over(recording: Recording) -> Iterator[float]:
    """For each random distortion of a calibrated recording, the largest error of any sample under 2 g afterwards."""
    random, true = np.random.default_rng(0), replace(calibrated(recording), calibrated=False)
    usual = np.linalg.norm(_samples(true), axis=1) < 2
    for _ in range(DISTORTIONS):
        gain, offset = random.uniform(0.95, 1.05, 3), random.uniform(-0.05, 0.05, 3)
        segments = tuple(Segment(one.start, np.float32(one.samples * gain + offset)) for one in true.segments)
        yield float(np.abs(_samples(calibrated(replace(true, segments=segments))) - _samples(true))[usual].max())


def _wear_row(name: str, results: list[tuple[Recording, dict[str, Any]]]) -> list[str]:
    minutes = np.zeros(3)
    for recording, theirs in results:
        seconds = np.arange(recording.duration)
        by_us, by_them = _inside(Wear().unworn(recording), seconds), ~_inside(theirs["worn"], seconds)
        minutes += np.sum([by_us & by_them, by_us & ~by_them, by_them & ~by_us], axis=1) / 60
    return [name, *(f"{value:.0f}" for value in minutes)]


def _inside(stretches: list[tuple[float, float]], seconds: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.searchsorted(np.ravel(stretches), seconds, side="right") % 2 == 1
