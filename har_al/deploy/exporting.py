"""Export a trained model as a file that runs without har-al."""

from collections.abc import Collection
from pathlib import Path
from typing import Literal

from har_al.deploy.description import PRODUCER, Description
from har_al.deploy.onnx import to_onnx
from har_al.deploy.pmml import to_pmml
from har_al.errors import require
from har_al.files import check_replaceable, replacing
from har_al.models import Model

_WRITERS = {"onnx": to_onnx, "pmml": to_pmml}


def export(
    model: str | Path | Model,
    out: str | Path,
    *,
    format: Literal["onnx", "pmml"] | None = None,
    trust: Collection[str] = (),
) -> Description:
    """Write the model for a phone or another runtime, and return the description of its input that the file holds.

    -  ONNX takes the linear head and the networks. Its input `windows` is float32, shaped (window, channel, sample),
      and its output `probabilities` is shaped (window, class). Features and scaling are in the graph, in standard
      operators of opset 18. The graph is run and compared with har-al before it is written.
    -  With the `Classic` or `Thigh` feature set, the ONNX input is `features` instead, shaped (window, feature),
      because those need more of the recording than one window. A feature set of your own goes into the graph if it has
      no `prepare` and `torch.export` can trace it: keep to torch, and write `signals.shape[0]` for `len(signals)`.
    -  PMML 4.4 takes the linear head, MLPs, trees and forests. It has a field for each feature, and an output
      `probability(CLASS)` for each class. A tree on projected features may decide differently for a window within
      rounding of a split.
    -  Other scikit-learn models, and committees that hold one, are refused.

    The description is also stored as JSON, in ONNX's metadata under `har_al` or in PMML's
    `Header/Annotation/Extension`. Its keys are `version`, `format`, `inputs`, `channels`, `units`, `rate_hz`,
    `window_samples`, `hop_samples`, `classes` and `features`. An empty unit means whatever the training files used.

    Args:
        model: A checkpoint, or a run's folder.
        out: The file to write.
        format: `onnx` or `pmml`. By default, the ending of `out` decides.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
    """
    out = Path(out).expanduser()
    chosen = format or out.suffix.lower().removeprefix(".")
    require(chosen in _WRITERS, f"Choose how to write {out}: --format onnx or --format pmml. It exports models only.")
    check_replaceable(out, "--out", "an exported model", f".*{PRODUCER}")
    model = model if isinstance(model, Model) else Model.load(model, trust)
    content, description = _WRITERS[chosen](model, model.trained_classifier().cpu())
    with replacing(out) as scratch:
        scratch.write_bytes(content)
    return description
