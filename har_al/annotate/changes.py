"""Check and describe changes to classes, answers and notes."""

from typing import Any

from har_al.annotate.answers import AnswerStore
from har_al.errors import require
from har_al.ledger.actions import Act


def checked(store: AnswerStore, detail: dict[str, Any]) -> dict[str, Any]:
    """Check that a change can be made now, and return its detail as it is to be stored."""
    if name := detail.get("class"):
        _check_spelling(name, store.classes)
    elif "rename" in detail:
        old, new = detail["rename"], detail["to"]
        if new and new not in store.classes:
            _check_spelling(new, [name for name in store.classes if name != old])
        return detail | store.history.change(store.classes, old, new)
    elif key := detail.get("edit") or detail.get("delete"):
        notes = store.notes if "delete" in detail else []
        found = any(one.key == key for one in store.answers) or any(one.key == key for one in notes)
        require(found, "That is no longer there. Somebody may have deleted it or undone it.")
        store.check_label(detail.get("label"))
    return detail


def described(act: Act) -> str:
    """Describe a change in a few words.

    >>> described(Act("1", "Ana", {"rename": "wlaking", "to": "walking", "merge": True}))
    'merged “wlaking” into “walking”'
    """
    match act.detail:
        case {"rename": old, "to": None}:
            return f"removed “{old}”"
        case {"rename": old, "to": new, "merge": merge}:
            return f"merged “{old}” into “{new}”" if merge else f"renamed “{old}” to “{new}”"
        case {"edit": _}:
            return "changed an answer"
        case {"note": _}:
            return "wrote a note"
    return "deleted an answer or a note"


def _check_spelling(name: str, classes: list[str]) -> None:
    for other in classes:
        require(other.casefold() != name.casefold(), f"'{other}' is a class already.")
