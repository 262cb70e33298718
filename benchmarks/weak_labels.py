"""How right weak labels are, what models learn from them, and how many answers they save.

    python -m benchmarks.weak_labels --data FOLDER

FOLDER holds `trips` and `trips-truth.csv`. Finished measurements under --out are kept, so the command resumes; delete
that folder after changing the code.
"""

import argparse
import json
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl
import yaml
from sklearn.metrics import f1_score

from benchmarks.pages import markdown
from har_al import ActiveLoop, InputWarning, Model, Recipe, load
from har_al.active import PreparedPool
from har_al.datasets import Dataset, split
from har_al.datasets.simulated.free_living import simulate_days
from har_al.experiments import SimulatedAnnotator
from har_al.experiments.settings import TrainSettings
from har_al.files import write_text
from har_al.labellers import Cruciani2018, StepsAndGPS, WeakLabeller
from har_al.learners import CNN, MLP, Linear
from har_al.settings.loading import from_keywords, presets
from har_al.signals import Recording
from har_al.signals.gps_and_steps import Logged, Track
from har_al.signals.resample import resample

CLASSES = StepsAndGPS().classes
RULES = {"Default": StepsAndGPS(), "Paper's": Cruciani2018()}
CLASSIFIERS = ("MLP (36, 12)", "MLP (12)", "Forest", "Tree", "kNN", "SVM", "Nearest centroid")
ANSWERS = (0, 2, 4, 6, 8, 10, 12, 16, 20, 25, 30, 40, 50)
SHOWN = (0, 4, 10, 20, 30, 50)


def thinned(track: Track) -> Track:
    return track.take(np.unique(track.time // 60, return_index=True)[1])


FIXES: dict[str, Callable[[Track], Track | None]] = {
    "All": lambda track: track,
    "One a minute": thinned,
    "One a minute, no speeds": lambda track: thinned(track._replace(speed=track.speed * np.nan)),
    "None": lambda track: None,
}


def with_fixes(recordings: Iterable[Recording], fixes: str) -> list[Recording]:
    return [
        replace(
            one, companions=Logged(one.companions.track and FIXES[fixes](one.companions.track), one.companions.steps)
        )
        for one in recordings
    ]


@dataclass(frozen=True)
class WithoutGPS(StepsAndGPS):
    """Poor weak labels: they take pedalling for walking, and know no rides."""

    def label(self, recordings: Sequence[Recording]) -> pl.DataFrame:
        return super().label(with_fixes(recordings, "None"))


class Truth(WeakLabeller):
    """The true labels, given the same treatment as weak ones."""

    classes = CLASSES

    def __init__(self, rows: list[dict[str, Any]]) -> None:
        self.rows = rows

    def label(self, recordings: Sequence[Recording]) -> pl.DataFrame:
        return pl.DataFrame(self.rows).with_columns(confidence=1.0)


def verdicts(model: Model, test: Dataset) -> np.ndarray:
    """The true and the predicted class of the test side's pure windows, side by side without overlap."""
    windows = test.windows(model.length / model.rate, overlap=0)
    truth, pure = test.labels.on(windows, model.classes)
    return np.stack([truth, model.probabilities(windows).argmax(dim=1).numpy()])[:, pure]


def f_score(pairs: np.ndarray) -> float:
    return float(f1_score(*pairs, labels=np.unique(pairs[0]), average="macro"))


def fitted(windows: Any, recipe: Recipe) -> Model:
    with TemporaryDirectory() as folder:
        return ActiveLoop(windows, CLASSES, folder, recipe).model


def curves(train: Dataset, test: Dataset, rules: dict[str, Any], seeds: range) -> dict[str, list[list[float]]]:
    """For each rule and seed, the test accuracy at each count of `ANSWERS`, from a cold start."""
    windows, tested = train.windows(overlap=0), test.windows(overlap=0)
    prepared, (truth, pure) = (
        PreparedPool.fit(windows, recipe := Recipe()),
        test.labels.on(tested, test.classes),
    )
    inputs = prepared.represented.embedder(tested, prepared.represented.inputs.device)[pure]
    annotator = SimulatedAnnotator(train.labels.on(windows, train.classes), train.classes)

    def curve(rule: WeakLabeller | None, seed: int) -> Iterable[float]:
        with TemporaryDirectory() as folder:
            loop = ActiveLoop(prepared, train.classes, folder, replace(recipe, weak_labeller=rule), seed=seed)
            for answers in ANSWERS:
                if answers:
                    loop.tell(ids := loop.ask(answers - loop.answers), annotator.answer(ids))
                yield np.mean(loop.outcome.pool.model.predict(inputs).argmax(dim=1).cpu().numpy() == truth[pure])

    return {name: [list(curve(rule, seed)) for seed in seeds] for name, rule in rules.items()}


@dataclass
class Bench:
    data: Path
    out: Path

    @cached_property
    def trips(self) -> Dataset:
        return load(self.data / "trips", labels=self.data / "trips-truth.csv")

    @cached_property
    def slow_trips(self) -> Dataset:
        """At the paper's 30 Hz, with the trips of each activity together."""
        order = self.trips.labels.table.sort("label", "recording")["recording"].to_list()
        recordings = sorted(self.trips.recordings, key=lambda one: order.index(one.name))
        return replace(self.trips, recordings=tuple(resample(one, 30) for one in recordings))

    def fold(self, number: int, of: int) -> tuple[Dataset, Dataset]:
        trips = self.slow_trips
        test = trips.recordings[number::of]
        return trips.subset(one for one in trips.recordings if one not in test), trips.subset(test)

    def kept(self, name: str, measure: Callable[[], Any]) -> Any:
        path = self.out / f"{re.sub(r'[^a-z0-9]+', '-', name.lower())}.json"
        if not path.exists():
            write_text(path, json.dumps(measure()))
            print(name, flush=True)
        return json.loads(path.read_text())

    def agreement(self, rule: WeakLabeller, fixes: str) -> list[str]:
        rows = rule.label(with_fixes(self.trips.recordings, fixes))
        truth, cells = self.trips.labels.table, []
        rows = rows.join(truth.select("recording", truth="label"), on="recording")
        seconds = (pl.col("end") - pl.col("start")).sum()
        for people in ("^p1/", "^p[23]/", ""):
            own, whole = (table.filter(pl.col("recording").str.contains(people)) for table in (rows, truth))
            right = own.filter(pl.col("label") == pl.col("truth"))
            right, labelled, recorded = (table.select(seconds).item() for table in (right, own, whole))
            cells.append(f"{right / labelled:.1%} of {min(1, labelled / recorded):.0%}")
        return cells

    def rules(self) -> str:
        rows = [
            [name, fixes, *self.kept(f"rule {name} {fixes}", partial(self.agreement, rule, fixes))]
            for name, rule in RULES.items()
            for fixes in FIXES
        ]
        return markdown(["Rule", "Fixes", "Person 1", "Persons 2 and 3, unseen", "All"], rows)

    def scores(self, recipe: Recipe, seconds: float) -> list[str]:
        pairs: list[list[np.ndarray]] = [[], [], []]
        for train, test in map(partial(self.fold, of=3), range(3)):
            prepared = PreparedPool.fit(train.windows(seconds), recipe)
            for found, rule in zip(pairs, [*RULES.values(), Truth(train.labels.table.to_dicts())], strict=True):
                found.append(verdicts(fitted(prepared, replace(recipe, weak_labeller=rule)), test))
        return [f"{f_score(np.hstack(found)):.2f}" for found in pairs]

    def classifiers(self) -> str:
        lines = re.findall(r"^(?:# )?(learner: .*)", presets()["cruciani-2018"].read_text(), re.MULTILINE)
        rows = []
        for name, line in zip(CLASSIFIERS, lines, strict=True):
            paper = from_keywords(TrainSettings, "cruciani-2018", None, data="-", out="-", **yaml.safe_load(line))
            rows.append([name, *self.kept(f"classifier {name}", partial(self.scores, paper, paper.window))])
        rows.append(["The default recipe", *self.kept("classifier default", partial(self.scores, Recipe(), 2.56))])
        return markdown(["Classifier", "Default rule", "Paper's rule", "True labels"], rows)

    def head_start(self) -> str:
        rules = {"none": None, "steps and GPS": StepsAndGPS(), "steps alone": WithoutGPS()}

        def days(seed: int) -> Any:
            (fold,) = split(simulate_days(people=9, days=1, seed=seed))
            return curves(fold.train, fold.test, rules, range(1))

        def trips(number: int) -> Any:
            return curves(*self.fold(number, of=3), rules, range(2))

        rows = []
        for data, measure, count in (("Simulated days", days, 6), ("Trips", trips, 3)):
            runs = [self.kept(f"head start {data} {number}", partial(measure, number)) for number in range(count)]
            means = {name: np.mean([run[name] for run in runs], axis=(0, 1)) for name in rules}
            goal = means["none"][-1] - 0.02
            for name, mean in means.items():
                shown = [f"{mean[ANSWERS.index(at)]:.1%}" if at or rules[name] else "-" for at in SHOWN]
                worth = _answers_to(mean[0], means["none"]) if rules[name] else "-"
                rows.append([data, name, *shown, worth, _answers_to(goal, mean)])
        return markdown(["Data", "Weak labels", *SHOWN, "Worth", "Needed"], rows)

    def updates(self, learner: Any, number: int) -> list[list[float]]:
        """F-scores after the first trips and after each update, with and without rehearsal; and of all at once."""
        train, test = self.fold(number, of=2)
        firsts = set(train.labels.table.unique("label", keep="first")["recording"])
        recipe = Recipe(learner=learner, weak_labeller=StepsAndGPS())
        first = fitted(train.subset(one for one in train.recordings if one.name in firsts).windows(), recipe)
        later = sorted((one for one in train.recordings if one.name not in firsts), key=lambda one: one.name[-2:])
        scores = []
        for remember in (True, False):
            models = [first]
            for trip in later:
                with TemporaryDirectory() as folder:
                    models[-1].save(Path(folder, "model.ckpt"))
                    update = replace(recipe, init_from=folder, remember=remember)
                    models.append(fitted(train.subset([trip]).windows(), update))
            scores.append([f_score(verdicts(model, test)) for model in models])
        return [*scores, [f_score(verdicts(fitted(train.windows(), recipe), test))]]

    def personalising(self) -> str:
        rows = []
        for name, learner in {"Linear": Linear(), "MLP": MLP(), "CNN": CNN()}.items():
            runs = [self.kept(f"updates {name} {fold}", partial(self.updates, learner, fold)) for fold in range(2)]
            cells = [(kept[0], min(kept[1:]), kept[-1], min(lost[1:]), lost[-1], once) for kept, lost, (once,) in runs]
            rows.append([name, *(f"{cell:.2f}" for cell in np.mean(cells, axis=0))])
        head = ["Learner", "First model", "Worst update", "Last", "Worst, unrehearsed", "Last, unrehearsed"]
        return markdown([*head, "All at once"], rows)


def _answers_to(accuracy: float, curve: np.ndarray) -> str:
    """The first count of answers at which a curve reaches `accuracy`."""
    reached = np.flatnonzero(curve >= accuracy)
    return str(ANSWERS[reached[0]]) if len(reached) else f"over {ANSWERS[-1]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds trips and trips-truth.csv.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/weak-labels"))
    parser.add_argument("--only", help="The one table to make, such as head_start.")
    args = parser.parse_args()
    bench = Bench(args.data, args.out)
    warnings.simplefilter("ignore", InputWarning)  # Tracks are withheld on purpose.
    for table in (bench.rules, bench.classifiers, bench.personalising, bench.head_start):
        if args.only in (None, table.__name__):
            print(table(), end="\n\n")


if __name__ == "__main__":
    main()
