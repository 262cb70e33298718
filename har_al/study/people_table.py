"""`people.csv`: a row for each person, with means over their valid days."""

from collections.abc import Sequence

import polars as pl

from har_al.study.data_dictionary import PERSON, Column
from har_al.study.days_table import DayTable

_KINDS = {"weekday": 0, "weekend": 1}


def people_columns(layout: DayTable) -> list[Column]:
    return [PERSON, *(column for column, _ in _aggregates(layout))]


def people_table(people: Sequence[str], days: pl.DataFrame, layout: DayTable) -> pl.DataFrame:
    """Someone without a valid day has no means, and someone without any day has counts of 0."""
    found = days.group_by("person").agg(value.alias(column.name) for column, value in _aggregates(layout))
    table = pl.DataFrame({"person": people}).join(found, on="person", how="left", maintain_order="left")
    return table.with_columns(pl.col(pl.Boolean, pl.get_index_type()).fill_null(0).cast(pl.Int64))


def _aggregates(layout: DayTable) -> list[tuple[Column, pl.Expr]]:
    """Each column, with the expression that computes it from one person's days."""
    settings, valid = layout.settings, pl.col("valid") == 1
    on = {kind: valid & (pl.col("weekend") == flag) for kind, flag in _KINDS.items()}
    measures = [column for column in layout.columns if column.unit in ("min", "count") and column.name != "day_minutes"]
    main = [column for column in measures if column.name.startswith(("wear_", "minutes_", "filled_"))]
    enough = (valid.sum() >= settings.valid_days) & (on["weekend"].sum() >= settings.valid_weekend_days)
    criteria = f"{settings.valid_days} or more valid days, {settings.valid_weekend_days} or more of them on a weekend"

    def mean(column: Column, chosen: pl.Expr, kind: str = "") -> tuple[Column, pl.Expr]:
        meaning = f"The mean of {column.name} in days.csv over valid {kind.replace('end', 'end day') or 'day'}s."
        name = f"{kind}_{column.name}".lstrip("_")
        return Column(name, column.unit, meaning), pl.col(column.name).filter(chosen).mean()

    counts = [
        (Column("included", "1 or 0", f"Whether the person has {criteria}."), enough),
        (Column("recorded_days", "count", "Days with any recording."), pl.len()),
        (Column("valid_weekdays", "count", "Valid days that are weekdays."), on["weekday"].sum()),
        (Column("valid_weekend_days", "count", "Valid days that are weekend days."), on["weekend"].sum()),
    ]
    first = (Column("valid_days", "count", "Days that are valid in days.csv."), valid.sum())
    return [
        first,
        *(mean(column, valid) for column in measures),
        *counts,
        *(mean(column, on[kind], kind) for kind in _KINDS for column in main),
    ]
