"""Export a neural model as one ONNX graph, traced from the code that har-al predicts with."""

import io
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING

import torch
from torch import Tensor, nn

from har_al.deploy.dense_layers import dense_layers, kind_of
from har_al.deploy.description import PRODUCER, Description
from har_al.deploy.input_stages import CPU, InputStage, InputStages, picked, split_embedder, trial_windows
from har_al.deploy.onnx_ops import ExportableOps
from har_al.errors import InputError, InputWarning, require
from har_al.features import FeatureSet
from har_al.learners import Classifier, FittedEstimator
from har_al.models import Model
from har_al.progress import log

if TYPE_CHECKING:
    from onnx import ModelProto

OPSET = 18
TOLERANCE = 1e-4


class _NotConvertedError(Exception):
    """PyTorch's exporter failed, or its graph gives other numbers than har-al."""


def to_onnx(model: Model, classifier: Classifier) -> tuple[bytes, Description]:
    """Convert a model to ONNX. Stages take raw windows where that reproduces har-al's numbers, else features."""
    layers = dense_layers(classifier)
    require(
        layers or not any(isinstance(part, FittedEstimator) for part in classifier.modules()),
        f"ONNX is for the linear head, the MLP and the CNN, and this model is a {kind_of(classifier)}. "
        "Trees and forests go with --format pmml; otherwise train with another --learner.",
    )
    missing = [name for name in ("onnx", "onnxscript", "onnxruntime") if not find_spec(name)]
    require(not missing, f"Writing ONNX needs {', '.join(missing)}: pip install 'har-al[export]'")
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # Or ONNX Runtime would report the trial to Microsoft.
    network = nn.Sequential(*layers, nn.Softmax(dim=-1)) if layers else classifier
    inputs = split_embedder(model)
    raw = [stage for stage in inputs.stages if stage.reads_one_window]
    if others := [stage for stage in inputs.stages if stage not in raw]:
        log.info("%s can read the recording around a window, so features are an input.", _titles(others))
    log.info("Converting the model, which can take half a minute.")
    try:
        return _as_raw_as_possible(model, network, inputs, raw)
    except _NotConvertedError as error:
        raise InputError(f"This {kind_of(classifier)} has no ONNX form: {error}. Use another --learner.") from error


def _as_raw_as_possible(
    model: Model, network: nn.Module, inputs: InputStages, raw: list[InputStage]
) -> tuple[bytes, Description]:
    try:
        return _converted(_ExportedModel(model, network, inputs, raw))
    except _NotConvertedError as error:
        suspects = [stage for stage in raw if isinstance(stage.source, FeatureSet)]
        if not suspects:
            raise
        graph = _converted(_ExportedModel(model, network, inputs, [stage for stage in raw if stage not in suspects]))
        message = f"Computing {_titles(suspects)} in ONNX failed ({error}), so features are an input."
        warnings.warn(message, InputWarning, stacklevel=4)
        return graph


def _titles(stages: Sequence[InputStage]) -> str:
    return " and ".join(type(stage.source).__name__ for stage in stages)


class _ExportedModel(nn.Module):
    """The whole model as one module to trace. Its `raw` stages read `windows`, and its `given` ones `features`."""

    def __init__(self, model: Model, network: nn.Module, inputs: InputStages, raw: Sequence[InputStage]) -> None:
        super().__init__()
        self.model, self.inputs, self.raw = model, inputs, raw
        self.given = [stage for stage in inputs.stages if stage not in raw]
        self.network, self.embedder = network, model.embedder.cpu()  # Tracing finds weights among a module's own.
        self.shape = self.embedder(trial_windows(model), CPU).shape[1:]

    def forward(self, windows: Tensor | None = None, features: Tensor | None = None) -> Tensor:
        shares: dict[InputStage, Tensor] = {}
        if windows is not None:
            with ExportableOps():
                shares |= {one: one.from_signals(windows, self.model.channels, self.model.rate) for one in self.raw}
        if features is not None:
            columns = features.split([len(one.names) for one in self.given], dim=1)
            shares |= {one: one.from_features(values) for one, values in zip(self.given, columns, strict=True)}
        side_by_side = torch.cat([shares[one] for one in self.inputs.stages], dim=1)
        return self.network(picked(side_by_side, self.inputs.order).unflatten(1, self.shape))


def _converted(exported: _ExportedModel) -> tuple[bytes, Description]:
    names = tuple(name for stage in exported.given for name in stage.names)
    description = Description.of(exported.model, "onnx", windows=bool(exported.raw), features=names)
    trial, inputs = trial_windows(exported.model), {}
    expected = exported.model.probabilities(trial)
    if exported.raw:
        inputs["windows"] = torch.from_numpy(trial.signals())
    if exported.given:
        inputs["features"] = torch.cat([stage.features(trial) for stage in exported.given], dim=1)
    try:
        with _quiet_exporter():
            content = _described(_traced(exported, inputs), description).SerializeToString()
            error = _largest_error(content, inputs, expected)
    except Exception as failure:  # Tracing runs anyone's code, and each stage has errors of its own.
        raise _NotConvertedError(_root_cause(failure)) from failure
    if error > TOLERANCE:
        raise _NotConvertedError(f"probabilities were off by {error:.2g} in a trial")
    return content, description


def _traced(exported: _ExportedModel, inputs: dict[str, Tensor]) -> "ModelProto":
    from onnxscript import optimizer

    examples = {name: values[:5].clone() for name, values in inputs.items()}
    shapes = {name: {0: torch.export.Dim.DYNAMIC} for name in inputs}
    traced = torch.export.export(exported.eval(), (), examples, dynamic_shapes=shapes, strict=False)
    program = torch.onnx.export(
        traced, output_names=["probabilities"], opset_version=OPSET, dynamo=True, optimize=False, verbose=False
    )
    assert program is not None
    # The full optimiser takes adding 1e-8 for adding nothing, which moves the logarithm of a faint spectrum.
    optimizer.inline(program.model)
    optimizer.fold_constants(program.model)
    optimizer.remove_unused_nodes(program.model)
    return program.model_proto


def _described(proto: "ModelProto", description: Description) -> "ModelProto":
    """Replace the exporter's notes, which hold local paths, by the model's description."""
    from onnx import helper

    graph = proto.graph
    del graph.value_info[:]
    for item in (graph, *graph.node, *graph.input, *graph.output, *graph.initializer):
        del item.metadata_props[:]
    for port in (*graph.input, *graph.output):
        port.type.tensor_type.shape.dim[0].dim_param = "window"
    proto.ir_version = helper.find_min_ir_version_for(proto.opset_import, ignore_unknown=True)
    proto.producer_name, proto.producer_version, proto.doc_string = PRODUCER, version("har-al"), str(description)
    helper.set_model_props(proto, {"har_al": description.json()})
    return proto


def _largest_error(content: bytes, inputs: dict[str, Tensor], expected: Tensor) -> float:
    """Return ONNX Runtime's largest deviation from `expected`, run on the first window alone and then the rest."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    batches = ({name: values[rows].numpy() for name, values in inputs.items()} for rows in (slice(1), slice(1, None)))
    probs = torch.cat([torch.from_numpy(session.run(None, batch)[0]) for batch in batches])
    return float((probs - expected).abs().nan_to_num(1).max())


def _root_cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return (str(error).strip() or type(error).__name__).splitlines()[0].split(". ")[0][:160].rstrip(".")


@contextmanager
def _quiet_exporter() -> Iterator[None]:
    """Silence the exporter's warnings, which are about PyTorch and not about the model."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(before)
