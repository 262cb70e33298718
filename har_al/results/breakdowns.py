"""The scores of each class and each person, which a run keeps at its milestones and at its end."""

from pathlib import Path

import polars as pl

from har_al import files
from har_al.evaluation.timeline_metrics import TIMELINE_MEASURES
from har_al.results.files import CLASS_SCORES, PERSON_SCORES, read_table

_KEYS = ("fold", "seed", "answers")
_COLUMNS = {
    CLASS_SCORES: ("class", ("precision", "recall", "f1")),
    PERSON_SCORES: ("person", ("accuracy", "macro_f1", *TIMELINE_MEASURES)),
}
BREAKDOWNS = tuple(_COLUMNS)


def read_breakdown(folder: Path, name: str) -> pl.DataFrame:
    """Read one of the `BREAKDOWNS`. It has no rows if the folder lacks it, as those of earlier releases do."""
    subject, scores = _COLUMNS[name]
    keys = dict.fromkeys(_KEYS, pl.Int64()) | {subject: pl.String(), "windows": pl.Int64()}
    schema = pl.Schema(keys | dict.fromkeys(scores, pl.Float64()))
    if not (folder / name).exists():
        return pl.DataFrame(schema=schema)
    table = read_table(folder / name, schema, filled=_KEYS)
    return table.with_columns(files.unguarded(pl.col(subject)).alias(subject))


def store_breakdown(folder: Path, name: str, scores: pl.DataFrame, fold: int, seed: int, answers: int) -> None:
    """Add one round's scores to a file, in place of any that it has for that round."""
    key = dict(zip(_KEYS, (fold, seed, answers), strict=True))
    others = read_breakdown(folder, name).filter(~pl.all_horizontal(pl.col(one) == key[one] for one in key))
    rows = scores.select(*(pl.lit(value, pl.Int64).alias(one) for one, value in key.items()), pl.all())
    files.write_csv(folder / name, pl.concat([others, rows], how="vertical_relaxed").sort(_KEYS, maintain_order=True))
