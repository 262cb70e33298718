"""Loading a data set from a name, a path or data in memory."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from har_al.datasets import arrays, dataframes, folder
from har_al.datasets.dataset import Dataset
from har_al.datasets.labelling import relabelled
from har_al.datasets.public import catalog, watch
from har_al.datasets.simulated.activities import simulate
from har_al.datasets.simulated.free_living import simulate_days
from har_al.errors import require
from har_al.progress import log
from har_al.readers import Coding, Reading
from har_al.readers.tables import archives
from har_al.signals.axes import remapped
from har_al.signals.calibration import calibrated
from har_al.signals.channels import choose
from har_al.signals.disk_arrays import DiskArrays
from har_al.signals.resample import resample

BUILT_IN: dict[str, Callable[[], Dataset]] = {
    "watch": watch.load,
    "simulated": simulate,
    "simulated-days": simulate_days,
}


def load(
    data: str | Path | Any,
    *,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    labels: str | Path | None = None,
    coding: Coding = Coding(),
    reading: Reading = Reading(),
    calibrate: bool = False,
) -> Dataset:
    """Load a data set by its name, from a folder or file whose kind is recognised, or from tables in memory.

    What was guessed is logged, what was dropped or repaired is an `InputWarning`, and what is ambiguous is an
    `InputError` that names the setting to give. A folder with a public data set's name is used instead of a download.

    >>> load("simulated", channels=["acc"], rate=25).channels
    ('acc_x', 'acc_y', 'acc_z')

    Args:
        data: `watch`, `simulated`, or a public data set to download: `hapt`, `harth`, `uci-har` or `opportunity`. Or a
            path. Or a DataFrame or an array, or a dictionary of those by `PERSON/RECORDING`. Or an .npz file or a
            dictionary with the arguments of `from_windows`. Or a data set that is loaded already.
        channels: The channels to keep, by name or prefix, such as `thigh`, `acc` or `gyro_z`. By default, all.
        rate: Samples a second to bring all recordings to. By default, the rate that most of them have.
        labels: A file or folder of labels to use in place of the data's own: intervals, a diary, ELAN or Label Studio.
        coding: What the codes and times in the labels mean.
        reading: What to assume where a file leaves something open.
        calibrate: Calibrate each accelerometer to gravity, where its still moments allow that.
    """
    require(rate is None or 0 < rate < math.inf, f"--rate must be a positive number of samples a second, not {rate}.")
    channels = [channels] if isinstance(channels, str) else channels
    read = _as_stored if isinstance(data, str | os.PathLike) else dataframes.load
    if isinstance(data, Dataset) or arrays.holds(data):
        dataset = _with_channels(data if isinstance(data, Dataset) else arrays.load(data), channels)
    else:
        dataset = read(data, channels, rate, reading)
    if reading.axes:
        dataset = replace(dataset, recordings=remapped(dataset.recordings, reading.axes))
    if rate is not None:
        dataset = replace(dataset, recordings=tuple(resample(recording, rate) for recording in dataset.recordings))
    if calibrate and not dataset.precut:
        store = DiskArrays()
        dataset = replace(dataset, recordings=tuple(store.keep(calibrated(one)) for one in dataset.recordings))
    return relabelled(dataset, labels, reading, coding)


def own_files(data: str | Path | Any) -> Path | None:
    """The path that `data` names, if it holds a user's own files and no built-in or public data set."""
    if not isinstance(data, str | os.PathLike) or not str(data) or (isinstance(data, str) and data in BUILT_IN):
        return None
    path = Path(data).expanduser()
    exists = path.exists() or archives.container_of(path)
    return path if exists and not (arrays.holds(path) or catalog.holds(path)) else None


def _with_channels(dataset: Dataset, channels: Sequence[str] | None) -> Dataset:
    chosen = choose(dataset.channels, channels, f"'{dataset.name}'")
    return replace(dataset, recordings=tuple(recording.select(chosen) for recording in dataset.recordings))


def _as_stored(data: str | Path, channels: Sequence[str] | None, rate: float | None, reading: Reading) -> Dataset:
    """Load a named data set or a path. Tables are brought to `rate` here, so that none is resampled twice."""
    name, path = str(data), Path(data).expanduser()
    if name in BUILT_IN and not (isinstance(data, Path) and path.exists()):
        if path.exists():
            log.info("'%s' is the built-in data set. For the folder of that name, write ./%s", name, name)
        return _with_channels(BUILT_IN[name](), channels)
    if isinstance(data, str) and name in catalog.SOURCES and not path.exists():
        path = catalog.fetch(name)
    require(
        name and (path.exists() or archives.container_of(path)),
        f"There is no file or folder '{data}'. Give the path of your recordings, or one of: "
        f"{', '.join([*BUILT_IN, *catalog.SOURCES])}.",
    )
    return catalog.load(path, channels, rate, reading) or folder.load(path, channels, rate, reading)
