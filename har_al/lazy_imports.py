"""Keep start-up short: import modules only when they are used, and without garbage collection."""

import gc
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import PathFinder
from typing import Any

from har_al.aliases import old_attribute


def on_first_use(package: str, modules: Mapping[str, Sequence[str]], submodules: bool = False) -> Callable[[str], Any]:
    """Make a `__getattr__` for `package` that imports each name on first use. `modules` lists each module's names.

    With `submodules`, those are attributes too, as they would be if the package imported them.
    """
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name in homes:
            with _without_collection():
                return getattr(import_module(f"{package}.{homes[name]}"), name)
        if (
            submodules
            and name.isidentifier()
            and name[0] != "_"
            and PathFinder.find_spec(name, sys.modules[package].__path__)
        ):
            return import_module(f"{package}.{name}")
        return old_attribute(package, name)

    return find


@contextmanager
def fast_imports() -> Iterator[None]:
    """Pause garbage collection within the block. If the block loads PyTorch, freeze all objects that exist by then.

    PyTorch and Lightning create many objects that never become garbage, and scanning them takes nearly half of a
    command's start-up and exit. Use this only where a process starts, since a caller's objects would be exempted too.
    """
    loaded = "torch" in sys.modules
    with _without_collection():
        try:
            yield
        finally:
            if not loaded and "torch" in sys.modules:
                gc.freeze()


@contextmanager
def _without_collection() -> Iterator[None]:
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
