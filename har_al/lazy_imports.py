"""Letting a package export names without importing their modules until they are used."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

from har_al.aliases import old_attribute


def on_first_use(package: str, modules: Mapping[str, Sequence[str]]) -> Callable[[str], Any]:
    """A `__getattr__` for `package`, given the names that each of its modules defines."""
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name in homes:
            return getattr(import_module(f"{package}.{homes[name]}"), name)
        return old_attribute(package, name)

    return find
