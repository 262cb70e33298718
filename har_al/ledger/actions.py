"""The records in a ledger, and the sources that a label can have. Any other source is a labeller's name."""

from typing import Any, NamedTuple, Self

PERSON = "person"
SIMULATED = "simulated"
IMPORTED = "imported"
GUESSED = "model"
CONFLICT = "conflict"
"""The source of a stretch without a label, because two annotators disagree and nobody has settled it."""

ANSWERED = (PERSON, SIMULATED)


class Answer(NamedTuple):
    """An annotator's label for a stretch of a recording. A label of None means "can't tell"."""

    recording: str
    start: float
    end: float
    label: str | None


class Act(NamedTuple):
    """One action of an annotator: giving an answer, undoing an act, or making a change.

    The keys of `detail` say which:

    - An answer may be `independent`: it then does not overrule another annotator's. `question` is the start of the
      window that was asked about, if no other label was in sight. `spot_checks.py` lists what a spot check adds.
    - `class` adds a class.
    - `rename` names a class and `to` its new name, or null to remove it. `merge` says whether `to` was a class.
    - `edit` is the key of an answer and `label` its new label. `delete` is the key of one that no longer counts.
    - `note` is a text about a `recording` from `start` to `end`.
    - `offset` is the time in the video of a `recording` at its first sample.
    - `same_as` is another name of the act's annotator. An act is `unnamed` if its annotator had not given a name yet.
    - `file` is the source of the `count` rows before the act, and it `replaces` the keys of the file's earlier version.
    - `recordings` are those that earlier spot checks were drawn from, where a check doesn't say so itself.

    Attributes:
        key: Chosen by the sender, so that an act that is sent twice is recognised as a duplicate.
        who: The annotator's name as it was typed; empty for an answer from Python.
        detail: The act's other data, which is stored as JSON.
        undoes: The key of the act that this one undoes.
    """

    key: str
    who: str
    detail: dict[str, Any]
    answer: Answer | None = None
    undoes: str | None = None


class Entry(NamedTuple):
    """An answer or an imported label, with the `who`, `key` and `detail` of its act.

    One that has no act, because it came from Python or from a file, has its row number as its key, as in `#12`. An
    imported label's `detail` has the `name` that its file gave the class, and that `file` if it is known.
    """

    recording: str
    start: float
    end: float
    label: str | None
    confidence: float
    source: str
    round: int
    who: str | None
    written: str
    key: str
    detail: dict[str, Any]

    @classmethod
    def of(cls, answer: Answer, source: str) -> Self:
        """Make an entry for an answer that was not read from a ledger."""
        return cls(*answer, 1.0, source, 0, None, "", "", {})

    @property
    def answer(self) -> Answer:
        return Answer(*self[:4])


def overlap(one: Answer, other: Answer) -> bool:
    return one.recording == other.recording and one.start < other.end and other.start < one.end
