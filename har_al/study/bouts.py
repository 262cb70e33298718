"""Merge the predictions of consecutive windows into bouts."""

import polars as pl

from har_al.signals import Windows


def as_bouts(rows: pl.DataFrame, windows: Windows) -> pl.DataFrame:
    """Merge neighbouring windows of one label. Where two bouts' windows overlap, each gets half of the overlap."""
    start, end, segment = pl.col("start"), pl.col("end"), pl.col("segment")
    bouts = (
        rows.with_columns(segment=windows.segment)
        .group_by(pl.struct("segment", "label").rle_id().alias("bout"), maintain_order=True)
        .agg(pl.col("recording", "segment", "start", "label").first(), end.last(), pl.col("confidence").mean())
    )
    return bouts.with_columns(
        start=pl.when(segment == segment.shift()).then((start + end.shift()) / 2).otherwise(start).round(6),
        end=pl.when(segment == segment.shift(-1)).then((start.shift(-1) + end) / 2).otherwise(end).round(6),
    ).select(rows.columns)
