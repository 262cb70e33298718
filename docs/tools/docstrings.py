"""A Griffe extension that prepares docstrings for the API pages."""

import re
from typing import Any

import griffe

_ARGS = re.compile(r"(?m)^Args:\n((?:    .*\n?)+)")


class Docstrings(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        """Show doctests as code."""
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^>>> .*(\n.+)*", "```pycon\n\\g<0>\n```", obj.docstring.value)

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """Describe a dataclass's inherited settings too, as `--help` does."""
        if not cls.docstring or "dataclass" not in cls.labels:
            return
        owners = [*reversed(cls.mro()), cls]
        by_name = {entry.split(":")[0].strip(): entry for owner in owners for entry in _arguments(owner)}
        entries = [by_name[one.name] for one in cls.parameters if one.name in by_name]
        if entries:
            cls.docstring.value = f"{_ARGS.sub('', cls.docstring.value).rstrip()}\n\nArgs:\n" + "\n".join(entries)


def _arguments(cls: griffe.Class) -> list[str]:
    """Each entry under `Args:` in a class's docstring, with its continuation lines."""
    section = _ARGS.search(cls.docstring.value) if cls.docstring else None
    return re.findall(r"(?m)^    \S.*(?:\n        .*)*", section[1]) if section else []
