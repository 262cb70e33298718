import threading
import uuid
from contextlib import ExitStack, contextmanager

import httpx
import pytest
from playwright.sync_api import expect
from web_fixtures import PATIENCE, browser, check_access, fork, new_page, until  # noqa: F401

from har_al.annotate.api import ServerState
from har_al.annotate.command import serving
from har_al.annotate.learning import Learning
from har_al.annotate.retraining import Retraining
from har_al.annotate.settings import AnnotateSettings
from har_al.annotate.startup import Study
from har_al.representations import Features
from har_al.web.worker import _reply


class Client(httpx.Client):
    """A script that speaks to the API at a printed address."""

    def __init__(self, address):
        self.origin, self.token = address.split("/?token=")
        headers = {"Authorization": f"Bearer {self.token}"}
        plain = {"trust_env": False, "verify": False}  # It speaks HTTP, so loading certificates would only take time.
        super().__init__(base_url=f"{self.origin}/api", headers=headers, timeout=PATIENCE, **plain)

    def look(self, path, **query):
        return self.get(path, params=query).raise_for_status().json()

    def send_json(self, path, **body):
        response = self.post(path, json=body)
        assert response.is_success, response.text
        return response.json()

    def change(self, path, **body):
        return self.send_json(path, **{"id": uuid.uuid4().hex} | body)

    def question(self, **body):
        return self.send_json("question", **body)

    def answer(self, stretch, label, **body):
        return self.change("answer", label=label, **{key: stretch[key] for key in ("recording", "start", "end")} | body)

    def asks_next(self, window):
        """Put a window first in the queue, where the server is in this process."""
        self.session.fit.queue.insert(0, window)

    def refitted(self):
        def current():
            state = self.look("state", wait=60)
            return not state["preparing"] and state["fitted"] == state["revision"] and state

        return until(current)


@pytest.fixture(scope="session", name="until")
def _until():
    return until


@pytest.fixture(scope="session")
def connect():
    return Client


@pytest.fixture(scope="session")
def oracle():
    """For a data set, a function from a question to its right answer."""

    def oracle(dataset):
        windows = dataset.windows()
        names = [[*dataset.classes, None][number] for number in dataset.labels.on(windows, dataset.classes).majority]
        known = dict(zip(windows.table().select("recording", "start").rows(), names, strict=True))
        return lambda question: known[question["recording"], question["start"]]

    return oracle


@pytest.fixture(scope="session")
def unlabelled(study, write_tables, tmp_path_factory):
    return write_tables(study, tmp_path_factory.mktemp("unlabelled"), labelled=False)


class InProcessWorker:
    """A worker in this process, which spares each test an import of PyTorch. It works only while `going` is set."""

    alive = True

    def __init__(self):
        self.learning, self.going = Learning(), threading.Event()
        self.going.set()

    def call(self, method, *arguments):
        self.going.wait()
        kind, result = _reply(self.learning, method, arguments)
        if kind == "error":
            raise result
        return result


@pytest.fixture
def serve_page(study, unlabelled, tmp_path):
    """Serve from this process, in place of any earlier session. Keywords change the settings."""

    @contextmanager
    def served(settings):
        server_state, worker, stop = ServerState(), InProcessWorker(), threading.Event()
        server_state.show(Study(settings, {}))
        retraining = Retraining(server_state.study.session, settings, worker)
        retraining.do("refit")
        thread = threading.Thread(target=retraining.run, args=(stop.is_set,))
        with serving(server_state, 0, settings.host) as address, Client(address) as client:
            client.worker, client.address, client.session = worker, address, server_state.study.session
            thread.start()
            try:
                yield client
            finally:
                stop.set()
                worker.going.set()
                thread.join()

    def serve_page(**changes):
        stack.close()
        usual = {"data": str(unlabelled), "out": tmp_path / "out", "classes": study.classes}
        return stack.enter_context(served(AnnotateSettings(**usual | {"representation": Features()} | changes)))

    with ExitStack() as stack:
        yield serve_page


@pytest.fixture
def launch(fork):  # noqa: F811
    def launch(*words, command=("annotate",)):
        process, printed = fork(*command, "--port", "0", *words)
        return process, Client(printed.split()[1])

    return launch


class Annotator:
    """What a test does in a browser of its own."""

    def __init__(self, page):
        self.page = page

    def idle(self):
        expect(self.page.locator("body")).to_have_attribute("aria-busy", "false")

    def press(self, key, answers):
        self.page.keyboard.press(key)
        self.counts(answers)

    def counts(self, answers):
        expect(self.page.locator("#count")).to_have_text(str(answers))
        self.idle()

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def view(self, name):
        self.page.click(f"nav >> text={name}")
        expect(self.page.locator("nav [aria-pressed=true]")).to_contain_text(name)
        self.idle()

    def point(self, selector, share):
        box = self.page.locator(selector).bounding_box()
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def edges(self):
        return [float(self.page.get_attribute(f"#edge-{side}", "aria-valuenow")) for side in ("start", "end")]

    def check_access(self):
        check_access(self.page)


@pytest.fixture
def annotator(new_page):  # noqa: F811
    def annotator(address=None, name=None, phone=False):
        person = Annotator(page := new_page(phone))
        if name:
            page.context.add_init_script(f"localStorage.who = {name!r}")
        if address:
            page.goto(address)
            person.idle()
        return person

    return annotator
