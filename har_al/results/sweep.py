"""A sweep's folder, read as one run for each of its arms."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from har_al import files
from har_al.jobs.job import FINISHED
from har_al.results.files import RESULTS, reading, typed
from har_al.results.run import NOT_YET, Run

SWEEP = "sweep.json"
VERSION = 2


def is_finished(folder: Path, budget: int) -> bool:
    """Whether a sweep's run has finished successfully with this budget.

    The curve doesn't show that: a short one may have run out of windows, or have yet to continue to a larger budget.
    """
    with suppress(OSError, ValueError):
        return int((folder / FINISHED).read_bytes()) == budget and (folder / RESULTS).exists()
    return False


@dataclass(frozen=True)
class Arm:
    """One combination of settings in a sweep, with the relative paths of the folders for its folds and seeds.

    Attributes:
        method, data: Its name without the data set, and the data set's name. Both are empty unless the sweep lists its
            data sets, and in version 1.
        trials_each: The number of trials in each folder.
    """

    name: str
    budget: int
    folders: list[str]
    method: str = ""
    data: str = ""
    trials_each: int = 1

    def load(self, root: Path) -> Run:
        """Load the finished trials of this arm as a single Run."""
        folders = [root / folder for folder in self.folders]
        runs = [Run.load(folder, self.name) for folder in folders if is_finished(folder, self.budget)]
        run = runs[0].merged(runs[1:]) if runs else Run(self.name, root, NOT_YET, [], "")
        lacking, total = (self.trials_each * count for count in (len(folders) - len(runs), len(folders)))
        flags = [f"{lacking} of {total} trials failed or have not finished, and are left out."] * bool(lacking)
        results = replace(run.results, flags=[*flags, *run.results.flags])
        return replace(run, results=results, method=self.method, data=self.data)


@dataclass(frozen=True)
class Sweep:
    """The content of sweep.json: the latest grid, and how to report it. `id` identifies the sweep in SLURM and W&B."""

    id: str
    arms: list[Arm]
    target: float | None = None
    baseline: str | None = None
    metric: str | None = None
    at: str | None = None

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
