"""`har-al annotate` and `har-al demo --annotate`: label recordings in a browser."""

import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from har_al.annotate.settings import AnnotateSettings
from har_al.errors import require
from har_al.experiments.commands import demo_data
from har_al.results.files import LABELS, MODEL
from har_al.settings.loading import from_flags

PRACTICE_OUT = "runs/practice"


def annotate(flags: Sequence[str]) -> None:
    _serve(from_flags(AnnotateSettings, flags, "har-al annotate"), _print)


def practise(flags: Sequence[str]) -> None:
    given = {"data": demo_data(), "out": PRACTICE_OUT, "practice": True}
    _serve(from_flags(AnnotateSettings, flags, "har-al demo --annotate", **given), _open)


def _serve(settings: AnnotateSettings, announce: Callable[[str], None]) -> None:
    require(
        all(map(find_spec, ("fastapi", "uvicorn"))),
        "The page needs FastAPI and uvicorn. Install them with: pip install 'har-al[annotate]'",
    )
    from har_al.annotate import command

    if command.annotate(settings, announce):
        print(f"Labels: {settings.out / LABELS}")
        print(f"Model:  {settings.out / MODEL}")


def _print(address: str) -> None:
    print(f"Open {address}", flush=True)


def _open(address: str) -> None:
    """Print the address, and open it in a browser if there is a screen. A text browser can't show the page."""
    _print(address)
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
