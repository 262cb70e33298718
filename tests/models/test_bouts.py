import numpy as np
import polars as pl

from har_al.models.timeline import as_bouts
from har_al.signals import Recording, Segment, Windows

SEGMENTS = tuple(Segment(start, np.zeros((50, 1), np.float32)) for start in (0.0, 20.0))
WINDOWS = Windows([Recording("a", "anna", 10.0, ("x",), SEGMENTS)], length=20, hop=10)
"""Four windows of 2 s from 0 to 5 s, and after a gap four from 20 to 25 s."""


def test_bouts_share_their_overlaps_and_end_at_a_gap():
    rows = WINDOWS.table().with_columns(
        label=pl.Series(list("aaabbbbb")), confidence=pl.Series([0.5, 1, 0.75, *[1] * 5])
    )
    assert as_bouts(rows, WINDOWS).rows() == [("a", 0, 3.5, "a", 0.75), ("a", 3.5, 5, "b", 1), ("a", 20, 25, "b", 1)]
