"""The preset thigh-diary on HARTH and SENS free living, set up like the thesis that it follows.

    python -m benchmarks.thigh --data FOLDER

FOLDER holds `harth` and `panel/sens-free`. The classes are lying, sitting, standing (the thesis's moving about),
walking and running. Cycling, for which the thesis has no class, is left out of the pool and of the scores. Each
training person who ran keeps the diary in turn, and the next eight are unlabelled. The test people of `--split holdout`
are in no fit. Accuracy is on their pure windows, each judged alone, and consistency on all their windows. The threshold
of reverse validation was chosen on the training people.

Finished trials under --out are kept, so the command resumes; delete that folder after changing the code.
"""

import argparse
import json
import time
import timeit
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
import torch
from scipy import signal

from benchmarks.pages import markdown
from har_al import ActiveLoop, InputWarning
from har_al.active import PreparedPool
from har_al.datasets import Dataset, split
from har_al.experiments.settings import TrainSettings
from har_al.features.peaks import peak_sums
from har_al.features.regularity import approximate_entropy
from har_al.files import write_text
from har_al.labellers import GatedAgreement
from har_al.learners import Committee, RandomForest
from har_al.representations import Representation
from har_al.settings.loading import from_keywords
from har_al.signals import UNKNOWN, AllowedIntensity, Intervals, Windows
from har_al.signals.filters import low_pass
from har_al.signals.intensity import CUT_POINTS, window_levels

SETS = {"HARTH": ("harth", "thigh"), "SENS": ("panel/sens-free", "acc")}
"""Each set's folder, and the name of its sensor."""

CLASSES = ("lying", "sitting", "standing", "walking", "running")
MERGED = {"shuffling": "standing", "stairs_up": "walking", "stairs_down": "walking"}
UNLABELLED_PEOPLE = 8

USUAL = AllowedIntensity()
WIDER = AllowedIntensity(allowed=USUAL.allowed | {"walking": ["light", "moderate", "vigorous"]})
VARIANTS = {
    "before": ("No co-training", {"labeller": None}),
    "thesis": ("The thesis's co-training", {"labeller": GatedAgreement()}),
    "wider": ("The same, if walking may be vigorous", {"labeller": GatedAgreement(intensity=WIDER)}),
    "checked": ("The preset: with reverse validation", {}),
}


class Side:
    """The training or the test people, with their labels in `CLASSES`."""

    def __init__(self, people: Dataset, seconds: float) -> None:
        self.windows: Windows = people.windows(seconds, overlap=0)
        labels = people.labels.table.with_columns(pl.col("label").replace(MERGED))
        self.labels = Intervals(labels.filter(pl.col("label").is_in(CLASSES))).merged()
        self.truth, self.pure = self.labels.on(self.windows, CLASSES)
        own_class = people.labels.on(self.windows, people.classes).majority
        self.used = (self.truth != UNKNOWN) | (own_class == UNKNOWN)


class Study:
    """One data set, split as `--split holdout` does."""

    def __init__(self, data: Path, sensor: str, out: Path, trees: int) -> None:
        preset = from_keywords(TrainSettings, "thigh-diary", None, data=data, out=out, channels=[sensor])
        neighbours, _ = preset.learner.members
        self.settings = replace(preset, learner=Committee([neighbours, RandomForest(trees)]))
        dataset, seconds = self.settings.load()
        (fold,) = split(dataset, "holdout")
        self.train, self.test = Side(fold.train, seconds), Side(fold.test, seconds)
        self.levels = window_levels(self.test.windows, USUAL.model)
        self._prepared: dict[Representation, PreparedPool] = {}

    def results(self, variant: str) -> pl.DataFrame:
        """A row for each person who keeps the diary."""
        ran, rows = self.train.pure & (self.train.truth == CLASSES.index("running")), []
        for keeper in np.unique(self.train.windows.person[ran]):
            path = self.settings.out / f"{keeper}-{variant}.json"
            if not path.exists():
                write_text(path, json.dumps(self._trial(keeper, variant)))
                print(path, flush=True)
            rows.append(json.loads(path.read_text(encoding="utf-8")))
        return pl.DataFrame(rows)

    def _trial(self, keeper: int, variant: str) -> dict[str, float]:
        train, test, person = self.train, self.test, self.train.windows.person
        recipe = replace(self.settings, **VARIANTS[variant][1])
        if recipe.representation not in self._prepared:
            self._prepared[recipe.representation] = PreparedPool.fit(train.windows, recipe)
        members = np.flatnonzero(train.used & ((person - keeper) % (person.max() + 1) <= UNLABELLED_PEOPLE))
        own = train.windows.table(np.flatnonzero(person == keeper))["recording"].unique().to_list()
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=InputWarning):
            loop = ActiveLoop(self._prepared[recipe.representation], CLASSES, folder, recipe, pool=members)
            loop.import_labels(Intervals(train.labels.table.filter(pl.col("recording").is_in(own))))
            pool = loop.outcome.pool
        inputs = pool.represented.embedder(test.windows, recipe.trainer.device)
        predicted = pool.model.predict(inputs).argmax(dim=1).cpu().numpy()
        consistency = USUAL.consistency(predicted[test.used], self.levels[test.used], CLASSES)["consistency"][0]
        right = predicted == test.truth
        recalls = {name: right[test.pure & (test.truth == at)].mean() for at, name in enumerate(CLASSES)}
        return {"accuracy": right[test.pure].mean(), "consistency": consistency} | recalls


def co_training_table(studies: dict[str, Study]) -> str:
    rows, shown = [], ("accuracy", "consistency", "sitting", "walking", "running")
    for name, study in studies.items():
        before = study.results("before")["accuracy"]
        for variant, (title, _) in VARIANTS.items():
            found = study.results(variant)
            gains = found["accuracy"] - before
            change = f"{100 * gains.mean():+.1f} ± {percent(gains.std() / len(gains) ** 0.5)}", percent(gains.min())
            means = (percent(found[column].mean()) for column in shown)
            rows.append(
                [f"{name}, {len(found)} diaries: {title}", *means, *(change if gains.abs().sum() else ("", ""))]
            )
    recalls = (f"Recall of {name}" for name in shown[2:])
    return markdown(["%", "Accuracy", "Consistency", *recalls, "Change of accuracy", "Worst change"], rows)


def cut_point_table(studies: dict[str, Study]) -> str:
    """How consistent the training people's true labels are, which is what a perfect model would score."""
    shown = ("walking", "running")

    def consistencies(train: Side, model: str) -> list[str]:
        levels = window_levels(train.windows, model)
        table = AllowedIntensity(model).consistency(train.truth[train.pure], levels[train.pure], CLASSES)
        return [percent(table.filter(label=name)["consistency"].item()) for name in shown]

    rows = [
        [f"`{model}`", *(cell for study in studies.values() for cell in consistencies(study.train, model))]
        for model in CUT_POINTS
    ]
    return markdown(
        ["True labels at an allowed intensity, %", *(f"{one} {two}" for one in studies for two in shown)], rows
    )


def speed_table() -> str:
    """CPU time for windows of 10 s at 100 Hz, against a loop over them with SciPy and NumPy."""
    signals = low_pass(np.random.default_rng(0).normal(size=(1000, 240)).astype(np.float32), 100, 10).T.copy()

    def peaks(values: np.ndarray) -> object:
        found, _ = signal.find_peaks(values)
        return signal.peak_widths(values, found, prominence_data=signal.peak_prominences(values, found))

    def entropy(values: np.ndarray) -> float:
        close = abs(values[:, None] - values) <= 0.2 * values.std()
        twos = close[:-1, :-1] & close[1:, 1:]
        return np.log(twos.mean(axis=1)).mean() - np.log((twos[:-1, :-1] & close[2:, 2:]).mean(axis=1)).mean()

    def milliseconds(work: Callable[[], object]) -> float:
        return 1000 * min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3)) / len(signals)

    torch.set_num_threads(1)
    pairs = {"Approximate entropy": (approximate_entropy, entropy), "Peaks": (peak_sums, peaks)}
    rows = []
    for name, (ours, plain) in pairs.items():
        batched = milliseconds(partial(ours, torch.from_numpy(signals)))
        looped = milliseconds(lambda plain=plain: list(map(plain, signals)))
        rows.append([name, f"{batched:.2f}", f"{looped:.2f}", f"{batched / looped:.2f}"])
    return markdown(["Feature", "Batched, ms", "NumPy and SciPy, ms", "Ratio"], rows)


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds harth and panel.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/thigh"))
    parser.add_argument("--trees", type=int, default=100, help="The preset's 500 take five times as long.")
    args = parser.parse_args()

    out = args.out / f"{args.trees}-trees"
    studies = {name: Study(args.data / at, sensor, out / name, args.trees) for name, (at, sensor) in SETS.items()}
    print(co_training_table(studies), cut_point_table(studies), speed_table(), sep="\n\n")


if __name__ == "__main__":
    main()
