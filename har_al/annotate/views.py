"""Signals and labels, reduced to what a screen can show."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from har_al.annotate.answers import DISPUTED, OPEN, AnswerStore
from har_al.annotate.learning import RefitResult
from har_al.ledger.actions import Answer
from har_al.signals import Recording, Windows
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
    """The unbroken pieces between two times, with about `points` values a channel in all, `step` seconds apart."""
    rate, pieces = recording.rate, []
    count = (end - start) * rate
    step = 1 if count <= points else math.ceil(2 * count / points)
    for segment in recording.segments:
        first, stop = (max(0, round((time - segment.start) * rate)) for time in (start, end))
        if stop and len(samples := segment.samples[first:stop]):
            values = (samples if step == 1 else extremes(samples, step)).T.astype(np.float64).round(4).tolist()
            pieces.append({"start": segment.start + first / rate, "step": max(1, step / 2) / rate, "values": values})
    return pieces


def runs(windows: Windows, ids: slice, labels: NDArray[np.int16], least: float) -> list[tuple[float, float, int]]:
    """Merge the windows of `ids`, except `OPEN` ones, into stretches of one label.

    Within `least` seconds, the most common label wins. A window stands for its middle hop, so that overlapping windows
    tile the time.
    """
    said = np.flatnonzero(labels != OPEN)
    if not len(said):
        return []
    hop = windows.hop / windows.rate
    starts, numbers = (windows.start[ids][said] + windows.end[ids][said] - hop) / 2, labels[said] - DISPUTED
    new_bin = np.diff((starts / least).astype(np.int64), prepend=-1) > 0
    firsts, kinds = np.flatnonzero(new_bin), int(numbers.max()) + 1
    votes = np.bincount((new_bin.cumsum() - 1) * kinds + numbers, minlength=len(firsts) * kinds)
    winners = votes.reshape(-1, kinds).argmax(axis=1) + DISPUTED
    starts, ends = starts[firsts], starts[np.append(firsts[1:], len(said)) - 1] + hop
    breaks = (winners[1:] != winners[:-1]) | (starts[1:] - ends[:-1] > max(least, hop / 2))
    opens, closes = np.append(True, breaks), np.append(breaks, True)
    columns = starts[opens].round(3), ends[closes].round(3), winners[opens]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def timeline(store: AnswerStore, fit: RefitResult | None, name: str, start: float, end: float) -> dict[str, Any]:
    """Runs of class numbers between two times: those `given` by people or files, and the `machine`'s for the rest."""
    windows, own = store.windows, store.windows.of(name)
    first, stop = np.searchsorted(windows.end[own], start), np.searchsorted(windows.start[own], end)
    ids, least = slice(own.start + int(first), own.start + int(stop)), (end - start) / POINTS
    given = store.given[ids].copy()
    guessed = np.where((given == OPEN) & (fit.informed | ~fit.worn[ids]), fit.labels[ids], OPEN) if fit else given[:0]
    return {"given": runs(windows, ids, given, least), "machine": runs(windows, ids, guessed, least)}


def examples(store: AnswerStore) -> list[list[Answer]]:
    """For each class, one window's length from the middle of its latest answers that are still in force."""
    windows, found = store.windows, [list[Answer]() for _ in store.classes]
    for name, start, end, label, *_ in reversed(store.answers):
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


def listed(store: AnswerStore) -> dict[str, Any]:
    """Every answer and note that is in force, the latest first."""
    answers = [
        one.answer._asdict()
        | {"key": one.key, "who": one.who, "mode": one.detail.get("mode"), "edited_by": one.detail.get("edited_by")}
        for one in reversed(store.answers)
    ]
    fields = ("recording", "start", "end", "note")
    notes = [{name: one.detail[name] for name in fields} | {"who": one.who, "key": one.key} for one in store.notes]
    return {"answers": answers, "notes": notes[::-1]}


def sensors(channels: tuple[str, ...]) -> list[dict[str, Any]]:
    """The groups of channels that the page plots together."""
    return [
        {"name": name, "unit": unit(channels[axes[0]]), "channels": axes} for name, axes in channel_groups(channels)
    ]
