"""Make the shipped encoder and the starter models, and the same without each of three sets, to test on that set.

    python -m benchmarks.shipped.make --data DATA --install

Each of the four encoders takes about five minutes on one core. `--install` copies the models made from all sets into
the package. A released checkpoint must never change, so raise VERSION first.
"""

import argparse
import shutil
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import polars as pl
import torch
from torch import Tensor
from torch.nn.functional import normalize, pad

import har_al
from har_al.datasets import Dataset
from har_al.learners import Network, TrainerSettings
from har_al.learners.bodies import Identity
from har_al.learners.correction import parent_of
from har_al.learners.linear import balanced, logistic_regression
from har_al.learners.trainer import seeded
from har_al.model_names import SHIPPED
from har_al.models import HiddenMarkovModel, Model
from har_al.models.checks import PlacementCheck
from har_al.representations.multitask import RATE, like_other_devices
from har_al.representations.resampled import Resampled
from har_al.representations.tilt import TILT_WIDTH, EncoderWithTilt
from har_al.signals import Intervals, Segment

VERSION = 1
MODELS = Path("runs/benchmarks/shipped")
CPU = torch.device("cpu")
PRECISION = "bf16-mixed" if torch.cpu._is_avx512_bf16_supported() else "32-true"
"""The shipped models were made with bf16. A processor that has to emulate it is about eight times as slow."""
CLASSES = ("lying", "sitting", "standing", "walking", "running", "cycling", "stairs")
GAIT = ("walking", "running", "stairs")
PARENTS = {"shuffling": "standing"}

LEFT_OUT = ("harth", "panel/selfback-wrist", "panel/wisdm-wrist")
"""The training sets that our own figures are measured on. For each, there are models made without it."""

WRIST_SETS = ("panel/selfback-wrist", "panel/wisdm-wrist")
ENCODER_SETS = ("harth", *WRIST_SETS, "panel/mex-thigh", "panel/mex-wrist", "panel/tug-wrist")
HEAD_SETS = {"thigh": [("harth", "thigh")], "wrist": [(one, "acc") for one in WRIST_SETS], "trunk": [("harth", "back")]}
"""For each placement, the folders and sensors that its classifier learns from."""

ALIKE = {
    "thigh": (("lying", "sitting"),),
    "wrist": (("lying", "sitting"), ("walking", "stairs")),
    "trunk": (("sitting", "standing"),),
}
CHANGE = 0.005
"""The odds of a change of class from one window to the next, which `FACTORS` multiply."""
FACTORS = {("standing", "walking"): 5, ("lying", "sitting"): 0.1, ("walking", "stairs"): 0.1}


def common_labels(data: Dataset) -> Intervals:
    """The data set's labels in `CLASSES`. Transitions and other activities are left out."""
    names = {name: PARENTS.get(name) or parent_of(name, CLASSES) for name in data.classes}
    labels = pl.col("label").replace_strict(names, return_dtype=pl.String)
    return Intervals(data.labels.table.with_columns(labels).drop_nulls("label")).merged()


def by_person(data: Dataset) -> Dataset:
    """Join each person's files into one recording with gaps, so that their walking gives the tilt of all of them."""
    recordings, rows = [], []
    for person in data.people:
        own, segments = [one for one in data.recordings if one.person == person], []
        for number, one in enumerate(own):
            shift = 1e5 * number
            segments += [Segment(segment.start + shift, segment.samples) for segment in one.segments]
            labels = data.labels.table.filter(recording=one.name).rows()
            rows += [(person, start + shift, end + shift, label) for _, start, end, label in labels]
        recordings.append(replace(own[0], name=person, segments=tuple(segments)))
    return Dataset(data.name, tuple(recordings)).labelled(Intervals.from_rows(rows))


@cache
def loaded(folder: Path, sensor: str) -> Dataset:
    return by_person(har_al.load(folder, channels=[sensor], rate=RATE))


@torch.no_grad()
def examples(embedder: EncoderWithTilt, data: Dataset) -> tuple[Tensor, Tensor]:
    """Every second labelled window's inputs and class, as recorded and as another device might have recorded it."""
    windows = data.windows()
    labels = torch.as_tensor(common_labels(data).on(windows, CLASSES).majority)
    kept = (labels >= 0) & (torch.arange(len(labels)) % 2 == 0)
    inputs, signals = embedder(windows, CPU)[kept], embedder.encoder.signals(windows, CPU)[kept]
    changed = torch.cat([embedder.encoder.encoder(like_other_devices(some, 0.2)) for some in signals.split(512)])
    tilt = inputs[:, -TILT_WIDTH:]
    others = torch.cat([normalize(changed), tilt + 0.1 * tilt.norm(dim=1, keepdim=True) * torch.randn_like(tilt)], 1)
    return torch.cat([inputs, others]), labels[kept].repeat(2)


def regression(inputs: Tensor, labels: Tensor, weights: Tensor, penalty: float = 0.1) -> Tensor:
    """The coefficients of a logistic regression in which all classes weigh the same, with the bias last."""
    count, features = int(labels.max()) + 1, pad(inputs, (0, 1), value=1)
    weights = balanced(labels, weights, count, 1.0)
    return logistic_regression(
        features, labels, 1000 * weights / weights.sum(), torch.zeros(count, features.shape[1]), penalty
    )


def classifier(inputs: Tensor, labels: Tensor) -> tuple[Network, tuple[str, ...]]:
    """Fit a linear classifier. It also sees each window without its tilt, for recordings that have no walking."""
    present, labels = labels.unique(return_inverse=True)
    weights = torch.tensor([1.0, 0.1]).repeat_interleave(len(labels))
    both = torch.cat([inputs, pad(inputs[:, :-TILT_WIDTH], (0, TILT_WIDTH))])
    fitted, network = regression(both, labels.repeat(2), weights), Network(Identity(inputs.shape[1]), len(present))
    fitted[present == CLASSES.index("stairs"), -1] -= (
        0.5  # Stairs are rarer in life than the walking that they resemble.
    )
    network.head.weight.data, network.head.bias.data = fitted[:, :-1].clone(), fitted[:, -1].clone()
    return network.eval(), tuple(CLASSES[at] for at in present)


def transitions(classes: Sequence[str]) -> HiddenMarkovModel:
    def odds(one: str, other: str) -> float:
        factor = FACTORS.get((one, other)) or FACTORS.get((other, one)) or (0.1 if "cycling" in (one, other) else 1)
        return 1.0 if one == other else CHANGE * factor

    return HiddenMarkovModel(torch.tensor([[odds(one, other) for other in classes] for one in classes]), 0.7)


def placement_regression(found: Iterable[tuple[Tensor, Tensor]]) -> Tensor:
    """Fit `PlacementCheck`'s coefficients to each placement's examples."""
    gait, inputs, places = torch.tensor([CLASSES.index(name) for name in GAIT]), [], []
    for number, (own, labels) in enumerate(found):
        inputs.append(own[:, :-TILT_WIDTH])
        places.append(torch.where(torch.isin(labels, gait), number, len(HEAD_SETS)))
    return regression(torch.cat(inputs), torch.cat(places), torch.ones(sum(map(len, places))), 0.03)


def make(data: Path, out: Path, without: str | None = None) -> None:
    """Write the encoder and the starters to `out`, leaving out one set. A finished pretraining is not repeated."""
    if not (out / "pretraining" / "model.ckpt").exists():
        sets, trainer = [data / one for one in ENCODER_SETS if one != without], TrainerSettings(precision=PRECISION)
        har_al.pretrain(sets, out / "pretraining", preset="encoder", split="none", trainer=trainer)
    base = Model.load(out / "pretraining")
    encoder, found = base.encoder, {}
    replace(base, card=replace(base.card, name=f"encoder-{VERSION}")).save(out / "encoder.ckpt")
    if without == "harth":  # No other set has the classes of `thigh` and `trunk`.
        return
    with seeded(0):
        for placement, sets in HEAD_SETS.items():
            pools = [loaded(data / folder, sensor) for folder, sensor in sets if folder != without]
            each = [examples(EncoderWithTilt(encoder), pool) for pool in pools]
            found[placement] = tuple(map(torch.cat, zip(*each, strict=True)))
    coefficients = placement_regression(found.values())
    for placement, (inputs, labels) in found.items():
        network, classes = classifier(inputs, labels)
        signals = Resampled(encoder.signals.rate, encoder.signals.length, placement)
        embedder = EncoderWithTilt(type(encoder)(signals, encoder.encoder, encoder.shift, encoder.scale))
        card = replace(base.card, name=f"{placement}-{VERSION}", alike=ALIKE[placement])
        parts = {"classifier": network, "classes": classes, "context": transitions(classes), "card": card}
        check = PlacementCheck(coefficients, list(HEAD_SETS), placement)
        replace(base, embedder=embedder, check=check, **parts).save(out / f"{placement}.ckpt")


def folder_for(out: Path, without: str | None) -> Path:
    return out / (f"without-{Path(without).name}" if without else "all")


def unseen_encoder(models: Path, source: str | None) -> str | None:
    """The encoder that was made without the set in the folder `source`, if the shipped one saw it."""
    return str(folder_for(models, source) / "encoder.ckpt") if source in LEFT_OUT else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds harth and panel.")
    parser.add_argument("--out", type=Path, default=MODELS)
    parser.add_argument("--install", action="store_true", help="Copy the models into the package.")
    args = parser.parse_args()

    warnings.simplefilter("ignore", har_al.InputWarning)
    for without in (None, *LEFT_OUT):
        make(args.data, folder_for(args.out, without), without)
    for name in ("encoder", *HEAD_SETS) if args.install else ():
        SHIPPED.mkdir(exist_ok=True)
        shutil.copyfile(folder_for(args.out, None) / f"{name}.ckpt", SHIPPED / f"{name}-{VERSION}.ckpt")


if __name__ == "__main__":
    main()
