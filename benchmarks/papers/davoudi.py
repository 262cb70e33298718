"""Davoudi et al.'s comparison, on HAPT and HARTH.

A trial gives what `har-al run --preset davoudi-2014` does with the same flags. It is fitted here without a run's
folder, so that all methods share each person's features.

HAPT has 10 repeats and 6 classes. HARTH has 3 repeats, both sensors and up to 12 classes, and its test is the last
third of each person's recording. The studies of block and pool sizes have 3 repeats. The paper gives no settings for
its baselines, so they have scikit-learn's defaults. As in the paper, the fixed extension is as long as each person's
mean true activity, which takes labels that the other methods don't have.

Likely causes of the differences from the paper:

- DTE adds little, since it extends a label only where the model mostly agrees already. On HAPT there is little to gain,
  and on HARTH the extensions reach only 3% of the pool.
- EM adds little. What it seems to add over plain NB, the ridge gives without it.
- 1-NN, the SVM and En-Co-Training lead, since they don't take a class for one Gaussian of independent features. We
  could not reproduce the paper's SVM, which scores below guessing.
- The transductive SVM is last on HARTH, since it takes classes to be as common in the pool as among the labels.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, stdev

import polars as pl
import torch

from benchmarks.pages import markdown
from har_al import load
from har_al.active import PreparedPool
from har_al.active.rounds import Rounds, randomness
from har_al.datasets import Fold, split
from har_al.experiments import SimulatedAnnotator
from har_al.experiments.evaluator import Evaluator, score
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulation import drawn_pool, first_examples
from har_al.files import write_csv
from har_al.labellers import FixedExtension
from har_al.pool import Answers
from har_al.settings.loading import from_flags

DATA_SETS = {"hapt": "HAPT", "harth": "HARTH"}
REPEATS = {"hapt": 10, "harth": 3}  # A person of HARTH has five times the windows, and twice the classes.
DTE, EM, FIXED = "DTE", "NB+EM", "Fixed extension"

_ALONE, _SKLEARN = "--labeller null", "--learner ScikitLearn --learner.estimator sklearn"
METHODS = {  # The flags, and the paper's accuracy for its three people.
    "1-NN": (f"{_ALONE} {_SKLEARN}.neighbors.KNeighborsClassifier --learner.estimator.n_neighbors 1", "75.5 58.0 59.9"),
    "SVM": (f"{_ALONE} {_SKLEARN}.svm.SVC", "9.1 16.0 15.5"),
    "NB": (f"{_ALONE} {_SKLEARN}.naive_bayes.GaussianNB", "64.3 66.0 50.5"),
    "NB with our ridge": (f"{_ALONE} --learner.steps 0", ""),
    "Transductive SVM": (f"{_ALONE} --learner TransductiveSVM", "61.4 54.6 40.4"),
    "Self-training": (f"--labeller SelfTraining --passes 5 {_SKLEARN}.naive_bayes.GaussianNB", "41.8 36.8 42.5"),
    "En-Co-Training": ("--labeller Agreement --passes 5 --learner Committee", "59.1 47.4 56.6"),
    EM: (_ALONE, "77.7 75.9 57.0"),
    FIXED: ("--labeller FixedExtension --labeller.seconds 10", ""),
    DTE: ("", "79.2 77.0 68.2"),
    "NB with our ridge, all labels": (f"{_ALONE} --per-class 1000000 --budget 1000000 --seeds 0", ""),
}
PAPER_SMOOTHED = "80.2 77.6 68.8"

BLOCKS = {str(block): f"--labeller.block {block}" for block in (2, 5, 10, 20, 50)}
POOLS = {f"{size:,}": f"--pool-size {size}" for size in (100, 300, 1000, 3000)}
STUDIES = {
    "block": {DTE: BLOCKS},
    "pool": {DTE: POOLS, EM: {size: f"{flags} {_ALONE}" for size, flags in POOLS.items()}},
}
STUDY_SEEDS = (0, 1, 2)


def regenerate(data: Path, out: Path, jobs: int) -> dict[str, str]:
    """The tables, by their markers in the manual. A person whose file is already under `out` is not run again."""
    folds = {out / "davoudi" / name / f"{fold.name}.csv": fold for name in DATA_SETS for fold in _folds(data / name)}
    if missing := [path for path in folds if not path.exists()]:
        with ProcessPoolExecutor(jobs, get_context("spawn")) as workers:
            each = workers.map if jobs > 1 else map
            for path in each(partial(_measure, _variants()), missing, map(folds.get, missing)):
                print(path, flush=True)
    trials = pl.concat(
        [pl.read_csv(path).with_columns(data=pl.lit(path.parent.name), person=pl.lit(path.stem)) for path in folds]
    )
    people = trials.group_by("data", "person", "variant").mean()
    return {
        "davoudi-methods": _methods(people),
        "davoudi-extension": _extension(people),
        "davoudi-flags": _flags(),
        **{f"davoudi-{study}": _study(people, study) for study in STUDIES},
    }


def _folds(path: Path) -> list[Fold]:
    """Where there is an official split, its test people alone: the preset's open settings were chosen on the others."""
    dataset = load(path)
    return [fold for fold in split(dataset, "within-person") if fold.name in (dataset.test_people or dataset.people)]


def _variants() -> dict[str, RunSettings]:
    def parsed(flags: str) -> RunSettings:
        return from_flags(RunSettings, f"--data unused --out unused --preset davoudi-2014 {flags}".split(), "")

    variants = {name: parsed(flags) for name, (flags, _) in METHODS.items()}
    for study, methods in STUDIES.items():
        for method, sizes in methods.items():
            variants |= {f"{method}, {study} {size}": replace(parsed(sizes[size]), seeds=STUDY_SEEDS) for size in sizes}
    return {name: one if name == DTE else replace(one, smooth=0, vote=False) for name, one in variants.items()}


def _measure(variants: dict[str, RunSettings], path: Path, fold: Fold) -> Path:
    """Write a row for each of one person's trials."""
    bouts = fold.train.labels.merged().table
    true_length = FixedExtension(bouts.select((pl.col("end") - pl.col("start")).mean()).item())
    variants = variants | {FIXED: replace(variants[FIXED], labeller=true_length)}
    person = Person(fold, variants[DTE])
    trials = [(name, seed) for name, one in variants.items() for seed in one.seeds[: REPEATS[fold.train.name]]]
    rows = [{"variant": name} | person.trial(variants[name], seed) for name, seed in trials]
    write_csv(path, pl.DataFrame(rows, infer_schema_length=None))
    return path


class Person:
    """One person's two sides, ready for any number of trials."""

    def __init__(self, fold: Fold, preset: RunSettings) -> None:
        assert fold.test
        assert preset.window
        self.classes = fold.train.classes
        train, test = (side.windows(preset.window, preset.overlap) for side in (fold.train, fold.test))
        self.truth, self.prepared = fold.train.labels.on(train, self.classes), PreparedPool.fit(train, preset)
        test_truth = fold.test.labels.on(test, self.classes)
        self.evaluator = Evaluator(self.prepared, self.classes, self.truth, (test, test_truth))

    def trial(self, settings: RunSettings, seed: int) -> dict[str, float | None]:
        evaluator, device = self.evaluator, settings.trainer.device
        first, _ = first_examples(settings, SimulatedAnnotator(self.truth, self.classes, seed=seed))
        pool = torch.as_tensor(drawn_pool(settings, self.truth, first, seed), device=device)
        ids = torch.as_tensor(sorted(first), device=device)
        rounds = Rounds(settings, self.prepared.represented, pool, len(self.classes), None)
        with randomness(seed, 1, "learn"):
            outcome = rounds.learn(Answers(ids, evaluator.pool_truth[ids]))
        model, (share, right) = outcome.pool.model, evaluator.pseudo_labels(outcome)
        matrix, smoothed = evaluator.confusion(model), evaluator.after_smoothing(model, settings.smooth, settings.vote)
        assert matrix is not None
        extras = {"smoothed": smoothed.accuracy if smoothed else None, "share": share, "right": right}
        return vars(score(matrix)) | extras


def _each(people: pl.DataFrame, data: str, variant: str, measure: str = "accuracy") -> pl.Series:
    """Each person's mean over the seeds, in percent."""
    return 100 * people.filter(data=data, variant=variant).sort("person")[measure]


def _mean(people: pl.DataFrame, data: str, variant: str, measure: str = "accuracy") -> str:
    return f"{fmean(_each(people, data, variant, measure).drop_nulls()):.1f}"


def _means(people: pl.DataFrame, variant: str, *measures: str) -> list[str]:
    return [_mean(people, data, variant, measure) for data in DATA_SETS for measure in measures]


def _methods(people: pl.DataFrame) -> str:
    head = [f"{title} {measure}" for title in DATA_SETS.values() for measure in ("accuracy", "macro-F1")]
    rows = [
        [name, *_means(people, name, "accuracy", "macro_f1"), paper.replace(" ", " / ")]
        for name, (_, paper) in METHODS.items()
    ]
    smoothed = [cell for mean in _means(people, DTE, "smoothed") for cell in (mean, "")]
    rows.insert(list(METHODS).index(DTE) + 1, ["DTE, smoothed", *smoothed, PAPER_SMOOTHED.replace(" ", " / ")])
    return markdown(["Method", *head, "The paper's accuracy, on Opportunity"], rows)


def _extension(people: pl.DataFrame) -> str:
    rows = []
    for data, title in DATA_SETS.items():
        for name in (DTE, FIXED):
            gains = _each(people, data, name) - _each(people, data, EM)
            error = stdev(gains) / len(gains) ** 0.5
            shares = (_mean(people, data, name, measure) for measure in ("share", "right"))
            gain, helped = f"{fmean(gains):+.1f} ± {error:.1f}", f"{(gains > 0).sum()} of {len(gains)}"
            rows.append([f"{title}: {name}", *shares, gain, helped])
    return markdown(["", "Pool labelled", "Of that, right", "Accuracy over NB+EM", "People who gain"], rows)


def _study(people: pl.DataFrame, study: str) -> str:
    methods = STUDIES[study]
    rows = [
        [f"{title}: {name}", *(_mean(people, data, f"{name}, {study} {size}") for size in sizes)]
        for data, title in DATA_SETS.items()
        for name, sizes in methods.items()
    ]
    return markdown([f"Windows in the {study}", *methods[DTE]], rows)


def _flags() -> str:
    rows = [f"| {name} | `{flags}` |" for name, (flags, _) in METHODS.items() if flags]
    return "\n".join(["| Method | Flags after the preset |", "|---|---|", *rows])
