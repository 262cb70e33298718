"""Trace a whole model with `torch.export`, and check the file that is made of the trace against har-al."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr

import torch
from torch import Tensor, nn
from torch.export import ExportedProgram

from har_al.deploy.dense_layers import dense_layers, kind_of
from har_al.deploy.description import Description
from har_al.deploy.input_stages import CPU, InputStage, InputStages, picked, split_embedder, trial_windows
from har_al.deploy.onnx_ops import ExportableOps
from har_al.errors import InputError, InputWarning, require
from har_al.features import FeatureSet
from har_al.learners import Classifier, FittedEstimator
from har_al.models import Model
from har_al.progress import log

TOLERANCE = 1e-4

Runner = Callable[..., Tensor]
"""A function that runs a written file on the keywords `windows`, `features` or both."""

Writer = Callable[[ExportedProgram, Description], tuple[bytes, Runner]]
"""A function that turns a trace into a file's content."""

_TITLES = {"onnx": "ONNX", "torch": "torch.export"}


class _NotConvertedError(Exception):
    """PyTorch's exporter failed, or its graph gives other numbers than har-al."""


def check_traceable(classifier: Classifier, format: str) -> None:
    require(
        dense_layers(classifier) or not any(isinstance(part, FittedEstimator) for part in classifier.modules()),
        f"{_TITLES[format]} is for the linear head, the MLP and the CNN, and this model is a {kind_of(classifier)}. "
        "Trees and forests go with --format pmml; otherwise train with another --learner.",
    )


def converted(model: Model, classifier: Classifier, format: str, write: Writer) -> tuple[bytes, Description]:
    """Trace and write a model. Stages take raw windows where that reproduces har-al's numbers, else features."""
    layers = dense_layers(classifier)
    network = nn.Sequential(*layers, nn.Softmax(dim=-1)) if layers else classifier
    inputs = split_embedder(model)
    raw = [stage for stage in inputs.stages if stage.reads_one_window]
    if others := [stage for stage in inputs.stages if stage not in raw]:
        log.info("%s can read the recording around a window, so features are an input.", _titles(others))
    log.info("Converting the model, which can take half a minute.")

    def attempt(raw: Sequence[InputStage]) -> tuple[bytes, Description]:
        return _checked(_ExportedModel(model, network, inputs, raw), format, write)

    try:
        return _as_raw_as_possible(attempt, raw, _TITLES[format])
    except _NotConvertedError as error:
        message = f"This {kind_of(classifier)} has no {_TITLES[format]} form: {error}. Use another --learner."
        raise InputError(message) from error


def _as_raw_as_possible(
    attempt: Callable[[Sequence[InputStage]], tuple[bytes, Description]], raw: list[InputStage], title: str
) -> tuple[bytes, Description]:
    try:
        return attempt(raw)
    except _NotConvertedError as error:
        suspects = [stage for stage in raw if isinstance(stage.source, FeatureSet)]
        if not suspects:
            raise
        graph = attempt([stage for stage in raw if stage not in suspects])
        message = f"Computing {_titles(suspects)} in {title} failed ({error}), so features are an input."
        warnings.warn(message, InputWarning, stacklevel=5)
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


def _checked(exported: _ExportedModel, format: str, write: Writer) -> tuple[bytes, Description]:
    """Write the model, and run the result on one random window alone and then on several."""
    names = tuple(name for stage in exported.given for name in stage.names)
    description = Description.of(exported.model, format, windows=bool(exported.raw), features=names)
    trial, inputs = trial_windows(exported.model), {}
    expected = exported.model.probabilities(trial)
    if exported.raw:
        inputs["windows"] = torch.from_numpy(trial.signals())
    if exported.given:
        inputs["features"] = torch.cat([stage.features(trial) for stage in exported.given], dim=1)
    try:
        with _quiet_exporter():
            content, run = write(_traced(exported, inputs), description)
            batches = ({name: values[rows] for name, values in inputs.items()} for rows in (slice(1), slice(1, None)))
            error = float((torch.cat([run(**batch) for batch in batches]) - expected).abs().nan_to_num(1).max())
    except Exception as failure:  # Tracing runs anyone's code, and each stage has errors of its own.
        raise _NotConvertedError(_root_cause(failure)) from failure
    if error > TOLERANCE:
        raise _NotConvertedError(f"probabilities were off by {error:.2g} in a trial")
    return content, description


def _traced(exported: _ExportedModel, inputs: dict[str, Tensor]) -> ExportedProgram:
    """Trace the model for any number of windows. Its arguments are positional, unless it takes features alone."""
    examples = {name: values[:5].clone() for name, values in inputs.items()}
    shapes = {name: {0: torch.export.Dim.DYNAMIC} for name in inputs}
    arguments = (tuple(examples.values()), {}) if exported.raw else ((), examples)
    return torch.export.export(exported.eval(), *arguments, dynamic_shapes=shapes, strict=False)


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
