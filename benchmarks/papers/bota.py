"""Bota et al.'s tables, on HAPT.

A trial asks and scores what `har-al run --preset bota-2019 --split kfold` does with the same flags. It is driven here
without a run's folder, so that rows share a fold's features and all five stopping rules can be replayed.

Accuracy is the mean of the last five rounds. Seconds are a run's processor time on one core, without features and
scoring. A run in which a stopping rule never held counts to its end. Ten trees make a run three times as quick as the
preset's 50, but their votes tie too often to gain from margin sampling.

Likely causes of the differences from the paper:

- Least confident and entropy fall below random. They prefer outliers, whose votes scatter over many classes, and votes
  scatter more with 220 features than with 15 chosen ones.
- Density alone ignores what was asked, and stays in the densest region: in one run, 219 of 250 answers were walking.
- TAM ignores the signals' levels, which tell postures apart.
- Reverse NN labels fewer windows, and more of them rightly, because our cap is tight.
- With all labels the SVM leads and naive Bayes falls back, since our features are many and correlated.
- The rule CC fares better, since it may not stop before 40 answers. The paper's often stops at about ten.
"""

import json
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import numpy as np
import torch

from benchmarks.pages import markdown
from benchmarks.papers.bota_rows import ACTIVE, FOLDS, RULES, STOPPED_SELF_TRAINING, STOPS, SUPERVISED, Row
from har_al import ActiveLoop, load
from har_al.active import PreparedPool
from har_al.datasets import split
from har_al.experiments import SimulatedAnnotator
from har_al.experiments.evaluator import Evaluator, score
from har_al.experiments.settings import RunSettings
from har_al.files import write_text
from har_al.settings.loading import from_flags
from har_al.signals import UNKNOWN, WindowLabels

LAST_ROUNDS = 5
Trial = dict[str, Any]


def regenerate(data: Path, out: Path, jobs: int) -> dict[str, str]:
    """The tables, by their markers in the manual. A trial whose file is already under `out` is not run again."""
    with ProcessPoolExecutor(jobs, get_context("spawn")) as workers:
        list(workers.map(partial(_measure_fold, data, out), range(FOLDS)))
    trials = {
        name: [json.loads(_file(out, name, fold).read_bytes()) for fold in range(row.folds)]
        for name, row in (SUPERVISED | ACTIVE).items()
    }
    return {
        "bota-supervised": _supervised(trials),
        "bota-active": _active(trials),
        "bota-stopping": _stopping(trials),
        "bota-warping": _warping(trials),
        "bota-flags": _flags(),
    }


def _file(out: Path, name: str, fold: int) -> Path:
    return out / "bota" / name / f"{fold}.json"


def _measure_fold(data: Path, out: Path, number: int) -> None:
    rows = {name: row for name, row in (SUPERVISED | ACTIVE).items() if number < row.folds}
    if not (rows := {name: row for name, row in rows.items() if not _file(out, name, number).exists()}):
        return
    dataset = load(data / "hapt")
    fold, classes = split(dataset, "kfold")[number], dataset.classes
    windows, test_windows = fold.train.windows(), fold.test.windows()
    truth, test = fold.train.labels.on(windows, classes), (test_windows, fold.test.labels.on(test_windows, classes))
    examiners: dict[str, Evaluator] = {}
    for name, row in rows.items():
        settings = from_flags(RunSettings, f"--data unused --out unused --preset bota-2019 {row.flags}".split(), "")
        if (selection := repr(settings.selection)) not in examiners:
            known = torch.as_tensor(np.where(truth.pure, truth.majority, UNKNOWN))
            examiners[selection] = Evaluator(PreparedPool.fit(windows, settings, known), classes, truth, test)
        evaluator = examiners[selection]
        if name in SUPERVISED:
            trial = {"accuracy": evaluator.all_labels(settings, torch.as_tensor(np.flatnonzero(truth.pure))).accuracy}
        else:
            trial = _ask(settings, evaluator, truth)
        write_text(_file(out, name, number), json.dumps(trial))
        print(f"Fold {number}: {name}", flush=True)


def _ask(settings: RunSettings, evaluator: Evaluator, truth: WindowLabels) -> Trial:
    """Each round's answers, accuracy, and pseudo-labels' share and accuracy; and the round at which each rule held."""
    annotator, rounds, stops, seconds = SimulatedAnnotator(truth, evaluator.classes), [], {}, 0.0
    with tempfile.TemporaryDirectory() as folder:
        loop = ActiveLoop(evaluator.prepared, evaluator.classes, folder, settings, pool=np.flatnonzero(truth.pure))
        ids, labels = annotator.first_examples()
        while ids and loop.answers < settings.budget:
            began = time.process_time()
            loop.tell(ids, labels)
            ids = loop.ask(1)
            labels, seconds = annotator.answer(ids), seconds + time.process_time() - began
            accuracy = score(evaluator.confusion(loop.outcome.pool.model)).accuracy
            stops |= {name: len(rounds) for name, rule in RULES.items() if name not in stops and rule(loop.history)}
            rounds.append([loop.answers, accuracy, *evaluator.pseudo_labels(loop.outcome)])
    features = evaluator.prepared.represented.inputs.shape[1]
    return {"rounds": rounds, "stops": stops, "seconds": seconds, "features": features}


def _percent(shares: Iterable[float | None], spread: bool = False) -> str:
    if not (known := [100 * share for share in shares if share]):
        return ""
    return f"{fmean(known):.1f}" + (f" ± {stdev(known):.1f}" if spread and len(known) > 1 else "")


def _beside(ours: Iterable[str], paper: Iterable[float | None]) -> list[str]:
    theirs = iter(paper)
    return [cell + (f" ({figure:,})" if (figure := next(theirs, None)) else "") for cell in ours]


def _final_accuracy(trial: Trial) -> float:
    return fmean(accuracy for _, accuracy, _, _ in trial["rounds"][-LAST_ROUNDS:])


def _stopped(trial: Trial, rule: str) -> list[float]:
    return trial["rounds"][trial["stops"].get(rule, -1)]


def _supervised(trials: dict[str, list[Trial]]) -> str:
    ours = [_percent((trial["accuracy"] for trial in trials[name]), spread=True) for name in SUPERVISED]
    return markdown(
        ["All labels", *SUPERVISED], [["Ours", *ours], ["Paper", *(r.paper[0] for r in SUPERVISED.values())]]
    )


def _active(trials: dict[str, list[Trial]]) -> str:
    def cells(name: str, accuracy: Callable[[Trial], float], end: Callable[[Trial], list[float]]) -> list[str]:
        shares = [_percent(end(trial)[column] for trial in trials[name]) for column in (2, 3)]
        return [_percent(map(accuracy, trials[name]), spread=True), *shares]

    rows = []
    for name, row in ACTIVE.items():
        ours = cells(name, _final_accuracy, lambda trial: trial["rounds"][-1])
        margin = _percent(map(_final_accuracy, trials[row.yardstick][: row.folds])) if row.folds < FOLDS else ""
        seconds = f"{fmean(trial['seconds'] for trial in trials[name]):.0f}"
        rows.append([name, row.folds, *_beside([*ours, seconds], row.paper), margin])
    name = "Self-training"
    ours = cells(name, lambda trial: _stopped(trial, "Over-CC")[1], partial(_stopped, rule="Over-CC"))
    stopped = ["The same, stopped by Over-CC", ACTIVE[name].folds, *_beside([*ours, ""], STOPPED_SELF_TRAINING), ""]
    rows.insert(list(ACTIVE).index(name) + 1, stopped)
    return markdown(
        [
            "Ours (the paper's)",
            "Folds",
            "Accuracy, %",
            "Auto-labelled, %",
            "Of those, right",
            "Seconds",
            "Margin, same folds",
        ],
        rows,
    )


def _stopping(trials: dict[str, list[Trial]]) -> str:
    def cell(name: str, rule: str, paper: tuple[float, float]) -> str:
        answers, accuracy = (fmean(_stopped(trial, rule)[column] for trial in trials[name]) for column in (0, 1))
        return f"{100 * accuracy:.1f} at {answers:.0f} ({paper[0]} at {paper[1]:.0f})"

    rows = [[name, *map(partial(cell, name), RULES, paper)] for name, paper in STOPS.items()]
    return markdown(["Accuracy at answers (the paper's)", *RULES], rows)


def _warping(trials: dict[str, list[Trial]]) -> str:
    def ratio(labeller: str, distance: str) -> str:
        slow, quick = (f"{labeller}, {name}" for name in (distance, "Euclidean"))
        pairs = zip(trials[slow], trials[quick], strict=False)
        ours = fmean(one["seconds"] / other["seconds"] for one, other in pairs)
        return f"{ours:.1f} ({ACTIVE[slow].paper[3] / ACTIVE[quick].paper[3]:.0f})"

    rows = [[labeller, ratio(labeller, "DTW"), ratio(labeller, "TAM")] for labeller in ("k-NN", "Reverse NN")]
    return markdown(["Time of a run, over Euclidean's (the paper's)", "DTW", "TAM"], rows)


def _flags() -> str:
    def shown(name: str, row: Row) -> str:
        return f"| {name} | {f'`{row.flags}`' if row.flags else 'The preset as it is'} |"

    rows = [shown(name, row) for name, row in (SUPERVISED | ACTIVE).items()]
    return "\n".join(["| Row | Flags after `--preset bota-2019` |", "| --- | --- |", *rows])
