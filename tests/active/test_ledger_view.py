"""Answers belong to stretches of time, not to one grid or one data set."""

from dataclasses import replace

import pytest

from har_al import InputError
from har_al.errors import InputWarning
from har_al.signals import Intervals


def given(loop, source="person"):
    return loop.labels().filter(source=source).select("recording", "start", "end", "label").rows()


@pytest.mark.parametrize(
    ("seconds", "stretches"),
    [(1.28, [(12.8, 14.08), (13.44, 14.72), (14.08, 15.36)]), (4, [(12.0, 16.0)])],
    ids=["shorter", "longer"],
)
def test_an_answer_outlives_a_change_of_window_length(new_loop, study, seconds, stretches):
    new_loop().tell([10], ["walking"])
    loop = new_loop(windows=study.windows(seconds))
    assert given(loop) == [("p1", *stretch, "walking") for stretch in stretches]
    assert loop.answers == 1


def test_an_answer_outlives_added_and_removed_recordings(new_loop, study):
    p1, p2, p3 = study.recordings
    new_loop(windows=replace(study, recordings=(p2, p3)).windows()).tell([10], ["walking"])
    with pytest.warns(InputWarning, match="kept, unused: 1 about 'p2'"):
        assert given(new_loop(windows=replace(study, recordings=(p1, p3)).windows())) == []
    assert given(new_loop()) == [("p2", 12.8, 15.36, "walking")]


@pytest.mark.parametrize(("name", "is_a_place"), [("p1_wrist", True), ("thigh/p1", True), ("p9", False)])
def test_answers_about_a_missing_place_on_the_body_point_to_join_placements(new_loop, study, name, is_a_place):
    apart = replace(study.recordings[0], name=name)
    new_loop(windows=replace(study, recordings=(apart,)).windows()).tell([10], ["walking"])
    with pytest.warns(InputWarning, match=f"kept, unused: 1 about '{name}'") as caught:
        new_loop()
    assert any("join_placements false" in str(one.message) for one in caught) == is_a_place


def test_classes_may_be_added_and_reordered_but_not_dropped(new_loop):
    new_loop(classes=["a", "b"]).tell([0, 50], ["a", "b"])
    assert new_loop(classes=["c", "b", "a"]).outcome.pool.answers.labels.tolist() == [2, 1]
    with pytest.raises(InputError, match=r"ledger\.sqlite has answers of \['b'\]"):
        new_loop(classes=["a", "c"])


def test_imported_labels_cover_whole_windows_cost_nothing_and_yield_to_a_person(new_loop):
    loop, diary = new_loop(), Intervals.from_rows([("p2", 1.0, 7.0, "running")])
    loop.tell([94], ["walking"])
    loop.import_labels(diary)
    loop.import_labels(diary)
    assert given(loop, "imported") == [("p2", 1.28, 3.84, "running"), ("p2", 3.84, 6.4, "running")]
    assert given(loop) == [("p2", 2.56, 5.12, "walking")]
    assert (loop.answers, len(loop.ledger.answers())) == (1, 2)
    assert {93, 94, 95}.isdisjoint(loop.ask(1000))
