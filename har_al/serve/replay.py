"""Play recordings to a push address as Sensor Logger would send them."""

import json
import math
import time
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple
from urllib.parse import urlsplit

import numpy as np
import requests
from numpy.typing import NDArray
from scipy.signal import lfilter

from har_al.datasets import Dataset
from har_al.datasets.arrays import GRAVITY
from har_al.errors import InputError, require
from har_al.progress import Throttled
from har_al.serve.protocol import FIELDS
from har_al.signals import Recording
from har_al.signals.channels import accelerometers, triads

PAUSE = 60.0
"""Seconds between one recording and the next."""

_GRAVITY_SECONDS = 0.5  # The time constant of the filter that stands in for a phone's estimate of gravity.


@dataclass(frozen=True, kw_only=True)
class Replay:
    """How to play recordings.

    Args:
        speed: Times faster than real time. 0 sends as fast as the server allows.
        batch: Seconds of recording in each message.
        platform: Whose signs and fields to send. The recordings are taken to have Android's signs.
        start: The clock time of the first sample, such as 2024-03-05T09:00+01:00. By default the replay is timed to
            reach the present as it ends.
        shuffle: Delay each message by a random number of places, up to this many.
        repeat: The share of messages that are sent twice.
        answer: Answer the server's questions from the recordings' labels, as a wearer with the page open would.
        patience: Seconds to go on trying while the server can't be reached or is busy.
        seed: Settles the shuffling and the repeats.
    """

    speed: float = 1.0
    batch: float = 1.0
    platform: Literal["android", "ios"] = "android"
    start: str | None = None
    shuffle: int = 0
    repeat: float = 0.0
    answer: bool = False
    patience: float = 30.0
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("speed", "shuffle", "patience", "seed"):
            require(getattr(self, name) >= 0, f"--{name} must be 0 or more, not {getattr(self, name)}.")
        require(0.01 <= self.batch < math.inf, f"--batch must be 0.01 seconds or more, not {self.batch}.")
        require(0 <= self.repeat <= 1, f"--repeat is a share from 0 to 1, not {self.repeat}.")

    def starts(self, recordings: Sequence[Recording]) -> list[float]:
        """When each recording begins, in seconds since 1970."""
        offsets = np.cumsum([0, *(recording.duration + PAUSE for recording in recordings)])
        if self.start is None:
            first = time.time() - (offsets[-1] - PAUSE) * (1 - (1 / self.speed if self.speed else 0))
            return (round(first) + offsets[:-1]).tolist()
        try:
            return (datetime.fromisoformat(self.start).timestamp() + offsets[:-1]).tolist()
        except ValueError:
            raise InputError(f"--start is a time such as 2024-03-05T09:00+01:00, not '{self.start}'.") from None


class ReplayCounts(NamedTuple):
    messages: int
    answers: int


def replay(dataset: Dataset, address: str, how: Replay = Replay()) -> ReplayCounts:
    """Send the data set's recordings one after another, each as a session of its own."""
    require(not how.answer or len(dataset.labels), "--answer needs labels. Name a file of them with --labels.")
    phone, starts = PushClient(address, how.patience), how.starts(dataset.recordings)
    wearer, rng = SimulatedWearer(dataset, starts), np.random.default_rng(how.seed)
    began, say, sent, answered = time.monotonic(), Throttled(), 0, 0
    for recording, start in zip(dataset.recordings, starts, strict=True):
        session = ReplaySession(recording, start, how)
        for place, number in enumerate(sending_order(len(session), how, rng)):
            if how.speed:
                elapsed = start - starts[0] + session.ends[min(round(place / (1 + how.repeat)), len(session) - 1)]
                time.sleep(max(0.0, began + elapsed / how.speed - time.monotonic()))
            phone.request("POST", "", session.message(number))
            sent += 1
            answered += how.answer and wearer.answer(phone)
            say("%s: %d of %d messages", recording.name, min(place + 1, len(session)), len(session))
    return ReplayCounts(sent, answered)


def sending_order(count: int, how: Replay, rng: np.random.Generator) -> list[int]:
    """Return the message numbers in the order of sending, shuffled and repeated as `how` says.

    >>> sending_order(3, Replay(repeat=1), np.random.default_rng(0))
    [0, 0, 1, 1, 2, 2]
    """
    numbers = np.repeat(np.arange(count), 1 + (rng.random(count) < how.repeat))
    return numbers[np.argsort(numbers + how.shuffle * rng.random(len(numbers)), kind="stable")].tolist()


class ReplaySession:
    """Turns a recording into Sensor Logger messages. The same recording and start give the same messages."""

    def __init__(self, recording: Recording, start: float, how: Replay = Replay()) -> None:
        self._start, self._platform = round(start * 1e6) * 1000, how.platform
        self._id = str(uuid.uuid5(uuid.NAMESPACE_OID, f"{recording.name} {start}"))
        self._sensors = dict(_sensors(recording, -1 if how.platform == "ios" else 1))
        self._periods = {
            sensor: (times.clip(0, recording.duration) / how.batch + 1e-9).astype(int)
            for sensor, (times, _) in self._sensors.items()
        }
        self._sent_in = np.unique(np.concatenate(list(self._periods.values())))
        self.ends = (self._sent_in + 1) * how.batch

    def __len__(self) -> int:
        return len(self._sent_in)

    def message(self, number: int) -> bytes:
        payload = []
        for sensor, (times, values) in self._sensors.items():
            rows = slice(*np.searchsorted(self._periods[sensor], self._sent_in[number] + np.array([0, 1])))
            extra = {"accuracy": 3} if self._platform == "android" and len(FIELDS[sensor]) == 3 else {}
            stamps = (self._start + np.rint(times[rows] * 1e9).astype(np.int64)).tolist()
            payload += [
                {"name": sensor, "time": stamp, "values": dict(zip(FIELDS[sensor], row, strict=True)), **extra}
                for stamp, row in zip(stamps, values[rows].tolist(), strict=True)
            ]
        content = {"messageId": number, "sessionId": self._id, "deviceId": f"replay-{self._platform}"}
        return json.dumps(content | {"payload": payload}, separators=(",", ":")).encode()


def _sensors(recording: Recording, sign: int) -> Iterator[tuple[str, tuple[NDArray[np.float64], NDArray[Any]]]]:
    """Each of the app's sensors that the recording has, with its times and its values in the app's units."""
    found = accelerometers(recording.channels)
    require(found, f"'{recording.name}' has no three-axis accelerometer, only {', '.join(recording.channels)}.")
    times = np.concatenate([one.start + np.arange(len(one.samples)) / recording.rate for one in recording.segments])
    samples = np.concatenate([segment.samples for segment in recording.segments]).astype(np.float64)
    total = sign * GRAVITY * samples[:, found[0].axes]
    keep = math.exp(-1 / (_GRAVITY_SECONDS * recording.rate))
    gravity = lfilter([1 - keep], [1, -keep], total - total[0], axis=0) + total[0]
    yield "accelerometer", (times, (total - gravity).round(6))
    yield "gravity", (times, gravity.round(6))
    for triad in triads(recording.channels):
        if triad.name == f"{found[0].name.removesuffix('acc')}gyro":
            yield "gyroscope", (times, samples[:, triad.axes].round(6))
    if track := recording.companions.track:
        columns = track.latitude, (track.longitude + 180) % 360 - 180, track.speed, track.accuracy
        yield "location", (track.time, np.where(np.isnan(fixes := np.column_stack(columns)), (0, 0, -1, 0), fixes))
    if steps := recording.companions.steps:
        yield "pedometer", (steps.time, steps.total.round()[:, None])


class PushClient:
    """An HTTP client for one push address. Unlike the app, it retries while the server is unreachable or busy."""

    def __init__(self, address: str, patience: float) -> None:
        parts = urlsplit(address)
        require(
            parts.scheme in ("http", "https") and "/push/" in parts.path,
            "ADDRESS is a push address that `har-al serve` printed, such as http://127.0.0.1:8643/push/TOKEN.",
        )
        self._address, self._server, self._patience = address, parts.netloc, patience
        self._http = requests.Session()
        self._http.trust_env = parts.scheme == "https"  # A proxy of the environment would see a plain token.
        self._http.headers["Content-Type"] = "application/json"

    def request(self, method: str, path: str, body: bytes | None = None) -> requests.Response:
        deadline = time.monotonic() + self._patience
        while True:
            try:
                reply = self._http.request(method, self._address + path, data=body, timeout=60, allow_redirects=False)
            except requests.exceptions.SSLError:
                raise InputError(f"The certificate of {self._server} is not trusted. See REQUESTS_CA_BUNDLE.") from None
            except requests.RequestException:  # Its own message would show the token.
                problem, pause = f"Can't reach {self._server}. Is `har-al serve` running?", 0.2
            else:
                if reply.status_code == 200:
                    return reply
                problem, pause = f"{self._server} replied {reply.status_code}: {reply.text[:300]}", 0.5
                require("Retry-After" in reply.headers or reply.status_code in (502, 503), problem)
            require(time.monotonic() < deadline, problem)
            time.sleep(pause)


class SimulatedWearer:
    """Answers the server's questions with the true label that covers most of the stretch, or with "can't tell"."""

    def __init__(self, dataset: Dataset, starts: Sequence[float]) -> None:
        origins = {recording.name: start for recording, start in zip(dataset.recordings, starts, strict=True)}
        rows = dataset.labels.table.rows()
        self._bouts = [(origins[name] + start, origins[name] + end, label) for name, start, end, label in rows]

    def label(self, start: float, end: float) -> str | None:
        covering = (
            label for since, until, label in self._bouts if min(end, until) - max(start, since) > (end - start) / 2
        )
        return next(covering, None)

    def answer(self, phone: PushClient) -> bool:
        """Answer the open question. Returns whether there was one."""
        state = phone.request("GET", "/state").json()
        if question := state["question"]:
            label = self.label(question["start"], question["end"])
            given = {"question": question["id"], "label": label if label in state["classes"] else None}
            phone.request("POST", "/answer", json.dumps(given).encode())
        return bool(question)
