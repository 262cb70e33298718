"""Write the folder `paper`: tidy results, a LaTeX table, statistics and vector figures."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl

from har_al import files
from har_al.progress import log
from har_al.reports.figures.comparisons import curves_by_data_set, mean_ranks
from har_al.reports.figures.style import pdf
from har_al.reports.latex import MARK, latex_table
from har_al.results.breakdowns import BREAKDOWNS
from har_al.results.run import Run
from har_al.results.score_table import ScoreTable
from har_al.results.table_notes import notes_on_table

PAPER, TABLE = "paper", "table.tex"

_RESULTS, _CELLS, _STATISTICS, _NOTES = "results.csv", "table.csv", "statistics.csv", "notes.txt"
_ALL_LABELS, _CURVES, _RANKS = "all_labels.csv", "curves.pdf", "ranks.pdf"
_OUTPUTS = (_RESULTS, _ALL_LABELS, _CELLS, _STATISTICS, _NOTES, _CURVES, _RANKS, *BREAKDOWNS)


def is_free(folder: Path) -> bool:
    """Whether a folder is new, empty, or one that `write_paper` wrote, and so not a person's own `paper` folder."""
    with suppress(OSError), (folder / TABLE).open("rb") as file:
        return file.readline().strip() == MARK.encode()
    return not folder.exists() or (folder.is_dir() and all(one.name.startswith(".") for one in folder.iterdir()))


def write_paper(table: ScoreTable, folder: Path) -> None:
    """Replace the folder's files with those of this table, and log its warnings."""
    notes, ranking = notes_on_table(table), table.ranking
    figures = {_CURVES: pdf(curves_by_data_set(table))} if table.cells else {}
    figures |= {_RANKS: pdf(mean_ranks(table, ranking))} if ranking else {}
    if not all(has_letters for _, has_letters in figures.values()):
        notes.append("The figures' font lacks some letters of the names. Give the methods and data sets other names.")
    files.write_text(folder / TABLE, latex_table(table, notes))
    for name in _OUTPUTS:  # So that nothing of an earlier table is left beside the new one.
        (folder / name).unlink(missing_ok=True)
    tables = {_RESULTS: table.rounds(), _CELLS: table.summary()} | ({_STATISTICS: ranking.table()} if ranking else {})
    tables |= {name: table.stacked(partial(Run.breakdown, name=name)) for name in BREAKDOWNS}
    if any(run.results.all_labels for run in table.runs.values()):
        tables[_ALL_LABELS] = table.stacked(_all_labels)
    for name, rows in tables.items():
        files.write_csv(folder / name, rows)
    for name, (content, _) in figures.items():
        with files.replacing(folder / name) as scratch:
            scratch.write_bytes(content)
    lines = [table.caption(), *([ranking.conclusion()] if ranking else []), *(f"Warning: {note}" for note in notes)]
    files.write_text(folder / _NOTES, "".join(f"{line}\n" for line in lines))
    for note in notes:
        log.warning("Warning: %s", note)
    log.info("The table, figures and statistics for a paper are in %s.", folder)


def _all_labels(run: Run) -> pl.DataFrame:
    rows = [(fold, score.accuracy, score.macro_f1) for fold, score in run.results.all_labels.items()]
    return pl.DataFrame(rows, {"fold": pl.Int64, "accuracy": pl.Float64, "macro_f1": pl.Float64}, orient="row")
