"""Hand over a model's network as an ordinary `nn.Module`."""

import copy
from collections import OrderedDict

from torch import Tensor, nn

from har_al.errors import InputError
from har_al.learners import Classifier, ModuleClassifier, Network
from har_al.representations import Embedder, Signals, WindowEncoder


class Scaling(nn.Module):
    """The scaling of raw windows as a layer."""

    def __init__(self, signals: Signals) -> None:
        super().__init__()
        self.signals = signals

    def forward(self, windows: Tensor) -> Tensor:
        return self.signals.from_windows(windows)


def plain_module(embedder: Embedder, classifier: Classifier | None, encoder: WindowEncoder | None) -> nn.Sequential:
    """See `Model.to_module`."""
    layers: dict[str, nn.Module] = {"scaling": Scaling(encoder.signals)} if encoder else {}
    if encoder and not isinstance(embedder, Signals):
        layers["body"] = encoder.encoder
    elif isinstance(classifier, ModuleClassifier):
        layers["body"] = classifier.module
    elif isinstance(classifier, Network):
        layers |= dict(classifier.named_children())
        layers["head"] = layers.pop("head")
    else:
        kind = f"classifier is a {type(classifier).__name__}" if classifier else "representation is not trained"
        raise InputError(f"The model has no network to hand over: its {kind}. `embed` gives its features.")
    return copy.deepcopy(nn.Sequential(OrderedDict(layers))).requires_grad_().eval()
