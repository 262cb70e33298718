"""`har-al annotate` and `har-al demo --annotate`: label recordings in a browser."""

import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from har_al.errors import InputError
from har_al.lazy_imports import fast_imports
from har_al.results.files import LABELS, MODEL

if TYPE_CHECKING:
    from har_al.annotate.settings import AnnotateSettings

PRACTICE_OUT = "runs/practice"


def annotate(flags: Sequence[str]) -> None:
    _serve(flags, cache(partial(_settings, flags, "har-al annotate")), _print)


def practise(flags: Sequence[str]) -> None:
    from har_al.experiments.commands import demo_data

    settings = _settings(flags, "har-al demo --annotate", data=demo_data(), out=PRACTICE_OUT, practice=True)
    _serve(None, lambda: settings, _open)


def _settings(flags: Sequence[str], prog: str, **given: Any) -> "AnnotateSettings":
    with fast_imports():
        from har_al.annotate.settings import AnnotateSettings
        from har_al.settings.loading import from_flags
    return from_flags(AnnotateSettings, flags, prog, **given)


def _serve(
    flags: Sequence[str] | None, parse: Callable[[], "AnnotateSettings"], announce: Callable[[str], None]
) -> None:
    if not all(map(find_spec, ("fastapi", "uvicorn"))):
        parse()  # --help needs neither.
        raise InputError("The page needs FastAPI and uvicorn. Install them with: pip install 'har-al[annotate]'")
    with fast_imports():
        from har_al.annotate import command

    if command.annotate(parse(), announce) if flags is None else command.annotate_by_flags(flags, parse, announce):
        print(f"Labels: {parse().out / LABELS}")
        print(f"Model:  {parse().out / MODEL}")


def _print(address: str) -> None:
    print(f"Open {address}", flush=True)


def _open(address: str) -> None:
    """Print the address, and open it in a browser if there is a screen. A text browser can't show the page."""
    _print(address)
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
