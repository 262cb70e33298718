"""Show a study that was open before at once, from a copy of its samples and its last model's results.

Importing PyTorch, reading the recordings and fitting take long, and go on behind the page. The copy is used only by the
same command on unchanged files, and only until the recordings have been read again.
"""

import argparse
import hashlib
import io
import json
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from har_al.annotate.answers import AnswerStore, classes_in
from har_al.annotate.cues import Cues
from har_al.annotate.refit import RefitResult
from har_al.annotate.session import AnnotationSession
from har_al.annotate.shown import ShownStudy
from har_al.annotate.videos import videos
from har_al.datasets.listing import files
from har_al.errors import InputError
from har_al.files import cache_folder, make_room, remove_partial_files, replacing
from har_al.ledger import Ledger
from har_al.ledger.annotations import Annotations, Position
from har_al.ledger.store import LEDGER
from har_al.locks import FOLDER_LOCK, locked
from har_al.results.files import CONFIG
from har_al.signals import Intervals, Recording, Segment, Windows

if TYPE_CHECKING:
    from har_al.annotate.settings import AnnotateSettings
    from har_al.annotate.startup import Study

FILE, VERSION = ".reopening.npz", 1

WRITE_EVERY = 10.0
"""The fewest seconds between two writes of the model's results while answers come."""

_ARRAYS = ("labels", "confidences", "spread", "worn")
_PLAIN = ("queue", "informed", "settled", "classes", "unlearned", "position")


@dataclass(frozen=True)
class Reopened:
    """A study as its last session left it, with all answers so far. `fingerprint` is that of its windows."""

    study: ShownStudy
    fingerprint: str
    host: str
    port: int

    def session_on(self, windows: Windows) -> AnnotationSession | None:
        """Move the session to these windows, which were read anew, or end it if they are not the same."""
        session = self.study.session
        if windows.fingerprint != self.fingerprint:
            session.close(replaced=True)
            return None
        with session.changed:
            session.store.windows = windows
        return session


@contextmanager
def reopened(flags: Sequence[str]) -> Iterator[Reopened | None]:
    """Lock the folder and yield its study, if these flags last opened it and their files are as they were then."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--out")
    with ExitStack() as stack:
        found = None
        with suppress(Exception):  # Whatever is wrong, the usual start copes with it or explains it.
            out = Path(parser.parse_known_args(flags)[0].out).expanduser()
            is_whole = all((out / name).stat().st_size for name in (FILE, CONFIG, LEDGER))
            if is_whole and stack.enter_context(locked(out / FOLDER_LOCK, wait=False)):
                found = _read(out, flags)
        if not found:
            stack.close()
        yield found


class Keeper:
    """Keeps what `reopened` needs. Make it before the recordings are read, so that a later change to them shows."""

    def __init__(self, settings: "AnnotateSettings", flags: Sequence[str] | None) -> None:
        self._path, self._written_at = settings.out / FILE, -np.inf
        self._study: Study | None = None
        self._unwritten: RefitResult | None = None
        self._given: dict[str, Any] = {}
        if flags is not None and not settings.practice:
            named = [word for flag in flags for word in flag.split("=", 1) if _is_file(word)]  # Such as a config.
            paths = [*(str(path) for path in (settings.data, settings.labels, settings.diary) if path), *named]
            with suppress(InputError, OSError):
                self._given = {"paths": paths, "signature": _signature(flags, paths, settings.out)}

    def forget(self) -> None:
        remove_partial_files(self._path.parent, FILE)
        self._path.unlink(missing_ok=True)

    def keep_samples(self, study: "Study") -> None:
        """Copy the samples to the cache, if it has room."""
        windows = study.session.store.windows
        path, size = _samples_path(windows.fingerprint), sum(one.samples.nbytes for one in windows.segments)
        with suppress(OSError):
            if self._given and not (path.exists() and path.stat().st_size == size) and make_room(path.parent, size):
                with replacing(path) as scratch, scratch.open("wb") as file:
                    for segment in windows.segments:
                        file.write(np.ascontiguousarray(segment.samples, "<f4").data)
            os.utime(path)
            self._study = study if self._given else None

    def keep_fit(self, fit: RefitResult) -> None:
        self._unwritten = fit
        if time.monotonic() > self._written_at + WRITE_EVERY:
            self.flush()

    def flush(self) -> None:
        if self._study and (fit := self._unwritten):
            text = json.dumps(self._given | _described(self._study, fit), default=lambda number: number.item())
            arrays = {name: getattr(fit, name) for name in _ARRAYS}
            arrays |= {"text": text.encode(), "bouts": fit.bouts.write_ipc(None).getvalue()}
            arrays |= {name: np.frombuffer(arrays[name], np.uint8) for name in ("text", "bouts")}
            with suppress(OSError), replacing(self._path) as scratch, scratch.open("wb") as file:
                np.savez(file, **arrays)
            self._unwritten, self._written_at = None, time.monotonic()


def _signature(flags: Sequence[str], paths: Sequence[str], out: Path) -> str:
    """A hash of the command, and of the sizes and times of the files at these paths."""
    places, own = [Path(path).expanduser().resolve() for path in paths], out.resolve()
    found = [file for place in places if place.is_dir() for file in files(place) if not file.is_relative_to(own)]
    states = [
        (str(file), (one := file.stat()).st_size, one.st_mtime_ns) for file in (*places, *found) if file.is_file()
    ]
    return hashlib.sha256(repr((version("har-al"), str(own), str(Path.cwd()), [*flags], states)).encode()).hexdigest()


def _is_file(word: str) -> bool:
    with suppress(OSError, RuntimeError):  # A word may be too long for a path, or begin with a tilde.
        return Path(word).expanduser().is_file()
    return False


def _samples_path(fingerprint: str) -> Path:
    return cache_folder() / "samples" / f"{bytes.fromhex(fingerprint).hex()}.f32"


def _last_act(said: Annotations, position: Position) -> str | None:
    return said.acts[position.acts - 1].key if 0 < position.acts <= len(said.acts) else None


def _described(study: "Study", fit: RefitResult) -> dict[str, Any]:
    store, settings = study.session.store, study.settings
    with study.session.changed:
        declared, last_act = list(settings.classes or store.classes), _last_act(store.said, fit.position)
    return {
        "version": VERSION,
        "address": [settings.host, settings.port],
        "fingerprint": store.windows.fingerprint,
        "grid": [store.windows.length, store.windows.hop],
        "recordings": [_described_recording(one) for one in store.windows.recordings],
        "declared": declared,
        "imported": study.imported_classes,
        "unsampled": sorted(study.unsampled),
        "upright": [[*key, up if up is None else up.tolist()] for key, up in study.cues.upright.items()],
        "diary": study.diary.table.rows(),
        "facts": study.facts,
        "fit": {name: getattr(fit, name) for name in _PLAIN},
        "unworn": fit.unworn.table.rows(),
        "last_act": last_act,
    }


def _described_recording(one: Recording) -> dict[str, Any]:
    segments = [(float(segment.start), len(segment.samples)) for segment in one.segments]
    plain = {name: getattr(one, name) for name in ("name", "person", "rate", "channels", "clock_changes", "idle")}
    return plain | {"clock": one.clock and one.clock.isoformat(), "segments": segments}


def _read(out: Path, flags: Sequence[str]) -> Reopened | None:
    with (out / FILE).open("rb") as file, np.load(file) as stored:
        kept = json.loads(stored["text"].tobytes())
        if kept["version"] != VERSION or kept["signature"] != _signature(flags, kept["paths"], out):
            return None
        arrays, bouts = {name: stored[name] for name in _ARRAYS}, pl.read_ipc(io.BytesIO(stored["bouts"].tobytes()))
    fit = RefitResult(**arrays, **kept["fit"], bouts=bouts, unworn=_intervals(kept["unworn"]), advice=[])
    fit = fit._replace(classes=tuple(fit.classes), position=Position(*fit.position))
    recordings, ledger = _recordings(kept["recordings"], _samples_path(kept["fingerprint"])), Ledger(out / LEDGER)
    classes = list(dict.fromkeys([*classes_in(ledger, kept["declared"]), *kept["imported"]]))
    store = AnswerStore(ledger, Windows(recordings, *kept["grid"]), classes, kept["declared"])
    if _last_act(store.said, fit.position) != kept["last_act"]:  # The ledger is another one, such as a backup.
        return None
    session = AnnotationSession(store, kept["facts"]["double_coding"], kept["unsampled"])
    session.use_fit(fit)
    cues = Cues(recordings, {(name, sensor): up and np.array(up) for name, sensor, up in kept["upright"]})
    films = videos(kept["paths"][0], [one.name for one in recordings])
    study = ShownStudy(session, cues, _intervals(kept["diary"]), films, kept["facts"])
    return Reopened(study, kept["fingerprint"], *kept["address"])


def _intervals(rows: Sequence[Any]) -> Intervals:
    return Intervals.from_rows(map(tuple, rows))


def _recordings(described: Sequence[dict[str, Any]], path: Path) -> list[Recording]:
    lengths = [length for one in described for _, length in one["segments"]]
    samples = np.asarray(np.memmap(path, "<f4", "r")).reshape(sum(lengths), len(described[0]["channels"]))
    pieces, recordings = iter(np.split(samples, np.cumsum(lengths)[:-1])), []
    for one in described:
        one |= {name: tuple(map(tuple, one[name])) for name in ("clock_changes", "idle")}
        one |= {"channels": tuple(one["channels"]), "clock": one["clock"] and datetime.fromisoformat(one["clock"])}
        one["segments"] = tuple(Segment(start, next(pieces)) for start, _ in one["segments"])
        recordings.append(Recording(**one))
    return recordings
