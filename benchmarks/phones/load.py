"""Simulated phones against a real `har-al serve` on loopback.

    python -m benchmarks.phones.load                            # every row of the table, about 20 minutes
    python -m benchmarks.phones.load --trial 100 100 60         # phones, open pages and seconds of one trial

Each phone sends a message a second, with the accelerometer, gravity and the gyroscope at 50 Hz, and GPS and steps.
An open page polls every second and answers every question. The phones run on the server's own cores.
"""

import argparse
import asyncio
import json
import re
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
import psutil

from benchmarks.pages import markdown
from har_al import ActiveLoop, InputWarning, load
from har_al.datasets.simulated.free_living import simulate_days
from har_al.serve.replay import ReplaySession, SimulatedWearer

DIFFERENT_RECORDINGS = 5
SETTLING = 10
"""Seconds at the start in which a page need not have a live label yet."""

HEAD = ["Phones", "Open pages", "Minutes", "Reply, median", "Reply, 99%", "Label's age, 99%", "Oldest", "Updates"]
HEAD += ["Memory by thirds, MB", "Cores", "Holds"]


class Trial(NamedTuple):
    phones: int
    pages: int
    seconds: int


class Script(NamedTuple):
    """A simulated recording's messages, one for each second from `start`, and who answers about it."""

    start: float
    messages: list[bytes]
    wearer: SimulatedWearer


@dataclass
class Measured:
    replies: list[float] = field(default_factory=list)
    ages: list[float] = field(default_factory=list)
    memory: list[float] = field(default_factory=list)
    cores: float = 0.0
    updates: int = 0


class Connection:
    """The least HTTP client that will do, since a library's would take as much processor time as the server."""

    def __init__(self, address: str) -> None:
        self._address = urlsplit(address)

    async def __aenter__(self) -> "Connection":
        self._reader, self._writer = await asyncio.open_connection(self._address.hostname, self._address.port)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.close()

    async def request(self, path: str, body: bytes = b"") -> bytes:
        head = f"{'POST' if body else 'GET'} {self._address.path}{path} HTTP/1.1\r\nHost: localhost\r\n"
        self._writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        reply = await self._reader.readuntil(b"\r\n\r\n")
        content = await self._reader.readexactly(int(re.search(rb"content-length: (\d+)", reply)[1]))
        assert reply.startswith(b"HTTP/1.1 200"), content
        return content


async def until(moment: float) -> None:
    await asyncio.sleep(moment - time.monotonic())


async def phone(address: str, script: Script, began: float, seconds: int, measured: Measured) -> None:
    """A reply is timed from when its message was due, so falling behind counts."""
    async with Connection(address) as connection:
        for number, message in enumerate(script.messages[:seconds], 1):
            await until(began + number)
            await connection.request("", message)
            measured.replies.append(time.monotonic() - began - number)


async def page(address: str, script: Script, began: float, times: np.ndarray, measured: Measured) -> None:
    """A label's age is counted from the last sample that it is about."""
    async with Connection(address) as connection:
        for second in times:
            await until(began + second)
            state = json.loads(await connection.request("/state"))
            if second > SETTLING:
                end = state["live"]["end"] - script.start if state["live"] else 0
                measured.ages.append(time.monotonic() - began - end)
            if question := state["question"]:
                label = script.wearer.label(question["start"], question["end"])
                await connection.request("/answer", json.dumps({"question": question["id"], "label": label}).encode())


async def watch(server: psutil.Process, began: float, seconds: int, measured: Measured) -> None:
    processes = [server, *server.children()]
    before = sum(sum(one.cpu_times()[:2]) for one in processes)
    for second in range(2, seconds + 1, 2):
        await until(began + second)
        measured.memory.append(sum(one.memory_info().rss for one in processes) / 1e6)
    measured.cores = (sum(sum(one.cpu_times()[:2]) for one in processes) - before) / seconds


async def overview(organiser: str) -> list[dict]:
    async with Connection(organiser) as connection:
        return json.loads(await connection.request("/state"))["people"]


async def warm_up(organiser: str, address: str, script: Script) -> None:
    """Have one model trained, since both workers load libraries at their first piece of work."""
    annotation = {"name": "annotation", "time": int(script.start * 1e9), "values": {"text": "sitting"}}
    annotated = json.dumps(json.loads(script.messages[0]) | {"payload": [annotation]}).encode()
    async with Connection(address) as connection:
        for message in (*script.messages[:30], annotated):
            await connection.request("", message)
    while not ((row := (await overview(organiser))[-1])["updates_taken"] and row["hours"]):
        await asyncio.sleep(0.5)


async def measure(trial: Trial, scripts: list[Script], server: psutil.Process, addresses: list[str]) -> Measured:
    organiser, *people, spare = addresses
    await asyncio.wait_for(warm_up(organiser, spare, scripts[0]), 120)
    measured, began, rng = Measured(), time.monotonic(), np.random.default_rng(0)
    work = [watch(server, began, trial.seconds, measured)]
    for number, address in enumerate(people):
        script, own = scripts[number % len(scripts)], began + number / trial.phones
        work.append(phone(address, script, own, trial.seconds, measured))
        if number < trial.pages:
            work.append(page(address, script, own, np.arange(trial.seconds) + rng.random(), measured))
    await asyncio.gather(*work)
    rows = (await overview(organiser))[:-1]
    assert not any(row["failures"] for row in rows), rows
    measured.updates = sum(row["updates_taken"] + row["updates_declined"] for row in rows)
    return measured


@contextmanager
def started(phones: int, start: Path) -> Iterator[tuple[psutil.Process, list[str]]]:
    """A server with its organiser's address, the phones' and a spare one. It is killed, not asked to write files."""
    with TemporaryDirectory() as folder:
        words = ["serve", "--out", f"{folder}/out", "--port", "0", "--init-from", start, "--query.hours", "1"]
        names = [f"p{number}" for number in range(phones + 1)]
        command = [sys.executable, "-m", "har_al", *words, "--people", *names]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                printed = "".join(process.stdout.readline() for _ in range(phones + 3))
                yield psutil.Process(process.pid), re.findall(r"http://\S+", printed)
            finally:
                process.send_signal(signal.SIGKILL)


def row(trial: Trial, measured: Measured) -> list[object]:
    median, slow = np.percentile(measured.replies, [50, 99])
    age, oldest = np.percentile(measured.ages, [99, 100])
    memory = " / ".join(f"{third.max():,.0f}" for third in np.array_split(measured.memory, 3))
    times = f"{1000 * median:,.0f} ms", f"{1000 * slow:,.0f} ms", f"{age:.1f} s", f"{oldest:.1f} s"
    verdict = "yes" if slow < 0.25 and age < 5 else "no"
    return [*trial[:2], f"{trial.seconds / 60:g}", *times, measured.updates, memory, f"{measured.cores:.1f}", verdict]


def prepare(scratch: Path, seconds: int) -> tuple[Path, list[Script]]:
    """A starting model from two simulated people, and the messages of others."""
    days = load(simulate_days(people=2, days=1, rate=50, seed=1), channels=["acc"])
    loop = ActiveLoop(days.windows(), days.classes, scratch)
    loop.import_labels(days.labels)
    loop.model.save(scratch / "start.ckpt")
    scripts, start = [], time.time() // 1
    for seed in range(2, 2 + DIFFERENT_RECORDINGS):
        day = simulate_days(people=1, days=1, minutes=max(seconds, 30) / 60, rate=50, seed=seed)
        session = ReplaySession(day.recordings[0], start)
        scripts.append(Script(start, list(map(session.message, range(len(session)))), SimulatedWearer(day, [start])))
    return scratch / "start.ckpt", scripts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trial", type=int, nargs=3, action="append", metavar=("PHONES", "PAGES", "SECONDS"))
    given = parser.parse_args().trial
    trials = [Trial(*one) for one in given or [(100, 100, 600), *((n, n // 10, 90) for n in range(200, 1000, 50))]]
    warnings.simplefilter("ignore", InputWarning)
    rows = []
    with TemporaryDirectory() as scratch:
        start, scripts = prepare(Path(scratch), max(trial.seconds for trial in trials))
        for trial in trials:
            with started(trial.phones, start) as (server, addresses):
                rows.append(row(trial, asyncio.run(measure(trial, scripts, server, addresses))))
            print(dict(zip(HEAD, rows[-1], strict=True)), flush=True)
            if rows[-1][-1] == "no" and not given:
                break
    print(markdown(HEAD, rows))


if __name__ == "__main__":
    main()
