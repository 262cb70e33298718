"""The trained model that turns signals into labels, its sequence models, and its checkpoint file."""

from typing import TYPE_CHECKING

from har_al.lazy_imports import on_first_use

if TYPE_CHECKING:
    from har_al.models.context import HiddenMarkovModel, TimeContext
    from har_al.models.model import Model
    from har_al.models.pretrained import Pretrained
    from har_al.models.sequence import MovingAverage, SequenceModel

__all__ = ["HiddenMarkovModel", "Model", "MovingAverage", "Pretrained", "SequenceModel", "TimeContext"]
_HOMES = {
    "context": ["HiddenMarkovModel", "TimeContext"],
    "model": ["Model"],
    "pretrained": ["Pretrained"],
    "sequence": ["MovingAverage", "SequenceModel"],
}
__getattr__ = on_first_use(__name__, _HOMES, submodules=True)  # So that `timeline` can be imported without PyTorch.
