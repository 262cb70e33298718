"""Read the folders of runs and sweeps, and compare what they hold."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from har_al.errors import InputError, require
from har_al.results.comparison import Comparison
from har_al.results.naming import with_names
from har_al.results.run import Run, short_names
from har_al.results.score_table import ScoreTable
from har_al.results.sweep import Sweep


class CollectedRuns(NamedTuple):
    """The runs, and their two comparisons. A single run has neither, unless a setting asks for one."""

    runs: list[Run]
    comparison: Comparison | None
    table: ScoreTable | None


def collect(
    folders: Sequence[str | Path],
    target: float | None = None,
    baseline: str | None = None,
    metric: str | None = None,
    at: int | str | None = None,
    always_table: bool = False,
) -> CollectedRuns:
    """Read and compare the folders. If they are a single sweep, its own settings fill those that are None."""
    require(folders, "Name at least one run's folder to report on.")
    distinct = {Path(folder).resolve(): Path(folder) for folder in folders}
    runs, sweep, asked_at = [], None, at
    for folder, name in zip(distinct.values(), short_names(list(distinct)), strict=True):
        if not (sweep := Sweep.load(folder)):
            runs.append(Run.load(folder, name))
        elif len(distinct) > 1:
            runs += [replace(run, name=f"{name}/{run.name}") for run in sweep.runs(folder)]
        else:
            runs, baseline, metric = sweep.runs(folder), baseline or sweep.baseline, metric or sweep.metric
            target, at = sweep.target if target is None else target, sweep.at if at is None else at
    runs = with_names(runs, of_one_sweep=len(distinct) == 1)
    comparison = Comparison.of(runs, target, baseline) if len(runs) > 1 or target is not None or baseline else None
    if not (len(runs) > 1 or sweep or metric or always_table or at is not None):
        return CollectedRuns(runs, comparison, None)
    table = ScoreTable.of(runs, metric, at, baseline)
    if asked_at is not None and not table.cells and (spans := replace(table, at=None).spans.values()):
        start, end = min(start for start, _ in spans), max(end for _, end in spans)
        raise InputError(f"No run has a score at --at {at}. Their curves go from {start} to {end} answers.")
    return CollectedRuns(runs, comparison, table)
