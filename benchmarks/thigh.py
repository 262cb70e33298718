"""Regenerate the tables of docs/thigh.md: the preset thigh-diary on HARTH, with one person labelled at a time.

    python -m benchmarks.thigh --data FOLDER

FOLDER holds `harth`. Finished trials under --out are kept, so the command resumes; delete that folder after changing
the code.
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
from scipy import signal, stats

from benchmarks.pages import fill, markdown
from benchmarks.released import released_recipe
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
from har_al.signals import AllowedIntensity, Intervals
from har_al.signals.filters import low_pass
from har_al.signals.intensity import CUT_POINTS, window_levels

USUAL = AllowedIntensity()
WIDER = AllowedIntensity(allowed=USUAL.allowed | {"walking": ["light", "moderate", "vigorous"]})
RULES = {"usual": USUAL, "wider": WIDER}
VARIANTS = {
    "before": ("Before co-training", {"labeller": None}),
    "usual": ("After, as in the preset", {}),
    "wider": ("After, gated by the wider table", {"labeller": GatedAgreement(intensity=WIDER)}),
    "open": ("After, without the gate", {"labeller": GatedAgreement(intensity=AllowedIntensity(allowed={}))}),
    "default": ("`release-0.1` instead", vars(released_recipe())),
}


class Study:
    """HARTH's thigh sensor, split as `--split holdout` does. The test people are in no fit, not even unlabelled."""

    def __init__(self, data: Path, out: Path, trees: int) -> None:
        preset = from_keywords(TrainSettings, "thigh-diary", None, data=data, out=out, channels=["thigh"])
        neighbours, _ = preset.learner.members
        self.settings = replace(preset, learner=Committee([neighbours, RandomForest(trees)]))
        dataset, self.seconds = self.settings.load()
        (fold,) = split(dataset, "holdout")
        self.train, self.classes = fold.train, dataset.classes
        self.test = test = fold.test.windows(self.seconds, overlap=0)
        self._laid: dict[Representation, PreparedPool] = {}
        self.truth, self.pure = fold.test.labels.on(test, self.classes)
        self.levels = window_levels(test, USUAL.model)

    def result(self, person: str, variant: str) -> dict[str, object]:
        path = self.settings.out / f"{person}-{variant}.json"
        if not path.exists():
            write_text(path, json.dumps(self._trial(person, variant)))
            print(path.stem, flush=True)
        return {"person": person, "variant": variant} | json.loads(path.read_text(encoding="utf-8"))

    def _trial(self, person: str, variant: str) -> dict[str, float]:
        diary = self.train.labelled(Intervals(self.train.labels.table.filter(recording=person)), self.classes)
        recipe = replace(self.settings, **VARIANTS[variant][1])
        if recipe.representation not in self._laid:
            self._laid[recipe.representation] = PreparedPool.fit(self.train.windows(self.seconds, overlap=0), recipe)
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=InputWarning):
            loop = ActiveLoop(self._laid[recipe.representation], diary.classes, folder, recipe)
            loop.import_labels(diary.labels)
            pool = loop.outcome.pool
        numbers = np.array([self.classes.index(name) for name in diary.classes])
        inputs = pool.represented.embedder(self.test, recipe.trainer.device)
        predicted = numbers[pool.model.predict(inputs).argmax(dim=1).cpu()]
        right, taught = predicted == self.truth, np.isin(self.truth, numbers[pool.seen.cpu().numpy()])
        scores = {
            name: rule.consistency(predicted, self.levels, self.classes)["consistency"][0]
            for name, rule in RULES.items()
        }
        return scores | {"accuracy": right[self.pure].mean(), "taught": right[self.pure & taught].mean()}


def truth_table(train: Dataset, seconds: float) -> str:
    """How consistent the training people's true labels are, which is what a perfect model would score."""
    windows = train.windows(seconds, overlap=0)
    truth, pure = train.labels.on(windows, train.classes)
    shown, rows = [None, "sitting", "walking", "running"], []
    rules = {f"`{model}`": AllowedIntensity(model) for model in CUT_POINTS}
    for title, rule in (rules | {f"`{WIDER.model}`, wider table": WIDER}).items():
        table = rule.consistency(truth[pure], window_levels(windows, rule.model)[pure], train.classes)
        shares = dict(table.select("label", "consistency").rows())
        rows.append([title, *(percent(shares[name]) for name in shown)])
    return markdown(["Cut points", "All classes", *(name.capitalize() for name in shown[1:])], rows)


def trial_tables(trials: pl.DataFrame) -> dict[str, str]:
    of = {variant: trials.filter(variant=variant) for variant in VARIANTS}
    gains = {variant: rows["accuracy"] - of["before"]["accuracy"] for variant, rows in of.items()}
    means = [
        [
            title,
            f"{percent(of[variant]['accuracy'].mean())} ± {percent(of[variant]['accuracy'].std())}",
            *(percent(of[variant][column].mean()) for column in ("taught", *RULES)),
            "" if variant == "before" else f"{(gains[variant] > 0).sum()} of {len(gains[variant])}",
        ]
        for variant, (title, _) in VARIANTS.items()
    ]
    head = ["Model", "Accuracy", "On taught classes", "Consistency", "By the wider table", "Accuracy rose"]
    columns = [of[variant][column] for column in ("accuracy", "usual") for variant in ("before", "usual")]
    people = [[person, *map(percent, row)] for person, *row in zip(of["before"]["person"], *columns, strict=True)]

    def tracking(rule: str) -> list[str]:
        before, after = of["before"], of[rule]
        pairs = [(rows[rule], rows["accuracy"]) for rows in (before, after)]
        pairs.append((after[rule] - before[rule], gains[rule]))
        return [rule.capitalize(), *("{:.2f} (p = {:.2f})".format(*stats.spearmanr(*pair)) for pair in pairs)]

    return {
        "co-training": markdown(head, means),
        "people": markdown(["Labelled", "Accuracy before", "After", "Consistency before", "After"], people),
        "tracking": markdown(["Table", "Before", "After", "Change with change"], map(tracking, RULES)),
    }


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
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds harth.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/thigh"))
    parser.add_argument("--trees", type=int, default=100, help="The preset's 500 take five times as long.")
    args = parser.parse_args()

    study = Study(args.data / "harth", args.out / f"{args.trees}-trees", args.trees)
    trials = pl.DataFrame([study.result(person, variant) for variant in VARIANTS for person in study.train.people])
    tables = {"truth": truth_table(study.train, study.seconds), "speed": speed_table()}
    fill(tables | trial_tables(trials))


if __name__ == "__main__":
    main()
