"""Signals and labels, reduced to what a screen can show."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.annotate.answers import DISPUTED, OPEN, AnswerStore
from har_al.annotate.refit import RefitResult
from har_al.ledger import CONFLICT, GUESSED
from har_al.ledger.actions import Answer, Entry
from har_al.models.timeline import RULE, SCHEMA, model_timeline, overlaid
from har_al.signals import NOT_WORN, Intervals, Recording, Windows
from har_al.signals.channels import channel_groups, unit

POINTS = 1200
EXAMPLES, EXAMPLE_POINTS = 3, 300


def extremes(samples: NDArray[np.float32], step: int) -> NDArray[np.float32]:
    """The minimum and the maximum of every `step` samples, alternating, so that no peak is lost.

    >>> extremes(np.array([[1], [5], [2], [0], [3]]), step=3).ravel()
    array([1, 5, 0, 3])
    """
    firsts = np.arange(0, len(samples), step)
    pairs = [bound.reduceat(samples, firsts) for bound in (np.minimum, np.maximum)]
    return np.stack(pairs, axis=1).reshape(-1, samples.shape[1])


def signals(recording: Recording, start: float, end: float, points: int = POINTS) -> list[dict[str, Any]]:
    """Downsample the signal between two times to about `points` values a channel, as a list of unbroken pieces."""
    rate, pieces = recording.rate, []
    count = (end - start) * rate
    step = 1 if count <= points else math.ceil(2 * count / points)
    for segment in recording.segments:
        first, stop = (max(0, round((time - segment.start) * rate)) for time in (start, end))
        if stop and len(samples := segment.samples[first:stop]):
            values = (samples if step == 1 else extremes(samples, step)).T.astype(np.float64).round(4).tolist()
            pieces.append({"start": segment.start + first / rate, "step": max(1, step / 2) / rate, "values": values})
    return pieces


def runs(rows: pl.DataFrame, least: float) -> list[tuple[float, float, int]]:
    """Merge rows of `start`, `end` and `number` into runs of one number.

    If there are too many for a screen, the rows that start in the same `least` seconds take their commonest number.
    """
    start, end, seconds = pl.col("start"), pl.col("end"), pl.col("end") - pl.col("start")
    reach = least if len(rows) > POINTS else 1e-4
    follows = start - end.shift() < reach
    if len(rows) > POINTS:
        joins = follows & (start // least == start.shift() // least) & (seconds < least)
        rows = rows.with_columns(group=(~joins).fill_null(True).cum_sum())
        rows = rows.with_columns(total=seconds.sum().over("group", "number"))
        rows = rows.with_columns(pl.col("number").get(pl.col("total").arg_max()).over("group"))
    run = (~follows | (pl.col("number") != pl.col("number").shift())).fill_null(True).cum_sum()
    merged = rows.group_by(run.alias("run"), maintain_order=True).agg(start.first(), end.last(), pl.first("number"))
    return merged.select(start.round(3), end.round(3), "number").rows()


def timeline(
    store: AnswerStore,
    fit: RefitResult | None,
    recording: Recording,
    start: float,
    end: float,
    hidden: Sequence[Entry] = (),
) -> dict[str, Any]:
    """The timeline that `summary` will write, between two times, as runs of class numbers.

    `given` has the labels of people and files, and `machine` the rest. A "can't tell" or a conflict is in both.
    The time of the `hidden` answers is in neither.
    """
    name, covered = recording.name, recording.covered
    given, machine = store.timeline(name), pl.DataFrame(schema=SCHEMA)
    if fit and len(bouts := fit.bouts.filter(recording=name)):
        machine = model_timeline(bouts, Intervals(fit.unworn.table.filter(recording=name)), covered)
        machine = overlaid(
            machine if fit.informed else machine.filter(label=NOT_WORN), given.drop_nulls("label"), covered
        )
        machine = machine.filter(pl.col("source").is_in([GUESSED, RULE]))
        machine = machine.drop_nulls("label")
    for entry in (entry for entry in hidden if entry.recording == name):
        given = given.filter((pl.col("end") <= entry.start) | (pl.col("start") >= entry.end))

    def shown(rows: pl.DataFrame) -> list[tuple[float, float, int]]:
        rows = rows.filter(pl.col("end") > start, pl.col("start") < end)
        numbers = [
            DISPUTED if source == CONFLICT else store.number(label) for label, source in rows["label", "source"].rows()
        ]
        rows = rows.select(pl.col("start", "end").clip(start, end), number=pl.Series(numbers, dtype=pl.Int16))
        return runs(rows.filter(pl.col("number") != OPEN), (end - start) / POINTS)

    return {"given": shown(overlaid(given.clear(), given, covered)), "machine": shown(machine)}


def examples(store: AnswerStore, hidden: Sequence[Entry] = ()) -> list[list[Answer]]:
    """Choose example windows for each class, from the middles of its latest answers that are still in force."""
    windows, found = store.windows, [list[Answer]() for _ in store.classes]
    for name, start, end, label, *_ in reversed([entry for entry in store.answers if entry not in hidden]):
        own, number = windows.of(name), store.number(label)
        if number >= 0 and len(found[number]) < EXAMPLES and own.start < own.stop:
            earliest = (start + end - (windows.length + windows.hop) / windows.rate) / 2
            at = min(own.start + int(np.searchsorted(windows.start[own], earliest)), own.stop - 1)
            example = window_answer(windows, at, label)
            if store.given[at] == number and example not in found[number]:
                found[number].append(example)
    return found


def window_answer(windows: Windows, at: int, label: str | None) -> Answer:
    return Answer(
        windows.recordings[windows.recording[at]].name, float(windows.start[at]), float(windows.end[at]), label
    )


def listed(store: AnswerStore, hidden: Sequence[Entry] = ()) -> dict[str, Any]:
    """Every answer and note that has not been deleted, the latest first. A `hidden` answer has no label."""
    statuses = store.said.statuses | {entry.key: "hidden" for entry in hidden}
    answers = [
        one.answer._asdict()
        | {"key": one.key, "who": one.who, "mode": one.detail.get("mode"), "edited_by": one.detail.get("edited_by")}
        | {"status": statuses[one.key], "label": None if statuses[one.key] == "hidden" else one.label}
        for one in reversed(store.answers)
    ]
    fields = ("recording", "start", "end", "note")
    notes = [
        {name: one.detail[name] for name in fields} | {"who": store.said.annotators.of(*one[:2]), "key": one.key}
        for one in store.notes
    ]
    return {"answers": answers, "notes": notes[::-1]}


def sensors(channels: tuple[str, ...]) -> list[dict[str, Any]]:
    """The groups of channels that the page plots together."""
    return [
        {"name": name, "unit": unit(channels[axes[0]]), "channels": axes} for name, axes in channel_groups(channels)
    ]
