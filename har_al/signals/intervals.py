"""Labels as stretches of time, and their conversion to labels of windows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.signals.recording import Recording, Segment
from har_al.signals.runs import true_runs
from har_al.signals.windows import Windows

UNKNOWN = -1
"""The class number that means "no class"."""

_NEAR = 0.25
"""A label's edge within this many seconds of the recording's counts as the same, since people round."""

_SCHEMA = pl.Schema({"recording": pl.String(), "start": pl.Float64(), "end": pl.Float64(), "label": pl.String()})


class WindowLabels(NamedTuple):
    """Each window's majority class (`UNKNOWN` if unlabelled time covers most), and whether that class covers it all."""

    majority: NDArray[np.int64]
    pure: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Intervals:
    """Non-overlapping rows of `recording`, `start`, `end` (excluded) and `label`, in seconds from the first sample."""

    table: pl.DataFrame

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[str, float, float, str]] = ()) -> Self:
        return cls(pl.DataFrame(list(rows), schema=_SCHEMA, orient="row"))

    def __len__(self) -> int:
        return len(self.table)

    def merged(self) -> Self:
        """Join the rows of one label that touch or overlap, and sort the result by recording and time."""
        reached = pl.col("end").cum_max().shift().over("recording", "label")
        bout = (pl.col("start") > reached + 1e-6).fill_null(True).cum_sum()
        rows = self.table.sort("recording", "label", "start").with_columns(bout=bout)
        joined = rows.group_by("recording", "label", "bout").agg(pl.col("start").min(), pl.col("end").max())
        return type(self)(joined.select(_SCHEMA.names()).sort("recording", "start", "label"))

    def within(self, recordings: Iterable[Recording]) -> Self:
        """Clip the labels to the time from the first sample of each of `recordings` to the end of its last."""
        spans = [(recording.name, recording.segments[0].start, recording.duration) for recording in recordings]
        limits = pl.DataFrame(spans, {"recording": pl.String, "first": pl.Float64, "last": pl.Float64}, orient="row")
        rows = self.table.join(limits, on="recording", maintain_order="left")
        clipped = rows.with_columns(pl.col("start", "end").clip("first", "last").round(6))
        return type(self)(clipped.filter(pl.col("start") < pl.col("end")).select(_SCHEMA.names()))

    def narrowed(self, margin: float, recordings: Iterable[Recording]) -> Self:
        """Trim `margin` seconds off each end of every label, except an end that is also the recording's."""
        durations = {recording.name: recording.duration for recording in recordings}
        last = pl.col("recording").replace_strict(durations, default=np.inf, return_dtype=pl.Float64)
        start, end = pl.col("start"), pl.col("end")
        rows = self.table.with_columns(
            start=start + margin * (start.abs() > _NEAR), end=end - margin * ((end - last).abs() > _NEAR)
        )
        return type(self)(rows.filter(start < end))

    def cut_from(self, recording: Recording) -> Recording | None:
        """Cut these stretches out of a recording, leaving gaps and keeping its times; None if nothing is left."""
        cuts = self.table.filter(recording=recording.name).select("start", "end").to_numpy()
        if not len(cuts):
            return recording
        segments = []
        for segment in recording.segments:
            kept = np.ones(len(segment.samples), dtype=bool)
            for first, stop in np.ceil((cuts - segment.start) * recording.rate - 1e-3).clip(0).astype(int):
                kept[first:stop] = False
            for first, stop in true_runs(kept).tolist():
                segments.append(Segment(segment.start + first / recording.rate, segment.samples[first:stop]))
        return replace(recording, segments=tuple(segments)) if segments else None

    def on(self, windows: Windows, classes: Sequence[str]) -> WindowLabels:
        """Find each window's majority class and whether it is pure. Labels outside `classes` count as unlabelled."""
        seconds = self.seconds_within(windows, classes, windows.start, windows.end)
        covered = np.rint(seconds * windows.rate).astype(np.int32)  # In samples.
        covered = np.column_stack([covered, windows.length - covered.sum(axis=1)])  # The last is "unlabelled".
        majority = covered.argmax(axis=1)
        majority[majority == len(classes)] = UNKNOWN
        return WindowLabels(majority, (majority != UNKNOWN) & (covered.max(axis=1) >= windows.length))

    def seconds_within(
        self, windows: Windows, classes: Sequence[str], start: NDArray[np.float64], end: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Return each class's seconds from `start` to `end` in each window's recording, shaped (window, class)."""
        seconds = np.zeros((len(windows), len(classes)))
        known = self.table.filter(pl.col("label").is_in(list(classes))).sort("start")
        for (name, label), rows in known.group_by("recording", "label"):
            ids = windows.of(name)
            edges = rows.select("start", "end").to_numpy()
            lengths = edges[:, 1] - edges[:, 0]
            so_far = np.stack([lengths.cumsum() - lengths, lengths.cumsum()], axis=1)
            before, after = (np.interp(at[ids], edges.ravel(), so_far.ravel()) for at in (start, end))
            seconds[ids, classes.index(label)] = after - before
        return seconds


def time_between(
    starts: NDArray[np.float64], ends: NDArray[np.float64], edges: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the total time of the intervals from `starts` to `ends` that falls in each bin between `edges`.

    >>> time_between(np.array([0, 7]), np.array([4, 12]), np.array([0, 10, 20])).tolist()
    [7, 2]
    """

    def time_since(moments: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each edge, sum the time elapsed since each of the `moments` before it."""
        ordered = np.sort(moments)
        count = ordered.searchsorted(edges)
        return count * edges - np.append(0, ordered.cumsum())[count]

    return np.diff(time_since(starts) - time_since(ends))
