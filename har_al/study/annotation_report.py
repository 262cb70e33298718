"""Write the HTML report on an annotation folder, or pass runs and sweeps on to `har_al.reports`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from har_al import reports
from har_al.datasets.dataset import natural_order
from har_al.errors import require
from har_al.ledger import Ledger
from har_al.ledger.spot_checks import is_check
from har_al.ledger.store import LEDGER
from har_al.models.serialization import saved_at
from har_al.reports.rendering import render, write_page
from har_al.reports.run_report import labels_section
from har_al.results.files import MODEL, REPORT, read_labels
from har_al.results.run import is_run
from har_al.signals import NOT_WORN
from har_al.study.estimates_table import PERFORMANCE, performance
from har_al.study.spot_checks import accuracy, over_recordings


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
    """Write an HTML report on one folder of `annotate` or `ActiveLoop`, or on runs and sweeps. Returns its path.

    The arguments are those of `har_al.reports.report`, which writes the page about runs and sweeps.
    """
    annotated = [Path(one) for one in folders if Path(one, LEDGER).exists() and not is_run(Path(one))]
    if not annotated:
        return reports.report(folders, out, target=target, baseline=baseline, metric=metric, at=at, paper=paper)
    require(
        len(folders) == 1 and all(one is None for one in (target, baseline, metric, at, paper)),
        f"{annotated[0]} holds a person's answers and no scores to compare. Report on it alone.",
    )
    return write_page(Path(out or annotated[0] / REPORT), lambda: _annotation_page(annotated[0]))


def _annotation_page(folder: Path) -> str:
    said, labels = Ledger(folder / LEDGER).contents(), read_labels(folder)
    renamed = said.renamed_since(saved_at(folder / MODEL), labels["label"].drop_nulls().unique())
    entries, labels = said.entries, labels.with_columns(pl.col("label").replace(renamed))
    checks = over_recordings(said.checks(), Counter(labels["recording"]))
    answers = Counter(entry.label for entry in said.standing if not is_check(entry))
    named = [*(entry.label for entry in entries), *(check.stood for check in checks)]
    classes = sorted({name for name in named if name}, key=lambda name: (name == NOT_WORN, natural_order(name)))
    columns = [column.name for column in PERFORMANCE]
    return render(
        "annotation.html",
        title=folder.resolve().name,
        folder=str(folder),
        answers=answers,
        imported=len(said.imported),
        checks=len(checks),
        accuracy=accuracy(checks),
        rows=[{"activity": name, **dict(zip(columns, performance(checks, [name]), strict=True))} for name in classes],
        agreement=said.agreement.sentence(),
        labels=labels_section(labels, classes),
    )
