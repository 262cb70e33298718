"""One self-contained HTML page about a run, or comparing several."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from har_al.errors import require
from har_al.ledger.actions import ANSWERED, GUESSED, IMPORTED
from har_al.progress import log
from har_al.reports.figures.comparisons import curves_by_data_set, mean_ranks
from har_al.reports.figures.learning_curves import learning_curves
from har_al.reports.figures.recording_timelines import most_answered, timeline
from har_al.reports.figures.style import data_url
from har_al.reports.paper import PAPER, is_free, write_paper
from har_al.reports.rendering import templates, write_page
from har_al.reports.sections import load_section
from har_al.results.collection import collect
from har_al.results.comparison import Comparison
from har_al.results.curves import MILESTONES
from har_al.results.files import REPORT
from har_al.results.run import Run, is_run
from har_al.results.score_table import ScoreTable
from har_al.results.sweep import SWEEP
from har_al.results.table_notes import notes_on_table

_COMPARISON = "comparison.html"
_UNFINISHED = "This run has not finished. Means are over the trials that have come furthest."


def report(
    folders: Sequence[str | Path],
    out: str | Path | None = None,
    *,
    target: float | None = None,
    baseline: str | None = None,
    metric: str | None = None,
    at: int | str | None = None,
    paper: str | Path | None = None,
) -> Path:
    """Write an HTML report on the folders of runs or sweeps, finished or not, and return its path.

    A sweep, or several runs, also get a table of methods by data sets, and the folder `paper` with it as LaTeX. Runs
    on different data are of one method if their other settings agree. It is named by the words that their folders
    share, as in `hapt/mine` and `harth/mine`.

    Args:
        folders: The `out` folder of each run or sweep.
        out: By default `report.html`: in the one folder, or else in the current one, where it is `comparison.html`
            if it would replace a run's own page.
        target: The accuracy to count the answers to. By default a sweep's own, or else what the baseline ends on.
        baseline: The name of the run or method to compare the others with. By default a sweep's own, or else for each
            run the one most like it that asks at random, and for the tests over data sets every pair.
        metric: The table's score: `macro_f1`, `accuracy`, `timeline_macro_f1`, `timeline_accuracy` or `misallocated`.
            By default a sweep's own, or else the first.
        at: The table's number of answers, or `area` for the mean over the curve. By default a sweep's own, or else the
            budget.
        paper: The folder for the paper's files. By default `paper` beside the page.
    """
    runs, comparison, table = collect(folders, target, baseline, metric, at, always_table=bool(paper))
    path = _default_path(folders) if out is None else Path(out)
    folder = Path(paper).expanduser() if paper else path.parent / PAPER
    require(not paper or is_free(folder), f"{folder} holds files that har-al didn't write. Choose another --paper.")
    write_page(path, lambda: _render(runs, comparison, table))
    if table and is_free(folder):
        write_paper(table, folder)
    elif table:
        log.warning("Warning: %s holds other files, so it is left alone. `report --paper DIR` names another.", folder)
    return path


def _default_path(folders: Sequence[str | Path]) -> Path:
    if len({Path(folder).resolve() for folder in folders}) == 1:
        return Path(folders[0], REPORT)
    return Path(_COMPARISON if is_run(Path()) or Path(SWEEP).exists() else REPORT)


def _render(runs: Sequence[Run], comparison: Comparison | None, table: ScoreTable | None) -> str:
    by_data = (
        table if table and table.cells and len(table.data_sets) > 1 and len(table.runs) > len(table.data_sets) else None
    )
    environment = templates()
    environment.filters |= {"percent": "{:.1%}".format, "clock": _clock}
    return environment.get_template("report.html").render(
        runs=runs,
        comparison=comparison,
        table=by_data,
        table_notes=notes_on_table(by_data) if by_data else [],
        ranks=by_data and by_data.ranking and data_url(mean_ranks(by_data, by_data.ranking)),
        panels=by_data and data_url(curves_by_data_set(by_data)),
        milestones=[
            at for at in MILESTONES if any(row["answers"] == at for run in runs for row in run.milestones[:-1])
        ],
        warnings={} if by_data else _warnings(runs),
        differences={} if by_data else _differences(runs),
        learning=None if by_data else _curves(runs, "accuracy", "macro_f1"),
        pseudo=None if by_data else _curves(runs, "auto_share", "auto_accuracy"),
        labels={run.name: labels_section(run.labels(), run.results.classes) for run in runs},
        analyses={run.name: [load_section(run.folder, one) for one in run.results.analyses] for run in runs},
    )


def _warnings(runs: Sequence[Run]) -> dict[str, list[str]]:
    """Map each distinct warning to the names of the runs that it is about."""
    names: dict[str, list[str]] = {}
    for run in runs:
        unfinished = not run.finished and (run.rounds or not run.results.flags)
        for warning in [*([_UNFINISHED] if unfinished else []), *run.results.flags, *run.small_sample, *run.advice]:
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
