"""Total a study's timelines by day and label, and correct those totals by the spot checks."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.ledger.actions import Entry
from har_al.ledger.spot_checks import Sample, SpotCheck, Stratum
from har_al.models.timeline import RULE, containing
from har_al.signals.wear import NOT_WORN
from har_al.study.bias_correction import checks_to_halve, restricted, share_intervals
from har_al.study.spot_checks import Share, combined, predicted_in

_NEARLY_ALL = 0.95  # Windows never cover a recording to its last sample.
_AMOUNTS = ("minutes", "answered", "known", "unknown", "pooled")


def daily_totals(parts: pl.DataFrame, pooled: Mapping[str, NDArray[np.float64]], hop: float) -> pl.DataFrame:
    """One person's minutes by day, recording and label, without the time that the wear rule found unworn.

    People labelled the `answered` part of `minutes`. What they had labelled before the spot checks is `known`, and the
    rest `unknown`. `pooled` is the part of `unknown` that the checks could be drawn from.

    Args:
        parts: The timeline as `by_day` cuts it.
        pooled: By recording, the middle of each window of the model's folder.
        hop: Seconds from one window to the next.
    """
    names, starts = parts["recording"].to_numpy(), parts["elapsed"].to_numpy()
    ends, windows = starts + (parts["end"] - parts["start"]).to_numpy(), np.zeros(len(parts))
    starts, ends = starts.round(6), ends.round(6)  # Or a middle at the edge of two parts may be in both, or neither.
    for name in pooled.keys() & set(parts["recording"].unique()):
        own = names == name
        windows[own] = pooled[name].searchsorted(ends[own]) - pooled[name].searchsorted(starts[own])
    minutes, known = (pl.col("end") - pl.col("start")) / 60, pl.col("known")
    return (
        parts.with_columns(pooled=windows * hop / 60)
        .filter(pl.col("source") != RULE)
        .group_by("person", "day", "recording", "label", maintain_order=True)
        .agg(
            minutes=minutes.sum(),
            answered=(minutes * pl.col("answered")).sum(),
            known=(minutes * known).sum(),
            unknown=(minutes * (1 - known)).sum(),
            pooled=(pl.col("pooled") * (1 - known)).sum(),
        )
    )


def pooled_share(totals: pl.DataFrame) -> float:
    """The share of these `daily_totals` that spot checks could be drawn from; 1 if that is nearly all, or none."""
    pooled, unknown = float(totals["pooled"].sum()), float(totals["unknown"].sum())
    return pooled / unknown if 0 < pooled < _NEARLY_ALL * unknown else 1.0


def days_of(checks: Sequence[Entry], parts: pl.DataFrame) -> dict[str, tuple[str, str]]:
    """The person and day of each check that lies in this person's timeline, by the check's key."""
    found: dict[str, tuple[str, str]] = {}
    for (name,), own in parts.filter(pl.col("recording").is_in([one.recording for one in checks])).group_by(
        "recording"
    ):
        here, own = [check for check in checks if check.recording == name], own.sort("elapsed")
        stretches = own.select("elapsed", until=pl.col("elapsed") + pl.col("end") - pl.col("start")).to_numpy()
        rows = containing(stretches, np.array([(check.start + check.end) / 2 for check in here])).tolist()
        found |= {
            one.key: (own["person"][row], own["day"][row]) for one, row in zip(here, rows, strict=True) if row >= 0
        }
    return found


@dataclass(frozen=True, eq=False)
class CorrectedMinutes:
    """The minutes of some days, as the timelines have them and as the spot checks correct them.

    Time in recordings without checks keeps the timelines' minutes, and widens the intervals by nearly its whole length.

    Attributes:
        totals: The `daily_totals` of all days, with a column `averaged` that marks the days in question.
        counted: The keys of the checks that lie on those days.
        present: The recordings in the study. Checks may also have been drawn from others.
        activities: The classes of each class or group.
    """

    totals: pl.DataFrame
    samples: Sequence[Sample]
    counted: Collection[str]
    present: Collection[str]
    classes: Sequence[str]
    activities: Mapping[str, Sequence[str]]

    def timeline(self, activity: str) -> float:
        return self._amount("minutes", activity)

    @cached_property
    def corrected(self) -> dict[str, Share]:
        """Each activity's corrected minutes, with their interval. It is empty if no check has a label."""
        shares = share_intervals(*self._question)
        return {name: self._minutes(name, share) for name, share in zip(self.activities, shares or (), strict=False)}

    def checks_to_halve(self) -> dict[str, int]:
        return dict(zip(self.activities, checks_to_halve(*self._question), strict=True)) if self.corrected else {}

    @cached_property
    def used(self) -> list[SpotCheck]:
        """The checks that the correction rests on."""
        return [check for check in self._question[0] if check.label]

    @cached_property
    def unchecked(self) -> pl.DataFrame:
        """The totals of the days in question that no spot check stands for."""
        covered = [name for sample, _ in self._parts for name in sample.recordings]
        return self._averaged.filter(~pl.col("recording").is_in(covered), pl.col("unknown") > 0)

    @property
    def coverage(self) -> float:
        """The share of the model's time that the spot checks stand for."""
        unknown = float(self._averaged["unknown"].sum())
        return 1 - float(self.unchecked["unknown"].sum()) / unknown if unknown else 1.0

    @cached_property
    def _averaged(self) -> pl.DataFrame:
        return self.totals.filter("averaged")

    @cached_property
    def _parts(self) -> list[tuple[Sample, list[SpotCheck]]]:
        """Each sample that has a labelled check on the days in question, with its checks weighted for those days."""
        parts = []
        for sample in self.samples:
            inside = [
                one.entry.key in self.counted and one.entry.recording in sample.recordings for one in sample.checks
            ]
            if any(counted and check.label for counted, check in zip(inside, sample.checks, strict=True)):
                parts.append((sample, restricted(sample.checks, inside, self._kept(sample))))
        return parts

    @cached_property
    def _question(self) -> tuple[list[SpotCheck], list[str], list[Sequence[str]]]:
        sizes = dict(self._averaged.group_by("recording").agg(pl.sum("unknown")).rows())
        parts = [(checks, sum(sizes.get(name, 0) for name in sorted(one.recordings))) for one, checks in self._parts]
        unchecked = self.unchecked.group_by("label", maintain_order=True).agg(pl.sum("unknown"))
        checks = combined(parts, dict(unchecked.rows()))
        labels = list(dict.fromkeys([*self.classes, NOT_WORN, *(check.label for check in checks if check.label)]))
        return checks, labels, list(self.activities.values())

    def _kept(self, sample: Sample) -> Callable[[Stratum], float]:
        """Return a function from a stratum of the sample to the share of its time that lies on the days in question.

        The timelines give that share, and the checks give the share in recordings that have since left the study. Each
        gets one minute or check more at the overall share, in case a class is rare.
        """
        totals = self.totals.filter(pl.col("recording").is_in(sorted(sample.drawn_from)))
        time = pl.col("pooled" if totals["pooled"].sum() else "unknown")
        inside = pl.col("averaged") & pl.col("recording").is_in(sorted(sample.recordings))
        sums = totals.group_by("label", maintain_order=True).agg(inside=time.filter(inside).sum(), all=time.sum())
        overall = float(sums["inside"].sum()) / (float(sums["all"].sum()) or 1)
        on_days = {label: (inside + overall) / (everywhere + 1) for label, inside, everywhere in sums.rows()}
        is_present = np.array([check.entry.recording in self.present for check in sample.checks])

        def kept(stratum: Stratum) -> float:
            own = is_present[[check.stratum == stratum for check in sample.checks]]
            return on_days.get(predicted_in(stratum), overall) * float(own.sum() + is_present.mean()) / (len(own) + 1)

        return cache(kept)

    def _minutes(self, activity: str, share: Share) -> Share:
        checked = self._averaged.join(self.unchecked, on="recording", how="anti")
        own, pooled = checked.filter(pl.col("label").is_in(list(self.activities[activity]))), pooled_share(checked)
        # Where the checks come from a sample, the timeline shows how the rest differs from it.
        beyond = float(own["unknown"].sum()) - float(own["pooled"].sum()) / pooled if pooled < 1 else 0.0
        unknown = float(self._averaged["unknown"].sum())
        known, answered = self._amount("known", activity), self._amount("answered", activity)
        return Share(*(max(answered, known + min(max(0, unknown * one + beyond), unknown)) for one in share))

    def _amount(self, column: str, activity: str) -> float:
        return sum(self._by_label.get(name, {}).get(column, 0.0) for name in self.activities[activity])

    @cached_property
    def _by_label(self) -> dict[str, dict[str, float]]:
        return {row["label"]: row for row in self._averaged.group_by("label").agg(pl.sum(*_AMOUNTS)).to_dicts()}
