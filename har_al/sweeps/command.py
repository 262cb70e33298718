"""The `sweep` command: check every arm, run the unfinished jobs, and compare the results."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import polars as pl
import torch

from har_al import files
from har_al.errors import require
from har_al.jobs.job import LOG, Job
from har_al.jobs.launcher import Launcher
from har_al.jobs.slurm import FOLDER
from har_al.parts import describe
from har_al.reports import report
from har_al.results.comparison import Comparison
from har_al.results.files import CONFIG, REPORT, curve_table
from har_al.results.naming import with_names
from har_al.results.run import is_called
from har_al.results.score_table import ScoreTable
from har_al.results.sweep import Sweep
from har_al.settings.config_file import read_config
from har_al.settings.loading import parse
from har_al.settings.output_folder import check_owner, claimed
from har_al.sweeps.grid import Combination, SweepSettings, arms
from har_al.sweeps.plan import PREPARATION, RUNS, Plan

CURVES, SUMMARY = "curves.csv", "summary.csv"

_OWN = [field.name for field in fields(SweepSettings)]
_OUTPUTS = (CONFIG, CURVES, SUMMARY, REPORT, RUNS, PREPARATION, FOLDER)


@dataclass(frozen=True)
class SweepStatus:
    """The state of a sweep. `curves` has the rounds of the finished runs, under the `name` of their arm."""

    out: Path
    curves: pl.DataFrame
    comparison: Comparison | None
    table: ScoreTable
    finished: int
    queued: int
    failed: list[Job]

    def failures(self) -> str:
        lines = [f"{job.name}: {job.last_log_line()}\n  Log: {job.folder / LOG}" for job in self.failed]
        total = self.finished + self.queued + len(lines)
        return "\n".join([f"{len(lines)} of {total} runs failed. The same command tries them again.", *lines])


def sweep(config: str | Path | Mapping[str, Any], out: str | Path, **settings: Any) -> pl.DataFrame:
    """Run a grid of settings, as `har-al sweep` does, and return the rows of `curves.csv`.

    Each of the file's `variants` at each point of its `grid`, on each data set, is an *arm*. A preset is overridden by
    the file's own settings, and those by the variant, the grid and the data set. Every arm is checked against its data
    before anything starts. The results are compared in `report.html`, and for publication in `paper/`.

    Each fold and seed of an arm is a process of its own, which takes some seconds to start. For short runs,
    `job_per="fold"` is quicker. A job writes an ordinary output folder under `runs/`, with its settings in `job.yaml`
    and its output in `job.log`. Where several runs need the same features or pretrained weights, one short run under
    `preparation/` fills the cache first. Local workers share the cores, unless `OMP_NUM_THREADS` is set. Each job
    gets the GPUs with the fewest others, unless `trainer.devices` lists them.

    Running it again refuses an arm whose settings or data have changed. An arm that was removed or renamed keeps its
    folder, but is left out of the report. With `logger: wandb`, the runs form one group, with the arm as the job type.

    Args:
        config: The sweep's file, or what it would hold.
        out: The folder for the runs and the report.
        settings: Keys that replace the file's, such as `workers=2` or `budget=50`.

    Raises:
        RuntimeError: If runs failed, once the others have ended and the report is written.
    """
    file, place = (
        (describe(dict(config)), "") if isinstance(config, Mapping) else (read_config(Path(config)), f"{config}: ")
    )
    outcome = run(file | describe(settings | {"out": out}), place, [])
    if outcome.failed:
        raise RuntimeError(outcome.failures())
    return outcome.curves


def run(file: dict[str, Any], place: str, flags: Sequence[str]) -> SweepStatus:
    own_flags, run_flags = _split_flags(flags)
    own = {name: value for name, value in file.items() if name.partition(".")[0] in _OWN}
    settings = parse(SweepSettings, [(place, own)], own_flags, "har-al sweep")
    out = settings.out.resolve()
    chosen = arms({name: file[name] for name in file if name not in own}, place, run_flags, str(out))
    _check_report(settings, chosen)
    check_owner(out, "sweep", _OUTPUTS)
    mark = begun.id if (begun := Sweep.load(out)) else uuid.uuid4().hex[:8]
    plan = Plan.of(chosen, out, group=f"{out.name}-{mark}", seeds_together=settings.job_per == "fold")
    launcher = Launcher.of(settings, out, mark, torch.cuda.device_count())
    plan.check(launcher)

    with claimed(out, "sweep", _OUTPUTS):
        require(
            (now := Sweep.load(out)) is None or now.id == mark, f"Another sweep has just begun in {out}. Try again."
        )
        at = None if settings.at is None else str(settings.at)
        stored = Sweep(mark, plan.arms, settings.target, settings.baseline, settings.metric, at)
        stored.save(out)
        plan.submit(launcher)
    launcher.wait(plan.jobs)
    return _write_results(out, Sweep.load(out) or stored, plan, list(launcher.queued(plan.jobs)))


def _check_report(settings: SweepSettings, chosen: dict[str, Combination]) -> None:
    """Refuse a baseline or a number of answers that the report could not use, before any work is done."""
    names = {name: arm.method or name for name, arm in chosen.items()}
    require(
        settings.baseline is None or any(is_called(settings.baseline, *pair) for pair in names.items()),
        f"The baseline must be one of {list(dict.fromkeys(names.values()))}.",
    )
    most = max(arm.settings.budget for arm in chosen.values())
    require(not isinstance(settings.at, int) or settings.at <= most, f"--at {settings.at} is above the budget, {most}.")


def _split_flags(flags: Sequence[str]) -> tuple[list[str], list[str]]:
    """Split the flags into the sweep's own and those of the runs.

    >>> _split_flags(["--seeds", "0", "1", "--slurm.time=5", "--workers", "2"])
    (['--slurm.time=5', '--workers', '2'], ['--seeds', '0', '1'])
    """
    own, others = list[str](), list[str]()
    heap = others
    for word in flags:
        if word.startswith("--"):
            heap = own if word[2:].partition("=")[0].partition(".")[0] in _OWN else others
        heap.append(word)
    return own, others


def _write_results(out: Path, stored: Sweep, plan: Plan, queued: Sequence[Job]) -> SweepStatus:
    """Write the tables and the report from the runs that have finished."""
    jobs, runs = list(plan.jobs), with_names(stored.runs(out), of_one_sweep=True)
    unfinished = {job for job in jobs if not plan.is_done(job)}
    curves = pl.concat(curve_table(run.rounds).select(pl.lit(run.name).alias("name"), pl.all()) for run in runs)
    files.write_csv(out / CURVES, curves)
    if comparison := Comparison.of(runs, stored.target, stored.baseline):
        files.write_csv(out / SUMMARY, comparison.table())
    else:
        (out / SUMMARY).unlink(missing_ok=True)
    report([out])
    failed = [job for job in jobs if job in unfinished and job not in queued]
    table = ScoreTable.of(runs, stored.metric, stored.at, stored.baseline)
    return SweepStatus(
        out, curves, comparison, table, len(jobs) - len(unfinished), len(unfinished) - len(failed), failed
    )
