"""Show a study that was open before at once, from a copy of its samples and its last model's results.

Importing PyTorch, reading the recordings and fitting take long, and go on behind the page. The copy is used only by the
same command on unchanged files, and only until the recordings have been read again.
"""

import argparse
import hashlib
import io
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from har_al.annotate.answers import AnswerStore, classes_in
from har_al.annotate.cues import Cues
from har_al.annotate.refit import RefitResult
from har_al.annotate.session import AnnotationSession
from har_al.annotate.shown import ShownStudy
from har_al.annotate.videos import videos
from har_al.datasets.listing import files
from har_al.files import cache_folder
from har_al.ledger import Ledger
from har_al.ledger.annotations import Annotations, Position
from har_al.ledger.store import LEDGER
from har_al.locks import FOLDER_LOCK, locked
from har_al.results.files import CONFIG
from har_al.signals import Intervals, Recording, Segment, Windows

FILE, VERSION = ".reopening.npz", 1

ARRAYS = ("labels", "confidences", "spread", "worn")
PLAIN = ("queue", "informed", "settled", "classes", "unlearned", "position")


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


def signature(flags: Sequence[str], paths: Sequence[str], out: Path) -> str:
    """A hash of the command, and of the sizes and times of the files at these paths."""
    places, own = [Path(path).expanduser().resolve() for path in paths], out.resolve()
    listed = ((place, file) for place in places if place.is_dir() for file in files(place))
    found = [file for place, file in listed if own in place.parents or not file.is_relative_to(own)]
    states = [
        (str(file), (one := file.stat()).st_size, one.st_mtime_ns) for file in (*places, *found) if file.is_file()
    ]
    return hashlib.sha256(repr((version("har-al"), str(own), str(Path.cwd()), [*flags], states)).encode()).hexdigest()


def samples_path(fingerprint: str) -> Path:
    return cache_folder() / "samples" / f"{bytes.fromhex(fingerprint).hex()}.f32"


def last_act_key(said: Annotations, position: Position) -> str | None:
    return said.acts[position.acts - 1].key if 0 < position.acts <= len(said.acts) else None


def _read(out: Path, flags: Sequence[str]) -> Reopened | None:
    with (out / FILE).open("rb") as file, np.load(file) as stored:
        kept = json.loads(stored["text"].tobytes())
        if kept["version"] != VERSION or kept["signature"] != signature(flags, kept["paths"], out):
            return None
        arrays, bouts = {name: stored[name] for name in ARRAYS}, pl.read_ipc(io.BytesIO(stored["bouts"].tobytes()))
    fit = RefitResult(**arrays, **kept["fit"], bouts=bouts, unworn=_intervals(kept["unworn"]), advice=[])
    fit = fit._replace(classes=tuple(fit.classes), position=Position(*fit.position))
    recordings, ledger = _recordings(kept["recordings"], samples_path(kept["fingerprint"])), Ledger(out / LEDGER)
    classes = list(dict.fromkeys([*classes_in(ledger, kept["declared"]), *kept["imported"]]))
    store = AnswerStore(ledger, Windows(recordings, *kept["grid"]), classes, kept["declared"])
    if last_act_key(store.said, fit.position) != kept["last_act"]:  # The ledger is another one, such as a backup.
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
