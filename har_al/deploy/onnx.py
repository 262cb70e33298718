"""Export a neural model as one ONNX graph, traced from the code that har-al predicts with."""

import os
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING

import torch
from torch import Tensor
from torch.export import ExportedProgram

from har_al.deploy.description import PRODUCER, Description
from har_al.deploy.tracing import Runner, check_traceable, converted
from har_al.errors import require
from har_al.learners import Classifier
from har_al.models import Model

if TYPE_CHECKING:
    from onnx import ModelProto

OPSET = 18


def to_onnx(model: Model, classifier: Classifier) -> tuple[bytes, Description]:
    """Convert a model to ONNX. Stages take raw windows where that reproduces har-al's numbers, else features."""
    check_traceable(classifier, "onnx")
    missing = [name for name in ("onnx", "onnxscript", "onnxruntime") if not find_spec(name)]
    require(not missing, f"Writing ONNX needs {', '.join(missing)}: pip install 'har-al[export]'")
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # Or ONNX Runtime would report the trial to Microsoft.
    return converted(model, classifier, "onnx", _written)


def _written(program: ExportedProgram, description: Description) -> tuple[bytes, Runner]:
    import onnxruntime

    content, options = _described(_graph(program), description).SerializeToString(), onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])

    def run(**inputs: Tensor) -> Tensor:
        return torch.from_numpy(session.run(None, {name: values.numpy() for name, values in inputs.items()})[0])

    return content, run


def _graph(traced: ExportedProgram) -> "ModelProto":
    from onnxscript import optimizer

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
