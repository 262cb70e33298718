"""The wear rule on real lying, and a small study in which a sensor lay on a table for three hours.

python -m benchmarks.wear --data FOLDER   # FOLDER holds harth and panel
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

import har_al
from benchmarks.pages import fill, markdown
from benchmarks.panel.sets import PANEL, load_set
from benchmarks.released import released_recipe
from har_al.active import PreparedPool
from har_al.datasets import Dataset
from har_al.evaluation.timeline_metrics import TimelineScorer
from har_al.experiments import SimulatedAnnotator
from har_al.signals import NOT_WORN, Intervals, Segment, Wear
from har_al.signals.wear import find_unworn

PEOPLE, TABLE_HOURS, ANSWERS, SEEDS = 5, 3, 60, 3
MERGED = dict.fromkeys(["cycling_seated", "cycling_standing", "coasting_seated", "coasting_standing"], "cycling")
MERGED |= {"stairs_up": "stairs", "stairs_down": "stairs", "shuffling": "standing"}


def lying(dataset: Dataset) -> list[str]:
    """Minutes of lying, its longest bout, and the longest stretch of it that the rule finds still."""
    bouts = dataset.labels.merged().table.filter(pl.col("label").str.starts_with("lying"))
    still = find_unworn(dataset.recordings, Wear(minutes=1)).table.join(bouts, on="recording", suffix="_bout")
    shared = pl.min_horizontal("end", "end_bout") - pl.max_horizontal("start", "start_bout")
    lengths = (bouts["end"] - bouts["start"]).to_numpy()
    return [f"{seconds / 60:.0f}" for seconds in (lengths.sum(), lengths.max(), still.select(shared.max()).item())]


def with_table(harth: Dataset) -> Dataset:
    """The first people, with seven classes. The first one's sensor then lies on a table, which is simulated."""
    study = harth.subset(harth.recordings[:PEOPLE])
    first, *others = study.recordings
    table = np.random.default_rng(0).normal((0, 0, 1), 0.003, (round(TABLE_HOURS * 3600 * first.rate), 3))
    *earlier, last = first.segments
    longer = Segment(last.start, np.concatenate([last.samples, table.astype(np.float32)]))
    labels = Intervals(study.labels.table.with_columns(pl.col("label").replace(MERGED)))
    return replace(study, recordings=(replace(first, segments=(*earlier, longer)), *others)).labelled(labels)


def cold_start(study: Dataset, recipe: har_al.Recipe) -> list[str]:
    """For each seed: questions that got "can't tell", classes found, and `predict`'s accuracy on worn time."""
    windows, classes, rows = study.windows(), study.classes, []
    prepared, scorer = PreparedPool.fit(windows, recipe), TimelineScorer(windows, study.labels, classes)
    annotator = SimulatedAnnotator(study.labels.on(windows, classes), classes)
    for seed in range(SEEDS):
        with tempfile.TemporaryDirectory() as out:
            loop = har_al.ActiveLoop(prepared, classes, out, recipe, seed=seed)
            while loop.answers < ANSWERS:
                loop.tell(ids := loop.ask(2), annotator.answer(ids))
            answers, labels = loop.ledger.answers()["label"], har_al.predict(loop.model, study)["label"]
        score = scorer(labels.replace_strict([*classes, NOT_WORN], range(len(classes) + 1)).to_numpy())
        rows.append([answers.null_count(), answers.drop_nulls().n_unique(), f"{100 * score.accuracy:.1f}"])
    return [", ".join(map(str, column)) for column in zip(*rows, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds harth and panel.")
    data = parser.parse_args().data
    sets = {name: load_set(data, name) for name in ("harth", "sens-free", "sens-lab")}
    study, recipes = with_table(sets["harth"]), {"Release 0.1": released_recipe(), "Release 0.2": released_recipe(2)}
    tables = {
        "real-lying": markdown(
            ["Real lying, minutes", "In all", "Longest bout", "Longest still stretch"],
            [[PANEL[name].title, *lying(dataset)] for name, dataset in sets.items()],
        ),
        "table": markdown(
            [
                f"{ANSWERS} answers, each seed",
                '"Can\'t tell"',
                f"Of {len(study.classes)} classes, found",
                "Accuracy, %",
            ],
            [[name, *cold_start(study, recipe)] for name, recipe in recipes.items()],
        ),
    }
    print(*tables.values(), sep="\n\n")
    fill(tables)


if __name__ == "__main__":
    main()
