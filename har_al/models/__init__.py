"""The trained model that turns signals into labels, its sequence models, and its checkpoint file."""

from har_al.models.context import HiddenMarkovModel, TimeContext
from har_al.models.model import Model
from har_al.models.pretrained import Pretrained
from har_al.models.sequence import MovingAverage, SequenceModel

__all__ = ["HiddenMarkovModel", "Model", "MovingAverage", "Pretrained", "SequenceModel", "TimeContext"]
