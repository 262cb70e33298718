"""Export a trained model as a file that runs without har-al, or as a checkpoint to share."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from har_al.deploy.description import PRODUCER, Description, has_producer, with_producer
from har_al.deploy.onnx import to_onnx
from har_al.deploy.pmml import to_pmml
from har_al.deploy.torch_program import to_torch
from har_al.errors import require
from har_al.files import check_replaceable, replacing
from har_al.models import Model

_WRITERS = {"onnx": to_onnx, "pmml": to_pmml, "torch": to_torch}


def export(
    model: str | Path | Model,
    out: str | Path,
    *,
    format: Literal["onnx", "pmml", "torch", "ckpt"] | None = None,
    trust: Collection[str] = (),
) -> Description:
    """Write the model for a phone or another runtime, and return the description of its input that the file holds.

    -  ONNX takes the linear head and the networks. Its input `windows` is float32, shaped (window, channel, sample),
      and its output `probabilities` is shaped (window, class). Features and scaling are in the graph, in standard
      operators of opset 18. The graph is run and compared with har-al before it is written.
    -  With the `Classic` or `Thigh` feature set, the ONNX input is `features` instead, shaped (window, feature),
      because those need more of the recording than one window. A feature set of your own goes into the graph if it has
      no `prepare` and `torch.export` can trace it: keep to torch, and write `signals.shape[0]` for `len(signals)`.
    -  `torch` takes the same models and inputs as ONNX. It is a `torch.export` program for the CPU, which
      `torch.export.load(FILE).module()` turns into a module. Pass `windows` first, and `features` alone by keyword.
    -  PMML 4.4 takes the linear head, MLPs, trees and forests. It has a field for each feature, and an output
      `probability(CLASS)` for each class. A tree on projected features may decide differently for a window within
      rounding of a split.
    -  Other scikit-learn models, and committees that hold one, are refused.
    -  `ckpt` takes any model. It is har-al's own checkpoint without the examples for replay, and is the one to share.

    No format holds raw windows of the training data.

    The description is also stored as JSON, in ONNX's metadata under `har_al`, in the program's extra file
    `har_al.json`, or in PMML's
    `Header/Annotation/Extension`. Its keys are `version`, `format`, `inputs`, `channels`, `units`, `rate_hz`,
    `window_samples`, `hop_samples`, `classes` and `features`. An empty unit means whatever the training files used.

    Args:
        model: A checkpoint, or a run's folder.
        out: The file to write.
        format: `onnx`, `pmml`, `torch` or `ckpt`. By default, the ending of `out` decides, and `.pt2` means `torch`.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
    """
    out = Path(out).expanduser()
    chosen = format or out.suffix.lower().removeprefix(".").replace("pt2", "torch")
    require(
        chosen in (*_WRITERS, "ckpt"),
        f"Choose how to write {out}: --format onnx, pmml, torch or ckpt. It exports models only.",
    )
    if not has_producer(out):
        check_replaceable(out, "--out", "an exported model", f".*{PRODUCER}")
    model = model if isinstance(model, Model) else Model.load(model, trust)
    content, description = (
        _shared(model) if chosen == "ckpt" else _WRITERS[chosen](model, model.trained_classifier().cpu())
    )
    with replacing(out) as scratch:
        scratch.write_bytes(content)
    return description


def _shared(model: Model) -> tuple[bytes, Description]:
    with TemporaryDirectory() as folder:
        replace(model, memory=None).save(path := Path(folder, "model.ckpt"))
        return with_producer(path.read_bytes()), Description.of(model, "ckpt", windows=True, features=())
