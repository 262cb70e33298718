"""In real Chromium: one press does one thing, the page hides what must stay blind, and Finish tells the truth."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect


def stretch(start, end, recording="p1"):
    return {"recording": recording, "start": start, "end": end}


def slow_double_click(page, selector):
    """The second half comes when the first has had its effect."""
    box = page.locator(selector).first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        page.wait_for_timeout(300)


@pytest.fixture
def filmed(unlabelled, tmp_path):
    (data := tmp_path / "data").mkdir()
    shutil.copy(unlabelled / "p1.csv", data)
    shutil.copy(Path(__file__).with_name("grey.webm"), data / "p1.webm")
    return str(data)


def test_a_double_click_does_one_thing_and_removing_a_class_asks(annotator, serve_page):
    client = serve_page()
    person = annotator(client.address, "Ana")
    page, asked = person.page, []
    page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.dismiss()))
    slow_double_click(page, ".card")
    person.counts(1)
    for count in (2, 3):
        person.press("2", count)
    person.view("Answers")
    slow_double_click(page, "#rows li button:last-child")
    person.counts(2)
    person.sees("#changed", "Deleted: standing")
    page.click("#open-editing")
    slow_double_click(page, "#merge")
    expect(page.locator("#class-changes li")).to_have_count(1)
    page.click("#remove")
    assert (asked, client.look("state")["answers"]) == (["Remove “standing” and its 2 answers?"], 2)
    page.click("#editing [data-close]")
    page.keyboard.press("Enter")  # The focus is not on the button that opened it.
    expect(page.locator("#editing")).to_be_hidden()
    person.view("Questions")
    page.keyboard.press("1")  # The merged class's key does nothing, and the others keep theirs.
    person.press("3", 3)
    person.sees("#said", "Saved: walking")


def test_undo_keeps_to_its_tab_and_says_what_it_did(annotator, serve_page):
    serve_page().answer(stretch(0, 9), "not_worn", who="Ana", tab="yesterday")
    person = annotator(serve_page().address, "Ana")
    person.press("z", 1)
    person.sees("#alert", "in this tab")
    person.press("2", 2)
    person.view("Answers")
    person.page.fill("#filter-text", "not worn")
    expect(person.page.locator("#rows li")).to_have_count(1)
    person.page.click("#list-undo")
    expect(person.page.locator("#changed")).to_be_visible()
    person.sees("#changed", "Undone: standing, Person p")


def test_names_second_opinions_and_a_conflict_that_two_people_settle(annotator, serve_page):
    client = serve_page(double_coding=1.0)
    ana = annotator(client.address)
    ana.press("1", 1)
    ana.page.fill("#who", "Ana")
    ana.page.keyboard.press("Enter")
    ana.view("Team")
    ana.sees("#annotators", "Ana: 1 answer")
    bo = annotator(client.address, "Bo")
    bo.view("Answers")
    bo.sees("#rows", "Hidden until your second opinion")
    assert "sitting" not in bo.page.inner_text("#rows")
    assert not any(client.look("timeline", who="Bo", **stretch(0, 120, name))["given"] for name in ("p1", "p2", "p3"))
    bo.view("Questions")
    bo.press("2", 2)
    bo.page.click("#finish")
    bo.sees("#finish-notes", "1 conflict")
    bo.page.keyboard.press("Escape")
    bo.view("Team")
    for person in (ana, bo):
        person.page.click("#conflicts button")
        person.sees("#prompt", "Bo said")
        person.idle()
    ana.press("1", 3)
    bo.page.keyboard.press("2")
    bo.sees("#alert", "Ana has settled this meanwhile, as “sitting”")
    ana.view("Answers")
    expect(ana.page.locator("#rows li", has_text="replaced by a later answer")).to_have_count(2)


def test_finish_offers_no_model_without_answers_and_names_what_is_missing(annotator, serve_page, study):
    client = serve_page()
    person = annotator(client.address, "Ana")
    page = person.page
    page.click("#finish")
    person.sees("#finish-notes", "There is no model yet")
    expect(page.get_by_role("link", name="model.ckpt")).to_be_hidden()
    page.keyboard.press("Escape")
    failed = page.context.new_page()
    failed.goto(f"{client.origin}/api/files/model.ckpt")
    expect(failed.get_by_role("alert")).to_have_text("There is no model yet, since no answer names a class.")
    for label in ("sitting", "walking"):
        name, start, end, _ = study.labels.table.filter(label=label).row(0)
        client.answer(stretch(start, end, name), label)
    client.refitted()
    client.answer(client.question(mode="check"), "sitting")
    client.change("class", name="hopping")
    client.answer(stretch(0, 3, "p3"), "hopping")
    person.sees("#checks-wanted", "came before “hopping” was added")
    page.click("#finish")
    person.sees("#finish-notes", "no example of “standing”, “climbing_stairs”, “running”")
    person.check_access()


def test_a_spot_check_shows_no_prediction_and_one_that_was_looked_up_is_not_blind(annotator, serve_page):
    client = serve_page()
    client.answer(stretch(0, 50), "not_worn")
    client.answer(stretch(50, 100), "sitting")
    client.refitted()
    person = annotator(client.address, "Ana")
    page = person.page
    person.view("Recordings")
    page.wait_for_timeout(500)
    page.mouse.click(*person.point("#timelines > :first-child canvas", 75 / 120))  # On the word "sitting".
    person.sees("#prompt", "this stretch of 50 s")
    person.view("Spot check")
    drawn = """async () => {
        const { runs } = await import("./page/drawing.js"), pen = document.querySelector("#signals").getContext("2d");
        return runs(pen, { given: [], machine: [[0, 500, -3]] }, (x) => x, 0, 20, { machine: false }).length }"""
    assert page.evaluate(drawn) == 0
    person.press("1", 3)
    person.view("Recordings")
    assert page.evaluate(drawn) == 1
    person.view("Spot check")
    person.press("1", 4)
    assert [check.is_blind for check in client.session.store.said.all_checks] == [True, False]


def test_on_a_phone_the_video_and_whole_words_are_in_sight_and_an_offset_reaches_it(annotator, serve_page, filmed):
    client = serve_page(data=filmed, classes=("vacuuming", "Treppensteigen", "stair climbing"))
    page = annotator(client.address, phone=True).page
    box = page.locator("#video").bounding_box()
    assert box["y"] + box["height"] < 400
    fits = "(nodes) => nodes.map((one) => one.scrollWidth <= one.clientWidth && one.clientHeight < 16)"
    assert page.locator(".card b").evaluate_all(fits)[:2] == [True, True]
    assert page.locator("#keep-name").evaluate("(one) => one.scrollWidth <= one.clientWidth")
    client.change("offset", recording="p1", seconds=7.5)
    expect(page.locator("#offset")).to_have_value("7.5")
