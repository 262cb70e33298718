"""Find reasons why scores may be too high: a model or a training side that has seen what it is tested on."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from har_al.datasets import Dataset, Fold
from har_al.models import Model
from har_al.signals import Recording

RUN = 16
"""This many samples in a row, if they vary, are taken to come from one moment wherever they recur."""

ONE_ACTIVITY_EACH = (
    "Each recording holds one activity, so the scores of timelines and pseudo-labels, which use neighbouring windows, "
    "are higher than continuous recordings would give."
)

_STEP, _CHUNK = 256, 2**20


def leak(
    model: Model, data: Dataset, tested: Sequence[Recording], called: str = "The checkpoint to start from"
) -> str | None:
    """A warning if the model saw the `tested` recordings, those that they were cut from, or a set of the same name."""
    whole = {one.name: {one.fingerprint, *one.source_hashes} for one in data.recordings}
    card, met = model.card, {one.name for one in tested if model.fitted_on & {one.fingerprint, *whole[one.name]}}
    if met:
        shipped = card.name if card and model.resampler else ""
        mend = "Test on data that it has not seen." if shipped else "Give it the same --split, of one fold."
        return (
            f"{f'The shipped model {shipped}' if shipped else called} was fitted on {len(met)} "
            f"of the test recordings, such as '{min(met)}', so the scores may be too high. {mend}"
        )
    if tested and card and card.name and (name := card.saw(data.name)):
        return (
            f"{card.name} was trained on {name}. If '{data.name}' has the same people, as its name suggests, the "
            "scores may be too high."
        )
    return None


def overlap(fold: Fold) -> str | None:
    """A warning if a fold's two sides share samples, or may do so because one person's precut windows are on both."""
    if fold.test is None:
        return None
    precut, mend = fold.test.precut, "Give `groups`, the person of each window, and split by person."
    if shared := shared_segments(fold.train.recordings, fold.test.recordings):
        if precut:
            return f"Test windows overlap training windows, so the scores are too high. {mend}"
        return (
            f"The test recording '{shared[0]}' repeats samples of a training recording, so the scores are too high. "
            "Remove the copy."
        )
    if precut and set(fold.train.people) & set(fold.test.people):
        return (
            "Precut windows of one person are on both sides of the split. If they overlap or were shuffled, the "
            f"scores are too high. {mend}"
        )
    return None


def has_one_activity_each(data: Dataset) -> bool:
    """Whether each recording holds one activity, so that its ends give away where activities change."""
    labels = data.labels.table
    return not data.precut and 0 < labels["recording"].n_unique() == labels.n_unique(["recording", "label"])


def shared_segments(train: Sequence[Recording], test: Sequence[Recording]) -> list[str]:
    """The recording's name for each test segment that has a run of samples which also occurs in `train`.

    The runs at each end of a test segment are sought, and one every few seconds in between.
    """
    names, probes = [], []
    for recording in test:
        for samples in (one.samples for one in recording.segments if len(one.samples) >= RUN):
            starts = np.r_[np.arange(0, len(samples) - RUN, _STEP), len(samples) - RUN]
            runs = _sample_hashes(samples[starts[:, None] + np.arange(RUN)])
            varied = np.count_nonzero(np.diff(np.sort(runs)), axis=1) >= RUN - 2  # A still sensor repeats itself.
            names.append(recording.name)
            probes.append(_run_hashes(runs[varied])[:, 0])
    sought = np.unique(np.concatenate([np.empty(0, np.uint64), *probes]))
    if not len(sought):
        return []
    found = set[int]()
    for samples in (segment.samples for recording in train for segment in recording.segments):
        for at in range(0, len(samples) - RUN + 1, _CHUNK):
            hashes = _run_hashes(_sample_hashes(samples[at : at + _CHUNK + RUN - 1]))
            found.update(hashes[sought[sought.searchsorted(hashes).clip(max=len(sought) - 1)] == hashes].tolist())
    return [name for name, own in zip(names, probes, strict=True) if not found.isdisjoint(own.tolist())]


def _sample_hashes(samples: NDArray[np.float32]) -> NDArray[np.uint64]:
    """One number for the channels of each sample."""
    return np.ascontiguousarray(samples, np.float32).view(np.uint32) @ _factors(samples.shape[-1], seed=0)


def _run_hashes(hashes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """One number for each `RUN` consecutive samples."""
    return np.lib.stride_tricks.sliding_window_view(hashes, RUN, axis=-1) @ _factors(RUN, seed=1)


@cache
def _factors(count: int, seed: int) -> NDArray[np.uint64]:
    return np.random.default_rng(seed).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
