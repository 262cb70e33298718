"""The history of how a ledger's classes were added, renamed, merged and removed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from har_al.errors import require
from har_al.ledger.actions import Act
from har_al.signals.wear import NOT_WORN


@dataclass(eq=False)
class Class:
    """The identity of a class, which survives renaming. Answers refer to it, so an old name can be used again."""

    name: str
    merged_into: "Class | None" = None
    removed: bool = False

    @property
    def label(self) -> str | None:
        """The present name of this class; None if it was removed."""
        if self.merged_into:
            return self.merged_into.label
        return None if self.removed else self.name

    @property
    def is_present(self) -> bool:
        """Whether it is still a class of its own: neither merged into another nor removed."""
        return not (self.merged_into or self.removed)


def check_class_name(name: str) -> None:
    """Refuse a name that would be confused with one of the two answers that are always on offer."""
    plain = re.sub(r"[\W_]", "", name.casefold())
    require(plain not in ("canttell", "cannottell"), f"'{name}' is always on offer as an answer, and is not a class.")
    require(
        plain != "notworn" or name == NOT_WORN,
        f"'{name}' is always on offer as an answer. As a class of its own, it would count as worn time.",
    )


class ClassHistory:
    """The class changes of a ledger, applied in order.

    >>> history = ClassHistory()
    >>> history.apply(Act("1", "Ana", history.change(["sit", "wlaking", "walking"], "wlaking", "walking")))
    >>> history.current("wlaking"), history.classes(["wlaking", "sit", "walking"])
    ('walking', ['sit', 'walking'])

    Attributes:
        changes: The renames, merges and removals that were not undone, by key, each with the class that it changed.
        added: The names of the classes that were added.
    """

    def __init__(self) -> None:
        self.changes: dict[str, tuple[Act, Class]] = {}
        self.added: list[str] = []
        self._named: dict[str, Class] = {}  # The latest class to have had each name.
        self._first: dict[str, Class] = {}  # The class that had each name before any change.
        self._changed: list[Class] = []

    def find(self, name: str) -> Class:
        """Return the class that has this name, or else the last that had it. An unknown name gets a new class."""
        if name not in self._named:
            self._named[name] = self._first[name] = Class(name)
        return self._named[name]

    def current(self, name: str) -> str | None:
        """Return the present name of the class that had this name; None if it was removed."""
        return self._named[name].label if name in self._named else name

    @property
    def renamed(self) -> dict[str, str | None]:
        """Map each former name to its `current` one."""
        return {name: one.label for name, one in self._named.items() if one.label != name}

    @property
    def swapped(self) -> dict[str, str]:
        """Map each name that two or more classes have exchanged to the present name of its first class."""
        moved = {name: one.name for name, one in self._first.items() if one.is_present and one.name != name}
        return {name: now for name, now in moved.items() if name in moved.values()}

    def classes(self, declared: Iterable[str]) -> list[str]:
        """Return the `declared` classes after all changes. A class that is renamed or merged into keeps its place."""
        names = list(declared)
        kept = [now for name in names if (now := self.current(name)) == name or now not in names]
        others = [one.label for one in self._changed]
        return [name for name in dict.fromkeys([*kept, *others]) if name and (name != NOT_WORN or name in names)]

    def change(self, classes: Sequence[str], old: str, new: str | None) -> dict[str, Any]:
        """Build the detail of an act that renames `old`, merges it if `new` is a class, or removes it for None."""
        require(old in classes, f"There is no class '{old}'. Choose from {list(classes)}.")
        require(old != NOT_WORN, f"'{NOT_WORN}' is always an answer, and can't be renamed or removed.")
        require(new is None or (isinstance(new, str) and new.strip()), f"A class needs a name, not {new!r}.")
        require(new != old, f"'{old}' has that name already.")
        merge = new in (*classes, NOT_WORN)
        if new and not merge:
            check_class_name(new)
        left = set(classes) - {old, NOT_WORN}
        require(len(left) > 1 or (new and not merge), "Two classes must be left. Add another first.")
        return {"rename": old, "to": new, "merge": merge}

    def check_undo(self, key: str) -> None:
        act, changed = self.changes[key]
        old = act.detail["rename"]
        latest = [other for other, (_, one) in self.changes.items() if one is changed][-1]
        require(latest == key, f"'{old}' was changed again since. Undo that first.")
        holder = self._named[old]
        require(holder is changed or holder.label != old, f"Another class is called '{old}' now. Rename that first.")

    def apply(self, act: Act) -> None:
        """Apply the next act. Acts that don't concern classes are ignored."""
        if act.undoes in self.changes:
            undone, changed = self.changes.pop(act.undoes)
            changed.name, changed.merged_into, changed.removed = undone.detail["rename"], None, False
            self._named[changed.name] = changed
        elif name := act.detail.get("class"):
            self.added.append(name)
            self._find_or_add(name)
        elif "rename" in act.detail:
            changed, new = self.find(act.detail["rename"]), act.detail["to"]
            self.changes[act.key] = act, changed
            self._changed.append(changed)
            if new is None:
                changed.removed = True
            elif act.detail["merge"]:
                changed.merged_into = self._find_or_add(new)
            else:
                changed.name, self._named[new] = new, changed

    def _find_or_add(self, name: str) -> Class:
        """Return the class with this name, creating a new one if the last was renamed, merged or removed."""
        if self.find(name).label != name:
            self._named[name] = Class(name)
        return self._named[name]


def classes_then(acts: Sequence[Act], count: int, names: Iterable[str]) -> dict[str, Class]:
    """The classes that had these names after the first `count` acts, as they are after all of them.

    >>> swap = [("a", "x"), ("b", "a"), ("x", "b")]
    >>> acts = [Act(old, "Ana", {"rename": old, "to": new, "merge": False}) for old, new in swap]
    >>> classes_then(acts, 0, ["a"])["a"].label, classes_then(acts, 3, ["a"])["a"].label
    ('b', 'a')
    """
    history = ClassHistory()
    for act in acts[:count]:
        history.apply(act)
    found = {name: history.find(name) for name in names}
    for act in acts[count:]:
        history.apply(act)
    return found
