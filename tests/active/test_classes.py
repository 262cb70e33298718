"""Changing a loop's classes, and answers that conflict."""

import polars as pl
import pytest

from har_al.errors import InputError
from har_al.ledger.actions import Act, Answer
from har_al.signals import Intervals


def test_a_renamed_class_keeps_its_labels_and_its_new_name_when_opened_again(told, new_loop, study):
    loop = told()
    before = loop.labels()
    loop.rename_class("walking", "strolling")
    expected = before.with_columns(pl.col("label").replace("walking", "strolling"))
    for one in (loop, new_loop(), new_loop(classes=loop.classes)):
        assert one.model.classes == tuple(name.replace("walking", "strolling") for name in study.classes)
        assert one.labels().equals(expected)
    with pytest.raises(InputError, match="Check the spelling"):
        loop.tell([0], ["walking"])


@pytest.mark.parametrize("new", ["walking", None])
def test_a_typo_that_is_merged_or_removed_leaves_no_label(told, study, examples, new):
    loop = told(classes=[*study.classes, "wlaking"])
    loop.tell(examples["walking"][:1], ["wlaking"])
    assert "wlaking" in loop.labels()["label"]
    loop.rename_class("wlaking", new)
    assert set(loop.labels()["label"]) == set(loop.classes) == set(study.classes)
    assert loop.answers == len(study.classes) + bool(new)


def test_a_file_s_labels_and_a_checkpoint_s_weights_follow_a_rename(told, new_loop):
    told("first").save()
    loop, diary = new_loop(init_from=new_loop("first").out), Intervals.from_rows([("p1", 0, 9, "sitting")])
    before = loop.labels()["label"]
    loop.rename_class("sitting", "seated")
    assert loop.labels()["label"].equals(before.replace("sitting", "seated"))
    for _ in range(2):
        loop.import_labels(diary)
    assert loop.ledger.answers()["label"].to_list() == ["seated"]


def test_a_conflict_is_neither_learned_nor_asked_nor_labelled_until_it_is_settled(told):
    def say(who, label, **detail):
        loop.record([Act(who, who, detail, Answer("p2", 0, 2.56, label))])
        pool, window = loop.outcome.pool, loop.windows.of("p2").start
        return window in pool.answers.ids, window in pool.candidates, loop.labels().row(window)[3::2]

    loop = told()
    assert say("Ana", "sitting", independent=True) == (True, False, ("sitting", "person"))
    assert say("Bo", "running", independent=True) == (False, False, (None, "conflict"))
    assert say("Cy", "running") == (True, False, ("running", "person"))


def test_stretches_of_two_classes_that_look_alike_bring_the_advice_to_merge_them(new_loop, study):
    loop = new_loop(classes=["sitting", "standing", "this", "that"])
    bouts = study.labels.table.filter(~pl.col("label").is_in(["sitting", "standing"]))
    answers = [
        Answer(*bout[:3], ("this", "that")[number % 2]) for number, bout in enumerate(bouts.sort("label").rows())
    ]
    loop.record([Act(str(number), "Ana", {}, answer) for number, answer in enumerate(answers)])
    assert len(loop.outcome.pool.answers.ids) > 3 * len(answers)
    (advice,) = loop.advice()
    assert (advice.merge, f"of their {len(answers)} " in advice.text) == (("this", "that"), True)


def test_the_only_two_classes_are_never_to_be_merged(new_loop, study):
    loop, bouts = new_loop(classes=["this", "that"]), study.labels.table.sort("label").rows()
    loop.record([Act(str(at), "Ana", {}, Answer(*bout[:3], loop.classes[at % 2])) for at, bout in enumerate(bouts)])
    (advice,) = loop.advice()
    assert (advice.merge, "merg" in advice.text) == (None, False)


def test_a_checkpoint_s_classes_follow_an_exchange_of_names(told, new_loop):
    told("first").save()
    loop = new_loop(init_from=new_loop("first").out)
    before = loop.labels()["label"]
    for old, new in (("sitting", "x"), ("running", "sitting"), ("x", "running")):
        loop.rename_class(old, new)
    assert loop.labels()["label"].equals(before.replace({"sitting": "running", "running": "sitting"}))
