"""`har-al serve` and `har-al demo --serve`: run the server that receives phones' recordings."""

import shlex
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from har_al.datasets.simulated.free_living import simulate_days
from har_al.errors import InputError, require
from har_al.serve.replay import Replay, replay
from har_al.serve.settings import ServeSettings, settings_from_flags
from har_al.study.served import RECORDINGS

if TYPE_CHECKING:
    from har_al.serve.command import Addresses

DEMO = {"out": "runs/phones", "people": ["simulated"], "retrain_minutes": 5, "query.hours": 1}


def serve(flags: Sequence[str]) -> None:
    _serve(settings_from_flags(flags, "har-al serve"), _print)


def demonstrate(flags: Sequence[str]) -> None:
    """Run the server, and send a simulated hour to the first person's address at five times real speed."""
    settings = settings_from_flags(flags, "har-al demo --serve", **DEMO)

    def play(address: str) -> None:
        with suppress(InputError):  # The server was stopped first.
            replay(simulate_days(people=1, days=1), address, Replay(speed=5, patience=2))

    def announce(addresses: "Addresses") -> None:
        _print(addresses)
        if address := next(iter(addresses.people.values()), None):
            print("A simulated phone is sending to the first address. Open that in a browser.", flush=True)
            threading.Thread(target=play, args=(address,), daemon=True).start()

    _serve(settings, announce)


def _serve(settings: ServeSettings, announce: Callable[["Addresses"], None]) -> None:
    require(
        all(map(find_spec, ("fastapi", "uvicorn", "segno"))),
        "The server needs FastAPI, uvicorn and segno. Install them with: pip install 'har-al[serve]'",
    )
    from har_al.serve import command

    count = command.serve(settings, announce)
    if not count:
        print("No recordings were received.")
        return
    words = "har-al", "summary", settings.out, settings.out / RECORDINGS, "--out", settings.out / "summary"
    print(
        f"Recordings: {settings.out / RECORDINGS} ({count})", f"For the tables: {shlex.join(map(str, words))}", sep="\n"
    )


def _print(addresses: "Addresses") -> None:
    width = max(map(len, addresses.people), default=0)
    lines = [f"{name:<{width}}  {address or '(withdrawn)'}" for name, address in addresses.people.items()]
    print(f"Organiser's page: {addresses.organiser}", "Secret push addresses:", *lines, sep="\n", flush=True)
