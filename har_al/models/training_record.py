"""What a model was trained on, as its checkpoint records it for a methods paragraph and for warnings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from har_al.errors import first_few
from har_al.ledger.annotations import Position
from har_al.signals import Recording


@dataclass(frozen=True)
class TrainingRecord:
    """The labels behind a model. Each count is of those that labelled at least one training window.

    Attributes:
        learner: The name of the learner's class.
        answers: Answers that named a class, without the spot checks.
        labeller, weak_labeller: The names of the parts that gave pseudo-labels and weak labels, if they gave any.
        continued: Whether the classifier went on from an earlier one.
        unlearned: The classes that it had neither a label nor a starting model for, and so never predicts.
        acts, row: The `position` of the ledger.
    """

    learner: str
    answers: int
    checks: int
    imported: int
    labeller: str | None
    weak_labeller: str | None
    continued: bool
    unlearned: Sequence[str]
    acts: int
    row: int

    @property
    def position(self) -> Position:
        return Position(self.acts, self.row)


def origin_of(recordings: Sequence[Recording]) -> dict[str, str | int]:
    """The part of a model's `origin` that its training recordings and this installation show."""
    people = {recording.person for recording in recordings}
    return {"people": len(people), "recordings": len(recordings), "release": version("har-al")}


def unlearned_message(classes: Collection[str]) -> str:
    """The warning about classes that a model never learned; empty if there are none."""
    if not classes:
        return ""
    names = first_few([f"'{name}'" for name in classes], 20)
    return (
        f"The model never learned {names}. Such time is counted under other classes, and its own minutes are unknown, "
        "not 0. Label some of it, and save the model again."
    )
