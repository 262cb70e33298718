"""Take the tutorials' pictures, by running their commands and answering the page from the known labels.

    python -m docs.tools.pictures [label-a-study] [compare-methods]

It needs Chromium, and takes a few minutes.
"""

import io
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import polars as pl
from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

import har_al
from docs.tools.examples import DOCS, blocks

HAR_AL = [sys.executable, "-m", "har_al"]
WIDTH = 1366
ANSWERS, SPOT_CHECKS = 50, 100


def label_a_study(page: Page, folder: Path) -> None:
    commands = [words for block in blocks("tutorials/label-a-study.md") for words in block.commands]
    _, annotate, summary = commands[:3]
    truth = har_al.load(annotate[annotate.index("--data") + 1]).labels.table
    with subprocess.Popen([*HAR_AL, *annotate, "--port", "0"], cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().split()[1])
            page.get_by_role("button", name="Start", exact=True).click()
            page.get_by_label("Your name").fill("annotator")
            answer(page, truth, ANSWERS // 2, then_until="walking")
            page.mouse.move(0, 0)
            page.wait_for_timeout(3000)  # For the model and the timelines to catch up.
            save(page.screenshot(), "question")
            answer(page, truth, ANSWERS - int(page.inner_text("#count")))
            page.get_by_role("button", name="Spot check").click()
            answer(page, truth, SPOT_CHECKS)
            page.get_by_role("button", name="Finish").click()
            expect(page.locator("#saved")).to_contain_text("Saved")
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate()
    subprocess.run([*HAR_AL, *summary], cwd=folder, check=True)
    page.goto((folder / "summary" / "summary.html").as_uri())
    save(between(page, "h1", "table.rows >> nth=0"), "summary")
    save(between(page, "h2:text('Methods paragraph')", ".methods"), "methods")


def compare_methods(page: Page, folder: Path) -> None:
    for block in blocks("tutorials/compare-methods.md"):
        if block.file:
            (folder / block.file).write_text(block.code)
        for words in (words for words in block.commands if words[0] == "sweep"):
            subprocess.run([*HAR_AL, *words], cwd=folder, check=True)
    page.goto((folder / "runs" / "compare" / "report.html").as_uri())
    save(between(page, "h2:text('Methods by data sets')", "img >> nth=0"), "comparison")


def answer(page: Page, truth: pl.DataFrame, count: int, then_until: str | None = None) -> None:
    """Answer `count` questions with their true labels, and then more until one is rightly taken for `then_until`."""
    while True:
        expect(page.locator("body")).to_have_attribute("aria-busy", "false")
        asked = page.evaluate("import('./page/app.js').then((module) => module.app.question)")
        middle = (asked["start"] + asked["end"]) / 2
        around = truth.filter(pl.col("start") <= middle, pl.col("end") > middle, recording=asked["recording"])
        label = around["label"].first()
        suggested = (asked["suggestion"] or {}).get("label")
        if count <= 0 and (then_until is None or then_until == label == suggested):
            return
        with page.expect_response("**/api/answer"):
            (page.locator("#cards button", has_text=label) if label else page.locator("#cant-tell")).click()
        page.wait_for_timeout(500)  # A person's pace, at which the model keeps up.
        count -= 1


def between(page: Page, first: str, last: str) -> bytes:
    """A screenshot from the top of one element to the bottom of another."""
    top, bottom = (page.locator(selector).bounding_box() for selector in (first, last))
    height = bottom["y"] + bottom["height"] - top["y"]
    clip = {"x": top["x"] - 16, "y": top["y"] - 16, "width": top["width"] + 32, "height": height + 32}
    return page.screenshot(clip=clip, full_page=True)


def save(screenshot: bytes, name: str) -> None:
    """Keep the file small with a palette."""
    image = Image.open(io.BytesIO(screenshot)).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    image.save(DOCS / "images" / f"{name}.png", optimize=True)


def main(chosen: Sequence[str]) -> None:
    tutorials = {"label-a-study": label_a_study, "compare-methods": compare_methods}
    expect.set_options(timeout=300_000)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": WIDTH, "height": 720})
        page.set_default_timeout(300_000)
        for name in chosen or tutorials:
            with tempfile.TemporaryDirectory() as folder:
                tutorials[name](page, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
