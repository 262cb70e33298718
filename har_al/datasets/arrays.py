"""Load windows that are already cut, from arrays or an .npz file."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from har_al.datasets.dataset import Dataset
from har_al.datasets.preprocessing import preprocess
from har_al.errors import InputError, InputWarning, first_few, require
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.channels import accelerometers
from har_al.signals.windows import MIN_LENGTH

ASSUMED_RATE = 50.0
GRAVITY = 9.80665
NOTE = "The windows came already cut and without time order, so nothing here uses a window's neighbours in time."
_KEYS = ("X", "y", "groups", "rate", "channels", "test_groups")


def from_windows(
    X: ArrayLike,
    y: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    test_groups: ArrayLike | None = None,
    name: str = "windows",
) -> Dataset:
    """Make a data set of precut windows. Window i of `dataset.windows()`, and row i of `predict`, is `X[i]`.

    Adjacent rows of one person form a recording with made-up times, named by its first row, such as `row340-p02`.
    Prediction is much faster if each person's rows are adjacent. The windows have no neighbours in time, so whatever
    relies on time order is left out. `numpy.savez("cut.npz", X=X, y=y, ...)` writes the same for `--data cut.npz`.

    >>> data = from_windows(np.ones((4, 1, 50)), ["sit", "walk", None, "sit"], groups=[1, 1, 2, 2], rate=25)
    >>> data.windows(), data.classes, data.people
    (<4 windows of 2 s from 2 recordings>, ('sit', 'walk'), ('1', '2'))

    Args:
        X: Samples, shaped (window, channel, time).
        y: Each window's class, as a name or a whole number. None, "", NaN and -1 mean that it has no label.
        groups: Each window's person, by whom the data is split. By default all are one person's.
        rate: Samples a second.
        channels: The channels' names. Use acc_x ... gyro_z, in g and rad/s, to have them treated as those sensors.
        test_groups: The people of an official test side.
        name: The data set's name in reports.
    """
    signals = _signals(X, channels)
    count, _, length = signals.shape
    names = tuple(f"channel{at}" for at in range(signals.shape[1])) if channels is None else tuple(map(str, channels))
    _to_g(signals, names)
    if rate is None:
        warnings.warn(f"The windows have no `rate`, so {ASSUMED_RATE:g} Hz is assumed.", InputWarning, stacklevel=2)
    rate = ASSUMED_RATE if rate is None else rate
    require(isinstance(rate, int | float | np.number) and 0 < rate < math.inf, f"The rate must be in Hz, not {rate!r}.")
    labels = [None] * count if y is None else [None if one == "-1" else one for one in _texts(y, "y", count)]
    people = ["all"] * count if groups is None else _texts(groups, "groups", count)
    require(None not in people, "Some windows have no value in `groups`. Give each its person.")

    # Adjacent rows of one person are a recording, named by its first row, so that sorting keeps the windows' order.
    recordings, rows, seconds = [], [], length / float(rate)
    for person, adjacent in groupby(range(count), key=lambda row: str(people[row])):
        run, segments = list(adjacent), []
        title = f"row{run[0]}-{person}"
        for place, row in enumerate(run):
            segments.append(Segment(start := round(2 * place * seconds, 6), np.ascontiguousarray(signals[row].T)))
            if label := labels[row]:
                rows.append((title, start, round(start + seconds, 6), label))
        recordings.append(Recording(title, person, float(rate), names, tuple(segments)))

    tested = [] if test_groups is None else [str(one) for one in _texts(np.atleast_1d(test_groups), "test_groups")]
    unknown = sorted(set(tested) - set(people))
    require(not unknown, f"test_groups names {first_few(unknown)}, who are not in groups.")
    dataset = Dataset(name, tuple(recordings), test_people=tuple(dict.fromkeys(tested)), note=NOTE, precut=True)
    return dataset.labelled(Intervals.from_rows(rows))


def on_model_grid(
    X: ArrayLike, rate: float | None, channels: Sequence[str] | None, to_rate: float, to: Sequence[str], length: int
) -> Recording:
    """Convert windows to a model's rate and channels, as a recording with a segment of at least `length` for each."""
    shape = tuple(np.shape(X))
    require(
        len(shape) != 3 or ((channels is not None or shape[1] == len(to)) and (rate is not None or shape[2] == length)),
        f"X is shaped {shape}, but the model reads (window, {len(to)} channels, {length} samples) of {', '.join(to)} "
        f"at {to_rate:g} Hz. Give the `rate` and `channels` of X, to have it converted.",
    )
    given = from_windows(X, rate=to_rate if rate is None else rate, channels=to if channels is None else channels)
    recording, _ = preprocess(replace(given.recordings[0], name="X"), to, to_rate, calibrate=False)
    missing = max(0, length - len(recording.segments[0].samples))
    require(
        missing <= math.ceil(to_rate / given.rate),  # A window's length is rounded to whole samples at each rate.
        f"The windows of X last {given.usual_window:g} s, but the model needs {length / to_rate:g} s. Cut longer ones.",
    )
    padded = (Segment(one.start, np.pad(one.samples, ((0, missing), (0, 0)), "edge")) for one in recording.segments)
    return replace(recording, segments=tuple(padded)) if missing else recording


def holds(data: object) -> bool:
    """Whether `data` is precut windows: an .npz file, or a dictionary with the arguments of `from_windows`."""
    if isinstance(data, Mapping):
        return any(len(getattr(value, "shape", ())) == 3 for value in data.values()) or {"X", "y"} <= data.keys()
    return isinstance(data, str | os.PathLike) and Path(data).suffix.lower() == ".npz"


def load(data: Any) -> Dataset:
    """Load an .npz file or a dictionary of windows. Its keys are the arguments of `from_windows`."""
    place, name = "The dictionary", "windows"
    if not isinstance(data, Mapping):
        place, name, data = str(data), Path(data).stem, _read(Path(data).expanduser())
    given = {"X" if key == "x" else key: value for key, value in data.items()}
    require("X" in given, f"{place} has no X, the windows. It has {first_few(list(given))}, and may have {_KEYS}.")
    if unread := [key for key in given if key not in _KEYS]:
        message = f"{place} has {first_few(unread)}, which is not read. The names that are: {', '.join(_KEYS)}."
        warnings.warn(message, InputWarning, stacklevel=3)
    if "rate" in given and np.size(given["rate"]) == 1:
        given["rate"] = np.asarray(given["rate"]).item()
    try:
        return from_windows(**{key: given[key] for key in _KEYS if key in given}, name=name)
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def _read(path: Path) -> dict[str, Any]:
    require(path.is_file(), f"There is no file '{path}'.")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return {key: value.astype(str) if value.dtype.kind == "S" else value for key, value in stored.items()}
    except Exception as error:  # Damage shows as any of many errors.
        raise InputError(
            f"{path} is damaged, or holds Python objects, which could run code when read. Write it with numpy.savez, "
            "and names as `.astype(str)`."
        ) from error


def _signals(given: Any, channels: Sequence[str] | None) -> NDArray[np.float32]:
    try:
        signals = np.array(np.asarray(given), dtype=np.float32)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"X must be numbers on the CPU, in windows of one length ({error}).") from error
    wanted = f"X must be shaped (window, channel, time), but is {signals.shape}"
    require(signals.ndim == 3 and signals.size, f"{wanted}.")
    _, width, length = signals.shape
    turn = "If time comes before the channels, give X.transpose(0, 2, 1)."
    if channels is None:
        require(width <= length, f"{wanted}. {turn} If there are that many channels, name them in `channels`.")
    else:
        require(not isinstance(channels, str), f"`channels` is a list of names, not {channels!r}.")
        require(len(channels) == width, f"{wanted}, and `channels` has {len(channels)} names. {turn}")
        require(len(set(channels)) == width, f"`channels` has a name twice: {', '.join(map(str, channels))}.")
    require(length >= MIN_LENGTH, f"{wanted}, and a window needs {MIN_LENGTH} samples. {turn}")
    broken = np.flatnonzero(~np.isfinite(signals).all(axis=(1, 2))).tolist()
    require(not broken, f"X has NaN or infinite values in the windows {first_few(broken)}. Fill or drop them.")
    return signals


def _to_g(signals: NDArray[np.float32], channels: Sequence[str]) -> None:
    for sensor in accelerometers(channels):
        if 0.7 < np.median(np.linalg.norm(signals[:, sensor.axes].mean(axis=2), axis=1)) / GRAVITY < 1.3:
            signals[:, sensor.axes] /= GRAVITY
            warnings.warn(f"{sensor.name} seems to be in m/s², and was converted to g.", InputWarning, stacklevel=3)


def _texts(given: Any, what: str, count: int | None = None) -> list[str | None]:
    """Convert each value to a name, or to None if it is missing. 2.0 becomes "2"."""
    values = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    require(
        values.ndim == 1 and count in (None, len(values)),
        f"`{what}` must have one value for each of the {count} windows, but is shaped {values.shape}."
        + (" For one-hot labels, give y.argmax(axis=1)." if values.ndim == 2 and what == "y" else ""),
    )

    def text(value: Any) -> str | None:
        value = value.item() if hasattr(value, "item") else value
        if isinstance(value, float):
            require(math.isnan(value) or value.is_integer(), f"`{what}` holds names or whole numbers, not {value}.")
            return None if math.isnan(value) else str(int(value))
        return None if value is None else (value.decode() if isinstance(value, bytes) else str(value)).strip() or None

    return [text(value) for value in values.tolist()]
