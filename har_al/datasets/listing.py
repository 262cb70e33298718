"""Finding the recordings in a folder, and naming them."""

import copy
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from har_al.datasets.dataset import natural_order
from har_al.errors import InputError, InputWarning, first_few, require
from har_al.readers.devices.recognition import EXAMPLE, file_format, file_formats
from har_al.readers.epochs import EPOCH_SUFFIXES, EpochsError, holds_epochs
from har_al.readers.file_groups import FileGroup, group_files, group_placements, sensor_in_name, without_extension
from har_al.readers.labels.files import holds_labels
from har_al.readers.side_files import holds_gps_or_steps
from har_al.readers.tables import archives, workbooks
from har_al.readers.tables.table import NotSamplesError, WrongKindError

SUMMARY_MARK = ".har-al-summary"
"""The name of the folder in which `summary` caches each file's result. Its parent folder is output, not data."""

_TABLES = (".csv", ".tsv", ".txt", ".parquet", ".pq", *workbooks.SUFFIXES)
_UNREAD_DATA = (".zip", ".gz", ".tgz", ".7z", ".rar", ".dat", ".mat", ".npy", ".npz", ".h5", ".wav", ".agd", ".fit")
_OUTPUTS = {"curve.csv", "model.ckpt", "report.html", "scores.csv"}
_NEVER_DATA = re.compile(r"\..*|~\$.*|__MACOSX|(readme|licen[cs]e)(\..*)?", re.IGNORECASE)


def files(folder: Path) -> Iterator[Path]:
    """The files under `folder` that could be data: none that is hidden, or that an earlier run wrote."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True, onerror=_refuse_unreadable):
        here = Path(parent)
        written = SUMMARY_MARK in folders or ("config.yaml" in names and not _OUTPUTS.isdisjoint(names))
        if (written and here != folder) or here.resolve() in seen:
            folders.clear()
            continue
        seen.add(here.resolve())
        folders[:] = sorted((name for name in folders if not _NEVER_DATA.fullmatch(name)), key=natural_order)
        yield from (here / name for name in sorted(names, key=natural_order) if not _NEVER_DATA.fullmatch(name))


class Listing:
    """The files at a path, including those in zips and workbooks' sheets, grouped into `candidates` for recordings.

    Args:
        on_fault: Called with the error of each file that can't be read. The file is then skipped instead of raising.
        join_placements: Whether files that differ only in a place on the body are one candidate.
    """

    def __init__(
        self, root: Path, on_fault: Callable[[InputError], None] | None = None, join_placements: bool = True
    ) -> None:
        self.root, self._on_fault = root, on_fault
        self.faults: dict[Path, InputError] = {}
        self.refusals: dict[Path, NotSamplesError] = {}
        self.files: list[Path] = []
        self.alone = not root.is_dir()
        for file in [root] if self.alone else files(root):
            with self.reading(file):
                self.files += _unpacked(file)
        self.alone = self.files == [root]
        if self.alone:
            self.candidates = [FileGroup(without_extension(root), {sensor_in_name(root)[0]: root})]
        else:
            self.candidates = group_files(filter(_is_readable, self.files))
            if join_placements and all(one.name.is_relative_to(root) for one in self.candidates):
                self.candidates = group_placements(self.candidates, root)

    @contextmanager
    def reading(self, *paths: Path) -> Iterator[None]:
        """Handle the errors of reading `paths`: skip a file that is not a recording, unless it is the only one."""
        try:
            yield
        except NotSamplesError as error:
            if self.alone:
                is_labels = not isinstance(error, EpochsError) and holds_labels(self.root)
                raise WrongKindError((is_labels and _other_use(self.root)) or str(error)) from None
            self.refusals |= dict.fromkeys(paths, error)
        except WrongKindError as error:
            if self.alone:
                raise WrongKindError(_other_use(self.root) or str(error)) from None
        except InputError as error:
            if self.alone and not _is_readable(self.root) and holds_labels(self.root):
                raise WrongKindError(_other_use(self.root)) from None
            if self.alone or self._on_fault is None:
                raise
            self._on_fault(error)
            self.faults |= dict.fromkeys(paths, error)

    def strict(self) -> "Listing":
        """Return a copy without the file lists, which raises every error. It can still read and name candidates."""
        copied = copy.copy(self)
        copied._on_fault, copied.faults, copied.files, copied.candidates = None, {}, [], []
        return copied

    def read_as(self, places: Collection[Path]) -> list[FileGroup]:
        """The candidates whose main file, or that of one of whose placements, is among `places`."""
        return [
            group
            for group in self.candidates
            if any(one.place in places for one in (group, *dict(group.placements).values()))
        ]

    def relative(self, file: Path) -> str:
        """A file's path as messages give it."""
        return file.relative_to(self.root if self.root.is_dir() else self.root.parent).as_posix()

    def names(self, found: Sequence[FileGroup]) -> list[Path]:
        """Name each recording by its path from the root. A zip or workbook with several recordings acts as a folder."""
        if self.alone:
            return [Path(without_extension(self.root).name)]
        contained = defaultdict(list)
        for group in found:
            contained[archives.container_of(group.place)].append(group.name)
        base, names = self.root if self.root.is_dir() else without_extension(self.root), []
        for group in found:
            name = group.name
            if (container := archives.container_of(group.place)) and name.is_relative_to(container):
                name = without_extension(container).joinpath(*_inner_steps(name, contained[container], container))
            names.append(name.relative_to(base) if name != base else Path(base.resolve().name))
        return names

    def side_files(self, found: Sequence[FileGroup]) -> list[tuple[Path, ...]]:
        """For each recording, the other files in its export folder or whose names begin with its own.

        A file that fits several recordings goes to the one with the longest name.
        """
        lone = self.alone and not archives.container_of(self.root)
        nearby = sorted(file for file in self.root.parent.iterdir() if file.is_file()) if lone else self.files
        owners = {one.name: at for at, group in enumerate(found) for one in (group, *dict(group.placements).values())}
        if lone and sensor_in_name(self.root)[1] == "":
            owners[self.root.parent] = 0
        used = {file for group in found for file in group.files.values()}
        beside: list[list[Path]] = [[] for _ in found]
        for file in nearby:
            if file not in used and (_is_table(file) or archives.suffix(file) == ".gpx"):
                starts = [file.name[: cut.start()] for cut in re.finditer(r"[-_. ]", file.name)]
                names = [*(file.parent / start for start in reversed(starts) if start), file.parent]
                if (owner := next((owners[name] for name in names if name in owners), None)) is not None:
                    beside[owner].append(file)
        return [tuple(paths) for paths in beside]

    def unread(self, found: Collection[FileGroup]) -> list[Path]:
        """List the files that look like data, but belong to none of the `found` recordings and have no other use."""
        known = {*self.faults, *(file for group in found for file in group.files.values())}
        exports = {file.parent for group in found for kind, file in group.files.items() if kind.rpartition(" ")[2]}
        return [
            file
            for file in self.files
            if file not in known
            and (_is_readable(file) or file.suffix.lower() in _UNREAD_DATA)
            and not (_is_part_of_export(file, exports) or (_is_table(file) and _other_use(file)))
        ]

    def report_unread(self, found: Collection[FileGroup]) -> None:
        """Warn of files that look like data but are no recording, and refuse a path that has no recording at all."""
        if self.faults and not found:
            raise next(iter(self.faults.values()))
        others = [self.relative(file) for file in self.unread(found)]
        listed = first_few(others)
        reason = "".join(f" {error}" for error in list(self.refusals.values())[:1])
        require(found or not reason, f"{self.root} holds no recordings.{reason}")
        require(
            found,
            f"{self.root} holds no recordings{f', only {listed}' if others else ''}. "
            f"A recording is a device's file, an app's export, or a table with a header like: {EXAMPLE}",
        )
        if others:
            message = f"{self.root}: not read, as not tables of a sensor's samples: {listed}.{reason}"
            warnings.warn(message, InputWarning, stacklevel=2)


def _other_use(file: Path) -> str | None:
    """A message on how to use a file of labels, GPS or steps; None for any other file."""
    if holds_epochs(file):
        return None
    if holds_labels(file):
        return f"{file} holds labels, not samples. Give it to --labels, and the recordings to --data."
    if holds_gps_or_steps(file):
        return (
            f"{file} has columns for GPS or steps, and none that har-al knows as acceleration. If it goes with a "
            "recording beside it, name that. If it has acceleration, name those columns with --reading.columns."
        )
    return None


def _refuse_unreadable(error: OSError) -> None:
    raise InputError(f"Can't read {error.filename}: {error.strerror}. Check its permissions.") from error


def _unpacked(file: Path) -> list[Path]:
    if file.suffix.lower() == ".zip":
        inside = (member for member in archives.members(file) if not _is_hidden(member.relative_to(file)))
        return sorted(inside, key=lambda member: natural_order(member.as_posix()))
    return workbooks.parts(file)


def _is_hidden(path: Path) -> bool:
    return any(_NEVER_DATA.fullmatch(step) for step in path.parts)


def _is_table(file: Path) -> bool:
    """Whether a file is named like a table. An empty .txt is not, while any other empty file is a fault to report."""
    if archives.suffix(file) == ".txt" and file.is_file() and not file.stat().st_size:
        return False
    return archives.suffix(file) in _TABLES or workbooks.is_sheet(file)


def _is_readable(file: Path) -> bool:
    """Whether a file has the extension of a recording. Where that is shared, as .json is, its content decides."""
    known = next((one for one in file_formats() if one.suffix == archives.suffix(file)), None)
    if known and known.shared_suffix:
        with suppress(InputError):
            return file_format(file) is known
        return False
    return known is not None or _is_table(file) or archives.suffix(file) in EPOCH_SUFFIXES


def _is_part_of_export(file: Path, exports: Collection[Path]) -> bool:
    """Whether a file is another sensor's in an app's export, or phyphox's notes on the phone."""
    if file.parent.name == "meta":
        return file.parent.parent in exports
    return file.parent in exports and bool(sensor_in_name(file)[0])


def _inner_steps(name: Path, inside: Sequence[Path], container: Path) -> tuple[str, ...]:
    """Return the parts of a path inside a zip or workbook, without a top folder that wraps all its recordings."""
    if len(inside) == 1:
        return ()
    paths = [other.relative_to(container).parts for other in inside if other.is_relative_to(container)]
    wrapped = all(len(path) > 1 and path[0] == paths[0][0] for path in paths)
    return name.relative_to(container).parts[wrapped:]
