"""A loop that begins from weak labels."""

import numpy as np
import polars as pl
import pytest
import torch

from har_al import InputWarning
from har_al.active import HeadStart
from har_al.labellers import PseudoLabels, WeakLabeller
from har_al.labellers.weak.filtering import chance_right, most_confident
from har_al.learners import CNN
from har_al.pool import Answers
from har_al.representations import Features


class Hearsay(WeakLabeller):
    """The study's labels, with some classes under another's name or, for None, left out."""

    classes = ()

    def __init__(self, rows, **mistakes):
        self.rows, self.mistakes = rows, mistakes

    def label(self, recordings):
        return self.rows.with_columns(pl.col("label").replace(self.mistakes), confidence=0.9).drop_nulls()


@pytest.fixture
def begun(new_loop, study):
    def begun(name="loop", parts=None, **mistakes):
        return new_loop(name, weak_labeller=Hearsay(study.labels.table, **mistakes), **parts or {})

    return begun


def recall(loop, examples, name):
    predicted = loop.outcome.pool.probs[examples[name]].argmax(dim=1)
    return float((predicted == loop.classes.index(name)).float().mean())


def test_it_knows_the_classes_before_any_answer_and_says_from_where(begun, examples):
    loop = begun()
    assert loop.answers == 0
    assert min(recall(loop, examples, name) for name in loop.classes) > 0.8
    pure = sorted(at for ids in examples.values() for at in ids)
    assert (loop.labels()["source"] == "Hearsay").arg_true().to_list() == pure
    assert loop.ledger.pseudo_labels().filter(source="Hearsay")["confidence"].to_list() == [0.9] * len(pure)
    assert loop.ledger.answers().is_empty()


def test_questions_go_where_weak_labels_are_missing_but_for_spot_checks(begun):
    focused, free = (begun(str(focus), {"head_start": HeadStart(focus=focus)}, running=None) for focus in (1, 0))
    weak = focused.outcome.weak
    agreed = set(weak.ids[focused.outcome.pool.probs[weak.ids].argmax(dim=1) == weak.labels].tolist())
    assert not agreed & set(focused.ask(12))
    assert agreed & set(free.ask(12))
    assert len(set(focused.ask(1000))) == len(focused.windows)


@pytest.mark.parametrize("answer", ["sitting", None])
def test_an_answer_beats_a_weak_label(begun, examples, answer):
    loop, window = begun(), examples["running"][3]
    loop.tell([window], [answer])
    assert loop.labels().select("label", "source").row(window) == (answer, "person")
    assert window not in loop.outcome.pseudo_labels.ids


def test_a_few_answers_overturn_a_mistake_in_every_like_window(begun, examples):
    loop = begun(running="walking")
    assert recall(loop, examples, "running") == 0
    for name in ("running", "walking"):
        loop.tell(ids := [examples[name][at] for at in (3, len(examples[name]) // 2, -3)], [name] * len(ids))
    assert recall(loop, examples, "running") > 0.9
    assert recall(loop, examples, "walking") > 0.8
    assert loop.outcome.is_weak(torch.tensor(examples["sitting"])).float().mean() > 0.8


def test_weak_labels_that_are_all_wrong_end_up_costing_little(begun, new_loop, study, truth):
    wrong = dict(zip(study.classes, np.roll(study.classes, 1).tolist(), strict=True))
    scores = []
    for loop in (begun(**wrong), new_loop("plain")):
        for _ in range(4):
            loop.tell(ids := loop.ask(12), truth[ids])
        scores.append((loop.labels()["label"] == pl.Series(truth.tolist())).mean())
    assert scores[0] > scores[1] - 0.05


@pytest.mark.parametrize(
    "parts",
    [
        {"final_pseudo_labels": True, "labeller": None},
        {"learner": CNN(steps=2, widths=(4,)), "representation": Features()},
    ],
    ids=["final", "raw"],
)
def test_weak_labels_stay_open_to_questions_and_a_loop_resumes_alike(begun, truth, parts):
    loop = begun("same", parts)
    loop.tell(ids := loop.ask(4), truth[ids])
    assert loop.ask(4) == begun("same", parts).ask(4)
    if "final_pseudo_labels" in parts:
        assert len(loop.outcome.pool.candidates) == len(loop.windows) - 4


def test_labels_of_undeclared_classes_are_left_out_with_a_warning(begun, examples):
    with pytest.warns(InputWarning, match="Weak labels of jogging are left out.*--weak-labeller.names"):
        loop = begun(running="jogging")
    assert not loop.outcome.is_weak(torch.tensor(examples["running"])).any()


def test_no_weak_labels_at_all_is_a_plain_cold_start(begun, new_loop, study):
    assert begun(**dict.fromkeys(study.classes)).ask(5) == new_loop("plain").ask(5)


@pytest.mark.parametrize("n_classes", [2, 40])
def test_an_answer_that_agrees_leaves_weak_labels_standing(n_classes):
    ids = torch.arange(n_classes)
    weak = PseudoLabels(ids, ids, torch.ones(n_classes), torch.ones(n_classes))
    assert chance_right(weak, Answers(ids[:1], ids[:1]), torch.eye(n_classes), n_classes).min() > 0.5


def test_balancing_keeps_each_classes_most_confident():
    labels, confidences = torch.tensor([0] * 10 + [2] * 12 + [3] * 40), torch.rand(62)
    kept = most_confident(labels, confidences, ratio=1.3)
    assert labels[kept].bincount().tolist() == [10, 0, 12, 13]
    assert confidences[22:][kept[22:]].min() > confidences[22:][~kept[22:]].max()
