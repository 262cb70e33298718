"""Read a user's own recordings from a folder, a zip or one file, and check that they can be used together."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import multimode

from har_al.datasets.dataset import Dataset, natural_order
from har_al.datasets.listing import Listing
from har_al.datasets.sources import file_sources, kept_in, placement_names
from har_al.errors import InputError, InputWarning, require
from har_al.progress import log, track
from har_al.readers import Reading
from har_al.readers.file_groups import without_extension
from har_al.readers.plausibility import warn_of_doubts
from har_al.readers.recordings import FileContents
from har_al.readers.settings import with_folders
from har_al.readers.side_files import SideFiles
from har_al.readers.streams import needs_degrees
from har_al.readers.times.dates import wall_seconds
from har_al.signals import Intervals, Recording
from har_al.signals.axes import warn_of_unused_mappings
from har_al.signals.chunks import without_samples
from har_al.signals.disk_arrays import DiskArrays

Read = Callable[[Reading], dict[Path, FileContents]]
"""A function that reads one source with the given settings, and returns the contents by file."""


def load(path: Path, channels: Sequence[str] | None, reading: Reading) -> Dataset:
    """Read `PERSON/RECORDING.csv` and `PERSON.csv` under `path`, each at its own rate, with their GPS and steps."""
    listing, store = Listing(path, join_placements=reading.join_placements), DiskArrays()
    reads = [partial(source.read, channels) for source in file_sources(listing)]
    contents = {file: kept_in(store, one) for file, one in read_checked(reads, reading, listing)}
    name = path.resolve().name if path.is_dir() else without_extension(path).name
    dataset = combined(name, with_side_files(contents, listing, reading).values())
    _warn_of_overlaps(dataset.recordings)
    return dataset


def read_each(reads: Sequence[Read], reading: Reading) -> Iterator[tuple[Path, FileContents]]:
    """Read the sources in turn. A source whose gyroscope unit can't be guessed comes last, in the others' unit."""
    guesses, waiting, store = set[str | None](), [], DiskArrays()
    for read in track(reads, "Reading files"):
        found = read(reading)
        own = {guess for one in found.values() for guess in one.units.gyro_guesses}
        guesses |= own
        if None in own:
            waiting.append((read, {file: kept_in(store, one) for file, one in found.items()}))
        else:
            yield from found.items()
        del found
    for read, found in waiting:
        if needs_degrees(guesses):
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were given the first time.
                again = read(replace(reading, gyro_unit="deg/s"))
            found |= {file: again[file] for file, one in found.items() if None in one.units.gyro_guesses}
        yield from found.items()
        found.clear()


def read_checked(
    reads: Sequence[Read], reading: Reading, listing: Listing | None = None
) -> Iterator[tuple[Path, FileContents]]:
    """Read the sources in turn, refuse files that can't be used together, and at the end report what was guessed."""
    seen, names = dict[Path, FileContents](), set[str]()
    for file, one in read_each(reads, reading):
        seen[file] = replace(one, recordings=tuple(map(without_samples, one.recordings)))
        _require_same_channels(dict([next(iter(seen.items())), (file, one)]))
        for name in (recording.name for recording in one.recordings):
            require(name not in names, f"There are 2 files for the recording '{name}'. Rename or remove all but one.")
            names.add(name)
        yield file, one
    if listing:
        listing.report_unread(listing.read_as(seen))
    recordings = [one for read in seen.values() for one in read.recordings]
    if listing:
        warn_of_unused_mappings(recordings, reading.axes or {})
        warn_of_unused_overrides(recordings, reading, listing)
    require_alike(seen, reading)
    log_guesses([one.guesses for one in seen.values()])
    warn_of_doubts(doubt for one in seen.values() for own in one.doubts for doubt in own)


def combined(name: str, contents: Collection[FileContents]) -> Dataset:
    """Join the contents of several files into one data set. Its recordings are still at their own rates."""
    recordings = sorted((one for file in contents for one in file.recordings), key=lambda one: natural_order(one.name))
    labels = Intervals.from_rows(bout for file in contents for bout in file.bouts).merged()
    return Dataset(name, tuple(recordings)).labelled(labels)


def with_side_files(
    contents: Mapping[Path, FileContents], listing: Listing, reading: Reading
) -> dict[Path, FileContents]:
    """Attach each recording's GPS and step files, including its own table if that has GPS or step columns."""
    found, attached = [group for group in listing.candidates if group.place in contents], dict(contents)
    for group, beside in zip(found, listing.side_files(found), strict=True):
        one = contents[group.place]
        if any(word in column.lower() for column in one.columns for word in ("lat", "step")):
            beside += (group.place,)
        if beside and len(one.recordings) == 1:
            own = reading.of(one.recordings[0].person, one.recordings[0].name)
            recording = replace(one.recordings[0], companions=SideFiles.of(one.recordings[0], beside, own))
            attached[group.place] = replace(one, recordings=(recording,))
    return attached


def warn_of_unused_overrides(recordings: Sequence[Recording], reading: Reading, listing: Listing) -> None:
    """Warn of the `overrides` that name no person, recording, file or placement here."""
    if not (reading.overrides and recordings):
        return
    names = {name for one in recordings for name in (one.person, one.name)}
    for group, name in zip(listing.candidates, listing.names(listing.candidates), strict=True):
        names.add(name.as_posix())
        for placement, part in group.placements:
            names |= {*placement_names(name.as_posix(), placement), listing.names([part])[0].as_posix()}
    known = {path for name in names for path in with_folders(name)}
    if unknown := sorted({str(name).strip("/") for name in reading.overrides} - known):
        message = (
            f"--reading.overrides names no person or recording here: {', '.join(unknown)}. "
            f"The recordings have names like '{recordings[0].name}'."
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _warn_of_overlaps(recordings: Sequence[Recording]) -> None:
    """Warn if two recordings of a person mostly cover the same time, as those of two devices do."""
    clocked = sorted(((one.person, wall_seconds(one.clock), at) for at, one in enumerate(recordings) if one.clock))
    for (person, start, at), (other, later, then) in pairwise(clocked):
        first, second = recordings[at], recordings[then]
        shared = min(start + first.duration - later, second.duration)
        if person == other and shared > max(first.duration, second.duration) / 2:
            warnings.warn(
                f"'{first.name}' and '{second.name}' were recorded at the same time, and are used as two recordings "
                "of one sensor. If they are from two places on the body, name the files after those, as in thigh.csv "
                "and back.csv.",
                InputWarning,
                stacklevel=2,
            )
            return


def log_guesses(guesses: Sequence[Sequence[str]]) -> None:
    """Log each guess that was made in reading several files, once, with the number of files it applies to."""
    for guess, count in Counter(guess for own in guesses for guess in own).items():
        log.info("%s%s", guess, f" ({count} of {len(guesses)} files)" if count < len(guesses) else "")


def commonest(rates: Sequence[float]) -> float:
    """The rate that most recordings have. In a tie, the lowest."""
    return min(multimode(rates))


def require_alike(contents: Mapping[Path, FileContents], reading: Reading) -> None:
    """Refuse files that differ in their channels, in having gravity, or in what their gyroscopes' unit seems to be."""
    guesses = {guess: file for file, content in contents.items() for guess in content.units.gyro_guesses}
    require(
        not guesses.keys() >= {"deg/s", "rad/s"},
        f"Rotation seems to be in deg/s in {guesses.get('deg/s')} but in rad/s in {guesses.get('rad/s')}. "
        "Set --reading.gyro_unit, or if they do differ, set it for each in --reading.overrides, or put the unit in "
        "each header, like: gyro_x (deg/s)",
    )
    _require_same_channels(contents)
    people = {one.person for content in contents.values() for one in content.recordings}
    if len(spellings := {person.casefold(): person for person in sorted(people)}) < len(people):
        odd = min(people - set(spellings.values()))
        message = f"'{odd}' and '{spellings[odd.casefold()]}' count as two people. If they are one, spell them alike."
        warnings.warn(message, InputWarning, stacklevel=2)
    signs = {content.units.apple_signs: file for file, content in contents.items()}
    if signs.keys() >= {True, False}:
        message = (
            f"{signs[True]} is from an iPhone, whose acceleration has the opposite sign to that in {signs[False]}. "
            "Set --reading.android_signs true to make them alike."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    if not reading.mixed_gravity:
        _require_same_gravity(contents)


def _require_same_channels(contents: Mapping[Path, FileContents]) -> None:
    holders = {channel: file for file, content in contents.items() for channel in content.recordings[0].channels}
    for file, content in contents.items():
        if missing := [channel for channel in holders if channel not in content.recordings[0].channels]:
            raise InputError(
                f"{file} lacks {', '.join(missing)}, unlike {holders[missing[0]]}. "
                "Choose channels that all files have with --channels, or move the file away. Files of devices that "
                "were worn together are joined if they are named after their places, as in thigh.csv and back.csv."
            )


def _require_same_gravity(contents: Mapping[Path, FileContents]) -> None:
    examples = {kind: file for file, content in contents.items() for kind in content.units.gravity.items()}
    for (sensor, has_gravity), file in examples.items():
        require(
            has_gravity or (sensor, True) not in examples,
            f"{sensor} has gravity removed in {file} but not in {examples.get((sensor, True))}, so postures would "
            "look different. Export them alike, or accept it with --reading.mixed_gravity true.",
        )
