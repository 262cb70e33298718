"""The `Dataset` class: recordings that belong together, with their labels and classes."""

import hashlib
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from har_al.errors import InputWarning, require
from har_al.signals import Intervals, Recording, Windows

WINDOW = 2.56


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A sort key that compares the numbers in names by value.

    >>> sorted(["p10", "P2", "p1"], key=natural_order)
    ['p1', 'P2', 'p10']
    """
    pieces = re.split(r"([0-9]+)", name.casefold())
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)], name


def window_grid(seconds: float, overlap: float, rate: float) -> tuple[int, int]:
    """A window's length and hop (the step from one window's start to the next), in samples."""
    require(0 < seconds < math.inf, f"--window must be a positive number of seconds, not {seconds}.")
    require(0 <= overlap < 1, f"--overlap is a share of a window, from 0 to below 1, not {overlap}.")
    return (length := round(seconds * rate)), round(length * (1 - overlap))


@dataclass(frozen=True, eq=False)
class Dataset:
    """Recordings at one rate and with the same channels.

    Attributes:
        labels: The labelled intervals. There may be none.
        test_people: The test side of the official split, if there is one.
        note: A sentence of credit, or that the data is simulated.
        precut: Whether it was given as windows. Each is then a segment of its own, with no neighbours in time.
    """

    name: str
    recordings: tuple[Recording, ...]
    labels: Intervals = field(default_factory=Intervals.from_rows)
    classes: tuple[str, ...] = ()
    test_people: tuple[str, ...] = ()
    note: str = ""
    precut: bool = False

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self.recordings)} recordings of {len(self.people)} people at {self.rate:g} Hz>"

    @property
    def rate(self) -> float:
        return self.recordings[0].rate

    @property
    def channels(self) -> tuple[str, ...]:
        return self.recordings[0].channels

    @property
    def people(self) -> tuple[str, ...]:
        """Everyone recorded, in natural order."""
        return tuple(sorted({recording.person for recording in self.recordings}, key=natural_order))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the signals, their names, whose they are, and the labels."""
        content = [(recording.name, recording.person, recording.fingerprint) for recording in self.recordings]
        return hashlib.sha256(repr((content, self.labels.merged().table.rows())).encode()).hexdigest()

    @property
    def usual_window(self) -> float:
        """The default window length in seconds: 2.56, or the length of precut windows."""
        return len(self.recordings[0].segments[0].samples) / self.rate if self.precut else WINDOW

    def windows(self, seconds: float | None = None, overlap: float = 0.5) -> Windows:
        """The grid of windows `seconds` long, to the nearest sample, each sharing `overlap` of itself with the next."""
        length, hop = window_grid(self.usual_window if seconds is None else seconds, overlap, self.rate)
        if self.precut:
            cut = self.usual_window
            require(length <= round(cut * self.rate), f"The data came as windows of {cut:g} s. Leave out --window.")
        return Windows(self.recordings, length, hop)

    def labelled(self, labels: Intervals, order: Sequence[str] = ()) -> Self:
        """The data set with these labels instead of its own.

        Their classes come in `order`, and then in natural order.
        """
        present = set(labels.table["label"])
        classes = (*(name for name in order if name in present), *sorted(present - set(order), key=natural_order))
        _warn_of_lookalikes(classes)
        return replace(self, labels=labels, classes=classes)

    def subset(self, recordings: Iterable[Recording]) -> Self:
        """A data set of only the given recordings, or parts of recordings, and their labels. It keeps all classes."""
        chosen = tuple(recordings)
        people = {recording.person for recording in chosen}
        test_people = tuple(person for person in self.test_people if person in people)
        return replace(self, recordings=chosen, labels=self.labels.within(chosen), test_people=test_people)


def _warn_of_lookalikes(classes: Sequence[str]) -> None:
    plain = {name: re.sub(r"[\s_]|\.$", "", unicodedata.normalize("NFKC", name).casefold()) for name in classes}
    spellings: dict[str, str] = {}
    for name in sorted(classes, key=lambda name: -len(plain[name])):
        if first := spellings.get(plain[name]):
            message = f"The labels '{first}' and '{name}' count as two classes. If they are one, spell them alike."
            warnings.warn(message, InputWarning, stacklevel=3)
        spellings = dict.fromkeys([plain[name], *_typos(plain[name])], name) | spellings


def _typos(word: str) -> Iterator[str]:
    """Likely typos of a word: an inner letter lost or swapped. Other changes make real names, as in `step_a`.

    >>> list(_typos("lying"))
    ['ling', 'liyng', 'lyng', 'lynig', 'lyig', 'lyign']
    """
    for at in range(1, len(word) - 1) if len(word) > 4 else ():
        if word[at : at + 2].isalpha():
            yield word[:at] + word[at + 1 :]
            yield word[:at] + word[at + 1] + word[at] + word[at + 2 :]
