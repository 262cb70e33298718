"""Run each kind of work on a GPU and on the CPU, on simulated data, and compare the results and the speeds."""

import inspect
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from har_al import labellers, queries
from har_al.active import ActiveLoop, Recipe
from har_al.datasets import Dataset
from har_al.distances import DTW, nearest
from har_al.features import Classic, FeatureSet, Rich, extract
from har_al.features.cache import uncached
from har_al.learners import MLP, Crop, FixMatch, Neural, PretrainedCNN, Rotate, TrainerSettings, backbones
from har_al.learners.trainer import seeded
from har_al.models import Model
from har_al.representations import Contrastive, Features, MaskedReconstruction
from har_al.representations.pretraining import retraining

ROUNDING = 0.01
"""The tolerance between devices, as a share of the largest value. A GPU multiplies in TF32, with three digits."""
CHANCE = 0.1
"""The tolerance between the two devices' accuracies, which differ because they draw different random numbers."""
ANSWERS, STEPS = 60, 100


class GpuCheck(NamedTuple):
    name: str
    work: Callable[[TrainerSettings], Tensor]
    tolerance: float


class Finding(NamedTuple):
    """The result of one check. `problem` is empty if the devices agree."""

    name: str
    difference: float = float("nan")
    cpu_seconds: float = float("nan")
    gpu_seconds: float = float("nan")
    problem: str = ""


def checks(data: Dataset, gpus: int) -> Iterator[GpuCheck]:
    signals = torch.from_numpy(data.windows().signals())
    for features in (Classic(), Rich()):
        yield GpuCheck(f"{type(features).__name__} features", partial(_features, data, features), ROUNDING)
    yield GpuCheck("Nearest neighbours", partial(_neighbours, signals.flatten(1)), ROUNDING)
    yield GpuCheck("DTW", lambda on: DTW()(signals[:20].to(on.device), signals[20:500].to(on.device)), ROUNDING)
    for name in backbones.__all__:
        yield GpuCheck(f"{name}, forward and backward", partial(_gradient, signals[:512], name), 5 * ROUNDING)

    neural = Neural(steps=STEPS, augmentations=(Crop(), Rotate()))
    alone: dict[str, Any] = {"learner": neural, "labeller": None}
    small: dict[str, Any] = {"representation": Features(), "learner": MLP(steps=STEPS)}
    recipes: dict[str, dict[str, Any]] = {
        "The default recipe": {},
        "A large pool": {"large_pool": True},
        "A network with a teacher": {"learner": neural, "teacher": "default"},
        "A pretrained CNN": {
            "learner": PretrainedCNN(pretraining_steps=STEPS // 4, unfreeze_at=ANSWERS, steps=STEPS // 4)
        },
        "FixMatch": alone | {"learner": replace(neural, consistency=FixMatch())},
        "Contrastive": alone | {"pretraining": Contrastive(steps=STEPS // 4)},
        "MaskedReconstruction": alone | {"pretraining": MaskedReconstruction(steps=STEPS // 4)},
    }
    recipes |= {type(one).__name__: small | {"labeller": None, "query": one} for one in _parts(queries, queries.Query)}
    spreading = [one for one in _parts(labellers, labellers.Labeller) if not isinstance(one, labellers.Agreement)]
    recipes |= {type(one).__name__: {"representation": Features(), "labeller": one} for one in spreading}
    for name, recipe in recipes.items():
        yield GpuCheck(name, partial(_accuracy, data, recipe, {}), CHANCE)
    ways: list[dict[str, Any]] = [{"precision": "bf16-mixed"}, {"precision": "16-mixed"}, {"compile": True}]
    ways.append({"deterministic": False})
    if gpus > 1:
        ways += [{"devices": 2}, {"strategy": "ddp_local", "devices": 2}]
    for way in ways:
        setting, value = next(iter(way.items()))
        yield GpuCheck(f"Training with {setting} {value}", partial(_accuracy, data, alone, way), CHANCE)
    for name in ("The default recipe", "A pretrained CNN", "A network with a teacher"):
        yield GpuCheck(f"{name} repeats", partial(_repeated, data, recipes[name]), 0)


def compare(check: GpuCheck, gpu: TrainerSettings) -> Finding:
    """Run the check on both devices, twice each so that start-up isn't timed. An error is reported as a finding."""
    try:
        runs = [_timed(check.work, one) for one in [TrainerSettings("cpu"), gpu] * 2]
    except Exception as error:
        return Finding(check.name, problem=f"{type(error).__name__}: {error}")
    (expected, cpu_seconds), (found, gpu_seconds) = runs[2:]
    difference = float((found - expected).abs().max() / expected.abs().max())
    problem = "" if difference <= check.tolerance else f"differs by more than {check.tolerance:g}"
    return Finding(check.name, difference, cpu_seconds, gpu_seconds, problem)


def _timed(work: Callable[[TrainerSettings], Tensor], trainer: TrainerSettings) -> tuple[Tensor, float]:
    began = time.perf_counter()
    with uncached(), retraining():
        result = work(trainer).cpu()  # Copying waits for the GPU.
    return result, time.perf_counter() - began


def _features(data: Dataset, features: FeatureSet, trainer: TrainerSettings) -> Tensor:
    """The log of each feature's mean magnitude. Single values, such as a peak's place, may jump with rounding."""
    return extract(features, data.windows(), trainer.device).abs().mean(dim=0).log1p()


def _neighbours(points: Tensor, trainer: TrainerSettings) -> Tensor:
    return nearest(points[::2].to(trainer.device), points[1::2].to(trainer.device), 10).distances


def _gradient(signals: Tensor, name: str, trainer: TrainerSettings) -> Tensor:
    with seeded(0):
        network = vars(backbones)[name](signals.shape[1], dropout=0.0).to(trainer.device)
    network(signals.to(trainer.device))[:, 0].square().mean().backward()
    return torch.cat([weight.grad.flatten() for weight in network.parameters()])


def _accuracy(data: Dataset, parts: dict[str, Any], on_gpu: dict[str, Any], trainer: TrainerSettings) -> Tensor:
    trainer = replace(trainer, **on_gpu) if trainer.accelerator != "cpu" else trainer
    truth, pure = data.labels.on(data.windows(), data.classes)
    return torch.tensor((_probabilities(data, parts, trainer).argmax(dim=1).numpy() == truth)[pure].mean())


def _repeated(data: Dataset, parts: dict[str, Any], trainer: TrainerSettings) -> Tensor:
    """One plus the largest difference between two runs on one device, where an unrepeatable operation is an error."""
    first, second = (_probabilities(data, parts, replace(trainer, deterministic=True)) for _ in range(2))
    return 1 + (first - second).abs().max().double()


def _probabilities(data: Dataset, parts: dict[str, Any], trainer: TrainerSettings) -> Tensor:
    """The probabilities of the saved model, loaded on the CPU, after random answers and a round of questions."""
    windows = data.windows()
    truth, pure = data.labels.on(windows, data.classes)
    ids = np.random.default_rng(0).permutation(np.flatnonzero(pure))[:ANSWERS]

    def work() -> Tensor:
        with tempfile.TemporaryDirectory() as out:
            loop = ActiveLoop(windows, data.classes, out, Recipe(**parts, trainer=trainer))
            loop.tell(ids, [data.classes[label] for label in truth[ids]])
            loop.ask(10)
            loop.save()
            return Model.load(out).probabilities(windows)

    return trainer.lead(work)


def _parts(package: ModuleType, base: type) -> Iterator[Any]:
    """An instance of each subclass of `base` in the package that needs no arguments."""
    for kind in [getattr(package, name) for name in package.__all__]:
        concrete = isinstance(kind, type) and issubclass(kind, base) and not inspect.isabstract(kind)
        if concrete and all(one.default is not one.empty for one in inspect.signature(kind).parameters.values()):
            yield kind()
