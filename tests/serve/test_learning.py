import time
from dataclasses import replace

import numpy as np
import onnxruntime
import pytest
import torch
from phone_messages import NINE, message

from har_al import Model
from har_al.datasets import Dataset
from har_al.features import Posture
from har_al.queries import Random, Stream
from har_al.representations import Features
from har_al.serve import activity, answers, training, training_set
from har_al.serve.classification import Classified, Latest, LiveClassifier, Moment
from har_al.serve.replay import Replay, replay
from har_al.signals import Intervals


def annotation(second, text):
    return message(second, more=[("annotation", {"text": text})], sensors=())


def taught(server, bout, to="ann"):
    """Four minutes of sitting and two of walking, which the weak labeller recognises without GPS."""
    server.play(bout("sitting", 240), to=to)
    server.play(bout("walking", 120), NINE + 300, to=to)
    server.work()


def test_weak_labels_alone_give_a_model_live_labels_and_minutes(server, bout):
    assert server.http.get(f"{server.addresses['ann']}/model.onnx").status_code == 404
    taught(server, bout)
    assert activity.minutes(server.db(), server.settings.day_of(NINE)) == [
        ("sitting", pytest.approx(4, abs=0.05)),
        ("walking", pytest.approx(2, abs=0.05)),
    ]
    for offset, label in ((600, "sitting"), (700, "walking")):
        server.play(bout(label, 8), NINE + offset, batch=1)
        server.work()
        live = server.state()["live"]
        assert (live["label"], live["end"]) == (label, pytest.approx(NINE + offset + 8))
    assert (server.row()["updates_taken"], server.row("bob")["has_model"], server.state()["minutes"]) == (1, False, [])


def test_old_samples_that_are_classified_again_are_neither_live_nor_asked_about(server, bout):
    taught(server, bout)
    with server.db().transaction():
        server.db().rows("DELETE FROM questions")
        server.db().update(contact=time.time() - 3600)
    person = server.service.people.named("ann")
    person.live, person.considered = None, (0, 0)
    server.manage("POST", "people/ann/signs", signs="ios")
    server.work()
    assert (server.state()["live"], server.state()["question"], server.row()["updates_taken"]) == (None, None, 2)
    assert server.row()["hours"] == pytest.approx(0.1)


def test_training_waits_until_enough_is_new(start, bout):
    server, counts = start(retrain_minutes=3), []
    for minute in range(7):
        server.play(bout("walking", 62 + minute), NINE + 100 * minute)
        server.work()
        counts.append(server.row()["updates_taken"])
    assert counts == [1, 2, 2, 3, 3, 3, 4]
    server.play(bout("walking", 20), NINE + 900)
    server.work()
    with server.db().transaction():
        server.db().update(contact=time.time() - 600)
    assert (server.row()["updates_taken"], server.row()["training_due"]) == (4, True)


def test_people_begin_at_the_starting_model_and_keep_what_it_knew(start, bout, tmp_path):
    taught(server := start(), bout)
    server = start(out=tmp_path / "second", init_from=server.out / "people/ann", rate=None)
    server.play(bout("sitting", 8))
    server.play(bout("walking", 8), to="bob")
    server.work()
    assert [server.state(name)["live"]["label"] for name in ("ann", "bob")] == ["sitting", "walking"]
    server.play(bout("walking", 70), NINE + 100)
    server.work()
    server.play(bout("sitting", 8), NINE + 200)
    server.work()
    assert (server.row()["updates_taken"], server.state()["live"]["label"]) == (1, "sitting")


def test_a_wearer_s_own_labels_outweigh_other_people_s_examples(start, bout, tmp_path):
    taught(server := start(), bout)
    first, chances = server.out / "people/ann", []
    walk = bout("walking", 55).segments[0].samples[25 * 35 :, :3]  # The annotated stretch.
    windows = np.stack([walk[at : at + 64].T for at in range(0, 448, 64)])
    for name, changes in {"default": {}, "equal": {"rehearsal_weight": 1.0}}.items():
        server = start(out=tmp_path / name, init_from=first, rate=None, weak_labeller=None, **changes)
        server.play(bout("walking", 120))
        with server.db().transaction():  # What was walking for the first wearer is cycling for this one.
            server.db().rows("INSERT INTO annotations VALUES (1, ?, 'cycling')", (NINE + 30) * 10**9)
        server.work()
        model = Model.load(server.out / "people/ann")
        probs = model.predict_proba(windows, rate=25, channels=model.channels)
        chances.append(float(probs[:, model.classes.index("cycling")].mean()))
    assert chances[0] > 0.9 > chances[1]


def test_a_starter_labels_a_phone_at_once_and_is_updated_for_its_person(start, bout):
    server = start(init_from="trunk", rate=None)
    server.play(bout("walking", 8))
    server.work()
    assert server.state()["live"]["label"] in ("walking", "stairs")
    server.play(bout("walking", 70), NINE + 100)
    server.work()
    server.play(bout("walking", 8), NINE + 200)
    server.work()
    assert (server.row()["updates_taken"], server.state()["live"]["label"]) == (1, "walking")
    assert "init_from: trunk-1" in (server.out / "config.yaml").read_text()


def test_an_answer_teaches_the_model_and_a_correction_corrects_it(start, bout):
    server = start(weak_labeller=None, classes=("still", "moving"))
    server.play(bout("walking", 25))
    server.work()
    question = server.state()["question"]
    assert (question["start"], question["end"]) == (NINE + 10, NINE + 20)
    assert "one of still, moving" in server.answer(question, "flying").text
    for offset, label in ((100, "still"), (200, "moving")):
        server.answer(question, label).raise_for_status()
        server.work()
        server.play(bout("walking", 8), NINE + offset)
        server.work()
        assert server.state()["live"]["label"] == label
    assert (server.row()["answers"], server.state()["question"]) == (1, None)


def test_annotations_that_name_a_class_count_as_answers(server):
    server.push(*(annotation(*one) for one in [(40, "running"), (0, " Walking "), (15, "=lunch"), (0, " Walking ")]))
    assert answers.answers(server.db(), server.settings.classes) == [
        (1, NINE + 5, NINE + 15, "walking"),
        (1, NINE + 45, NINE + 65, "running"),
    ]
    assert not server.row()["training_due"]
    server.push(*map(message, range(16)))
    assert server.row()["training_due"]
    assert ",'=lunch" in next(server.write().glob("ann/*/Annotation.csv")).read_text()


def test_an_update_that_is_worse_on_the_answers_is_not_taken(server, bout, monkeypatch):
    taught(server, bout)
    file = server.out / "people/ann/model.ckpt"
    before, good = file.read_bytes(), Model.load(file)
    monkeypatch.setattr(training, "_fit", lambda *_: replace(good, classes=good.classes[::-1]))
    with server.db().transaction():
        server.db().rows("INSERT INTO annotations VALUES (1, ?, 'sitting')", (NINE + 30) * 10**9)
    server.work()
    assert (server.row()["updates_declined"], file.read_bytes()) == (1, before)


def test_a_failure_is_shown_and_stops_nobody_else(server, bout):
    (server.out / "people/bob/model.ckpt").write_text("damaged")
    server.play(bout("walking", 20), to="bob")
    taught(server, bout)
    assert "is damaged" in server.row("bob")["failures"][0]
    assert server.state()["live"]["label"] == "walking"


def test_the_training_set_is_bounded(server, bout, monkeypatch):
    monkeypatch.setattr(training_set, "PER_CLASS", 2)
    server.play(bout("walking", 900), batch=120)
    server.work()
    weak = training_set.chosen_weak_labels(server.db(), {}, server.settings.classes)
    (recording,) = training_set.training_recordings(server.db(), weak, [], server.settings)
    assert server.db().value("SELECT count(*) FROM weak_labels") == 15
    assert [(segment.start, len(segment.samples)) for segment in recording.segments] == [(0, 1500), (840, 1500)]


def test_the_downloaded_model_agrees_with_the_server_and_is_tagged(start, bout):
    taught(server := start(representation=Features(Posture())), bout)
    address = f"{server.addresses['ann']}/model"
    reply = server.http.get(f"{address}.onnx").raise_for_status()
    session = onnxruntime.InferenceSession(reply.content)
    mixed = bout("walking", 8)
    mixed.segments[0].samples[120:] = bout("sitting", 8).segments[0].samples[120:]
    server.play(mixed, NINE + 600)
    server.work()
    samples = mixed.segments[0].samples[:, :3]
    windows = np.stack([samples[end - 64 : end].T for end in (136, 168, 200)])
    probs = session.run(None, {"windows": windows})[0].mean(axis=0)
    live = server.state()["live"]
    assert (live["label"], live["confidence"]) == (
        server.settings.classes[probs.argmax()],
        pytest.approx(probs.max(), abs=1e-3),
    )
    assert probs.max() < 0.99

    pmml = server.http.get(f"{address}.pmml").raise_for_status()
    known = {"If-None-Match": pmml.headers["ETag"]}
    assert (b"<PMML" in pmml.content, server.http.get(f"{address}.pmml", headers=known).status_code) == (True, 304)
    server.play(bout("walking", 400), NINE + 700, batch=120)
    server.work()
    newer = server.http.get(f"{address}.pmml", headers=known)
    assert (newer.status_code, newer.content != pmml.content) == (200, True)


def asked_about(server, scores, looking=True, weak_label=None):
    """Pass a moment with each score by the wearer, who answers every question. Returns the moments' positions."""
    person, asked = server.service.people.named("ann"), []
    server.push(message(0))
    for position, score in enumerate(scores):
        begins = NINE + 10.0 * position
        result = Classified(0, True, [Moment(begins, 1, 10, "walking", score)], Latest(1, begins + 10, "walking", 1))
        activity.store_classified(person, 0, result, server.settings, weak_label)
        if looking and (question := answers.show_question(person.db)):
            answers.record(person.db, question["id"], None, ())
            asked.append(position)
    return asked


def test_questions_keep_to_the_budget_are_spread_and_go_to_doubtful_moments(start):
    torch.manual_seed(0)
    scores = torch.rand(900)
    asked = asked_about(start(query=Stream(per_day=6, hours=2)), scores.tolist())
    assert len(asked) == 6
    assert np.diff(asked).min() >= 30
    assert scores[asked].mean() > 0.8


def test_questions_go_first_to_where_the_weak_label_is_missing_or_unlike_the_models(start, monkeypatch):
    monkeypatch.setattr(activity, "worth_asking", lambda scores, *_: scores > 0.5)
    missing, unlike, confirmed = {30: None, 60: None}, {180: "cycling"}, (40, 350)
    scores = [float(at in (60, *confirmed)) for at in range(360)]
    server = start(query=Stream(per_day=3, hours=1), init_from="thigh", rate=None)
    asked = asked_about(
        server, scores, weak_label=lambda one: (missing | unlike).get((one.start - NINE) / 10, "walking")
    )
    assert asked == [60, 180, 350]


def test_a_moment_gets_its_weak_label_at_once(server, bout):
    server.play(bout("walking", 120))
    labels = (
        LiveClassifier().weak_label(server.settings, server.db().folder, Moment(NINE + at, 1, 10, None, 0))
        for at in (110, 900)
    )
    assert list(labels) == ["walking", None]


def test_the_budget_is_renewed_at_midnight_where_the_study_is(start):
    server = start(query=Stream(Random(), per_day=1, hours=0.1), time_zone="Pacific/Honolulu")  # 09:00 UTC is 23:00.
    asked = asked_about(server, [0.0] * 450)
    assert [position // 360 for position in asked] == [0, 1]


def test_a_question_that_nobody_saw_lapses_and_costs_nothing(start, monkeypatch):
    server = start(query=Stream(per_day=1, hours=0.01))
    asked_about(server, [0.0] * 30, looking=False)
    assert answers.open_question(server.db())
    monkeypatch.setattr(time, "time", lambda now=time.time(): now + answers.OPEN_FOR + 1)
    assert server.state()["question"] is None
    assert activity.questions_shown(server.db(), server.settings.day_of(NINE)) == 0


def test_a_replay_answers_from_its_labels(server, bout):
    recording = bout("walking", 25)
    dataset = Dataset("walk", (recording,), Intervals.from_rows([(recording.name, 0, 25, "walking")]))
    how = Replay(speed=0, batch=5, start="2024-03-05T09:00Z", answer=True, repeat=1, shuffle=3)
    assert replay(dataset, server.addresses["ann"], how) == (10, 0)
    server.work()
    assert replay(dataset, server.addresses["ann"], how) == (10, 1)
    assert answers.answers(server.db(), ["walking"]) == [(1, NINE + 10, NINE + 20, "walking")]
    assert server.row()["hours"] * 3600 == pytest.approx(25)
