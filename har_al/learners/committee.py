"""Several learners that decide by majority."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier
from torch import Tensor, nn

from har_al.errors import require
from har_al.learners.base import Classifier, Learner
from har_al.learners.batches import map_rows
from har_al.learners.classical import ScikitLearn
from har_al.learners.data import TrainingData
from har_al.learners.trainer import TrainerSettings


def tally(opinions: Tensor) -> Tensor:
    """Compute each class's share of the votes, from probabilities shaped (window, member, class).

    The members' mean probability counts as one more vote, which settles a tie and can't overturn a majority.

    >>> tally(torch.tensor([[[0.6, 0.4], [0.6, 0.4], [0.0, 1.0]]]))
    tensor([[0.6000, 0.4000]])
    """
    favourites = (opinions == opinions.amax(dim=2, keepdim=True)).to(opinions.dtype)
    votes = favourites / favourites.sum(dim=2, keepdim=True)
    return (votes.sum(dim=1) + opinions.mean(dim=1)) / (opinions.shape[1] + 1)


class Vote(Classifier):
    """A committee of fitted classifiers that predicts by majority vote. It embeds with its first member."""

    def __init__(self, members: Sequence[Classifier]) -> None:
        super().__init__()
        self.members = tuple(members)
        self.registered = nn.ModuleList(members)

    def forward(self, inputs: Tensor) -> Tensor:
        return tally(self._member_probs(inputs))

    def opinions(self, inputs: Tensor) -> Tensor:
        """Each member's probabilities for any number of windows, shaped (window, member, class)."""
        return map_rows(self._member_probs, inputs)

    def embed(self, inputs: Tensor) -> Tensor:
        return self.members[0].embed(inputs)

    def _member_probs(self, inputs: Tensor) -> Tensor:
        return torch.stack([member(inputs) for member in self.members], dim=1)


@dataclass(frozen=True)
class Committee(Learner):
    """Fit several learners to the same examples, and predict by their majority.

    Args:
        members: Two or more learners. By default a decision tree, naive Bayes and the three nearest neighbours.
    """

    members: Sequence[Learner] = (
        ScikitLearn(DecisionTreeClassifier()),
        ScikitLearn(GaussianNB()),
        ScikitLearn(KNeighborsClassifier(3)),
    )

    def __post_init__(self) -> None:
        require(len(self.members) > 1, f"learner.members must list two or more learners, not {len(self.members)}.")
        require(
            len({member.reads_signals for member in self.members}) == 1,
            "learner.members must all read raw windows, as CNN does, or all read features.",
        )

    @property
    def reads_signals(self) -> bool:
        return self.members[0].reads_signals

    def longer(self, factor: int) -> "Committee | None":
        longer = [member.longer(factor) for member in self.members]
        members = [new or old for new, old in zip(longer, self.members, strict=True)]
        return replace(self, members=members) if any(longer) else None

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Vote:
        return Vote([member.fit(data, trainer) for member in self.members]).eval()
