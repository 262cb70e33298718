"""How well annotators agree on the questions that two of them answered."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from har_al.ledger.actions import Entry


def kappa(pairs: Sequence[tuple[Hashable, Hashable]]) -> float | None:
    """Cohen's kappa. It is undefined if there are no pairs, or if both sides always gave one and the same label.

    >>> kappa([("yes", "yes")] * 20 + [("yes", "no")] * 5 + [("no", "yes")] * 10 + [("no", "no")] * 15)
    0.4
    """
    first, second = Counter(one for one, _ in pairs), Counter(other for _, other in pairs)
    count, agreed = len(pairs), sum(one == other for one, other in pairs)
    by_chance = sum(first[label] * second[label] for label in first)
    return (count * agreed - by_chance) / (count**2 - by_chance) if by_chance < count**2 else None


class ClassAgreement(NamedTuple):
    """Agreement on a class: how often `either` annotator chose it, how often `both` did, and its one-vs-rest kappa."""

    either: int
    both: int
    kappa: float | None


class AnnotatorAgreement(NamedTuple):
    """Inter-annotator agreement on the answers as first given. With more than two annotators, all pairs are pooled.

    Attributes:
        annotators: The number of each one's answers that are in force.
        pairs: How many questions two annotators both labelled.
        cant_tell: How many more were left out, because one of the two could not tell.
        conflicts: How many disagreements are not settled.
    """

    annotators: dict[str, int]
    pairs: int
    agreed: int
    cant_tell: int
    kappa: float | None
    by_class: dict[str, ClassAgreement]
    conflicts: int

    def sentence(self) -> str:
        """Describe the agreement in a sentence for a methods section. It is empty if there was one annotator."""
        if len(self.annotators) < 2:
            return ""
        text = f"The answers were given by {len(self.annotators)} annotators. "
        if self.pairs:
            figure = "undefined" if self.kappa is None else f"{self.kappa:.2f}"
            pooled = ", pooled over pairs of annotators" if len(self.annotators) > 2 else ""
            text += (
                f"{'Two of them' if pooled else 'They'} independently labelled the same {self.pairs} "
                f"question{'s' * (self.pairs > 1)}, and "
                f"agreed on {self.agreed / self.pairs:.0%} (Cohen's kappa {figure}{pooled})."
            )
        else:
            text += "Their agreement was not measured."
        if self.conflicts:
            text += f" Where a disagreement was not settled ({self.conflicts}), the classifier's label was used."
        return text


def by_question(entries: Sequence[Entry]) -> dict[tuple[str, float], dict[str, Entry]]:
    """Return each annotator's latest independent answer to each question, keyed by recording and start."""
    questions: dict[tuple[str, float], dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        if entry.who is not None and (start := entry.detail.get("question")) is not None:
            questions[entry.recording, start][entry.who] = entry
    return questions


def agreement(unedited: Sequence[Entry], answers: Sequence[Entry], conflicts: int) -> AnnotatorAgreement:
    """Measure agreement between the first two annotators of each question.

    They are ordered by name, so that each always counts as the same rater. `answers` are those still in force.
    """
    twice = [(given, sorted(list(given)[:2])) for given in by_question(unedited).values() if len(given) > 1]
    labels = [(given[one].label, given[other].label) for given, (one, other) in twice]
    pairs = [(one, other) for one, other in labels if one and other]
    by_class = {}
    for name in sorted({label for pair in pairs for label in pair}):
        named = [(one == name, other == name) for one, other in pairs]
        by_class[name] = ClassAgreement(sum(map(any, named)), sum(map(all, named)), kappa(named))
    annotators = Counter(entry.who for entry in answers if entry.who is not None)
    annotators.update({name: 0 for _, names in twice for name in names})
    agreed = sum(one == other for one, other in pairs)
    return AnnotatorAgreement(
        dict(annotators), len(pairs), agreed, len(labels) - len(pairs), kappa(pairs), by_class, conflicts
    )
