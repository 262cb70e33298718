"""Add simulated answers to the starter models, in their classes and in each set's own.

    python -m benchmarks.shipped.answers --data DATA

It needs the models of `benchmarks.shipped.make`. The scores are the macro-F1 of the test people's timelines.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.pages import markdown
from benchmarks.shipped import no_answers
from benchmarks.shipped.make import CLASSES, common_labels, folder_for
from har_al import ActiveLoop, Recipe
from har_al.active import PreparedPool
from har_al.datasets import Dataset
from har_al.evaluation.timeline_metrics import TimelineScorer
from har_al.experiments import SimulatedAnnotator
from har_al.signals import Intervals
from har_al.signals.wear import find_unworn

SETS = no_answers.SETS | {
    "SENS, simulated days": ("composed/sens-lab-days", "thigh", None),
    "SelfBACK, simulated days": ("composed/selfback-wrist-days", "wrist", "panel/selfback-wrist"),
}
BUDGETS = (0, 10, 20, 50)


class Start:
    """One set's pool and test windows, prepared once for one starting model."""

    def __init__(self, train: Dataset, test: Dataset, recipe: Recipe) -> None:
        self.train, self.test, self.recipe = train, test, replace(recipe, memory=0)
        self.prepared, self.windows = PreparedPool.fit(train.windows(), self.recipe), test.windows()
        self.inputs = self.prepared.represented.embedder(self.windows, self.recipe.trainer.device)
        self.unworn = find_unworn(test.recordings, self.recipe.wear)

    def curve(self, common: bool, seed: int, budgets: Sequence[int] = BUDGETS) -> list[float]:
        """The score at each budget, in the set's own classes, or in the `common` ones with lying scored as sitting."""
        given, truth = (common_labels(one) if common else one.labels for one in (self.train, self.test))
        classes = [one for one in CLASSES if one in given.table["label"]] if common else list(self.train.classes)
        merged = {"lying": "sitting"} if common else {}
        scorer = TimelineScorer(
            self.windows, Intervals(truth.table.with_columns(pl.col("label").replace(merged))), classes
        )
        scored_as = np.array([*(classes.index(merged.get(name, name)) for name in classes), len(classes)])
        loop, found = ActiveLoop(self.prepared, classes, recipe=self.recipe, seed=seed), []
        annotator = SimulatedAnnotator(given.on(loop.windows, classes), classes, 0, seed)
        for budget in budgets:
            while loop.answers < budget:
                loop.tell(ids := loop.ask(2), annotator.answer(ids))
            model = loop.outcome.model
            labels, _ = model.decode(model.classifier.predict(self.inputs), self.windows, self.unworn)
            found.append(100 * scorer(scored_as[labels.numpy()]).macro_f1)
        return found


def tables(data: Path, models: Path, tuning: bool) -> dict[str, str]:
    rows = []
    for name, (folder, placement, without) in SETS.items():
        train, test = no_answers.sides(data / folder, tuning)
        start = Start(train, test, Recipe(init_from=folder_for(models, without) / f"{placement}.ckpt"))
        curves = np.array([start.curve(True, seed) for seed in no_answers.SEEDS])
        own = np.mean([start.curve(False, seed, (20, 50)) for seed in no_answers.SEEDS], axis=0)
        rows.append([name, *(f"{value:.1f}" for value in (*curves.mean(axis=0), *own))])
        print(rows[-1], f"Worst change of any seed: {(curves[:, 1:] - curves[:, :1]).min():+.1f}", flush=True)
    return {"starter-answers": markdown(["Answers", *BUDGETS, "Own classes: 20", "50"], rows)}


if __name__ == "__main__":
    no_answers.main(__doc__, tables)
