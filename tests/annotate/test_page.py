"""The page in real Chromium, against the real command."""

import resource
import shutil
from pathlib import Path

import polars as pl
import pytest
from playwright.sync_api import expect

import har_al
from har_al.ledger import Ledger

MARKUP = "<img src=x onerror=alert(1)>"
CLASSES = [*(f"class{number}" for number in range(1, 11)), "<b>eleventh</b>"]


def test_a_session_from_a_cold_start(annotator, launch, unlabelled, tmp_path):
    page = (person := annotator()).page
    data, out = shutil.copytree(unlabelled, tmp_path / "data"), tmp_path / "out"
    for table in data.iterdir():
        table.rename(data / f"{MARKUP}{table.name}")
    process, client = launch("--data", data, "--classes", *CLASSES, "--out", out)
    page.goto(f"{client.origin}/?token={client.token}")
    expect(page.locator("#preparation")).to_be_visible()
    expect(page.locator("#place")).to_contain_text(f"Person {MARKUP}p")
    person.idle()
    page.fill("#who", "Ana")
    page.keyboard.press("Enter")

    person.press("1", answers=1)
    second = page.inner_text("#place")
    person.press("2", answers=2)
    assert page.inner_text("#place") != second
    person.press("z", answers=1)
    expect(page.locator("#place")).to_have_text(second)
    person.press("q", answers=2)
    person.press("x", answers=3)

    page.mouse.move(*person.point("#signals", 0.1))
    page.mouse.down()
    page.mouse.move(*person.point("#signals", 0.9), steps=3)
    page.mouse.up()
    expect(page.locator("#prompt")).to_contain_text("this stretch")
    page.keyboard.press("n")
    page.keyboard.type(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator(".card b").last).to_have_text(MARKUP)
    expect(page.locator("#adding")).to_be_hidden()
    person.idle()
    person.press("w", answers=4)

    client.refitted()
    person.press("0", answers=5)
    expect(page.locator("#accept")).to_contain_text("Suggested")
    page.keyboard.press("h")
    asked = page.inner_text("#place")
    page.reload()
    expect(page.locator("#place")).to_have_text(asked)
    expect(page.locator("#count")).to_have_text("5")
    expect(page.locator("#accept")).to_be_hidden()
    person.idle()

    limits = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100, limits[1]))  # As on a full disk.
    page.keyboard.press("3")
    expect(page.locator("#alert")).to_contain_text("Not saved")
    assert (page.inner_text("#place"), page.inner_text("#count")) == (asked, "5")
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, limits)
    person.press("3", answers=6)
    expect(page.locator("#alert")).to_be_hidden()

    page.click("nav >> text=Spot check")
    expect(page.locator("#prompt")).to_contain_text("Spot check")
    person.idle()
    person.press("4", answers=7)
    expect(page.locator("#checks")).to_contain_text("of 1 random window")
    page.click("nav >> text=Recordings")
    expect(page.locator("#timelines .timeline:visible")).to_have_count(3)
    page.mouse.click(*person.point("#timelines > :last-child canvas", 0.5))
    person.idle()
    person.press("5", answers=8)

    page.click("#finish")
    for name in ("labels.csv", "model.ckpt", "answers.csv"):
        with page.expect_download() as download:
            page.click(f"a:text('{name}')")
        assert Path(download.value.path()).read_bytes() == (out / name).read_bytes()
    answers = pl.read_csv(out / "answers.csv")
    assert answers["label"].to_list() == ["class1", CLASSES[10], None, MARKUP, "class10", "class3", "class4", "class5"]
    assert set(answers["who"]) == {"Ana"}
    assert answers["end"][3] - answers["start"][3] > 8
    assert (answers["recording"][-1], answers["start"][-1]) == (f"{MARKUP}p3", pytest.approx(60 - 1.28, abs=0.5))
    assert har_al.Model.load(out).classes == (*CLASSES, MARKUP)
    assert page.locator("img").count() == 1

    process.kill()
    expect(page.locator("#alert")).to_contain_text("can't be reached")


def test_the_video_keeps_to_the_question_and_its_offset(annotator, serve_page, unlabelled, tmp_path, until):
    page = (person := annotator()).page

    def video_time():
        return page.evaluate("document.querySelector('video').currentTime")

    def rests_at(offset):
        start = client.question(tab=page.evaluate("sessionStorage.tab"))["start"]
        until(lambda: video_time() == pytest.approx(start + offset, abs=0.01))
        return start

    data = shutil.copytree(unlabelled, tmp_path / "data")
    for name in ("p1", "p2", "p3"):
        shutil.copy(Path(__file__).with_name("grey.webm"), data / f"{name}.webm")
    client = serve_page(data=str(data / "p1.csv"))
    page.goto(client.address)
    person.idle()
    start = client.question(tab=page.evaluate("sessionStorage.tab"))["start"]
    until(lambda: start + 0.1 < video_time() < start + 2.56)  # It plays.
    page.keyboard.press("Space")
    person.press("1", answers=1)
    rests_at(0)
    page.fill("#offset", "12.5")
    page.keyboard.press("Enter")
    rests_at(12.5)

    client = serve_page(data=str(data))
    page.goto(client.address)
    person.idle()
    page.click("nav >> text=Recordings")
    page.mouse.click(*person.point("#timelines > :first-child canvas", 0.25))
    expect(page.locator("#offset")).to_have_value("12.5")
    until(lambda: abs(video_time() - 30 - 12.5) < 1.5)


def test_the_page_says_when_retraining_fails(annotator, serve_page, monkeypatch, tmp_path):
    page = (person := annotator()).page
    client = serve_page()
    page.goto(client.address)
    person.idle()
    with monkeypatch.context() as patch:
        patch.setattr("har_al.learners.Linear.fit", lambda *_: 1 / 0)
        person.press("1", answers=1)
        expect(page.locator("#alert")).to_contain_text("Retraining failed: ZeroDivisionError")
        person.press("2", answers=2)
        client.refitted()
    assert len(Ledger(tmp_path / "out/ledger.sqlite").answers()) == 2
    page.click("#retry")
    expect(page.locator("#alert")).to_be_hidden()
