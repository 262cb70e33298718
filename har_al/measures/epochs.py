"""Join a person's seconds into epochs."""

import numpy as np
import polars as pl

from har_al.signals.wear import NOT_WORN

_MEANS = ("enmo_mg", "sd_mg", "x_mg", "y_mg", "z_mg")


def in_epochs(each_second: pl.DataFrame, seconds: int, *apart: str) -> pl.DataFrame:
    """Join rows into epochs from each recording's first sample. A change in a column of `apart` begins a new one."""
    number = pl.col("second") // seconds
    keyed = each_second.with_columns(epoch=pl.struct("recording", number, *apart).rle_id())
    worn, steps, asleep = pl.col("label") != NOT_WORN, pl.col("steps"), pl.col("asleep")
    epochs = keyed.group_by("epoch", maintain_order=True).agg(
        pl.first("day", "recording"),
        start=pl.first("second").cast(pl.Float64),
        end=pl.last("second") + 1.0,
        time=pl.first("time"),
        steady=pl.first("steady"),
        worn_seconds=worn.sum().cast(pl.Float64),
        **{name: pl.col(name).cast(pl.Float64).mean() for name in _MEANS},
        steps=pl.when(steps.count() > 0).then(steps.sum()),
        asleep=pl.when(2 * asleep.count() >= pl.len()).then(asleep.mean() > 0.5),
        in_sleep_period=pl.col("in_sleep_period").mean() > 0.5,
    )
    names = each_second["label"].dtype.categories  # type: ignore[attr-defined]
    cells = keyed["epoch"].to_numpy().astype(np.intp) * len(names) + keyed["label"].to_physical().to_numpy()
    commonest = np.bincount(cells, minlength=len(epochs) * len(names)).reshape(-1, len(names)).argmax(axis=1)
    return epochs.drop("epoch").with_columns(pl.col("day", "recording").cast(pl.String), label=names.gather(commonest))
