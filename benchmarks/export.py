"""How closely exported models follow har-al on HAPT's test people.

    python -m benchmarks.export --data FOLDER

FOLDER holds `hapt`. It needs the `export` extra, pypmml and Java.
"""

import argparse
import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import torch
from numpy.typing import NDArray

import har_al
from benchmarks.pages import markdown
from har_al import Model, Recipe
from har_al.datasets import Dataset
from har_al.deploy import export
from har_al.deploy.description import Description
from har_al.features import Classic
from har_al.learners import MLP, PretrainedCNN, RandomForest
from har_al.representations import Features
from har_al.representations.plain import scaled
from har_al.signals import Segment, Windows

ANSWERS = 250
EVERY = 5
"""PMML and the filters' context are tried on every fifth window."""
HEAD = ["Windows", "Largest difference", "Over 1e-4", "Another label"]


RECIPES = {
    "default": (Recipe(), ("onnx", "pmml")),
    "cnn": (Recipe(learner=PretrainedCNN(pretraining_steps=100)), ("onnx",)),
    "mlp": (Recipe(representation=Features(scaling="standard"), learner=MLP()), ("onnx", "pmml")),
    "forest": (Recipe(representation=Features(), learner=RandomForest()), ("pmml",)),
}


def trained(data: Dataset, recipe: Recipe, folder: Path) -> Model:
    """Fitted to randomly drawn windows, and kept in `folder`."""
    if not (folder / "model.ckpt").exists():
        windows = data.windows()
        labels, pure = data.labels.on(windows, data.classes)
        ids = np.random.default_rng(0).choice(np.flatnonzero(pure), ANSWERS, replace=False)
        loop = har_al.ActiveLoop(windows, data.classes, folder, replace(recipe, labeller=None))
        loop.tell(ids, [data.classes[label] for label in labels[ids]])
        loop.save()
    return Model.load(folder)


def features_of(model: Model, data: Dataset, about: Description, path: Path) -> pl.DataFrame:
    har_al.predict(model, data, features=path)
    return pl.read_csv(path).select(about.features)


def by_onnx_runtime(path: Path, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
    import onnxruntime

    session = onnxruntime.InferenceSession(path)
    return np.concatenate(
        [session.run(None, {session.get_inputs()[0].name: part})[0] for part in np.array_split(inputs, 20)]
    )


def by_pmml4s(path: Path, features: pl.DataFrame, classes: tuple[str, ...]) -> NDArray[np.float64]:
    import pypmml

    answer = pypmml.Model.fromFile(str(path)).predict(
        json.dumps({"columns": features.columns, "data": features.rows()})
    )
    table = json.loads(answer)
    return np.array(table["data"])[:, [table["columns"].index(f"probability({name})") for name in classes]]


def compared(found: NDArray[np.floating], expected: NDArray[np.floating]) -> list[object]:
    differences = np.abs(found - expected).max(axis=1)
    beaten = (
        expected.max(axis=1) - expected[np.arange(len(found)), found.argmax(axis=1)] > 0
    )  # A tie is no other label.
    return [f"{len(found):,}", f"{differences.max():.1e}", f"{(differences > 1e-4).sum():,}", beaten.sum()]


def agreement(train: Dataset, test: Dataset, out: Path) -> Iterator[list[object]]:
    windows = test.windows()
    for name, (recipe, formats) in RECIPES.items():
        model = trained(train, recipe, out / name)
        expected = model.probabilities(windows).numpy()
        for kind in formats:
            path = out / name / f"model.{kind}"
            about = export(model, path)
            features = features_of(model, test, about, out / "features.csv") if about.features else None
            if kind == "pmml":
                scores = compared(by_pmml4s(path, features[::EVERY], model.classes), expected[::EVERY])
            else:
                inputs = windows.signals() if features is None else features.to_numpy().astype(np.float32)
                scores = compared(by_onnx_runtime(path, inputs), expected)
            row = [name, kind.upper(), about.inputs[0], f"{path.stat().st_size / 1e6:.2f}", *scores]
            yield row


def filtered_within(windows: Windows, seconds: float) -> torch.Tensor:
    """Every fifth window as `Classic` prepares it when it sees only so many seconds on either side."""
    reach, ids = round(seconds * windows.rate), range(0, len(windows), EVERY)
    segments = [windows.segments[windows.segment[at]] for at in ids]
    firsts = [round((windows.start[at] - one.start) * windows.rate) for at, one in zip(ids, segments, strict=True)]
    pieces = tuple(
        Segment(0.0, one.samples[max(0, first - reach) : first + windows.length + reach])
        for one, first in zip(segments, firsts, strict=True)
    )
    prepared = Classic().prepare(replace(windows.recordings[0], segments=pieces)).segments
    cut = [one.samples[min(first, reach) :][: windows.length].T for one, first in zip(prepared, firsts, strict=True)]
    return torch.from_numpy(np.stack(cut))


def context(model: Model, windows: Windows) -> Iterator[list[object]]:
    """What the `mlp` model would give if its features were computed elsewhere."""

    def probabilities(prepared: torch.Tensor) -> NDArray[np.float32]:
        features = torch.cat([Classic()(part, (), windows.rate).float() for part in prepared.split(200)])
        return model.classifier.predict(scaled(features, model.embedder.shift, model.embedder.scale)).numpy()

    expected = model.probabilities(windows).numpy()
    for seconds in (0, 5, 10, 20):
        found = probabilities(filtered_within(windows, seconds))
        yield [f"The window and {seconds} s on either side", *compared(found, expected[::EVERY])]
    whole = Windows([Classic().prepare(one) for one in windows.recordings], windows.length, windows.hop)
    found = probabilities(torch.from_numpy(whole.signals()).double())
    yield ["The whole recording, rounded differently", *compared(found, expected)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/export"), help="Models here are reused.")
    args = parser.parse_args()
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"

    hapt = har_al.load(args.data / "hapt")
    train = hapt.subset(one for one in hapt.recordings if one.person not in hapt.test_people)
    test = hapt.subset(one for one in hapt.recordings if one.person in hapt.test_people)
    print(markdown(["Model", "Format", "Input", "MB", *HEAD], list(agreement(train, test, args.out))), end="\n\n")
    print(markdown(["Computed from", *HEAD], context(Model.load(args.out / "mlp"), test.windows())))


if __name__ == "__main__":
    main()
