"""Backbones, augmentation, pretraining and transfer, each learning from random labels alone: no teacher or labeller."""

import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import numpy as np
import torch

import har_al
from benchmarks.deep.step import BACKBONES
from benchmarks.pages import markdown
from benchmarks.panel.sets import PANEL
from har_al.active import ActiveLoop, Recipe
from har_al.datasets import Dataset, Fold, split
from har_al.learners import Crop, FixMatch, Neural, Rotate, Scale
from har_al.representations import Contrastive, MaskedReconstruction

FEW, SEEDS = 100, (0, 1, 2)
AUGMENTED = Neural(steps=400, learning_rate=5e-3, class_balance=0.25, augmentations=(Crop(), Scale(), Rotate()))


def trained(fold: Fold, count: int | None, seed: int, **recipe: Any) -> tuple[float, float, har_al.Model]:
    """Accuracy on the test side's pure windows, each alone, after `count` random labels or all; seconds; the model."""
    windows, test = fold.train.windows(), fold.test.windows()
    classes = fold.train.classes
    (labels, pure), (truth, scored) = fold.train.labels.on(windows, classes), fold.test.labels.on(test, classes)
    ids = np.random.default_rng(seed).permutation(np.flatnonzero(pure))[:count]
    began = time.process_time()
    with tempfile.TemporaryDirectory() as out:
        loop = ActiveLoop(windows, classes, out, Recipe(labeller=None, wear=None, **recipe), seed=seed)
        loop.tell(ids, [classes[label] for label in labels[ids]])
        model = loop.model
    seconds = time.process_time() - began
    guesses = model.classifier.predict(model.embedder(test, torch.device("cpu"))[scored]).argmax(dim=1)
    return 100 * float((guesses.numpy() == truth[scored]).mean()), seconds, model


def with_few(fold: Fold, **recipe: Any) -> str:
    scores = [trained(fold, FEW, seed, **recipe)[0] for seed in SEEDS]
    return f"{fmean(scores):.1f} ± {stdev(scores):.1f}"


def backbones(hapt: Dataset) -> str:
    fold, rows = split(hapt)[0], []
    for name in BACKBONES:
        learner = replace(AUGMENTED, backbone=name)
        accuracy, seconds, model = trained(fold, None, 0, learner=replace(learner, steps=3000))
        weights = sum(weight.numel() for weight in model.classifier.parameters())
        rows.append([f"`{name}`", f"{weights:,}", with_few(fold, learner=learner), f"{accuracy:.1f}", f"{seconds:.0f}"])
    return markdown(["Backbone", "Weights", f"{FEW} random labels, %", "All labels, %", "Seconds for that fit"], rows)


def additions(hapt: Dataset) -> str:
    recipes = {
        "No augmentation": {"learner": replace(AUGMENTED, augmentations=())},
        "`Crop`, `Scale` and `Rotate`": {"learner": AUGMENTED},
        "Those and `FixMatch`": {"learner": replace(AUGMENTED, consistency=FixMatch())},
        "Those after `Contrastive`": {"learner": AUGMENTED, "pretraining": Contrastive()},
        "Those after `MaskedReconstruction`": {"learner": AUGMENTED, "pretraining": MaskedReconstruction()},
    }
    rows = [[name, with_few(split(hapt)[0], **recipe)] for name, recipe in recipes.items()]
    return markdown(["ResNet", f"{FEW} random labels, %"], rows)


def transfer(panel: Mapping[str, Dataset], targets: tuple[str, ...], out: Path) -> str:
    """Pretrain on the accelerometers of the other sets' training people at 50 Hz, and fine-tune on all channels."""
    rows = []
    for target in targets:
        others = [_accelerometer(split(data)[0].train, name) for name, data in panel.items() if name != target]
        pooled = Dataset("others", tuple(recording for recordings in others for recording in recordings))
        start = har_al.pretrain(pooled, out / f"without-{target}", representation=Contrastive(backbone="ResNet"))
        fold = split(panel[target])[0]
        starts = {}, {"init_from": start}
        rows.append([PANEL[target].title, *(with_few(fold, learner=AUGMENTED, **one) for one in starts)])
    return markdown(["Fine-tuned on", "Afresh", "Pretrained on the other sets"], rows)


def _accelerometer(data: Dataset, name: str) -> list[Any]:
    plain = "acc_x", "acc_y", "acc_z"
    recordings = har_al.load(data, channels=["acc"], rate=50).recordings
    return [
        replace(one, name=f"{name}/{one.name}", person=f"{name}/{one.person}", channels=plain) for one in recordings
    ]
