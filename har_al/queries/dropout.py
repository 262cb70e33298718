"""MC dropout: ask where a network's predictions vary as its units are dropped at random (Gal et al. 2017)."""

from abc import abstractmethod
from dataclasses import dataclass

from torch import Tensor
from torch.nn.functional import one_hot

from har_al.errors import require
from har_al.learners.batches import map_rows
from har_al.learners.dropout_passes import DropoutPasses
from har_al.learners.network import dropout_on
from har_al.pool import Pool
from har_al.queries.base import Scorer
from har_al.queries.uncertainty import entropy, least_confidence


@dataclass(frozen=True)
class _MonteCarloDropout(Scorer):
    """Scores each window by several predictions with dropout on.

    Args:
        passes: The number of predictions.
    """

    passes: int = 10

    def __post_init__(self) -> None:
        require(self.passes > 1, f"query.passes must be 2 or more, not {self.passes}.")

    @staticmethod
    @abstractmethod
    def measure(samples: Tensor) -> Tensor:
        """Compute a score for each window from probabilities shaped (pass, window, class)."""

    def score(self, pool: Pool) -> Tensor:
        # Other devices are sent what `scores` refers to, which must not be the whole pool.
        rows, model = pool.model.from_first_dropout(pool.inputs)
        passes = DropoutPasses(model, self.passes)

        def scores(inputs: Tensor) -> Tensor:
            return self.measure(passes(inputs))

        with dropout_on(model):
            return map_rows(scores, rows[pool.candidates])


class BALD(_MonteCarloDropout):
    """Ask where dropout passes are each confident but disagree: the mutual information of label and weights."""

    @staticmethod
    def measure(samples: Tensor) -> Tensor:
        return entropy(samples.mean(dim=0)) - entropy(samples).mean(dim=0)


class PredictiveEntropy(_MonteCarloDropout):
    """Ask where the mean prediction of the dropout passes has the highest entropy."""

    @staticmethod
    def measure(samples: Tensor) -> Tensor:
        return entropy(samples.mean(dim=0))


class VariationRatio(_MonteCarloDropout):
    """Ask where the largest share of the dropout passes votes against the majority."""

    @staticmethod
    def measure(samples: Tensor) -> Tensor:
        return least_confidence(one_hot(samples.argmax(dim=-1), samples.shape[-1]).float().mean(dim=0))
