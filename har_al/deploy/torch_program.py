"""Export a neural model as a `torch.export` program, which needs only PyTorch to run."""

import io

import torch
from torch import Tensor
from torch.export import ExportedProgram

from har_al.deploy.description import Description, with_producer
from har_al.deploy.tracing import Runner, check_traceable, converted
from har_al.learners import Classifier
from har_al.models import Model

DESCRIPTION = "har_al.json"
"""The name of the extra file that holds the description."""


def to_torch(model: Model, classifier: Classifier) -> tuple[bytes, Description]:
    check_traceable(classifier, "torch")
    return converted(model, classifier, "torch", _written)


def _written(program: ExportedProgram, description: Description) -> tuple[bytes, Runner]:
    for node in program.graph.nodes:
        node.meta.pop("stack_trace", None)  # It holds local paths.
    torch.export.save(program, file := io.BytesIO(), extra_files={DESCRIPTION: description.json()})
    content = with_producer(file.getvalue())
    module = torch.export.load(io.BytesIO(content)).module()

    @torch.no_grad()
    def run(**inputs: Tensor) -> Tensor:
        return module(*inputs.values()) if "windows" in inputs else module(**inputs)

    return content, run
