"""Plan a sweep's jobs from its arms, and check each against its data and against its folder."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from har_al.datasets import Dataset
from har_al.errors import InputError, require
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulation import Simulation
from har_al.jobs.job import Job
from har_al.jobs.launcher import Launcher
from har_al.parts import describe
from har_al.progress import log, track
from har_al.representations import Pretraining
from har_al.representations.combined import contains
from har_al.results.files import CONFIG, predictions_path
from har_al.results.sweep import Arm, is_finished
from har_al.settings.base import Settings
from har_al.settings.config_file import PROVENANCE
from har_al.settings.output_folder import check_owner, check_same
from har_al.sweeps.grid import Combination

RUNS, PREPARATION, SETTINGS = "runs", "preparation", "job.yaml"

_LONGEST_FOLDER = 80  # Bytes, of the 255 that most file systems allow, were every letter three.
_LONGEST_JOB_TYPE = 64


@dataclass(frozen=True)
class Plan:
    """A sweep's arms, and a job for each of their folds and seeds, mapped to the job that fills its cache.

    `wanted` has the files that a job must leave besides its usual ones.
    """

    arms: list[Arm]
    jobs: dict[Job, Job | None]
    wanted: dict[Job, list[Path]]

    @classmethod
    def of(cls, arms: dict[str, Combination], out: Path, group: str, seeds_together: bool = False) -> "Plan":
        """Plan the jobs, without writing anything. `group` is the W&B group to log to."""
        taken = dict[str, str]()
        for name in arms:
            other = taken.setdefault(folder_name(name).casefold(), name)
            require(other == name, f"'{other}' and '{name}' would share a folder. Rename one.")
        plans, keys = {}, {name: _data_key(arm.settings) for name, arm in arms.items()}
        latest: dict[str, tuple[Dataset, float]] = {}  # Arms are taken by their data, so that each set is read once.
        for name in track(sorted(arms, key=keys.__getitem__), "Checking the settings"):
            try:
                simulation = Simulation(arms[name].settings, latest.get(keys[name]))
                plans[name] = cls._for_arm(name, arms[name], simulation, out, group, seeds_together)
            except InputError as error:
                raise InputError(f"In '{name}': {error}") from error
            latest = {keys[name]: (simulation.dataset, simulation.seconds)}
        parts = [plans[name] for name in arms]
        jobs = {job: preparation for part in parts for job, preparation in part.jobs.items()}
        return cls(
            [part.arms[0] for part in parts], jobs, {job: part.wanted[job] for part in parts for job in part.jobs}
        )

    def is_done(self, job: Job) -> bool:
        return is_finished(job.folder, int(job.mark)) and all(path.exists() for path in self.wanted.get(job, ()))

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
        log.info("%d runs, of which %d have finished.", len(self.jobs), sum(map(self.is_done, self.jobs)))
        jobs = launcher.unstarted(self.jobs, self.is_done)
        preparations = [preparation for job in jobs if (preparation := self.jobs[job])]
        uses = Counter(preparation.folder for preparation in preparations)
        shared = {one.folder: one for one in preparations if uses[one.folder] > 1 and launcher.workers != 1}
        launcher.submit(launcher.unstarted(shared.values(), self.is_done))
        launcher.submit(jobs, after=preparations)

    @classmethod
    def _for_arm(
        cls, name: str, arm: Combination, simulation: Simulation, out: Path, group: str, seeds_together: bool
    ) -> "Plan":
        settings, jobs, wanted = simulation.settings, {}, {}
        seed_groups = [settings.seeds] if seeds_together else [(seed,) for seed in settings.seeds]
        for fold, seeds in product(simulation.chosen_folds(), seed_groups):
            trial = f"fold{fold}" if seeds_together else f"fold{fold}-seed{seeds[0]}"
            own = replace(settings, out=out / RUNS / folder_name(name) / trial, folds=(fold,), seeds=seeds)
            _check_resumable(own, simulation.fingerprints)
            logged = {"RUN_GROUP": group, "JOB_TYPE": name[:_LONGEST_JOB_TYPE], "NAME": f"{name}/{trial}"}
            job = _job(f"{name}/{trial}", own, {f"WANDB_{key}": value for key, value in logged.items()})
            jobs[job] = _preparation(own, simulation, out)
            wanted[job] = [predictions_path(own.out, fold, seed) for seed in seeds if settings.predictions]
        folders = [job.folder.relative_to(out).as_posix() for job in jobs]
        return cls([Arm(name, settings.budget, folders, arm.method, arm.data, len(seed_groups[0]))], jobs, wanted)


def _data_key(settings: RunSettings) -> str:
    """Text that is the same for settings that load the same data."""
    names = (*(field.name for field in fields(Settings)), "init_from")
    return repr(
        [*(describe(getattr(settings, name)) for name in names), settings.init_from and settings.learner.reads_signals]
    )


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
    inputs, mark = {SETTINGS: text.encode()}, str(settings.budget)
    return Job(name, out, arguments, inputs, mark, count, nodes, environment, settings.trainer.takes_any_gpu)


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
    folds = settings.folds if contains(settings.representation, Pretraining) else (0,)
    name = _digest([describe(shared), folds, simulation.fingerprints["data"]])
    plain: dict[str, Any] = {"labeller": None, "stopping": None, "batch": (0,), "budget": len(simulation.classes)}
    return _job(f"{PREPARATION}/{name}", RunSettings(**shared, **plain, folds=folds, out=out / PREPARATION / name), {})
