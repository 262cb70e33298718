"""Spot checks as the ledger stores them: random windows that have both the model's label and a person's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from har_al.ledger.actions import IMPORTED, Entry
from har_al.signals.wear import NOT_WORN

MODE = "check"
"""The value of `mode` that marks an answer as a spot check."""

DETAIL = ("stood", "shares", "weight", "person_shares", "classes", "recordings")
"""What is stored of how a check was drawn. `classes` could be answered then, and `SpotCheck` explains the others."""

_SHARES = ("shares", "person_shares")

ANY = ""
"""The stratum of checks that were drawn from all windows alike, as the first release drew them."""

Stratum = str | tuple[int, str | None] | None
"""A predicted class, None if it was removed, or `ANY`. Where samples are combined, a sample's number goes before it."""


class SpotCheck(NamedTuple):
    """A randomly drawn window's label from a person and from the model, by the classes' current names.

    Attributes:
        label: The person's answer after any correction; None for "can't tell" or a conflict.
        stood: The model's label when the window was drawn; None if that class was removed.
        stratum: The group of windows that it was drawn from.
        shares: Each stratum's share of the windows that could be drawn then.
        weight: Its stratum's share of those windows, over its share of the draws.
        person_shares: The same as `shares`, within the time of the window's own wearer.
        recordings: Those that it could be drawn from. Earlier releases stored neither this nor `person_shares`.
        entry: The answer, with the label that it was given or edited to.
    """

    label: str | None
    stood: str | None
    stratum: Stratum
    shares: Mapping[Stratum, float]
    weight: float
    person_shares: Mapping[Stratum, float] | None = None
    recordings: frozenset[str] | None = None
    entry: Entry = Entry("", 0.0, 0.0, None, 1.0, "", 0, None, "", "", {})

    @classmethod
    def of(cls, entry: Entry, label: str | None) -> Self:
        detail, stood = entry.detail, entry.detail["stood"]
        stratum, shares = stood if detail.get("shares") else ANY, detail.get("shares") or {ANY: 1.0}
        recordings = frozenset(detail["recordings"]) if "recordings" in detail else None
        return cls(
            label, stood, stratum, shares, detail.get("weight", 1.0), detail.get("person_shares"), recordings, entry
        )

    @property
    def is_blind(self) -> bool:
        """Whether it has the label that was given with no prediction in sight. Earlier releases showed `not_worn`."""
        detail = self.entry.detail
        in_sight = "question" not in detail if "classes" in detail else self.stood == NOT_WORN
        return not in_sight and self.label == self.entry.label and "edited_by" not in detail

    def lacked(self, classes: Iterable[str]) -> list[str]:
        """Those of these classes that could not be answered yet when the check was made."""
        detail = self.entry.detail
        if "classes" in detail:
            return [name for name in classes if name not in detail["classes"]]
        return [name for name in classes if name in detail.get("added_later", ())]


def is_check(entry: Entry) -> bool:
    return entry.detail.get("mode") == MODE


def count_kinds(entries: Sequence[Entry]) -> tuple[int, int, int]:
    """Count the ordinary answers, the spot checks and the imported labels."""
    checks, imported = sum(map(is_check, entries)), sum(entry.source == IMPORTED for entry in entries)
    return len(entries) - checks - imported, checks, imported


def names_in(detail: Mapping[str, Any]) -> list[str]:
    """The names of the classes in an answer's detail."""
    listed = (name for field in (*_SHARES, "classes") for name in detail.get(field, ()))
    return [name for name in (detail.get("stood"), *listed) if name]


def in_names(detail: Mapping[str, Any], names: Mapping[str, str | None]) -> dict[str, Any]:
    """A copy of an answer's detail with its classes renamed. A class that was removed becomes None."""
    detail = dict(detail)
    if stood := detail.get("stood"):
        detail["stood"] = names.get(stood, stood)
    if "classes" in detail:
        detail["classes"] = [names.get(name, name) for name in detail["classes"]]
    for field in detail.keys() & _SHARES:
        shares = defaultdict[str | None, float](float)
        for name, share in detail[field].items():
            shares[names.get(name, name)] += share
        detail[field] = dict(shares)
    return detail


class Sample(NamedTuple):
    """The spot checks that were drawn from one set of recordings, and the recordings that they stand for."""

    checks: list[SpotCheck]
    drawn_from: frozenset[str]
    recordings: frozenset[str]


def samples(checks: Iterable[SpotCheck], usual: Iterable[str]) -> list[Sample]:
    """Group the checks by the recordings that they were drawn from, which are `usual` where a check doesn't say.

    Recordings that are added to a study get a sample of their own. Each recording belongs to the first that had it.
    """
    groups, usual = defaultdict(list), frozenset(usual)
    for check in checks:
        groups[check.recordings or usual].append(check)
    found, taken = [], frozenset[str]()
    for names, own in groups.items():
        found.append(Sample(own, names, names - taken))
        taken |= names
    return found
