"""A trained model with all that prediction needs, and its checkpoint file."""

from har_al.models.context import HiddenMarkovModel, TimeContext
from har_al.models.model import Model

__all__ = ["HiddenMarkovModel", "Model", "TimeContext"]
