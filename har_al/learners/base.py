"""The base classes `Learner`, which holds the settings of a fit, and `Classifier`, which the fit returns."""

from abc import ABC, abstractmethod
from typing import Self

from torch import Tensor, nn

from har_al.learners.batches import map_rows
from har_al.learners.data import TrainingData
from har_al.learners.trainer import TrainerSettings
from har_al.parts import Part


class Classifier(Part, nn.Module, ABC):
    """A fitted model. A checkpoint rebuilds it from its constructor's arguments and its `state_dict`."""

    @abstractmethod
    def forward(self, inputs: Tensor) -> Tensor:
        """Return the probability of every declared class, shaped (window, class)."""

    def predict(self, inputs: Tensor) -> Tensor:
        """Return the class probabilities of any number of windows, computed in chunks."""
        return map_rows(self, inputs)

    def embed(self, inputs: Tensor) -> Tensor:
        """Return embeddings, which are close for windows that the model finds alike. By default they are the inputs."""
        return inputs

    def from_first_dropout(self, inputs: Tensor) -> tuple[Tensor, nn.Module]:
        """Return the part of the model that MC dropout has to repeat, after its inputs. By default it is the whole."""
        return inputs, self

    def for_classes(self, origins: list[int | None]) -> Self | None:
        """Return a copy to fine-tune, whose class i is class `origins[i]` here, or new if None; None if unsupported."""
        return None


class Learner(Part, ABC):
    """The settings for fitting a classifier. Subclass it and write `fit`.

    Draw random numbers from torch's generator, which the loop seeds. From a checkpoint, a learner reuses the
    representation without fitting it again, and the classifier's weights if `continues` accepts them.
    """

    @property
    def reads_signals(self) -> bool:
        """Whether inputs are raw windows, shaped (window, channel, time), whatever the recipe's representation."""
        return False

    @abstractmethod
    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Classifier:
        """Fit to weighted examples, of which there may be none, or all of one class.

        `start`, if given, is a classifier that `continues` accepted. It must be left as it is.
        """

    def warmed(self) -> "Learner":
        """Return the learner to use in a round that starts from the previous round's weights."""
        return self

    def longer(self, factor: int) -> "Learner | None":
        """Return a learner that trains `factor` times as long, or None if a fit always runs until it has converged."""
        return None

    def continues(self, start: Classifier) -> bool:
        """Whether `fit` can begin from this classifier's weights."""
        return False
