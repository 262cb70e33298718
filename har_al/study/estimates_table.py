"""Build `estimates.csv` and `spot_checks.csv`: mean daily minutes, as predicted and as corrected by spot checks."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.ledger.actions import Entry
from har_al.models.timeline import RULE, containing
from har_al.signals.wear import NOT_WORN
from har_al.study.bias_correction import checks_to_halve, restricted, share_intervals
from har_al.study.data_dictionary import END, RECORDING, START, Column, typed
from har_al.study.spot_checks import SpotCheck, precision_and_recall, weights

_NEARLY_ALL = 0.95  # Windows never cover a recording to its last sample.


def _with_limits(name: str, unit: str, meaning: str) -> list[Column]:
    limits = (Column(f"{name}_{side}", unit, f"The {side} end of its 95% interval.") for side in ("low", "high"))
    return [Column(name, unit, meaning), *limits]


PERFORMANCE = [
    Column("checks", "count", "Spot checks that a person answered with this activity."),
    *_with_limits("precision", "0 to 1", "Of the time that the model gave this activity, the share that was right."),
    *_with_limits("recall", "0 to 1", "Of the time in this activity, the share that the model found."),
]
ESTIMATES = [
    Column("activity", "", "A class or a group."),
    Column("days", "count", "The days averaged: the valid days of included people or, if there are none, all days."),
    Column("timeline_minutes", "min", "The mean of its minutes in days.csv over those days."),
    *_with_limits(
        "minutes", "min", "That mean, corrected by the spot checks. Empty without any: the error is unknown."
    ),
    Column("more_checks_to_halve", "count", "About how many more spot checks would halve the interval."),
    *PERFORMANCE,
]
CHECKS = [
    RECORDING,
    START,
    END,
    Column("label", "", "The person's answer. Empty for \"can't tell\"."),
    Column("model_label", "", "The model's label when the window was drawn."),
    Column("weight", "0 to 1", "The share of the time that the check stands for."),
    Column("counted", "1 or 0", "Whether it lies on one of the days that estimates.csv averages."),
]


def daily_totals(parts: pl.DataFrame, pooled: Mapping[str, NDArray[np.float64]], hop: float) -> pl.DataFrame:
    """One person's minutes by day and label, without the time that the wear rule found unworn.

    `minutes` is split into `known`, which people had labelled before the spot checks, and `unknown`. `pooled` is the
    part of `unknown` that the checks could be drawn from.

    Args:
        parts: The timeline as `by_day` cuts it.
        pooled: By recording, the middle of each window of the model's folder.
        hop: Seconds from one window to the next.
    """
    names, starts = parts["recording"].to_numpy(), parts["elapsed"].to_numpy()
    ends, windows = starts + (parts["end"] - parts["start"]).to_numpy(), np.zeros(len(parts))
    for name in pooled.keys() & set(parts["recording"].unique()):
        own = names == name
        windows[own] = pooled[name].searchsorted(ends[own]) - pooled[name].searchsorted(starts[own])
    minutes, known = (pl.col("end") - pl.col("start")) / 60, pl.col("known")
    return (
        parts.with_columns(pooled=windows * hop / 60)
        .filter(pl.col("source") != RULE)
        .group_by("person", "day", "label", maintain_order=True)
        .agg(
            minutes=minutes.sum(),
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


def estimates_table(
    totals: pl.DataFrame,
    days: int,
    checks: Sequence[SpotCheck],
    counted: Sequence[bool],
    classes: Sequence[str],
    activities: Mapping[str, Sequence[str]],
) -> pl.DataFrame:
    """Build `estimates.csv` from the spot checks and the `daily_totals` of the days marked as `averaged`."""
    labels = list(dict.fromkeys([*classes, NOT_WORN, *(check.label for check in checks if check.label)]))
    question = restricted(checks, counted, _averaged_share(totals)), labels, list(activities.values())
    shares, totals = share_intervals(*question), totals.filter("averaged")
    corrected = list(zip(shares, checks_to_halve(*question), strict=True)) if shares else []
    unknown, pooled, rows = float(totals["unknown"].sum()), pooled_share(totals), []
    for position, (name, members) in enumerate(activities.items()):
        own = totals.filter(pl.col("label").is_in(list(members))).select("minutes", "known", "unknown", "pooled")
        minutes, known, own_unknown, own_pooled = own.sum().row(0)
        estimate: list[float | None] = [None] * 4
        if corrected:
            share, more = corrected[position]
            # Where the checks come from a sample, the timeline shows how the rest differs from it.
            beyond = own_unknown - own_pooled / pooled if pooled < 1 else 0.0
            estimate = [*((known + min(max(0, unknown * one + beyond), unknown)) / days for one in share), more]
        rows.append([name, days, minutes / days, *estimate, *performance(checks, members)])
    return typed(rows, ESTIMATES)


def _averaged_share(totals: pl.DataFrame) -> Callable[[str | None], float]:
    """Return a function from a class to the share of its time that lies on the averaged days.

    Only time that the checks were drawn from counts. One minute at the overall share is added to each class, in case
    the model hardly predicts it any more.
    """
    time = pl.col("pooled" if totals["pooled"].sum() else "unknown")
    sums = totals.group_by("label", maintain_order=True).agg(
        inside=time.filter("averaged").sum(), everywhere=time.sum()
    )
    overall = float(sums["inside"].sum()) / (float(sums["everywhere"].sum()) or 1)
    own = {label: (inside + overall) / (everywhere + 1) for label, inside, everywhere in sums.rows()}
    return lambda stratum: own.get(stratum, overall)


def performance(checks: Sequence[SpotCheck], classes: Sequence[str]) -> list[float | None]:
    """Compute the `PERFORMANCE` columns (checks, precision and recall) for `classes` taken as one class."""
    shares = (share or [None] * 3 for share in precision_and_recall(checks, classes))
    return [sum(check.label in classes for check in checks), *(value for share in shares for value in share)]


def checks_table(entries: Sequence[Entry], checks: Sequence[SpotCheck], counted: Sequence[bool]) -> pl.DataFrame:
    """Build `spot_checks.csv` from the spot checks and their ledger entries."""
    columns = zip(entries, checks, weights(checks).tolist(), counted, strict=True)
    return typed([[*entry[:4], check.stood, weight, int(inside)] for entry, check, weight, inside in columns], CHECKS)
