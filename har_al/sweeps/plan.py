"""Plan a sweep's jobs from its arms, and check each against its data and against its folder."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from har_al.errors import InputError, require
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulation import Simulation
from har_al.jobs.job import Job
from har_al.jobs.launcher import Launcher
from har_al.parts import class_path, describe
from har_al.progress import log, track
from har_al.representations import Contrastive, MaskedReconstruction
from har_al.results.files import CONFIG
from har_al.results.sweep import Arm, is_finished
from har_al.settings.base import Settings
from har_al.settings.config_file import PROVENANCE
from har_al.settings.output_folder import check_owner, check_same

RUNS, PREPARATION, SETTINGS = "runs", "preparation", "job.yaml"

_LONGEST_FOLDER = 80  # Bytes, of the 255 that most file systems allow, were every letter three.
_LONGEST_JOB_TYPE = 64


@dataclass(frozen=True)
class Plan:
    """A sweep's arms, and a job for each of their folds and seeds, mapped to the job that fills its cache."""

    arms: list[Arm]
    jobs: dict[Job, Job | None]

    @classmethod
    def of(cls, arms: dict[str, RunSettings], out: Path, group: str) -> "Plan":
        """Plan the jobs, without writing anything. `group` is the W&B group to log to."""
        plan, taken = cls([], {}), dict[str, str]()
        for name, settings in track(arms.items(), "Checking the settings"):
            folder = out / RUNS / folder_name(name)
            other = taken.setdefault(folder.name.casefold(), name)
            require(other == name, f"'{other}' and '{name}' would share a folder. Rename one.")
            try:
                plan._add(name, Simulation(settings), folder, group)
            except InputError as error:
                raise InputError(f"In '{name}': {error}") from error
        return plan

    def check(self, launcher: Launcher) -> None:
        """Raise an `InputError` if the launcher can't run the jobs, or has one in its queue with other settings."""
        launcher.check(self.jobs)
        for job in launcher.queued(self.jobs):
            require(
                (job.folder / SETTINGS).read_bytes() == job.inputs[SETTINGS],
                f"'{job.name}' is in the queue with other settings. Wait for it, or cancel it with scancel.",
            )

    def submit(self, launcher: Launcher) -> None:
        """Start the unfinished jobs. If several need the same cache entries, one preparation job fills those first."""
        log.info("%d runs, of which %d have finished.", len(self.jobs), sum(map(is_done, self.jobs)))
        jobs = launcher.unstarted(self.jobs, is_done)
        preparations = [preparation for job in jobs if (preparation := self.jobs[job])]
        uses = Counter(preparation.folder for preparation in preparations)
        shared = {one.folder: one for one in preparations if uses[one.folder] > 1 and launcher.workers != 1}
        launcher.submit(launcher.unstarted(shared.values(), is_done))
        launcher.submit(jobs, after=preparations)

    def _add(self, name: str, simulation: Simulation, folder: Path, group: str) -> None:
        out, settings, folders = folder.parents[1], simulation.settings, []
        for fold, seed in product(simulation.chosen_folds(), settings.seeds):
            trial = f"fold{fold}-seed{seed}"
            own = replace(settings, out=folder / trial, folds=(fold,), seeds=(seed,))
            _check_resumable(own, simulation.fingerprints)
            logged = {"RUN_GROUP": group, "JOB_TYPE": name[:_LONGEST_JOB_TYPE], "NAME": f"{name}/{trial}"}
            job = _job(f"{name}/{trial}", own, {f"WANDB_{key}": value for key, value in logged.items()})
            self.jobs[job] = _preparation(own, simulation, out)
            folders.append(own.out.relative_to(out).as_posix())
        self.arms.append(Arm(name, settings.budget, folders))


def is_done(job: Job) -> bool:
    return is_finished(job.folder, int(job.mark))


def folder_name(name: str) -> str:
    """A safe folder name for an arm. It gains a hash if more than the spaces after its commas had to be removed.

    >>> folder_name("forest, query=Margin"), folder_name("../50% $(id)")
    ('forest,query=Margin', '50-id-badbc481')
    """
    tight = name.replace(", ", ",")
    safe = re.sub(r"[^\w.,=+-]+", "-", tight)[:_LONGEST_FOLDER].strip(".-")
    return safe if safe == tight else f"{safe}-{_digest(name)}".lstrip("-")


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:8]


def _job(name: str, settings: RunSettings, environment: dict[str, str]) -> Job:
    config = {key: value for key, value in describe(settings).items() if key != "out"}
    text, devices = yaml.safe_dump(config, sort_keys=False, allow_unicode=True), settings.trainer.devices
    require(
        "class_path: __main__." not in text,
        "Each run is a process of its own, which can't see a class of this script or notebook. Move it to a module.",
    )
    count = len(devices) if isinstance(devices, list) else devices if isinstance(devices, int) and devices > 0 else None
    out, nodes = settings.out, settings.trainer.num_nodes
    arguments = "har_al", "run", "--config", str(out / SETTINGS), "--out", str(out)
    return Job(name, out, arguments, {SETTINGS: text.encode()}, str(settings.budget), count, nodes, environment)


def _check_resumable(settings: RunSettings, fingerprints: dict[str, str]) -> None:
    if begun := check_owner(settings.out, Simulation.command, [CONFIG]):
        try:
            check_same(settings.out, begun, describe(settings) | {PROVENANCE: {"fingerprints": fingerprints}})
        except InputError as error:
            raise InputError(f"{error} To run it afresh, delete {settings.out.parent}.") from error


def _preparation(settings: RunSettings, simulation: Simulation, out: Path) -> Job | None:
    """Make the cheapest job that caches a run's features and pretrained weights. It asks only the first examples.

    Features are cached by recording, so one fold's serve all. Weights are trained on a fold's own pool.
    """
    if settings.learner.reads_signals:
        return None
    kept = (
        *(field.name for field in fields(Settings)),
        "representation",
        "init_from",
        "trust",
        "large_pool",
        "trainer",
    )
    shared = {name: getattr(settings, name) for name in kept if name != "out"}
    parts = repr(describe(settings.representation))
    folds = settings.folds if any(class_path(kind) in parts for kind in (Contrastive, MaskedReconstruction)) else (0,)
    name = _digest([describe(shared), folds, simulation.fingerprints["data"]])
    plain: dict[str, Any] = {"labeller": None, "stopping": None, "batch": (0,), "budget": len(simulation.classes)}
    return _job(f"{PREPARATION}/{name}", RunSettings(**shared, **plain, folds=folds, out=out / PREPARATION / name), {})
