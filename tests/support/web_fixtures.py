"""Processes and a browser, for the tests of the annotation page and of the phones' server."""

import multiprocessing
import os
import re
import shutil
import sys
import time

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

PATIENCE = 300

COMMAND = """
import os, sys
from har_al.cli import main
os.setsid()
os.environ.update(environment)
sys.stdout = open(printed, "w")
if logged:
    os.dup2(os.open(logged, os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
sys.exit(main(words))
"""

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]

expect.set_options(timeout=120_000)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


@pytest.fixture
def fork(tmp_path):
    """Start the real command in a process group of its own, and return the process and what it first prints.

    It is forked from a process that has imported its libraries. `logged` names a file for its standard error.
    """
    if sys.platform != "linux":
        pytest.skip("needs Linux, to fork a process that has imported PyTorch")
    context, started = multiprocessing.get_context("forkserver"), []
    context.set_forkserver_preload(["har_al.annotate.command", "har_al.annotate.startup", "har_al.serve.command"])

    def fork(*words, logged=None):
        printed = tmp_path / f"printed{len(started)}"
        given = {"words": list(map(str, words)), "printed": printed, "logged": logged, "environment": {**os.environ}}
        started.append(process := context.Process(target=exec, args=(COMMAND, given)))
        process.start()
        until(lambda: (printed.exists() and "\n" in printed.read_text()) or not process.is_alive())
        return process, printed.read_text()

    yield fork
    for process in started:
        process.kill()
        process.join()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium-headless-shell") or shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def new_page(browser):
    """Open a page in a context of its own. It must raise no error, and request nothing except from its server."""
    contexts, errors, requested = [], [], []

    def new_page(phone=False):
        size = {"width": 390, "height": 844} if phone else {"width": 1366, "height": 768}
        contexts.append(context := browser.new_context(viewport=size, has_touch=phone, is_mobile=phone))
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        page.on("request", lambda request: requested.append(request.url))
        return page

    yield new_page
    for context in contexts:
        context.close()
    assert not errors
    assert all(url.startswith(("http://127.0.0.", "data:", "blob:")) for url in requested)


def check_access(page):
    """What is on screen passes axe-core, fits the width, and uses none of the program's own words."""
    found = Axe().run(page).response["violations"]
    assert [(one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")] == []
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    assert not re.search(r"\b(pool|ledger|pseudo|recipe)", page.text_content("body"), re.IGNORECASE)
