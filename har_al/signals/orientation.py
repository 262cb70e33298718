"""Checking that a device was always worn the same way round: in one activity, the same axis should be vertical."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations, product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputWarning, first_few
from har_al.signals.channels import Triad, accelerometers
from har_al.signals.intervals import Intervals
from har_al.signals.recording import Recording
from har_al.signals.runs import true_runs
from har_al.signals.windows import Windows

AXES = ("x", "y", "z", "-x", "-y", "-z")
MOVING, RESTING = "(on the move)", "(at rest, not upright)"
"""Two activities that can be told without labels, so that unlabelled recordings are checked too."""

_BLOCK = 2.5
_FEWEST_BLOCKS = 4
_MOVING_SPREAD, _RESTING_SPREAD = 0.15, 0.02  # The standard deviation of the magnitude, in g.
_STEEP = np.cos(np.radians(35))
_MOST, _RARE = 0.75, 0.02
_SAMPLE = 1000
_IN_BED = re.compile(r"sleep|lying|(\b|_)(lie|lay|laying|nap|bed)(\b|_)", re.IGNORECASE)
_SCHEMA = {"recording": pl.String, "activity": pl.String, "start": pl.Float64, "end": pl.Float64, "vertical": pl.String}


def vertical_axes(medians: NDArray[np.floating]) -> NDArray[np.intp]:
    """Return the position in `AXES` of the axis whose median is nearest 1 g.

    >>> vertical_axes(np.array([[0.1, 0.9, 0.3], [0.0, 0.4, -0.9]]))
    array([1, 5])
    """
    return np.concatenate([medians, -medians], axis=-1).argmax(axis=-1)


def upright_axes(windows: Windows) -> dict[str, list[str]]:
    """Return, for each accelerometer, the axes that point up more than rarely while its wearers are moving."""
    counts = _upright_counts(windows)
    return {name: np.array(AXES)[count > _RARE * count.sum()].tolist() for name, count in counts.items()}


def turned_sensors(windows: Windows, upright: Mapping[str, Sequence[str]]) -> list[str]:
    """Describe each sensor of one recording whose upward axis mostly differs from a model's `upright_axes`."""
    return [
        f"{name} has {AXES[count.argmax()]} up, not {' or '.join(usual)}"
        for name, count in _upright_counts(windows).items()
        if (usual := upright.get(name)) and count[~np.isin(AXES, usual)].sum() > _MOST * count.sum()
    ]


def warn_of_turned(turned: Mapping[str, Sequence[str]]) -> None:
    """Warn of recordings that seem worn another way round. `turned` maps their names to their `turned_sensors`."""
    if found := [f"'{name}' ({sensor})" for name, sensors in turned.items() for sensor in sensors]:
        message = f"Worn another way round than in the model's training, it seems: {first_few(found, 3)}."
        warnings.warn(f"{message} Labels may be wrong; --reading.axes turns a recording.", InputWarning, stacklevel=3)


def _upright_counts(windows: Windows) -> dict[str, NDArray[np.intp]]:
    """Count how often each axis is up in a sample of the moving windows. A sensor with too few is left out."""
    ids = np.arange(0, len(windows), len(windows) // _SAMPLE + 1)
    signals = np.concatenate([windows.signals(few) for few in np.array_split(ids, 20)])  # Maps little at a time.
    counts = {}
    for sensor in accelerometers(windows.channels):
        means, spreads = (
            signals[:, sensor.axes].mean(axis=2),
            np.linalg.norm(signals[:, sensor.axes], axis=1).std(axis=1),
        )
        telling = (spreads > _MOVING_SPREAD) & (np.linalg.norm(means, axis=1) > 0.5)  # Gravity may have been removed.
        if telling.sum() >= 5 * _FEWEST_BLOCKS:
            counts[sensor.name] = np.bincount(vertical_axes(means[telling]), minlength=len(AXES))
    return counts


def stretches(recordings: Sequence[Recording], labels: Intervals, sensor: Triad) -> pl.DataFrame:
    """Tabulate each stretch of one activity with a clearly `vertical` axis, beside that activity's `usual` axis.

    The usual axis is that of most recordings; in a tie, of the first that has labels. Sleeping and lying are left out,
    since people turn over.
    """
    ordered = sorted(recordings, key=lambda recording: recording.name not in labels.table["recording"])
    rows = [row for recording in ordered for row in _stretches(recording, labels, sensor)]
    table = pl.DataFrame(rows, _SCHEMA | {"seconds": pl.Float64}, orient="row")
    own = _commonest(table, "recording", "activity").with_columns(seconds=1)
    usual = _commonest(own, "activity").select("activity", usual="vertical")
    return table.join(usual, on="activity", maintain_order="left")


def _commonest(table: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Return, for each group of `keys`, the vertical axis with the most seconds. The first wins a tie."""
    totals = table.group_by(*keys, "vertical", maintain_order=True).agg(pl.col("seconds").sum())
    return totals.group_by(keys, maintain_order=True).agg(pl.col("vertical").get(pl.col("seconds").arg_max()))


def turned(checked: pl.DataFrame) -> pl.DataFrame:
    """Return the `stretches` with an unusual vertical axis, each with the `mapping` that would correct its recording.

    A short time with the axis of another activity is ignored: it is a posture, or a mistake in the diary.
    """
    unusual = pl.col("vertical") != pl.col("usual")
    share = ((pl.col("seconds") * unusual).sum() / pl.col("seconds").sum()).over("recording")
    odd = checked.filter(unusual & ((share > 1 - _MOST) | ~pl.col("vertical").is_in(pl.col("usual").implode())))
    mappings = {}
    for (name,), rows in odd.group_by("recording"):
        # An activity that looks as usual throughout, such as sitting when the device is upside down, must stay so.
        steady = checked.filter(pl.col("recording") == name, ~pl.col("activity").is_in(rows["activity"].implode()))
        pairs = pl.concat([rows, steady.filter(~unusual)]).unique(["activity", "vertical"])
        mappings[name] = correcting_mapping(pairs["vertical"].to_list(), pairs["usual"].to_list())
    return odd.with_columns(mapping=pl.col("recording").replace(mappings))


def _stretches(recording: Recording, labels: Intervals, sensor: Triad) -> Iterator[tuple[object, ...]]:
    starts, medians, spreads = _blocks(recording, sensor)
    axes, moving = vertical_axes(medians), spreads > _MOVING_SPREAD
    steep = np.abs(medians).max(axis=1) > _STEEP * np.linalg.norm(medians, axis=1)
    edges = true_runs(moving)
    groups = [(MOVING, np.arange(*run)) for run in edges]
    if moving.sum() >= _FEWEST_BLOCKS:
        upright = np.bincount(axes[moving] % 3).argmax()
        groups.append((RESTING, np.flatnonzero((spreads < _RESTING_SPREAD) & (axes % 3 != upright))))
    for _, start, end, label in labels.table.filter(recording=recording.name).iter_rows():
        if not _IN_BED.search(label):
            groups.append((label, np.arange(starts.searchsorted(start), starts.searchsorted(end - _BLOCK, "right"))))
    for activity, blocks in groups:
        votes = np.bincount(axes[blocks][steep[blocks]], minlength=len(AXES))
        if len(blocks) >= _FEWEST_BLOCKS and votes.max() >= _MOST * len(blocks):
            first, last = starts[blocks[[0, -1]]].round(2).tolist()
            yield recording.name, activity, first, last + _BLOCK, AXES[votes.argmax()], _BLOCK * len(blocks)


def _blocks(recording: Recording, sensor: Triad) -> tuple[NDArray[np.floating], ...]:
    """Return, for each block of a few seconds, its start, the median of each axis and the spread of the magnitude."""
    length, found = max(1, round(_BLOCK * recording.rate)), []
    for segment in recording.segments:
        count = len(segment.samples) // length
        blocks = segment.samples[: count * length, sensor.axes].reshape(count, length, 3)
        starts = segment.start + np.arange(count) * length / recording.rate
        found.append((starts, np.median(blocks, axis=1), np.linalg.norm(blocks, axis=2).std(axis=1)))
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def correcting_mapping(found: Sequence[str], usual: Sequence[str]) -> str:
    """Find the axis mapping that turns most `found` axes into the `usual` ones; of several, the least turn about z.

    >>> correcting_mapping(found=["-x", "z"], usual=["x", "z"])
    '-x,-y,z'
    """
    vectors = dict(zip(AXES, np.vstack([np.eye(3), -np.eye(3)]), strict=True))

    def merit(mapping: tuple[str, ...]) -> tuple[object, ...]:
        turn = np.array([vectors[axis] for axis in mapping])
        righted = sum(np.array_equal(turn @ vectors[a], vectors[b]) for a, b in zip(found, usual, strict=True))
        return round(np.linalg.det(turn)), righted, turn[2, 2], turn.trace()

    mappings = (signed for order in permutations("xyz") for signed in product(*((one, f"-{one}") for one in order)))
    return ",".join(max(mappings, key=merit))
