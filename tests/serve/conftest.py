import time
from contextlib import ExitStack, closing
from dataclasses import replace

import httpx
import numpy as np
import pytest
from phone_messages import NINE
from web_fixtures import browser, fork, new_page  # noqa: F401

from har_al.datasets.simulated.free_living import simulate_days
from har_al.representations import Features
from har_al.serve.classification import LiveClassifier
from har_al.serve.command import serving
from har_al.serve.data_folder import write_data_folder
from har_al.serve.replay import Replay, ReplaySession
from har_al.serve.service import Service
from har_al.serve.settings import ServeSettings, open_folder
from har_al.serve.training import PersonalTraining
from har_al.signals import Segment
from har_al.web.server import listen
from har_al.web.worker import _reply


class InProcess:
    """Stands for a worker process, and spares each test an import of PyTorch."""

    def __init__(self, served):
        self.served = served

    def call(self, method, *arguments):
        kind, result = _reply(self.served, method, arguments)
        if kind == "error":
            raise result
        return result


class Server:
    """A server in this process that answers over HTTP, and does its background work only when told to."""

    def __init__(self, stack, settings, **client):
        token, self.out = stack.enter_context(open_folder(settings)), settings.out
        self.settings, self.training = settings.resolved(), PersonalTraining()
        workers = InProcess(LiveClassifier()), InProcess(self.training)
        self.service = stack.enter_context(closing(Service(self.settings, *workers)))
        listener = stack.enter_context(listen(settings.host, 0))
        self.organiser, self.addresses = stack.enter_context(serving(self.service, listener, token))
        self.http = stack.enter_context(httpx.Client(trust_env=False, timeout=300, **client))

    def push(self, *bodies, to="ann"):
        for body in bodies:
            reply = self.http.post(self.addresses[to], content=body)
            assert reply.status_code == 200, reply.text

    def play(self, recording, start=NINE, to="ann", batch=30, **how):
        session = ReplaySession(recording, start, Replay(batch=batch, **how))
        self.push(*map(session.message, range(len(session))), to=to)

    def work(self):
        for person in self.service.people:
            person.watched = time.monotonic()
        self.service.classify()
        while self.service.train_next():
            self.service.classify()

    def state(self, name="ann"):
        return self.http.get(f"{self.addresses[name]}/state").raise_for_status().json()

    def answer(self, question, label, name="ann"):
        return self.http.post(f"{self.addresses[name]}/answer", json={"question": question["id"], "label": label})

    def row(self, name="ann"):
        rows = self.http.get(f"{self.organiser}/state").raise_for_status().json()["people"]
        return next((row for row in rows if row["name"] == name), None)

    def manage(self, method, path, **body):
        return self.http.request(method, f"{self.organiser}/{path}", json=body or None)

    def db(self, name="ann"):
        return self.service.people.named(name).db

    def write(self):
        write_data_folder(self.out, self.settings.channels, self.settings.classes)
        return self.out / "recordings"


@pytest.fixture
def start(tmp_path):
    """Start a server for ann and bob, in place of any earlier one on the same folder."""

    def start(client=(), **changes):
        stack.close()
        usual = {"out": tmp_path / "out", "people": ("ann", "bob"), "rate": 25, "max_requests": 10_000}
        quick = {"representation": Features(), "labeller": None, "time_zone": "UTC"}
        return Server(stack, ServeSettings(**usual | quick | changes), **dict(client))

    with ExitStack() as stack:
        yield start


@pytest.fixture
def server(start):
    return start()


@pytest.fixture(scope="session")
def day():
    """Twenty simulated minutes of one person, with GPS and steps."""
    return simulate_days(people=1, days=1, minutes=20)


@pytest.fixture(scope="session")
def bout(day):
    """The first seconds of the day's longest bout of an activity, without GPS and steps."""

    def bout(label, seconds):
        (recording,), rows = day.recordings, day.labels.table.filter(label=label).rows()
        _, begins, ends, _ = max(rows, key=lambda row: row[2] - row[1])
        samples = recording.segments[0].samples[round(25 * begins) : round(25 * ends)]
        samples = np.resize(samples, (25 * seconds, samples.shape[1]))
        return replace(
            recording, name=label, segments=(Segment(0.0, samples),), companions=type(recording.companions)()
        )

    return bout
