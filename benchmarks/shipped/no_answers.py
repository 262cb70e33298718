"""Score the starter models with no answers, on sets that their weights never saw, and test their warnings.

    python -m benchmarks.shipped.no_answers --data DATA

It needs the models of `benchmarks.shipped.make`, and `pip install acti-motus` for the peer.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial.transform import Rotation

import har_al
from benchmarks.pages import fill, markdown
from benchmarks.shipped.make import CLASSES, HEAD_SETS, MODELS, common_labels, folder_for
from har_al.datasets import Dataset, split
from har_al.evaluation.timeline_metrics import TimelineScorer
from har_al.models import Model
from har_al.readers.plausibility import doubts_about
from har_al.signals import Intervals, Recording, Windows
from har_al.signals.chunks import transformed
from har_al.signals.resample import resample

SETS = {
    "SENS, free living": ("panel/sens-free", "thigh", None),
    "SENS, laboratory": ("panel/sens-lab", "thigh", None),
    "HAPT": ("hapt", "trunk", None),
    "WISDM, spliced": ("composed/wisdm-wrist-spliced", "wrist", "panel/wisdm-wrist"),
    "SelfBACK, spliced": ("composed/selfback-wrist-spliced", "wrist", "panel/selfback-wrist"),
}
"""Each set's folder, its placement, and the training set that its model must be made without."""

SEEDS = (0, 1, 2)
LYING, SITTING = CLASSES.index("lying"), CLASSES.index("sitting")
ACTIMOTUS = {"lie": "lying", "sit": "sitting", "stand": "standing", "shuffle": "standing", "run": "running"}
ACTIMOTUS |= {"stairs": "stairs", "bicycle": "cycling"} | dict.fromkeys(["slow-walk", "walk", "fast-walk"], "walking")


@cache
def sides(folder: Path, tuning: bool = False) -> tuple[Dataset, Dataset]:
    """A set's training and test people. For tuning, both are from its training people."""
    data = har_al.load(folder, channels=["acc"])
    (fold,) = split(data, "official" if data.test_people else "holdout")
    if tuning:
        (fold,) = split(replace(fold.train, test_people=()), "holdout")
    return fold.train, fold.test


def turned(data: Dataset, seed: int) -> Dataset:
    """Turn each person's sensor by a rotation of their own."""
    rotations = dict(zip(data.people, Rotation.random(len(data.people), seed).as_matrix().astype("f4"), strict=True))
    recordings = (transformed(one, lambda samples, one=one: samples @ rotations[one.person]) for one in data.recordings)
    return replace(data, recordings=tuple(recordings))


def scores(predicted: np.ndarray, windows: Windows, truth: Intervals) -> list[float]:
    """Accuracy and macro-F1 with lying as sitting, the bout ratio, and the recall of sitting and lying between them."""
    merged = Intervals(truth.table.with_columns(pl.col("label").replace("lying", "sitting")))
    found = TimelineScorer(windows, merged, CLASSES)(np.where(predicted == LYING, SITTING, predicted))
    true, either = truth.on(windows, CLASSES).majority, np.isin(predicted, [LYING, SITTING])
    recalls = [
        (predicted[own] == at).mean() if (own := either & (true == at)).any() else np.nan for at in (SITTING, LYING)
    ]
    return [100 * found.accuracy, 100 * found.macro_f1, found.bout_ratio, *(100 * one for one in recalls)]


def grid(data: Dataset, model: Model) -> Windows:
    return Windows([resample(one, model.rate) for one in data.recordings], model.length, model.hop)


def numbers(labels: list[str | None]) -> np.ndarray:
    return np.array([CLASSES.index(name) if name in CLASSES else len(CLASSES) for name in labels])


def ours(model: Model, data: Dataset) -> list[float]:
    labels = [name for one in data.recordings if (found := model.label(one)) for name in found.rows["label"]]
    return scores(numbers(labels), grid(data, model), common_labels(data))


def actimotus(data: Dataset, windows: Windows) -> list[float]:
    """Score ActiMotus on a SENS set, given the axes, by its label at the middle of each window."""
    import pandas as pd
    from actimotus import Activities, Features

    labels, zero = np.full(len(windows), None), pd.Timestamp("2024-01-01 08:00", tz="UTC")
    for one in data.recordings:
        times = np.concatenate([part.start + np.arange(len(part.samples)) / one.rate for part in one.segments])
        x, y, z = np.concatenate([part.samples for part in one.segments]).T
        index = pd.DatetimeIndex(zero + pd.to_timedelta(times, "s"), name="datetime")
        raw = pd.DataFrame({"acc_x": x, "acc_y": -z, "acc_z": y}, index)
        found, _ = Activities(vendor="Sens").compute(Features(calibrate=False).compute(raw))
        span, seconds = windows.of(one.name), (found.index - zero).total_seconds().to_numpy()
        at = (seconds.searchsorted((windows.start[span] + windows.end[span]) / 2, "right") - 1).clip(min=0)
        labels[span] = [ACTIMOTUS.get(name) for name in found["activity"].to_numpy()[at]]
    return scores(numbers(labels.tolist()), windows, common_labels(data))


def cells(values: list[float]) -> list[str]:
    return ["" if np.isnan(value) else f"{value:.{2 if at == 2 else 1}f}" for at, value in enumerate(values)]


def accuracy_tables(data: Path, models: Path, tuning: bool) -> dict[str, str]:
    """The manual's table of all scores, and the README's of macro-F1."""
    rows, headline = [], []
    for name, (folder, placement, without) in SETS.items():
        model, test = Model.load(folder_for(models, without) / f"{placement}.ckpt"), sides(data / folder)[not tuning]
        found = cells(np.mean([ours(model, turned(test, seed)) for seed in SEEDS[: 1 if tuning else None]], axis=0))
        rows.append([f"{name}: `{placement}`", *found])
        peer = cells(actimotus(test, grid(test, model))) if placement == "thigh" and find_spec("actimotus") else None
        if peer:
            rows.append([f"{name}: ActiMotus, given the axes", *peer])
        headline.append([f"{name}: `{placement}`", found[1], peer[1] if peer else "", found[0], found[2]])
    head = ["No answers", "Accuracy", "Macro-F1", "Bout ratio", "Sitting kept apart", "Lying kept apart"]
    return {
        "starters": markdown(head, rows),
        "headline-starters": markdown(["No answers", "Macro-F1, %", "ActiMotus", "Accuracy, %", "Bouts"], headline),
    }


def warnings_table(data: Path, models: Path, tuning: bool) -> str:
    rows = []
    for name, (folder, placement, without) in SETS.items():
        recordings, flagged = sides(data / folder)[not tuning].recordings, {}
        for starter in HEAD_SETS:
            model = Model.load(folder_for(models, without) / f"{starter}.ckpt")
            flagged[starter] = [bool((found := model.label(one)) and found.doubts) for one in recordings]
        dead = [transformed(one, lambda x, at=at: x * (np.arange(3) != at % 3)) for at, one in enumerate(recordings)]
        ordinary, dead = ([_has_dead_axis(one) for one in some] for some in (recordings, dead))
        ordinary = np.logical_or(ordinary, flagged.pop(placement))
        rows.append([name, *(f"{np.sum(one)} of {np.size(one)}" for one in (ordinary, [*flagged.values()], dead))])
    return markdown(["Recordings flagged", "Ordinary", "With another placement's model", "With a dead axis"], rows)


def _has_dead_axis(recording: Recording) -> bool:
    return "dead axis" in dict(doubts_about(recording, Path(recording.name), chosen=True))


def tables(data: Path, models: Path, tuning: bool) -> dict[str, str]:
    return accuracy_tables(data, models, tuning) | {"starter-warnings": warnings_table(data, models, tuning)}


def main(description: str, measure: Callable[[Path, Path, bool], dict[str, str]]) -> None:
    """Run a benchmark of the shipped models: print its tables, and put them in the manual unless it is for tuning."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt, panel and composed.")
    parser.add_argument("--models", type=Path, default=MODELS)
    parser.add_argument("--tuning", action="store_true", help="Use only training people, and leave the manual alone.")
    args = parser.parse_args()

    warnings.simplefilter("ignore")
    found = measure(args.data, args.models, args.tuning)
    print(*found.values(), sep="\n\n")
    if not args.tuning:
        fill(found)


if __name__ == "__main__":
    main(__doc__, tables)
