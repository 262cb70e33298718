"""Calibrate a phone's accelerometer from the still moments that the same phone has sent so far."""

from pathlib import Path

import numpy as np

from har_al.serve.database import Database
from har_al.serve.readings import PhoneSession
from har_al.signals import Recording
from har_al.signals.calibration import CELL, Calibration, corrected, fit_calibration, is_still
from har_al.signals.wear import Epochs

Orientation = tuple[str | float, ...]
"""A row of the table `orientations`: a still epoch's mean. One is kept for each small cell, to bound the table."""

_fitted: dict[tuple[Path, str], tuple[object, Calibration]] = {}


def orientations(recording: Recording, session: PhoneSession) -> list[Orientation]:
    """Find the orientations in which the phone lay still, in an uncalibrated stretch of a session."""
    epochs = Epochs.of(recording)
    means = epochs.mean[is_still(epochs)] * (-1 if session.flipped else 1)
    return [(session.device, str(np.rint(mean / CELL).astype(int).tolist()), *mean.tolist()) for mean in means]


def calibrated(db: Database, session: PhoneSession, recording: Recording) -> Recording:
    """Calibrate a stretch of a session, as far as its phone's stored orientations allow."""
    key, rows = (db.folder, session.device), "FROM orientations WHERE device = ?"
    stamp = session.flipped, *db.rows(f"SELECT count(*), total(x + y + z) {rows}", session.device)[0]
    if key not in _fitted or _fitted[key][0] != stamp:
        means = np.array(db.rows(f"SELECT x, y, z {rows}", session.device), dtype=float).reshape(-1, 3)
        _fitted[key] = stamp, fit_calibration("acc", -means if session.flipped else means)
    return corrected(recording, [_fitted[key][1]])
