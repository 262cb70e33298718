"""From the finished runs to Markdown tables and one picture."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np
import polars as pl
from matplotlib.figure import Figure

import har_al
from benchmarks.pages import markdown
from benchmarks.recipe.runs import DATA_SETS, RECIPES, Bench
from har_al.ledger import Ledger
from har_al.reports import learning_curves
from har_al.results import MILESTONES, Results, Score, read_curve
from har_al.results.files import curve_table

HAPT_RUNS = {
    "pure": "`release-0.2`, pure",
    "pure-forest": "Forest + margin, pure",
    "pure-mlp": "`mlp-0.2`, pure, 1 seed",
    "pure-cnn": "`cnn-0.2`, pure, 1 seed",
    "continuous": "`release-0.2`, continuous",
    "continuous-cold": "`release-0.2`, continuous, cold start",
    "continuous-random": "`release-0.2` with random queries, continuous",
    "continuous-forest": "Forest + margin, continuous",
    "continuous-forest-random": "Forest + random queries, continuous",
    "kfold": "`release-0.1`, pure, 10 folds, 1 seed",
}
BANDS = (0.5, 0.7, 0.9, 0.99)


def every_table(bench: Bench) -> dict[str, str]:
    out = bench.out
    return {
        "hapt": _hapt(out),
        "other-data": _other_data(out),
        "pseudo-labels": _pseudo_labels(out),
        "confidence": _confidence(bench),
        "wrong-answers": _wrong_answers(bench),
        "new-person": _starts(out, "person", ("afresh", "pretrained", "trained"), (0, 6, 12)),
        "cnn-start": _starts(out, "cnn", ("afresh", "tuned", "frozen"), (6, 30)),
    }


def picture(bench: Bench) -> Figure:
    names = {
        "har-al's default": "continuous",
        "default, random queries": "continuous-random",
    }
    curves = {label: read_curve(bench.out / "hapt" / name) for label, name in names.items()}
    return learning_curves(curves, _all_labels(bench.out / "hapt/continuous"), measures=("accuracy",))


def _at(run: Path, answers: int, measure: str = "accuracy") -> pl.Series:
    """Each trial's figure, in percent."""
    return curve_table(read_curve(run)).filter(answers=answers)[measure] * 100


def _mean(run: Path, answers: int, measure: str = "accuracy") -> str:
    return f"{_at(run, answers, measure).mean():.1f}"


def _spread(run: Path, answers: int, measure: str = "accuracy") -> str:
    figures = _at(run, answers, measure)
    return _mean(run, answers, measure) + (f" ± {figures.std():.1f}" if len(figures) > 1 else "")


def _both(run: Path, answers: int) -> str:
    return f"{_mean(run, answers)} ({_mean(run, answers, 'macro_f1')})"


def _all_labels(run: Path) -> Score:
    scores = Results.load(run).all_labels.values()
    return Score(fmean(score.accuracy for score in scores), fmean(score.macro_f1 for score in scores))


def _hapt(out: Path) -> str:
    runs = {label: out / "hapt" / name for name, label in HAPT_RUNS.items()}
    return markdown(
        ["Accuracy, %", *(f"{answers} answers" for answers in MILESTONES), "All labels"],
        [
            [label, *(_spread(run, answers) for answers in MILESTONES), f"{_all_labels(run).accuracy * 100:.1f}"]
            for label, run in runs.items()
        ],
    )


def _other_data(out: Path) -> str:
    rows = []
    for data in ("harth", "watch"):
        for name, (label, _) in RECIPES.items():
            run = out / f"at-50/{data}-{name}"
            best = _all_labels(run)
            ceiling = f"{best.accuracy * 100:.1f} ({best.macro_f1 * 100:.1f})"
            rows.append([f"{DATA_SETS[data]}: {label}", _spread(run, 50), _spread(run, 50, "macro_f1"), ceiling])
    return markdown(["At 50 answers, %", "Accuracy", "Macro-F1", "All labels (macro-F1)"], rows)


def _pseudo_labels(out: Path) -> str:
    runs = [
        ("HAPT, pure", "hapt/pure", 100),
        ("HAPT, continuous", "hapt/continuous", 100),
    ]
    return markdown(
        ["Pool", "Answers", "Auto-labelled, %", "Of those, right, %"],
        [[label, n, _mean(out / run, n, "auto_share"), _mean(out / run, n, "auto_accuracy")] for label, run, n in runs],
    )


@cache
def _truth(bench: Bench, data: str) -> pl.DataFrame:
    """The majority label of every window that has one."""
    dataset = har_al.load(**bench.source(data))
    windows = dataset.windows()
    names = np.array([*dataset.classes, ""])[dataset.labels.on(windows, dataset.classes).majority]
    return windows.table().with_columns(truth=names).filter(pl.col("truth") != "")


def _marked(bench: Bench, data: str, labels: pl.DataFrame) -> pl.DataFrame:
    joined = labels.join(_truth(bench, data), on=["recording", "start"])
    return joined.with_columns(right=pl.col("label") == pl.col("truth"))


def _ledgers(run: Path) -> list[Ledger]:
    return [Ledger(path) for path in sorted(run.glob("trials/*/ledger.sqlite"))]


def _confidence(bench: Bench) -> str:
    rows = []
    for data, name in DATA_SETS.items():
        ledgers = _ledgers(bench.out / f"at-50/{data}-released")
        marked = _marked(bench, data, pl.concat(ledger.pseudo_labels() for ledger in ledgers))
        band = np.digitize(marked["confidence"], BANDS) - 1
        parts = [marked.filter(band == at)["right"] for at in range(len(BANDS))]
        rows.append([name, *(f"{part.mean():.1%} (of {len(part) / len(marked):.0%})" for part in parts)])
    return markdown(["Right, at a confidence from", *BANDS], rows)


def _wrong_answers(bench: Bench) -> str:
    rows = []
    for data, name in DATA_SETS.items():
        run = bench.out / "wrong" / data
        answers = _marked(bench, data, pl.concat(ledger.answers() for ledger in _ledgers(run)))
        trials = Results.load(run).trials
        doubts = pl.DataFrame([doubt for trial in trials for doubt in trial.doubts[:10]]).rename({"answer": "label"})
        wrong, found = ((~marked["right"]).sum() for marked in (answers, _marked(bench, data, doubts)))
        rows.append([name, _both(bench.out / f"at-50/{data}-released", 50), _both(run, 50), f"{found} of {wrong}"])
    head = ["Accuracy (macro-F1) at 50, %", "All right", "10% wrong", "Wrong answers among the ten most doubted"]
    return markdown(head, rows)


def _starts(out: Path, kind: str, starts: Sequence[str], counts: Sequence[int]) -> str:
    labels = {
        "afresh": "Afresh",
        "pretrained": "From `pretrain`",
        "trained": "From `train`",
        "tuned": "From `pretrain`, fine-tuned",
        "frozen": "From `pretrain`, frozen",
    }
    return markdown(
        ["Accuracy, %", *(f"{count} answers" for count in counts)],
        [[labels[start], *(_mean(out / f"start/{kind}-{start}", count) for count in counts)] for start in starts],
    )
