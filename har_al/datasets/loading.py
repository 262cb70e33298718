"""Load data from a name, a path or memory: all at once with `load`, or one file at a time with `Cohort`."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from har_al.datasets import arrays, folder
from har_al.datasets.dataset import Dataset
from har_al.datasets.listing import Listing
from har_al.datasets.preprocessing import preprocess
from har_al.datasets.public import catalog, watch
from har_al.datasets.simulated.activities import simulate
from har_al.datasets.simulated.free_living import simulate_days
from har_al.datasets.sources import Loaded, Source, file_sources
from har_al.errors import require
from har_al.progress import log
from har_al.readers import Reading
from har_al.readers.labels.coding import Coding, texts
from har_al.readers.labels.files import read_labels
from har_al.readers.labels.recoding import recoded
from har_al.readers.recordings import FileContents, checked_whole, on_even_grid
from har_al.readers.samples import read_samples
from har_al.readers.tables import archives
from har_al.readers.tables.dataframes import python_table
from har_al.readers.wearers_clock import on_wearers_clock
from har_al.signals import Recording
from har_al.signals.axes import remapped
from har_al.signals.channels import choose
from har_al.signals.disk_arrays import DiskArrays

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
    calibrate: bool | None = None,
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
        calibrate: Calibrate each accelerometer to gravity, where its still moments allow that. By default that is
            done, and undone again for a model or a command that uses uncalibrated data.
    """
    require(rate is None or 0 < rate < math.inf, f"--rate must be a positive number of samples a second, not {rate}.")
    channels = [channels] if isinstance(channels, str) else channels
    unturned, store = replace(reading, axes=None), DiskArrays()
    if isinstance(data, Dataset) or arrays.holds(data):
        dataset = _with_channels(data if isinstance(data, Dataset) else arrays.load(data), channels)
    elif isinstance(data, str | os.PathLike):
        dataset = _as_stored(data, channels, rate, unturned)
    else:
        dataset = load_tables(data, channels, unturned)
    rates = [one.rate for one in dataset.recordings]
    rate = rate or folder.commonest(rates)
    if set(rates) != {rate}:
        log.info("Recordings at %s Hz are brought to %g Hz.", ", ".join(f"{one:g}" for one in sorted(set(rates))), rate)

    def preprocessed(recording: Recording, calibrate: bool) -> Recording:
        ready, _ = preprocess(recording, dataset.channels, rate, calibrate)
        return ready if ready.segments is recording.segments else store.keep(ready)

    plain = [preprocessed(one, False) for one in remapped(dataset.recordings, reading.axes or {})]
    recordings = tuple(preprocessed(one, calibrate is not False and not dataset.precut) for one in plain)
    for before, after in zip(plain, recordings, strict=True):
        if calibrate is None and after.calibrated and not before.calibrated:
            object.__setattr__(after, "uncalibrated", before)
    return relabelled(replace(dataset, recordings=recordings), labels, reading, coding)


class Cohort:
    """A data set that is read one source at a time. Files are only listed at first; other data is loaded at once.

    Args:
        rate: The rate to load a public data set at. Files keep their own.
        lenient: Skip an archive that can't be listed. Its error is then among the listing's `faults`.
    """

    def __init__(
        self, data: Any, channels: Sequence[str] | None, rate: float | None, reading: Reading, lenient: bool = False
    ) -> None:
        self.channels, self.reading, path = channels, reading, own_files(data)
        self.listing = (
            Listing(path, (lambda error: None) if lenient else None, reading.join_placements) if path else None
        )
        self.sources: Sequence[Source]
        if self.listing:
            self.sources = file_sources(self.listing)
        else:
            axes = reading.axes or {}
            if not isinstance(data, Dataset):
                data = load(data, channels=channels, rate=rate, reading=replace(reading, axes=None), calibrate=False)
            self.sources = [Loaded(one) for one in remapped([one.uncalibrated or one for one in data.recordings], axes)]

    def contents(self) -> Iterator[FileContents]:
        """Read each file in turn, with the same checks and messages as `load`. Recordings keep their own rates."""
        reads = [partial(source.read, self.channels) for source in self.sources]
        return (contents for _, contents in folder.read_checked(reads, self.reading, self.listing))


def own_files(data: str | Path | Any) -> Path | None:
    """The path that `data` names, if it holds a user's own files and no built-in or public data set."""
    if not isinstance(data, str | os.PathLike) or not str(data) or (isinstance(data, str) and data in BUILT_IN):
        return None
    path = Path(data).expanduser()
    exists = path.exists() or archives.container_of(path)
    return path if exists and not (arrays.holds(path) or catalog.holds(path)) else None


def _with_channels(dataset: Dataset, channels: Sequence[str] | None) -> Dataset:
    chosen = choose(dataset.channels, channels, f"'{dataset.name}'")
    return replace(dataset, recordings=tuple((one.uncalibrated or one).select(chosen) for one in dataset.recordings))


def _as_stored(data: Any, channels: Sequence[str] | None, rate: float | None, reading: Reading) -> Dataset:
    """Read a named data set or a path. `rate` is only for a public set that must be resampled as it is read."""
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
    return catalog.load(path, channels, rate, reading) or folder.load(path, channels, reading)


def load_tables(data: Any, channels: Sequence[str] | None, reading: Reading) -> Dataset:
    """Read one table, which is called `data`, or a dictionary of tables by `PERSON/RECORDING` or `PERSON`."""
    several = isinstance(data, Mapping) and all(
        isinstance(one, Mapping) or len(getattr(one, "shape", ())) == 2 for one in data.values()
    )
    tables = {Path(str(name) or "data"): table for name, table in (data.items() if several else [("data", data)])}
    require(tables, "The dictionary of recordings is empty.")

    def read(name: Path, reading: Reading) -> dict[Path, FileContents]:
        reading = reading.within(name.as_posix())
        raw = read_samples(python_table(tables[name], name), channels, reading)
        contents = checked_whole(on_even_grid(raw, (), name, channels), raw, name, channels)
        return {name: on_wearers_clock(contents, reading).named(name.as_posix(), name.parts[0])}

    found = folder.read_checked([partial(read, name) for name in tables], reading)
    return folder.combined("data", [one for _, one in found])


def relabelled(dataset: Dataset, labels: str | Path | None, reading: Reading, coding: Coding) -> Dataset:
    """Return the data set with the labels in the file or folder `labels`, or else its own, recoded by `coding`."""
    own = [name for name in map(coding.class_of, dataset.classes) if name]
    if labels is not None:
        found = read_labels(Path(labels).expanduser(), dataset.recordings, reading, coding, known=own)
    elif coding != Coding():
        found, _ = recoded(dataset.labels.table.rename({"label": "code"}), dataset.recordings, coding)
    else:
        return dataset
    kept = [left for recording in dataset.recordings if (left := found.ignored.cut_from(recording))]
    require(kept, f"--coding.ignore leaves nothing of {dataset.name}. Use --coding.unlabelled for unknown activity.")
    order = dict.fromkeys(texts(coding.classes) or [*own, *texts(coding.rename.values())])
    rest = replace(dataset, labels=found.classes).subset(kept)
    return rest.labelled(rest.labels, order=list(order))
