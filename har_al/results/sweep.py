"""A sweep's folder, read as one run for each of its arms."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from har_al import files
from har_al.jobs.job import FINISHED
from har_al.results.files import RESULTS, Results, Score, reading, typed
from har_al.results.run import NOT_YET, Run

SWEEP = "sweep.json"
VERSION = 1


def is_finished(folder: Path, budget: int) -> bool:
    """Whether a sweep's run has finished successfully with this budget.

    The curve doesn't show that: a short one may have run out of windows, or have yet to continue to a larger budget.
    """
    with suppress(OSError, ValueError):
        return int((folder / FINISHED).read_bytes()) == budget and (folder / RESULTS).exists()
    return False


@dataclass(frozen=True)
class Arm:
    """One combination of settings in a sweep, with the relative paths of the folders for its folds and seeds."""

    name: str
    budget: int
    folders: list[str]

    def load(self, root: Path) -> Run:
        """Load the finished trials of this arm as a single Run."""
        folders = [root / folder for folder in self.folders]
        runs = [Run.load(folder, self.name) for folder in folders if is_finished(folder, self.budget)]
        lacking = f"{len(folders) - len(runs)} of {len(folders)} trials failed or have not finished, and are left out."
        results = _merged([run.results for run in runs], [lacking] if len(runs) < len(folders) else [])
        if not runs:
            return Run(self.name, root, results, [], "")
        return replace(runs[0], results=results, rounds=[point for run in runs for point in run.rounds])


@dataclass(frozen=True)
class Sweep:
    """The content of sweep.json: the latest grid. `id` identifies the sweep in SLURM and W&B."""

    id: str
    arms: list[Arm]
    target: float | None = None
    baseline: str | None = None

    def save(self, folder: Path) -> None:
        stored = {"version": VERSION, **asdict(self)}
        files.write_text(folder / SWEEP, json.dumps(stored, indent=1, ensure_ascii=False) + "\n")

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """Read a folder's sweep.json. Returns None if it has none."""
        path = folder / SWEEP
        if not path.exists():
            return None
        with reading(path):
            stored = json.loads(path.read_text(encoding="utf-8"))
            files.check_version(path, stored.pop("version"), VERSION)
            return typed(cls, stored)

    def runs(self, folder: Path) -> list[Run]:
        return [arm.load(folder) for arm in self.arms]


def _merged(parts: Sequence[Results], flags: list[str]) -> Results:
    folds = sorted({fold for part in parts for fold in part.all_labels})
    scores = {fold: Score.mean(part.all_labels.get(fold) for part in parts) for fold in folds}
    return replace(
        parts[0] if parts else NOT_YET,
        flags=list(dict.fromkeys([*flags, *(flag for part in parts for flag in part.flags)])),
        all_labels={fold: score for fold, score in scores.items() if score},
        trials=[trial for part in parts for trial in part.trials],
    )
