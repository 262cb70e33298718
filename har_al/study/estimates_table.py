"""Build the tables of mean daily minutes, as predicted and as corrected, and the table of the spot checks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import polars as pl

from har_al.ledger.spot_checks import Sample, SpotCheck
from har_al.measures import Column
from har_al.study.corrected_minutes import CorrectedMinutes
from har_al.study.data_dictionary import END, PERSON, RECORDING, START, typed
from har_al.study.spot_checks import precision_and_recall, weights

FEWEST_FOR_A_PERSON = 10
"""The spot checks that one person needs for corrected minutes of their own."""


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
    Column(
        "timeline_minutes",
        "min",
        "The mean of its minutes in days.csv over those days. Empty if the model never learned it.",
    ),
    *_with_limits(
        "minutes", "min", "That mean, corrected by the spot checks. Empty without any: the error is unknown."
    ),
    Column("more_checks_to_halve", "count", "About how many more spot checks would halve the interval."),
    *PERFORMANCE,
    Column("checked_share", "0 to 1", "The share of the model's time that lies in recordings with spot checks."),
]
PERSON_ESTIMATES = [
    PERSON,
    ESTIMATES[0],
    Column("days", "count", "The person's days among those that estimates.csv averages."),
    Column("checks", "count", "The spot checks on those days that named a class."),
    ESTIMATES[2],
    *_with_limits(
        "minutes", "min", f"That mean, corrected by those checks. Empty with fewer than {FEWEST_FOR_A_PERSON}."
    ),
]
CHECKS = [
    RECORDING,
    START,
    END,
    Column("label", "", "The person's answer, after any correction. Empty for \"can't tell\" or a conflict."),
    Column("model_label", "", "The model's label when the window was drawn."),
    Column("weight", "0 to 1", "The share of the time that the check stands for. Empty if a class was added after it."),
    Column("counted", "1 or 0", "Whether it has a weight, and lies on one of the days that estimates.csv averages."),
    Column("blind", "1 or 0", "Whether the label is the one that was given without the model's in sight."),
]


def estimates_table(
    minutes: CorrectedMinutes, days: int, checks: Sequence[SpotCheck], unlearned: Collection[str]
) -> pl.DataFrame:
    """Build `estimates.csv`. The minutes of the `unlearned` activities are unknown."""
    rows, more = [], minutes.checks_to_halve()
    for name, members in minutes.activities.items():
        means = [None] * 4 if name in unlearned else _means(minutes, name, days)
        halving, coverage = (more[name], minutes.coverage) if means[1] is not None else (None, None)
        rows.append([name, days, *means, halving, *performance(checks, members), coverage])
    return typed(rows, ESTIMATES)


def person_estimates_table(
    study: CorrectedMinutes, days: Mapping[str, int], unlearned: Mapping[str, Collection[str]]
) -> pl.DataFrame:
    """Build `person_estimates.csv`, for the people with this many averaged `days`. Each has only their own checks."""
    rows, totals = [], study.totals.partition_by("person", as_dict=True)
    for person, count in days.items():
        own = totals.get((person,), study.totals.clear())
        names = set(own["recording"])
        minutes = replace(study, totals=own, samples=[_of_person(sample, names) for sample in study.samples])
        used = len(minutes.used)
        minutes = minutes if used >= FEWEST_FOR_A_PERSON else replace(minutes, samples=[])
        for name in study.activities:
            means = () if name in unlearned[person] else _means(minutes, name, count)
            rows.append([person, name, count, used, *means])
    return typed(rows, PERSON_ESTIMATES)


def _of_person(sample: Sample, recordings: set[str]) -> Sample:
    own = (check for check in sample.checks if check.entry.recording in recordings)
    checks = [check._replace(shares=check.person_shares) for check in own if check.person_shares]
    return Sample(checks, sample.drawn_from & recordings, sample.recordings & recordings)


def _means(minutes: CorrectedMinutes, activity: str, days: int) -> list[float | None]:
    totals = minutes.timeline(activity), *minutes.corrected.get(activity, [None] * 3)
    return [None if total is None else total / days for total in totals]


def performance(checks: Sequence[SpotCheck], classes: Sequence[str]) -> list[float | None]:
    """Compute the `PERFORMANCE` columns (checks, precision and recall) for `classes` taken as one class."""
    shares = (share or [None] * 3 for share in precision_and_recall(checks, classes))
    return [sum(check.label in classes for check in checks), *(value for share in shares for value in share)]


def checks_table(checks: Sequence[SpotCheck], weighed: Sequence[SpotCheck], counted: Collection[str]) -> pl.DataFrame:
    """Build `spot_checks.csv` from all checks. Those that still count are `weighed`, and `counted` holds keys."""
    weight = dict(zip((check.entry.key for check in weighed), weights(weighed).tolist(), strict=True))
    rows = [
        [*one.entry[:3], one.label, one.stood, weight.get(one.entry.key), one.entry.key in counted, one.is_blind]
        for one in checks
    ]
    return typed(rows, CHECKS)
