"""An afternoon of labelling in real Chromium: classes, stretches, two annotators, the list, a phone and the demo."""

import json
import re
import time
from pathlib import Path

import polars as pl
import pytest
from playwright.sync_api import expect
from sklearn.metrics import cohen_kappa_score

from har_al.ledger import Ledger
from har_al.readers.labels.files import read_labels

MARKUP = "<img src=x onerror=alert(1)>"


def stretch(start, end, recording="p1"):
    return {"recording": recording, "start": start, "end": end}


def labels(client, name="labels.csv"):
    return pl.read_csv(client.get(f"files/{name}").raise_for_status().content)["label"]


def test_classes_are_renamed_merged_removed_and_restored(annotator, serve_page):
    classes = ("sit", "wlaking", "walking", "junk")
    client = serve_page(classes=classes)
    person = annotator(client.address, "Ana")
    page, cards = person.page, person.page.locator(".card b")
    for count, key in enumerate("1234.", start=1):
        person.press(key, count)
    page.click("#open-editing")
    page.fill("#new-name", "Walking")
    page.keyboard.press("Enter")
    person.sees("#editing [role=alert]", "'walking' is a class already")
    page.fill("#new-name", MARKUP)
    page.keyboard.press("Enter")
    expect(cards).to_have_text([MARKUP, "wlaking", "walking", "junk"])
    page.select_option("#edited", "wlaking")
    page.select_option("#merged-into", "walking")
    page.click("#merge")
    expect(cards).to_have_text([MARKUP, "walking", "junk"])
    page.select_option("#edited", "junk")
    page.once("dialog", lambda asked: asked.accept())
    page.click("#remove")
    person.counts(4)
    person.check_access()
    assert set(labels(client)) == {MARKUP, "walking", "not_worn"}

    client = serve_page(classes=classes)
    page.goto(client.address)
    person.idle()
    expect(cards).to_have_text([MARKUP, "walking"])
    page.click("#open-editing")
    page.get_by_label("Undo: removed").click()
    person.counts(5)
    page.get_by_label("Undo: merged").click()
    expect(cards).to_have_count(4)
    assert labels(client, "answers.csv").to_list() == [MARKUP, "wlaking", "walking", "junk", "not_worn"]


def test_the_suggestion_to_merge_two_classes_is_one_click(annotator, serve_page, study):
    client, windows = serve_page(classes=("strolling", *study.classes)), study.windows()
    majority, pure = study.labels.on(windows, study.classes)
    client.worker.going.clear()
    walking = windows.table(pure & (majority == study.classes.index("walking"))).to_dicts()
    for number, window in enumerate(walking[:24]):
        client.answer(window, ("strolling", "walking")[number % 2])
    client.answer(windows.table(pure & (majority == 0)).to_dicts()[0], study.classes[0])
    client.worker.going.set()
    person = annotator(client.address, "Ana")
    person.sees("#suggestions", "don't separate 'strolling' from 'walking'")
    person.check_access()
    person.page.click("text=Merge “strolling” into “walking”")
    expect(person.page.locator(".card b")).to_have_text(list(study.classes))
    expect(person.page.locator("#suggestions")).to_be_hidden()
    assert (labels(client, "answers.csv") == "walking").sum() == 24


def test_a_question_shows_its_cues_and_diary_and_its_edges_move(annotator, serve_page, study, tmp_path):
    (diary := tmp_path / "diary.csv").write_text(
        "recording,start,end,label\n" + "".join(f"p{n},0,120,errands\n" for n in "123")
    )
    client = serve_page(diary=str(diary), propose_stretch=True)
    client.asks_next(40)
    person = annotator(client.address, "Ana")
    page, tab = person.page, person.page.evaluate("sessionStorage.tab")
    question = client.question(tab=tab)
    person.sees("#postures", f"{question['cues']['postures'][0]['tilt']}°")
    person.sees("#intensity", f"{question['cues']['intensity']} mg")
    person.sees("#remarks", "Diary: errands")
    expect(page.locator("#day canvas")).to_have_attribute("aria-label", re.compile("from 0:00 to 2:00"))
    assert person.edges() == list(question["stretch"].values())

    page.keyboard.press(",")
    assert person.edges() == [question["start"], question["end"]]
    x, y = person.point("#edge-start", 0.7)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 60, y, steps=2)
    page.mouse.up()
    for key in ("]", "ArrowLeft", "ArrowRight"):  # It can't move into the window that was asked about.
        page.keyboard.press(key)
    start, end = person.edges()
    assert (start < question["start"] - 1, end) == (True, pytest.approx(question["end"] + 1.28))
    person.press("3", 1)
    assert Ledger(tmp_path / "out/ledger.sqlite").answers().select("start", "end").rows() == [(start, end)]
    expect(page.locator(".card .summary").nth(2)).to_contain_text("mg")
    person.press("z", 0)
    assert person.edges() == [start, end]


def test_two_browsers_that_disagree_give_a_conflict_and_scikit_learn_s_kappa(annotator, serve_page, tmp_path):
    client, keys, places = serve_page(double_coding=1.0), {"Ana": "112334", "Bo": "112335"}, []
    ana = annotator(client.address, "Ana")
    for count, key in enumerate(keys["Ana"], start=1):
        places.append(ana.page.inner_text("#place"))
        ana.press(key, count)
    client.refitted()
    bo = annotator(client.address, "Bo")
    for count, (key, place) in enumerate(zip(keys["Bo"], places, strict=True), start=7):
        bo.sees("#prompt", "Second opinion")
        assert bo.page.inner_text("#place") == place
        expect(bo.page.locator("#accept")).to_be_hidden()
        if count == 12:  # The only example of Ana's answer would be this very stretch.
            expect(bo.page.locator(".card .summary").nth(3)).to_be_empty()
        bo.press(key, count)
    assert "Second opinion" not in bo.page.inner_text("#prompt")

    kappa = cohen_kappa_score(*map(list, keys.values()))
    assert client.look("agreement")["kappa"] == pytest.approx(kappa)
    ana.sees("#conflict-count", "1")
    ana.view("Team")
    ana.sees("#kappa", f"{kappa:.2f}")
    ana.sees("#conflicts", "Ana said “climbing_stairs”, Bo said “running”")
    ana.check_access()
    assert not {"climbing_stairs", "running"} & set(labels(client))
    ana.page.click("#conflicts button")
    ana.sees("#prompt", "Bo said")
    ana.press("5", 13)
    ana.sees("#conflicts-note", "There are none")
    assert "running" in labels(client)
    assert f"kappa {kappa:.2f}" in Ledger(tmp_path / "out/ledger.sqlite").agreement().sentence()


def test_going_to_a_time_notes_the_list_and_exports_by_keyboard_alone(annotator, serve_page, study):
    def reach(selector):
        while not page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            page.keyboard.press("Tab")

    def enter(selector, text=None):
        reach(selector)
        if text:
            page.keyboard.press("Control+a")
            page.keyboard.type(text)
        page.keyboard.press("Enter")

    client = serve_page()
    client.answer(stretch(0, 10), "running", who="Bo")
    person = annotator(client.address, "Ana")
    page = person.page
    page.keyboard.press("/")
    reach("#go-person")
    page.keyboard.type("p2")
    enter("#go-time", "9:00")
    person.sees("#going [role=alert]", "from 0:00 to 2:00")
    page.keyboard.press("Control+a")
    page.keyboard.type("1:05")
    enter("#go-length", "20")
    person.sees("#place", "Person p2 · 1:05.0")
    page.keyboard.press(";")
    enter("#note", f"={MARKUP}")
    person.sees("#remarks", f"Ana: ={MARKUP}")
    person.press("1", 2)

    enter("nav [data-mode=list]")
    expect(page.locator("#rows li")).to_have_count(3)
    person.check_access()
    reach("#filter-who")
    page.keyboard.type("Bo")
    expect(page.locator("#rows li")).to_have_count(1)
    reach("#rows select")
    page.keyboard.press("ArrowUp")
    person.sees("#rows", "changed by Ana")
    enter("#rows button:last-child")
    person.counts(1)
    enter("#list-undo")
    person.counts(2)

    enter("#finish")
    person.sees("#saved", "Saved in")
    reach("#only-given")
    page.keyboard.press("Space")
    files = {}
    for name in ("notes.csv", "labels.eaf", "labels.json"):
        with page.expect_download() as download:
            enter(f"a[href*='{name}']")
        files[name] = Path(download.value.path()).rename(Path(download.value.path()).with_name(name))
    assert pl.read_csv(files.pop("notes.csv")).rows() == [("p2", 65, 85, f"'={MARKUP}", "Ana")]
    for file in files.values():
        read = read_labels(file, study.recordings).classes.table.rows()
        assert read == [("p1", 0, 10, "climbing_stairs"), ("p2", 65, 85, "sitting")]
    assert "acc_x" in json.loads(files["labels.json"].read_text())[0]["data"]["series"]


def test_every_view_works_by_touch_on_a_phone_at_another_address(annotator, serve_page):
    client = serve_page(host="127.0.0.2")
    client.asks_next(40)
    person = annotator(client.address, phone=True)
    page, touch = person.page, person.page.context.new_cdp_session(person.page)
    assert client.address.startswith("http://127.0.0.2:")
    page.tap("#keep-name")
    before, (x, y) = person.edges(), person.point("#edge-end", 0.3)
    began = time.time() - 1.5  # A slow drag. A quick one is a fling, and Chromium drops the tap that follows a fling.
    for step, (kind, points) in enumerate((("Start", [0]), ("Move", [20]), ("Move", [50]), ("End", []))):
        event = {"type": f"touch{kind}", "touchPoints": [{"x": x + further, "y": y} for further in points]}
        touch.send("Input.dispatchTouchEvent", event | {"timestamp": began + step / 2})
    assert person.edges()[1] > before[1] + 1
    for count in (1, 2):
        box = page.locator(".card").nth(count).bounding_box()
        assert (box["y"] + box["height"] < 844, box["height"] >= 44) == (True, True)
        page.locator(".card").nth(count).tap()
        person.counts(count)
    client.refitted()
    for view in ("list", "team", "review", "check", "browse", "ask"):
        page.evaluate("scrollTo(0, 0)")
        page.tap(f"nav [data-mode={view}]")
        expect(page.locator("body")).to_have_attribute("data-mode", view)
        person.idle()
        assert page.evaluate("scrollY") == 0
        person.check_access()
    for button in ("#open-going", "#open-noting", "#add", "#finish"):
        page.tap(button)
        person.check_access()
        page.tap("dialog[open] [data-close]")


def test_the_demo_opens_a_guide_and_ends_with_a_score(
    annotator, launch, study, tables, oracle, until, tmp_path, monkeypatch
):
    monkeypatch.setenv("BROWSER", f"sh -c 'echo \"$0\" > {tmp_path}/opened' %s")
    flags = "--data", tables, "--representation", "Features", "--out", tmp_path / "out"
    _, client = launch(*flags, command=("demo", "--annotate"))
    person = annotator(until(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text().strip()))
    page, truth = person.page, oracle(study)
    person.sees("#guide[open]", "for your score")
    person.check_access()
    page.click("#guide [data-close]")
    expect(page.locator(".card .summary")).to_have_text([re.compile("mg")] * len(study.classes))
    person.check_access()
    names, right = page.locator(".card b").all_inner_texts(), 0
    for count in range(1, 7):
        label = truth(client.question(tab=page.evaluate("sessionStorage.tab")))
        right += bool(label)
        person.press(str(names.index(label) + 1) if label else "x", count)
        person.sees("#said", f"Right: {label}" if label else "Saved")
    name, start, end, _ = study.labels.table.filter(label="running").row(0)
    client.answer(stretch(start, end, name), "sitting")
    page.click("#finish")
    person.sees("#score", f"Your score: {right} of {right + 1} answers")
    given = pl.read_csv(client.get("files/labels.csv").content)["label"]
    majority, pure = study.labels.on(study.windows(), study.classes)
    accuracy = (given == pl.Series(study.classes).gather(majority)).fill_null(False).filter(pure).mean()
    assert client.look("score")["accuracy"] == pytest.approx(accuracy)
    page.reload()
    person.idle()
    expect(page.locator("#guide")).to_be_hidden()
