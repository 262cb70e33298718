"""A user's own recordings: a folder, a zip, or one file."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import multimode

from har_al.datasets.dataset import Dataset, natural_order
from har_al.datasets.listing import Listing
from har_al.errors import InputError, InputWarning, require
from har_al.progress import log, track
from har_al.readers import Reading
from har_al.readers.file_groups import FileGroup, without_extension
from har_al.readers.plausibility import warn_of_doubts
from har_al.readers.recordings import FileContents, read_sensors
from har_al.readers.side_files import SideFiles
from har_al.readers.streams import needs_degrees
from har_al.signals import Intervals
from har_al.signals.disk_arrays import DiskArrays
from har_al.signals.resample import resample


def load(path: Path, channels: Sequence[str] | None, rate: float | None, reading: Reading) -> Dataset:
    """Read `PERSON/RECORDING.csv` and `PERSON.csv` under `path`, and bring them to `rate` or else their commonest."""
    store = DiskArrays()
    contents = read_all(Listing(path), lambda group, how: read_sensors(group.files, channels, how), reading, store)
    return combined(
        path.resolve().name if path.is_dir() else without_extension(path).name, contents, rate, reading, store
    )


def read_all(
    listing: Listing,
    read: Callable[[FileGroup, Reading], FileContents],
    reading: Reading,
    store: DiskArrays | None = None,
) -> dict[Path, FileContents]:
    """Read and name every recording in the listing, and attach its GPS and step files.

    The keys are the leading files.
    """
    keep = (store or DiskArrays()).keep

    def stored(group: FileGroup, reading: Reading) -> FileContents:
        contents = read(group, reading)
        return replace(contents, recordings=tuple(map(keep, contents.recordings)))

    found, contents = [], []
    for group in track(listing.candidates, "Reading files"):
        with listing.reading(*group.files.values()):
            contents.append(stored(group, reading))
            found.append(group)
    listing.report_unread(found)
    contents = settle_gyroscopes(contents, lambda at, how: stored(found[at], how), reading)
    placed = zip(found, contents, listing.names(found), listing.side_files(found), strict=True)
    return {
        group.place: _with_side_files(one.named(name.as_posix(), name.parts[0]), group, beside, reading)
        for group, one, name, beside in placed
    }


def combined(
    name: str, contents: Mapping[Path, FileContents], rate: float | None, reading: Reading, store: DiskArrays
) -> Dataset:
    """What several files hold, as one data set."""
    require_alike(contents, reading)
    report_reading(contents.values())

    recordings = [recording for content in contents.values() for recording in content.recordings]
    recordings.sort(key=lambda recording: natural_order(recording.name))
    twice, count = Counter(recording.name for recording in recordings).most_common(1)[0]
    require(count == 1, f"{name} has {count} files for the recording '{twice}'. Rename or remove all but one.")
    rates = [recording.rate for recording in recordings]
    if rate is None:
        rate = commonest(rates)
    if (own := set(rates)) != {rate}:
        log.info("Recordings at %s Hz are brought to %g Hz.", ", ".join(f"{one:g}" for one in sorted(own)), rate)
    alike = (resample(recording.select(recordings[0].channels), rate) for recording in recordings)
    kept = tuple(old if new is old else store.keep(new) for old, new in zip(recordings, alike, strict=True))
    labels = Intervals.from_rows(bout for content in contents.values() for bout in content.bouts).merged()
    return Dataset(name, kept).labelled(labels)


def log_guesses(guesses: Sequence[Sequence[str]]) -> None:
    """Say once what was guessed in reading each of several files."""
    for guess, count in Counter(guess for own in guesses for guess in own).items():
        log.info("%s%s", guess, f" ({count} of {len(guesses)} files)" if count < len(guesses) else "")


def report_reading(contents: Collection[FileContents]) -> None:
    """Say what was guessed in reading these files, and what is implausible about them."""
    log_guesses([one.guesses for one in contents])
    warn_of_doubts(doubt for one in contents for own in one.doubts for doubt in own)


def commonest(rates: Sequence[float]) -> float:
    """The rate that most recordings have; of several, the lowest."""
    return min(multimode(rates))


def settle_gyroscopes(
    contents: list[FileContents], read: Callable[[int, Reading], FileContents], reading: Reading
) -> list[FileContents]:
    """If other files are in deg/s, `read` again in deg/s those whose rotation was too slight to show its unit."""
    if not needs_degrees(guess for content in contents for guess in content.units.gyro_guesses):
        return contents
    in_degrees = replace(reading, gyro_unit="deg/s")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were given the first time.
        return [read(at, in_degrees) if None in one.units.gyro_guesses else one for at, one in enumerate(contents)]


def require_alike(contents: Mapping[Path, FileContents], reading: Reading) -> None:
    """Refuse files that differ in their channels, in having gravity, or in what their gyroscopes' unit seems to be."""
    guesses = {guess: file for file, content in contents.items() for guess in content.units.gyro_guesses}
    require(
        not guesses.keys() >= {"deg/s", "rad/s"},
        f"Rotation seems to be in deg/s in {guesses.get('deg/s')} but in rad/s in {guesses.get('rad/s')}. "
        "Set --reading.gyro_unit, or if they do differ, put the unit in each header, like: gyro_x (deg/s)",
    )
    _require_same_channels(contents)
    signs = {content.units.apple_signs: file for file, content in contents.items()}
    if signs.keys() >= {True, False}:
        message = (
            f"{signs[True]} is from an iPhone, whose acceleration has the opposite sign to that in {signs[False]}. "
            "Set --reading.android_signs true to make them alike."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    if not reading.mixed_gravity:
        _require_same_gravity(contents)


def _with_side_files(
    contents: FileContents, group: FileGroup, beside: tuple[Path, ...], reading: Reading
) -> FileContents:
    """Attach a recording's GPS and step files. Its own table counts as one if it has such columns."""
    if any(word in column.lower() for column in contents.columns for word in ("lat", "step")):
        beside += (group.place,)
    if not beside or len(contents.recordings) > 1:
        return contents
    (recording,) = contents.recordings
    companions = SideFiles.of(recording, beside, reading)
    return replace(contents, recordings=(replace(recording, companions=companions),))


def _require_same_channels(contents: Mapping[Path, FileContents]) -> None:
    holders = {channel: file for file, content in contents.items() for channel in content.recordings[0].channels}
    for file, content in contents.items():
        if missing := [channel for channel in holders if channel not in content.recordings[0].channels]:
            raise InputError(
                f"{file} lacks {', '.join(missing)}, unlike {holders[missing[0]]}. "
                "Choose channels that all files have with --channels, or move the file away."
            )


def _require_same_gravity(contents: Mapping[Path, FileContents]) -> None:
    examples = {kind: file for file, content in contents.items() for kind in content.units.gravity.items()}
    for (sensor, has_gravity), file in examples.items():
        require(
            has_gravity or (sensor, True) not in examples,
            f"{sensor} has gravity removed in {file} but not in {examples.get((sensor, True))}, so postures would "
            "look different. Export them alike, or accept it with --reading.mixed_gravity true.",
        )
