"""Report how a file or folder is read, as plain dictionaries and lists."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from har_al.datasets import arrays, folder
from har_al.datasets.dataset import Dataset
from har_al.datasets.listing import Listing
from har_al.datasets.loading import load
from har_al.datasets.public import catalog, harth
from har_al.datasets.sources import file_sources, kept_in
from har_al.errors import InputError, InputWarning, require
from har_al.files import check_picture
from har_al.readers import Coding, Reading
from har_al.readers.epochs import refuse_epochs
from har_al.readers.file_groups import leading
from har_al.readers.labels.files import holds_labels, read_labels
from har_al.readers.recordings import FileContents, read_sensors
from har_al.readers.tables import archives
from har_al.reports.checkpoint_inspection import checkpoint_facts, is_checkpoint, located
from har_al.reports.label_inspection import label_file_facts
from har_al.signals import Intervals, Recording
from har_al.signals.axes import remapped
from har_al.signals.channels import Triad, accelerometers
from har_al.signals.disk_arrays import DiskArrays
from har_al.signals.orientation import AXES, vertical_axes
from har_al.signals.wear import Wear

Facts = dict[str, Any]


def inspect(
    data: str | Path | Dataset,
    *,
    channels: Sequence[str] | None = None,
    reading: Reading = Reading(),
    plot: str | Path | None = None,
    labels: str | Path | None = None,
    coding: Coding = Coding(),
) -> Facts:
    """Describe how each recording is read, at its own rate. A faulty file in a folder doesn't stop the others.

    >>> facts = inspect("simulated")
    >>> facts["rate_hz"], facts["duration_s"], facts["recordings"][0]["name"]
    (50.0, 3600.0, 'p1')

    Args:
        data: A file or folder of recordings, the name of a data set, a label file, a checkpoint or a shipped model.
        channels: The channels to read, by name or prefix.
        reading: What to assume where a file leaves something open.
        plot: A .png, .svg or .pdf file to draw the signals and labels in.
        labels: A label file or folder, to show how its labels fall on the recordings.
        coding: What the codes and times in the labels mean.

    Returns:
        One recording's facts, or else totals and a list of `recordings`. Both have `errors`, for files that can't be
        read, and `notes`. For a label file, its `format`, `rows` and `labels`. For a checkpoint, its `channels`,
        `classes`, `parts`, `origin` and `training`, and its examples for replay as counts of `raw_windows` and
        `feature_rows`.

        A recording has `samples` (rows read), `duration_s` (gaps included), `rate_hz`, `measured_rate_hz` (by the
        device's clock), `start`, `channels`, each channel's `mean` in g and rad/s, and each sensor's `units` in the
        file, `gravity` and `vertical` axis. `gaps`, `idle_sleep` and `unworn` are lists of starts and ends in seconds;
        `unworn` has the still stretches of half the length that counts as not worn. `labels` has each class's
        seconds, and `labelled` the start, end and class of each bout.
    """
    if isinstance(data, str | Path) and is_checkpoint(file := located(data)):
        require(not (plot or labels or channels), f"{file} is a checkpoint, which has no signals to choose or draw.")
        return checkpoint_facts(file) | {"errors": [], "notes": []}
    if plot is not None:
        from har_al.reports import signal_overview  # matplotlib takes a second to import.

        plot = Path(plot).expanduser()
        check_picture(plot, "--plot")
    whole = _whole_data_set(data, channels, reading)
    reader = _LenientReader(channels)
    try:
        found = list(_of_data_set(whole) if whole else reader.of(Path(str(data)).expanduser(), reading))
    except InputError:
        if not channels and (model := Path(str(data), "model.ckpt").expanduser()).is_file():  # A run's folder.
            return inspect(model, plot=plot, labels=labels)
        if channels or not (file := Path(str(data)).expanduser()).is_file() or not holds_labels(file):
            raise
        refuse_epochs(file)
        require(not plot and not labels, f"{file} holds labels. Name the recordings first: DATA --labels {file}")
        with _noting(reader.notes):
            return label_file_facts(file, reading, coding) | {"errors": [], "notes": reader.notes}
    recordings = tuple(recording for recording, _ in found)
    if reading.axes:
        recordings = remapped(recordings, reading.axes)
    each = [_measured(recording) | known for recording, (_, known) in zip(recordings, found, strict=True)]
    if labels is not None:
        with _noting(reader.notes):
            placed = read_labels(Path(labels).expanduser(), recordings, reading, coding).classes
        each = [facts | _of_labels(placed, recording) for facts, recording in zip(each, recordings, strict=True)]
    if plot is not None:
        signal_overview.draw(recordings, each, Path(plot))
    return (each[0] if len(each) == 1 else _totals(each)) | {"errors": reader.errors, "notes": reader.notes}


class _LenientReader:
    """Reads files as `load` does, but collects the errors and warnings instead of raising them."""

    def __init__(self, channels: Sequence[str] | None) -> None:
        self.channels = channels
        self.errors: list[str] = []
        self.notes: list[str] = []
        self._warnings: dict[Path, list[str]] = defaultdict(list)

    def of(self, path: Path, reading: Reading) -> Iterator[tuple[Recording, Facts]]:
        listing = Listing(path, lambda error: self.errors.append(str(error)), reading.join_placements)

        def note_fault(file: Path, error: InputError) -> None:
            groups = (one for group in listing.candidates for one in (*dict(group.placements).values(), group))
            with listing.reading(*next(group.files.values() for group in groups if group.place == file)):
                raise error

        sources, store = file_sources(listing, self._read), DiskArrays()
        reads = [partial(source.read, self.channels, on_fault=note_fault) for source in sources]
        with _noting(self.notes):
            contents = {file: kept_in(store, one) for file, one in folder.read_each(reads, replace(reading, axes=None))}
            listing.report_unread(listing.read_as(contents))
            recordings = [one for content in contents.values() for one in content.recordings]
            folder.warn_of_unused_overrides(recordings, reading, listing)
        contents = folder.with_side_files(contents, listing, reading)
        try:
            with _noting(self.notes):
                folder.require_alike(contents, reading)
        except InputError as error:
            self.notes.append(f"These can't be used together. {error}")
        for group in listing.candidates:
            for file in (one.place for _, one in group.placements if one.place not in contents):
                self._warnings[group.place] += self._warnings[file]
        for place, content in contents.items():
            for at, recording in enumerate(content.recordings):
                own = [*self._warnings[place], *(doubt.message for doubt in content.doubts[at])]
                with _noting(own):
                    known = _of_file(content, at) | _of_companions(recording)
                yield recording, {"file": str(place)} | known | {"warnings": list(dict.fromkeys(own))}

    def _read(self, files: Mapping[str, Path], channels: Sequence[str] | None, reading: Reading) -> FileContents:
        with _noting(self._warnings[files[leading(files)]]):
            return read_sensors(files, channels, reading)


@contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        yield
    notes.extend(str(one.message) for one in caught if issubclass(one.category, InputWarning))


def _whole_data_set(data: Any, channels: Sequence[str] | None, reading: Reading) -> Dataset | None:
    """Load a data set that has a loader of its own. None for a user's files, which are read one by one."""
    if isinstance(data, Dataset) or arrays.holds(data):
        return load(data, channels=channels, calibrate=False)
    path = Path(data).expanduser()
    if not data or not (path.exists() or archives.container_of(path)):
        return load(data, channels=channels, reading=replace(reading, axes=None), calibrate=False)
    return None if harth.holds(path) else catalog.load(path, channels, None, reading)


def _of_data_set(dataset: Dataset) -> Iterator[tuple[Recording, Facts]]:
    for one in dataset.recordings:
        yield one, {"format": dataset.name} | _of_labels(dataset.labels, one) | _of_companions(one)


def _of_file(contents: FileContents, at: int) -> Facts:
    return {
        "format": contents.format,
        "samples": contents.rows[at],
        "measured_rate_hz": contents.measured_rates[at],
        "units": contents.units.found,
        "gravity": contents.units.gravity,
        "guesses": list(contents.guesses),
    } | _of_labels(contents.labels, contents.recordings[at])


def _of_companions(recording: Recording) -> Facts:
    try:
        track, steps = recording.companions.track, recording.companions.steps
    except InputError as error:
        warnings.warn(str(error), InputWarning, stacklevel=2)
        return {}
    return {"gps_fixes": track and len(track.time), "steps": steps and round(steps.total[-1] - steps.total[0])}


def _of_labels(labels: Intervals, recording: Recording) -> Facts:
    bouts = [list(row[1:]) for row in labels.table.filter(recording=recording.name).iter_rows()]
    seconds: dict[str, float] = defaultdict(float)
    for start, end, label in bouts:
        seconds[label] = round(seconds[label] + end - start, 3)
    return {"labels": dict(seconds), "labelled": bouts}


def _measured(recording: Recording) -> Facts:
    """Compute the facts that come from a recording's samples, and give the other facts empty values."""
    lengths = [len(segment.samples) for segment in recording.segments]
    total = sum(segment.samples.sum(axis=0, dtype=np.float64) for segment in recording.segments)
    spans = [
        (one.start, one.start + size / recording.rate) for one, size in zip(recording.segments, lengths, strict=True)
    ]
    gaps = [(end, start) for (_, end), (start, _) in pairwise([(0.0, 0.0), *spans]) if start - end > 0.1]
    sensors = accelerometers(recording.channels)
    return {
        "name": recording.name,
        "person": recording.person,
        "file": None,
        "format": None,
        "samples": sum(lengths),
        "rate_hz": recording.rate,
        "measured_rate_hz": recording.rate,
        "start": recording.clock and recording.clock.isoformat(timespec="milliseconds"),
        "duration_s": round(recording.duration, 3),
        "channels": list(recording.channels),
        "units": {},
        "gravity": {},
        "mean": dict(zip(recording.channels, np.round(np.divide(total, sum(lengths)), 6).tolist(), strict=True)),
        "vertical": {sensor.name: _vertical(recording, sensor) for sensor in sensors},
        "gaps": np.round(gaps, 3).tolist(),
        "idle_sleep": np.round(list(recording.idle_after.values()), 3).tolist(),
        "unworn": {sensor.name: _unworn(recording, sensor) for sensor in sensors},
        "labels": {},
        "labelled": [],
        "gps_fixes": None,
        "steps": None,
        "guesses": [],
        "warnings": [],
    }


def _unworn(recording: Recording, sensor: Triad) -> list[list[float]]:
    """Still stretches of at least half the length that the default rule needs, so that near misses show too."""
    alone = recording.select([recording.channels[axis] for axis in sensor.axes])
    return np.round(Wear(minutes=Wear.minutes / 2).unworn(alone), 3).tolist()


def _vertical(recording: Recording, sensor: Triad) -> str | None:
    """Find the sensor's vertical axis, whose median is nearest 1 g. Returns None if no axis exceeds 0.5 g."""
    step = int(recording.duration * recording.rate) // 100_000 + 1
    median = np.median(np.concatenate([one.samples[::step, sensor.axes] for one in recording.segments]), axis=0)
    return AXES[int(vertical_axes(median))] if np.abs(median).max() > 0.5 else None


def _totals(each: Sequence[Facts]) -> Facts:
    """Totals over several recordings, with the commonest rate and the channels that all have."""
    shared = [name for name in each[0]["channels"] if all(name in one["channels"] for one in each)]
    samples = [one["samples"] for one in each]
    means = {name: np.average([one["mean"][name] for one in each], weights=samples) for name in shared}
    return {
        "samples": sum(samples),
        "rate_hz": folder.commonest([one["rate_hz"] for one in each]),
        "duration_s": round(sum(one["duration_s"] for one in each), 3),
        "channels": shared,
        "mean": {name: round(float(mean), 6) for name, mean in means.items()},
        "recordings": list(each),
    }
