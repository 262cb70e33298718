"""Store what `reopening` needs to show a study at once: a copy of its samples, and its last model's results."""

import json
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from har_al.annotate.refit import RefitResult
from har_al.annotate.reopening import ARRAYS, FILE, PLAIN, VERSION, last_act_key, samples_path, signature
from har_al.errors import InputError
from har_al.files import make_room, remove_partial_files, replacing
from har_al.signals import Recording

if TYPE_CHECKING:
    from har_al.annotate.settings import AnnotateSettings
    from har_al.annotate.startup import Study

WRITE_EVERY = 10.0
"""The fewest seconds between two writes of the model's results while answers come."""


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
                self._given = {"paths": paths, "signature": signature(flags, paths, settings.out)}

    def forget(self) -> None:
        remove_partial_files(self._path.parent, FILE)
        self._path.unlink(missing_ok=True)

    def keep_samples(self, study: "Study") -> None:
        """Copy the samples to the cache, if it has room."""
        windows = study.session.store.windows
        path, size = samples_path(windows.fingerprint), sum(one.samples.nbytes for one in windows.segments)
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
            arrays = {name: getattr(fit, name) for name in ARRAYS}
            arrays |= {"text": text.encode(), "bouts": fit.bouts.write_ipc(None).getvalue()}
            arrays |= {name: np.frombuffer(arrays[name], np.uint8) for name in ("text", "bouts")}
            with suppress(OSError), replacing(self._path) as scratch, scratch.open("wb") as file:
                np.savez(file, **arrays)
            self._unwritten, self._written_at = None, time.monotonic()


def _is_file(word: str) -> bool:
    with suppress(OSError, RuntimeError):  # A word may be too long for a path, or begin with a tilde.
        return Path(word).expanduser().is_file()
    return False


def _described(study: "Study", fit: RefitResult) -> dict[str, Any]:
    store, settings = study.session.store, study.settings
    with study.session.changed:
        declared, last_act = list(settings.classes or store.classes), last_act_key(store.said, fit.position)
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
        "fit": {name: getattr(fit, name) for name in PLAIN},
        "unworn": fit.unworn.table.rows(),
        "last_act": last_act,
    }


def _described_recording(one: Recording) -> dict[str, Any]:
    segments = [(float(segment.start), len(segment.samples)) for segment in one.segments]
    plain = {name: getattr(one, name) for name in ("name", "person", "rate", "channels", "clock_changes", "idle")}
    return plain | {"clock": one.clock and one.clock.isoformat(), "segments": segments}
