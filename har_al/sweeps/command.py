"""`sweep`: check everything, run what is missing, and compare."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import polars as pl

from har_al import files
from har_al.errors import InputError, require
from har_al.parsing import Parser, check_filled, explained
from har_al.parts import describe
from har_al.progress import log
from har_al.reports import report
from har_al.results.comparison import Comparison
from har_al.results.files import CONFIG, REPORT, curve_table
from har_al.results.sweep import Sweep
from har_al.settings.config_file import read_config
from har_al.settings.loading import flag_names, unknown
from har_al.settings.output_folder import locked
from har_al.sweeps.grid import arms
from har_al.sweeps.jobs import LOG, Job
from har_al.sweeps.local import check_local, run_here
from har_al.sweeps.plan import PREPARATION, RUNS, Plan
from har_al.sweeps.settings import Slurm, SweepSettings
from har_al.sweeps.slurm import FOLDER, Cluster

CURVES, SUMMARY = "curves.csv", "summary.csv"

_OWN = ("out", *(field.name for field in fields(SweepSettings)))
_OUTPUTS = (CONFIG, CURVES, SUMMARY, REPORT, RUNS, PREPARATION, FOLDER)


@dataclass(frozen=True)
class SweepStatus:
    """The state of a sweep. `curves` has the rounds of the finished runs, under the `name` of their arm."""

    out: Path
    curves: pl.DataFrame
    comparison: Comparison | None
    finished: int
    queued: int
    failed: list[Job]

    def failures(self) -> str:
        lines = [f"{job.name}: {job.last_words()}\n  Log: {job.folder / LOG}" for job in self.failed]
        total = self.finished + self.queued + len(lines)
        return "\n".join([f"{len(lines)} of {total} runs failed. The same command tries them again.", *lines])


def sweep(config: str | Path | Mapping[str, Any], out: str | Path, **settings: Any) -> pl.DataFrame:
    """Run a grid of settings, as `har-al sweep` does, and return the rows of `curves.csv`.

    Each of the file's `variants` at each point of its `grid` is an *arm*. A preset is overridden by the file's own
    settings, those by the variant, and all by the grid. Every arm is checked against its data before anything starts.

    Each fold and seed of an arm is a process of its own, which takes some seconds to start. For shorter runs, `run`
    with several seeds is quicker. It writes an ordinary output folder under `runs/`, with its settings in `job.yaml`
    and its output in `job.log`. Where several runs need the same features or pretrained weights, one short run under
    `preparation/` fills the cache first. Local workers share the cores, unless `OMP_NUM_THREADS` is set, and all use
    the same GPU.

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


def parser() -> Parser:
    """The parser of the sweep's own flags, without those that it passes on to its runs."""
    own = Parser.of("har-al sweep", "--config FILE --out DIR [settings]")
    own.description = "Run a grid from one YAML file. A flag of `har-al run` holds for all the runs."
    own.add_argument("--config", metavar="FILE", help="A YAML file of `run` settings, with a `grid` or `variants`.")
    own.add_argument("--out", type=str, help="The folder for the runs and the report. The same one again resumes.")
    own.add_class_arguments(SweepSettings, as_group=False)
    return own


def run(file: dict[str, Any], place: str, flags: Sequence[str]) -> SweepStatus:
    own_flags, run_flags = _split_flags(flags)
    own = {name: value for name, value in file.items() if name.partition(".")[0] in _OWN}
    settings, out = _own_settings(own, place, own_flags)
    chosen = arms({name: file[name] for name in file if name not in own}, place, run_flags, str(out))
    require(settings.baseline in (None, *chosen), f"The baseline must be one of {list(chosen)}.")
    begun, taken = Sweep.load(out), ", ".join(name for name in _OUTPUTS if (out / name).exists())
    require(begun or not taken, f"{out} holds {taken}, and is not a sweep's folder. Choose another --out.")
    mark = begun.id if begun else uuid.uuid4().hex[:8]
    plan = Plan.of(chosen, out, group=f"{out.name}-{mark}")
    cluster = None if settings.local else Cluster(settings.slurm, out, f"har-al-{mark}", settings.workers)
    (cluster.check if cluster else check_local)(plan)

    with locked(out):
        require(
            (now := Sweep.load(out)) is None or now.id == mark, f"Another sweep has just begun in {out}. Try again."
        )
        stored = Sweep(mark, plan.arms, settings.target, settings.baseline)
        stored.save(out)
        log.info("%d runs, of which %d have finished.", len(plan.jobs), sum(job.finished for job in plan.jobs))
        if cluster:
            cluster.submit(plan)
        else:
            run_here(plan, settings.workers)
    if cluster and cluster.options.wait:
        cluster.wait(plan.jobs)
    return _write_results(
        out, Sweep.load(out) or stored, list(plan.jobs), list(cluster.queued(plan.jobs) if cluster else ())
    )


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


def _own_settings(given: dict[str, Any], place: str, flags: Sequence[str]) -> tuple[SweepSettings, Path]:
    options, cluster = [field.name for field in fields(Slurm)], given.get("slurm")
    require(isinstance(cluster, dict | None), f"{place}slurm takes options, as in `slurm: {{partition: gpu}}`.")
    nested = {f"slurm.{name}".replace("-", "_"): value for name, value in (cluster or {}).items()}
    names = [name.split(".") for name in (*given, *nested, *flag_names(flags)) if name.partition(".")[0] == "slurm"]
    for option in {steps[1] for steps in names if steps[1:]} - set(options):
        hint = "Other options of sbatch go under slurm.options; nodes and tasks follow from `trainer`."
        raise InputError(f"{unknown(option, options, f'{place}slurm: ')} {hint}")
    own = parser()
    with explained(place):
        parsed = own.parse_object({"local": not names} | {key: given[key] for key in given if key != "slurm"} | nested)
    with explained():
        parsed = own.parse_args(flags, parsed, defaults=False) if flags else parsed
        require(parsed.out, "Name a folder for the results with --out.")
        check_filled(SweepSettings, parsed)
        values = own.instantiate(parsed)
    settings = SweepSettings(**{field.name: values[field.name] for field in fields(SweepSettings)})
    return settings, Path(values.out).expanduser().resolve()


def _write_results(out: Path, stored: Sweep, jobs: Sequence[Job], queued: Sequence[Job]) -> SweepStatus:
    """Write the tables and the report from the runs that have finished."""
    unfinished, runs = {job for job in jobs if not job.finished}, stored.runs(out)
    curves = pl.concat(curve_table(run.rounds).select(pl.lit(run.name).alias("name"), pl.all()) for run in runs)
    files.write_csv(out / CURVES, curves)
    if comparison := Comparison.of(runs, stored.target, stored.baseline):
        files.write_csv(out / SUMMARY, comparison.table())
    else:
        (out / SUMMARY).unlink(missing_ok=True)
    report([out])
    failed = [job for job in jobs if job in unfinished and job not in queued]
    return SweepStatus(out, curves, comparison, len(jobs) - len(unfinished), len(unfinished) - len(failed), failed)
