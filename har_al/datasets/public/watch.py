"""Shoulder exercises on a smartwatch: the demo's recordings, which ship inside the seglearn package."""

import hashlib
import io
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from har_al.datasets.dataset import Dataset
from har_al.errors import InputError, require
from har_al.signals import Intervals, Recording, Segment

RATE = 50.0
CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
CLASSES = {
    "PEN": "pendulum",
    "ABD": "abduction",
    "FEL": "forward_elevation",
    "IR": "internal_rotation",
    "ER": "external_rotation",
    "TRAP": "trapezius_extension",
    "ROW": "upright_row",
}
NOTE = "Smartwatch recordings of shoulder exercises by Burns et al. 2018 (arXiv 1802.01489), from the seglearn package."
SHA256 = "eb122f23cdf06ef6bd6c6c5312958ec5cf9d038e2e6d457b8081662c75a42537"
_ADVICE = "Install them with: pip install seglearn==1.2.5 (har-al's `demo` extra)."


def available() -> bool:
    """Whether the package that holds the recordings is installed."""
    return _locate() is not None


def load() -> Dataset:
    """Load ten people doing seven exercises with each arm. A recording is one exercise, which its name doesn't show."""
    path = _locate()
    if path is None:
        raise InputError(f"The watch recordings are not installed. {_ADVICE}")
    content = path.read_bytes()
    require(
        hashlib.sha256(content).hexdigest() == SHA256,
        f"{path} is not the file that har-al knows, and loading it could run code. {_ADVICE}",
    )
    data = np.load(io.BytesIO(content), allow_pickle=True).item()  # Already in g and rad/s.
    recordings, rows = [], []
    for number, samples in enumerate(data["X"]):
        person = f"user{data['subject'][number]:02d}"
        name = f"{person}/{'right' if data['side'][number] else 'left'}_{number:03d}"
        segment = Segment(0.0, np.ascontiguousarray(samples, dtype=np.float32))
        recordings.append(Recording(name, person, RATE, CHANNELS, (segment,)))
        rows.append((name, 0.0, len(samples) / RATE, CLASSES[data["y_labels"][data["y"][number]]]))
    recordings.sort(key=lambda recording: recording.name)
    return Dataset("watch", tuple(recordings), Intervals.from_rows(rows).merged(), tuple(CLASSES.values()), note=NOTE)


def _locate() -> Path | None:
    """Find seglearn's data file without importing seglearn, which is old and has many imports."""
    spec = find_spec("seglearn")
    if spec is None or spec.origin is None:
        return None
    path = Path(spec.origin).parent / "data" / "watch_dataset.npy"
    return path if path.is_file() else None
