import multiprocessing
import os
import re
import shutil
import sys
import threading
import time
import uuid
from contextlib import ExitStack, contextmanager

import httpx
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from har_al.annotate.api import Lobby
from har_al.annotate.command import serving
from har_al.annotate.learning import Learning
from har_al.annotate.retraining import Retraining
from har_al.annotate.settings import AnnotateSettings
from har_al.annotate.startup import Study
from har_al.representations import Features
from har_al.web.worker import _reply

PATIENCE = 300


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


class Client(httpx.Client):
    """A script that speaks to the API at a printed address."""

    def __init__(self, address):
        self.origin, self.token = address.split("/?token=")
        headers = {"Authorization": f"Bearer {self.token}"}
        super().__init__(base_url=f"{self.origin}/api", headers=headers, timeout=PATIENCE, trust_env=False)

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


class Nearby:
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
def sitting(study, unlabelled, tmp_path):
    """Serve from this process, in place of any earlier sitting. Keywords change the settings."""

    @contextmanager
    def served(settings):
        lobby, worker, stop = Lobby(), Nearby(), threading.Event()
        lobby.study = Study(settings, {})
        tending = Retraining(lobby.study.session, settings, worker)
        tending.do("refit")
        thread = threading.Thread(target=tending.tend, args=(stop.is_set,))
        with serving(lobby, 0, settings.host) as address, Client(address) as client:
            client.worker, client.address, client.session = worker, address, lobby.study.session
            thread.start()
            try:
                yield client
            finally:
                stop.set()
                worker.going.set()
                thread.join()

    def sitting(**changes):
        stack.close()
        usual = {"data": str(unlabelled), "out": tmp_path / "out", "classes": study.classes}
        return stack.enter_context(served(AnnotateSettings(**usual | {"representation": Features()} | changes)))

    with ExitStack() as stack:
        yield sitting


COMMAND = """
import os, sys
from har_al.cli import main
os.setsid()
os.environ.update(environment)
sys.stdout = open(printed, "w")
sys.exit(main(words))
"""


@pytest.fixture
def launch(tmp_path):
    """The real command in a process group of its own, forked from one that has imported its libraries."""
    if sys.platform != "linux":
        pytest.skip("needs Linux, to fork a process that has imported PyTorch")
    context, started = multiprocessing.get_context("forkserver"), []
    context.set_forkserver_preload(["har_al.annotate.command"])

    def launch(*words, command=("annotate",)):
        printed = tmp_path / f"printed{len(started)}"
        given = {"words": [*command, "--port", "0", *map(str, words)], "printed": printed}
        started.append(process := context.Process(target=exec, args=(COMMAND, given | {"environment": {**os.environ}})))
        process.start()
        until(lambda: (printed.exists() and "\n" in printed.read_text()) or not process.is_alive())
        return process, Client(printed.read_text().split()[1])

    yield launch
    for process in started:
        process.kill()
        process.join()


QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]

expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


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
        """What is on screen passes axe-core, fits the width, and uses none of the program's own words."""
        found = Axe().run(self.page).response["violations"]
        assert [(one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")] == []
        assert self.page.evaluate("document.documentElement.scrollWidth") == self.page.viewport_size["width"]
        assert not re.search(r"\b(pool|ledger|pseudo|recipe)", self.page.text_content("body"), re.IGNORECASE)


@pytest.fixture
def annotator(browser):
    """Opens a page, which must raise no error and ask nothing of anybody but its server."""
    contexts, errors, asked = [], [], []

    def annotator(address=None, name=None, phone=False):
        size = {"width": 390, "height": 844} if phone else {"width": 1366, "height": 768}
        contexts.append(context := browser.new_context(viewport=size, has_touch=phone, is_mobile=phone))
        if name:
            context.add_init_script(f"localStorage.who = {name!r}")
        person = Annotator(page := context.new_page())
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        page.on("request", lambda request: asked.append(request.url))
        if address:
            page.goto(address)
            person.idle()
        return person

    yield annotator
    for context in contexts:
        context.close()
    assert not errors
    assert all(url.startswith(("http://127.0.0.", "data:")) for url in asked)
