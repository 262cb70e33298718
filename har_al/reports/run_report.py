"""One self-contained HTML page about a run, or comparing several."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from har_al.errors import require
from har_al.ledger.actions import ANSWERED, GUESSED, IMPORTED
from har_al.reports.figures.learning_curves import learning_curves
from har_al.reports.figures.recording_timelines import most_answered, timeline
from har_al.reports.figures.style import data_url
from har_al.reports.rendering import templates, write_page
from har_al.reports.sections import load_section
from har_al.results.comparison import Comparison
from har_al.results.curves import MILESTONES
from har_al.results.files import REPORT
from har_al.results.run import Run, is_run, short_names
from har_al.results.sweep import SWEEP, Sweep

_COMPARISON = "comparison.html"
_UNFINISHED = "This run has not finished. Means are over the trials that have come furthest."


def report(
    folders: Sequence[str | Path],
    out: str | Path | None = None,
    *,
    target: float | None = None,
    baseline: str | None = None,
) -> Path:
    """Write an HTML report on the folders of runs or sweeps, finished or not, and return its path.

    Args:
        folders: The `out` folder of each run or sweep.
        out: By default `report.html`: in the one folder, or else in the current one, where it is `comparison.html`
            if it would replace a run's own page.
        target: The accuracy to count the answers to. By default a sweep's own, or else what the baseline ends on.
        baseline: The name of the run to compare the others with. By default a sweep's own, or else for each run the
            one most like it that asks at random.
    """
    require(folders, "Name at least one run's folder to report on.")
    distinct = {Path(folder).resolve(): Path(folder) for folder in folders}
    runs = []
    for folder, name in zip(distinct.values(), short_names(list(distinct)), strict=True):
        if not (sweep := Sweep.load(folder)):
            runs.append(Run.load(folder, name))
        elif len(distinct) > 1:
            runs += [replace(run, name=f"{name}/{run.name}") for run in sweep.runs(folder)]
        else:
            runs, baseline = sweep.runs(folder), baseline or sweep.baseline
            target = sweep.target if target is None else target
    path = _default_path(list(distinct.values())) if out is None else Path(out)
    compared = len(runs) > 1 or target is not None or baseline
    return write_page(path, lambda: _render(runs, Comparison.of(runs, target, baseline) if compared else None))


def _default_path(folders: Sequence[Path]) -> Path:
    if len(folders) == 1:
        return folders[0] / REPORT
    return Path(_COMPARISON if is_run(Path()) or Path(SWEEP).exists() else REPORT)


def _render(runs: Sequence[Run], comparison: Comparison | None) -> str:
    environment = templates()
    environment.filters |= {"percent": "{:.1%}".format, "clock": _clock}
    return environment.get_template("report.html").render(
        runs=runs,
        comparison=comparison,
        milestones=[
            at for at in MILESTONES if any(row["answers"] == at for run in runs for row in run.milestones[:-1])
        ],
        warnings=_warnings(runs),
        differences=_differences(runs),
        learning=_curves(runs, "accuracy", "macro_f1"),
        pseudo=_curves(runs, "auto_share", "auto_accuracy"),
        labels={run.name: labels_section(run.labels(), run.results.classes) for run in runs},
        analyses={run.name: [load_section(run.folder, one) for one in run.results.analyses] for run in runs},
    )


def _warnings(runs: Sequence[Run]) -> dict[str, list[str]]:
    """Map each distinct warning to the names of the runs that it is about."""
    names: dict[str, list[str]] = {}
    for run in runs:
        unfinished = not run.finished and (run.rounds or not run.results.flags)
        for warning in [*([_UNFINISHED] if unfinished else []), *run.results.flags, *run.advice]:
            names.setdefault(warning, []).append(run.name)
    return names


def _differences(runs: Sequence[Run]) -> dict[str, list[str]]:
    """Return the settings whose differences make the runs' scores incomparable, with the values of each."""
    values = {
        setting: list(dict.fromkeys(getattr(run.results, setting) for run in runs if run.results.data))
        for setting in ("data", "split", "protocol")
    }
    return {setting: found for setting, found in values.items() if len(found) > 1}


def _curves(runs: Sequence[Run], *measures: str) -> str | None:
    """Plot the measures that have values. There is no figure if each run is a single point."""
    known = [measure for measure in measures if any(run.has(measure) for run in runs)]
    if not known or all(len({point.round for point in run.rounds}) < 2 for run in runs):
        return None
    levels = {run.name: run.all_labels for run in runs if run.all_labels and "accuracy" in known}
    shared = set(levels.values())
    figure = learning_curves(
        {run.name: run.points for run in runs},
        shared.pop() if len(shared) == 1 and len(levels) == len(runs) else levels,
        stops={run.name: run.stop for run in runs if run.stop is not None},
        measures=known,
        confidence=len(runs) > 1,
    )
    return data_url(figure)


def labels_section(labels: pl.DataFrame, classes: Sequence[str]) -> dict[str, Any] | None:
    """Build a report's section on labels: the timeline, and the number of windows labelled by each source."""
    if labels.is_empty():
        return None
    shown = most_answered(labels)
    wording = dict.fromkeys(ANSWERED, "answered") | {IMPORTED: "imported", GUESSED: "guessed by the model"}
    sources = labels["source"].value_counts(sort=True)
    return {
        "picture": data_url(timeline(labels, shown, classes)),
        "shown": len(shown),
        "recordings": labels["recording"].n_unique(),
        "sources": [(wording.get(source, f"pseudo-labelled by {source}"), n) for source, n in sources.iter_rows()],
    }


def _clock(seconds: float) -> str:
    """Format a time from a recording's start as a media player does.

    >>> _clock(65.28), _clock(90_000)
    ('1:05.3', '25:00:00.0')
    """
    minutes, tenths = divmod(round(seconds * 10), 600)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{tenths / 10:04.1f}" if hours else f"{minutes}:{tenths / 10:04.1f}"
