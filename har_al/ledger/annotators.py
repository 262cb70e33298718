"""Work out which names in a ledger belong to one annotator."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from har_al.ledger.actions import Act


def folded(name: str) -> str:
    """The form in which names are compared.

    >>> folded(" Ana  SILVA") == folded("ana silva")
    True
    """
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def browser_of(act: Act) -> str | None:
    return act.detail.get("browser") or act.detail.get("tab")


class Annotators:
    """Gives each annotator one name: the spelling that they used first.

    An act from before its annotator gave a name belongs to the next name from the same browser. Two different names
    are one annotator once an act says so.
    """

    def __init__(self, acts: Sequence[Act]) -> None:
        self._spelling: dict[str, str] = {}
        self._same: dict[str, str] = {}
        self._named_later: dict[str, str] = {}
        undone, unnamed = {act.undoes for act in acts}, defaultdict(list)
        for act in acts:
            self._spelling.setdefault(folded(act.who), act.who)
            browser = browser_of(act)
            if act.detail.get("unnamed"):
                unnamed[browser].append(act.key)
            else:
                self._named_later |= dict.fromkeys(unnamed.pop(browser, ()), act.who)
            if (other := act.detail.get("same_as")) and act.key not in undone:
                self._join(other, act.who)

    def name(self, typed: str) -> str:
        """The annotator who goes by this name."""
        return self._spelling.get(self._root(typed), typed)

    def of(self, key: str, typed: str | None) -> str | None:
        """The annotator of the act with this key and name; None if it came from Python."""
        return self.name(self._named_later.get(key, typed)) if typed else None

    def _join(self, other: str, own: str) -> None:
        if self._root(other) != self._root(own):
            self._same[self._root(other)] = self._root(own)

    def _root(self, name: str) -> str:
        name = folded(name)
        while name in self._same:
            name = self._same[name]
        return name
