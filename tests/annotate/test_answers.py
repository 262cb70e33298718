"""Asking and answering, through the API."""

import io
from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
from scipy.stats import binomtest

from har_al.learners import Linear
from har_al.ledger import Ledger


def stretch(start, end, recording="p1"):
    return {"recording": recording, "start": start, "end": end}


def key(question):
    return question["recording"], question["start"]


def table(client, name):
    return pl.read_csv(io.BytesIO(client.get(f"files/{name}").raise_for_status().content))


def on_the_timeline(client, question):
    """The model's label at the middle of a question. `labels.csv` may differ, since it prefers a pseudo-label."""
    middle = (question["start"] + question["end"]) / 2
    bouts = client.session.fit.bouts.filter(recording=question["recording"])
    return bouts.filter(pl.col("start") <= middle, pl.col("end") > middle)["label"].item()


@pytest.fixture
def truth(study, oracle):
    return oracle(study)


@pytest.fixture
def taught(serve_page, study):
    """A session that has been told one window of each class."""
    client = serve_page()
    for name, start, _, label in study.labels.table.filter(pl.col("end") - pl.col("start") > 7).unique("label").rows():
        client.answer(stretch(start + 2, start + 4, name), label)
    client.refitted()
    return client


def test_tabs_get_different_questions_and_each_answer_says_who_gave_it(serve_page):
    client = serve_page()
    first, second = client.question(tab="a"), client.question(tab="b")
    assert key(first) != key(second)
    assert (key(client.question(tab="a")), first["suggestion"]) == (key(first), None)
    client.answer(first, "walking", tab="a", who="Ana")
    client.answer(second, None, tab="b", who="=Bo")
    assert table(client, "answers.csv").select("label", "who").rows() == [("walking", "Ana"), (None, "'=Bo")]
    assert key(client.question(tab="a")) not in (key(first), key(second))


def test_questions_keep_coming_while_a_refit_is_stuck(serve_page, truth):
    client, asked = serve_page(), set()
    client.worker.going.clear()
    state = {"question": client.question()}
    for _ in range(40):  # More than the queue holds.
        asked.add(key(question := state["question"]))
        state = client.answer(question, truth(question), then_ask=True)
    assert (len(asked), state["answers"], state["fitted"]) == (40, 40, 0)
    client.worker.going.set()
    assert client.refitted()["spread_share"] > 0.3


def test_a_request_sent_again_changes_nothing_even_after_a_restart(serve_page, tmp_path):
    for _ in range(2):
        client = serve_page()
        for _ in range(2):
            client.answer(stretch(0, 3), "walking", id="1")
            client.answer(stretch(9, 12), "sitting", id="2")
            client.change("undo", id="3")
            client.change("class", id="4", name="hopping")
    assert Ledger(tmp_path / "out/ledger.sqlite").answers()["label"].to_list() == ["walking"]
    refused = client.post("answer", json=stretch(0, 3) | {"id": "1", "label": "running"})
    assert "was used for something else" in refused.json()["error"]


def test_undo_takes_back_one_s_own_answer_as_if_it_had_never_been_given(taught):
    client, before = taught, table(taught, "labels.csv")
    question = client.question(tab="a")
    client.answer(question, "running", tab="a")
    client.answer(stretch(50, 60), "walking", tab="b")
    client.refitted()
    assert client.change("undo", tab="a")["label"] == "running"
    assert key(client.question(tab="a")) == key(question)
    assert client.post("undo", json={"id": "x", "tab": "a"}).status_code == 400
    assert client.refitted()["answers"] == 6
    client.change("undo", tab="b")
    assert table(client, "labels.csv").equals(before)


def test_a_model_that_learned_an_undone_answer_suggests_nothing(taught):
    taught.answer(taught.question(), "running")
    taught.refitted()
    taught.worker.going.clear()
    taught.change("undo")
    assert taught.question()["suggestion"] is None
    taught.worker.going.set()
    taught.refitted()
    assert taught.question()["suggestion"]


def test_a_stretch_is_one_answer_that_labels_all_it_holds_and_teaches_a_few(serve_page):
    client = serve_page()
    assert client.answer(stretch(0, 100), "walking")["answers"] == 1
    client.answer(stretch(0, 2.56, "p2"), "sitting")
    labels = table(client, "labels.csv").filter(pl.col("end") <= 100, recording="p1")
    assert labels.select("label", "source").unique().rows() == [("walking", "person")]
    outcome = client.worker.learning._loop.outcome
    assert outcome.pool.answers.ids.tolist() == [4, 14, 24, 33, 43, 52, 62, 72, 92]
    assert min(outcome.pool.candidates.min(), outcome.pseudo_labels.ids.min()) == len(labels) == 77
    assert len(outcome.snapshot(2).predicted) == 3 * 92


def test_a_spot_check_judges_the_labels_that_stood_before_it(taught, truth):
    client, right = taught, 0
    for _ in range(6):
        client.refitted()
        question = client.question(mode="check")
        assert question["suggestion"] is None
        label, stood = truth(question) or "walking", on_the_timeline(client, question)
        client.answer(question, next(name for name in ("sitting", "running") if name != stood))
        client.refitted()
        client.change("undo")  # What the model made of the slip has no say.
        assert key(client.question(mode="check")) == key(question)
        client.answer(question, label)
        right += label == stood
    client.answer(client.question(mode="check"), None)
    client.answer(client.question(), "walking")
    found = client.refitted()["spot_check"]
    assert found.items() >= {"checked": 6, "right": right, "cant_tell": 1, "since": 1}.items()
    assert found["interval"][0] <= found["accuracy"] <= found["interval"][1] + 1e-9
    assert np.ptp(found["interval"]) >= 0.9 * np.ptp(binomtest(6, 6).proportion_ci(method="wilson"))


def test_a_wrong_answer_is_offered_for_review_once(serve_page, study):
    client, bouts = serve_page(), study.labels.table.filter(pl.col("end") - pl.col("start") > 12)
    for name, start, _, label in bouts.rows():
        client.answer(stretch(start + 1, start + 7, name), label)
    name, start, _, _ = bouts.filter(label="running").row(0)
    client.answer(stretch(start + 9, start + 10, name), "sitting")
    doubts = client.send_json("jobs/doubts")["doubts"]
    question = client.question(mode="review")
    assert (question["suggestion"]["answer"], question["suggestion"]["label"]) == ("sitting", "running")
    client.answer(question, "sitting")
    assert client.send_json("jobs/doubts")["doubts"] < doubts


def test_the_advice_comes_without_refitting_rounds_that_were_passed_over(serve_page, truth, monkeypatch):
    client, fits = serve_page(labeller=None), []
    monkeypatch.setattr(Linear, "fit", lambda *given, fit=Linear.fit: fits.append(1) or fit(*given))
    assert client.refitted()["settled"] is False
    for _ in range(5):
        client.worker.going.clear()
        for _ in range(25):
            client.answer(question := client.question(), truth(question))
        client.worker.going.set()
        state = client.refitted()
    assert state["settled"] is True
    assert len(fits) < 60


def test_another_session_takes_other_settings_and_keeps_answers_classes_and_labels(serve_page, tmp_path):
    client = serve_page(classes=("a", "b"))
    client.change("class", name="added")
    client.answer(stretch(12.8, 15.36), "b", who="Ana")
    client.answer(stretch(30, 40), "a", who="Ana", tab="old")
    (tmp_path / "diary.csv").write_text("recording,start,end,label\np2,0,20,noted\n")
    client = serve_page(classes=("c", "a"), window=1.28, labels=str(tmp_path / "diary.csv"))
    assert [one["name"] for one in client.refitted()["classes"]] == ["c", "a", "added", "b", "noted"]
    assert client.change("undo", who="Ana")["label"] == "a"
    given = table(client, "labels.csv").filter(pl.col("source").is_in(["person", "imported"]))
    assert given.group_by("label", maintain_order=True).len().rows() == [("b", 3), ("noted", 30)]


def test_a_failed_refit_is_told_and_answering_goes_on(serve_page):
    @dataclass(frozen=True)
    class Fragile(Linear):
        def fit(self, data, trainer, start=None):
            return super().fit(data, trainer, start) if len(data.labelled.ids) != 1 else 1 / 0

    client = serve_page(learner=Fragile())
    client.answer(client.question(), "walking")
    assert client.refitted()["failure"].startswith("Retraining failed: ZeroDivisionError")
    assert "Saving the labels and the model failed" in client.get("files/labels.csv").json()["error"]
    assert len(table(client, "answers.csv")) == 1
    client.answer(client.question(), "sitting")
    assert client.refitted()["failure"] is None
    assert len(table(client, "labels.csv").filter(source="person")) == 2


def test_timelines_and_examples_show_what_was_said(taught, study):
    client, number = taught, study.classes.index("sitting")
    client.answer(stretch(64, 76.8, "p3"), "sitting")
    client.refitted()
    runs = client.look("timeline", **stretch(0, 120, "p3"))
    assert [64, 76.8, number] in runs["given"]
    tiles = sorted(runs["given"] + runs["machine"])
    assert [run[0] for run in tiles[1:]] == pytest.approx([run[1] for run in tiles[:-1]])
    example = client.look("examples")[number][0]
    assert (example["recording"], example["start"]) == ("p3", 69.12)
    expected = study.recordings[2].segments[0].samples[1728:1792].T
    assert example["signals"][0]["values"] == pytest.approx(expected, abs=1e-3)
