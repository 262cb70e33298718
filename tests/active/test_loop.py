from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
import torch
from polars.testing import assert_frame_equal

import har_al
from har_al import InputError, Model
from har_al.labellers import Labeller, NearestNeighbours, PseudoLabels, SelfTraining
from har_al.learners import CNN, MLP, Linear, TrainerSettings
from har_al.learners.network import Supervised
from har_al.ledger import Ledger
from har_al.queries import BALD, Margin, Query, Random
from har_al.representations import Raw
from har_al.stopping import StablePredictions


def play(loop, truth, rounds, n=3):
    """Answer truthfully, and return the questions."""
    asked = []
    for _ in range(rounds):
        asked += (ids := loop.ask(n))
        loop.tell(ids, truth[ids])
    return asked


def test_a_few_answers_label_the_pool(told, truth):
    play(loop := told(), truth, rounds=8)
    assert (loop.round, loop.answers) == (9, 29)
    assert (loop.labels()["label"].to_numpy() == truth).mean() > 0.85


def test_an_answer_is_on_disk_before_tell_returns_and_before_any_fit(new_loop, monkeypatch):
    monkeypatch.delattr(Linear, "fit")
    loop = new_loop()
    loop.tell([1, 93], ["sitting", None])
    assert Ledger(loop.out / "ledger.sqlite").answers().rows() == [
        ("p1", 1.28, 3.84, "sitting", 1.0, "person", 1),
        ("p2", 1.28, 3.84, None, 1.0, "person", 1),
    ]


def test_ids_are_permanent_and_each_is_asked_once(new_loop, truth, windows):
    pool = [5, 40, 41, 100, 150, 200, 275]
    asked = play(loop := new_loop(pool=pool), truth, rounds=3)
    assert sorted(asked) == pool
    assert loop.labels().select("start", "label").rows() == list(zip(windows.start[pool], truth[pool], strict=True))
    assert loop.done
    assert loop.ask() == []


def test_the_questions_stand_until_they_are_answered_and_follow_the_seed(new_loop):
    loop = new_loop(query=Random())
    assert loop.ask(5) == loop.ask(5) != new_loop("other", query=Random(), seed=1).ask(5)


def test_ties_are_not_broken_by_time(new_loop):
    assert (np.diff(sorted(new_loop(query=Margin()).ask(6))) > 1).sum() >= 3


def test_cant_tell_counts_and_is_neither_asked_again_nor_labelled(told):
    loop = told()
    (asked,) = loop.ask()
    loop.tell([asked], [None])
    assert loop.answers == 6
    assert asked not in loop.ask(1000)
    assert loop.labels().select("label", "source").row(asked) == (None, "person")


def test_labels_say_where_they_came_from(told):
    loop = told(labeller=NearestNeighbours(k=2))
    labels, spread = loop.labels(), loop.ledger.pseudo_labels()
    assert labels.columns == ["recording", "start", "end", "label", "confidence", "source"]
    assert dict(labels["source"].value_counts().rows()) == {"person": 5, "NearestNeighbours": 10, "model": 261}
    assert_frame_equal(spread.drop("round"), labels.filter(source="NearestNeighbours"))


def test_saving_writes_the_latest_round_s_pseudo_labels_for_other_readers(told):
    loop = told(labeller=NearestNeighbours(k=2))
    loop.tell(loop.ask(1), [None])
    loop.save()
    stored = Ledger(loop.out / "ledger.sqlite").pseudo_labels()
    assert_frame_equal(stored, loop.labels().filter(source="NearestNeighbours").with_columns(round=pl.lit(2, pl.Int64)))


@dataclass(frozen=True)
class Overbearing(Labeller):
    """Calls every window class 0, answered or not."""

    def label(self, pool):
        ids = torch.arange(len(pool.inputs), device=pool.inputs.device)
        return PseudoLabels(ids, ids * 0, ids * 0 + 0.9, ids * 0 + 0.25)


def test_a_machine_never_overwrites_a_person(new_loop):
    loop = new_loop(labeller=Overbearing(), pool=[3, 4, 5])
    loop.tell([3, 4], ["running", None])
    expected = [("running", "person"), (None, "person"), ("sitting", "Overbearing")]
    assert loop.labels().select("label", "source").rows() == expected


def test_a_labellers_weights_reach_the_training_step(new_loop, monkeypatch):
    batches, step = [], Supervised.training_step
    monkeypatch.setattr(Supervised, "training_step", lambda self, batch: batches.append(batch) or step(self, batch))
    loop = new_loop(learner=MLP(steps=1), labeller=Overbearing(), pool=[3, 4, 5])
    loop.tell([3], ["running"])
    inputs = loop.outcome.pool.inputs
    assert batches[-1][0].equal(inputs[3:6])
    assert [column.tolist() for column in batches[-1][1:]] == [[4, 0, 0], [1, 0.25, 0.25]]


def test_a_pseudo_labelled_window_can_be_asked_about_unless_that_is_final(told):
    open_, final = (told(str(on), labeller=NearestNeighbours(k=2), final_pseudo_labels=on) for on in (False, True))
    spread = set(final.outcome.pseudo_labels.ids.tolist())
    assert len(spread) == 10
    assert spread <= set(open_.ask(1000))
    assert spread.isdisjoint(final.ask(1000))
    final.tell(final.ask(), ["sitting"])
    assert spread < set(final.outcome.pseudo_labels.ids.tolist())
    assert len(final.outcome.pseudo_labels.ids) == 12


def test_a_correction_also_corrects_what_spread_from_it(told, examples):
    corrected, right = (told(name, labeller=NearestNeighbours()) for name in ("corrected", "right"))
    window = examples["running"][0]
    corrected.tell([window], ["sitting"])
    misled = corrected.labels()
    for loop in (corrected, right):
        loop.tell([window], ["running"])
    assert (misled["label"] != right.labels()["label"]).sum() > 1
    assert_frame_equal(corrected.labels(), right.labels())
    assert corrected.ledger.answers()["label"].to_list()[-2:] == ["sitting", "running"]
    assert corrected.answers == 7


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"learner": MLP(steps=3), "query": BALD(2), "labeller": SelfTraining(0.2)},
        {"learner": CNN(steps=2, widths=(4,)), "query": BALD(2), "labeller": None, "warm_start": True},
        {"labeller": NearestNeighbours(), "final_pseudo_labels": True},
    ],
    ids=["linear", "lightning", "warm start", "final pseudo-labels"],
)
def test_a_new_loop_on_the_folder_carries_on_as_the_old_one_would(told, new_loop, truth, parts):
    unbroken = told("unbroken", **parts)
    asked = play(unbroken, truth, rounds=3)
    first = play(told("broken", **parts), truth, rounds=2)
    torch.rand(7)
    resumed = new_loop("broken", **parts)
    assert first + play(resumed, truth, rounds=1) == asked
    assert resumed.outcome.pool.probs.equal(unbroken.outcome.pool.probs)
    assert_frame_equal(resumed.labels(), unbroken.labels())


@pytest.mark.parametrize("warm_start", [False, True])
def test_only_a_warm_start_inherits_the_last_rounds_weights(told, truth, warm_start):
    loop = told(learner=MLP(steps=1), labeller=None, warm_start=warm_start)
    before = next(loop.model.classifier.parameters()).clone()
    play(loop, truth, rounds=1)
    assert torch.allclose(next(loop.model.classifier.parameters()), before, atol=0.01) == warm_start


def test_each_learner_gets_through_a_cold_start(new_loop, examples, each_learner):
    loop = new_loop(learner=each_learner)
    loop.tell(loop.ask(), [None])
    assert loop.doubts().is_empty()
    assert len(loop.ask(2)) == 2
    loop.tell(examples["running"][:1], ["running"])
    assert len(loop.ask(2)) == 2
    assert loop.labels()["label"].mode().to_list() == ["running"]


def test_the_stopping_rule_waits_for_its_minimum_also_after_a_resume(told, new_loop, truth):
    eager = StablePredictions(min_answers=12, span=1, tolerance=1)
    loop, verdicts = told(stopping=eager), {}
    for _ in range(3):
        play(loop, truth, rounds=1)
        verdicts[loop.answers] = loop.done, new_loop(stopping=eager).done
    assert verdicts == {8: (False, False), 11: (False, False), 14: (True, True)}


def test_doubts_find_planted_wrong_answers(new_loop, examples, truth):
    ids = [window for ids in examples.values() for window in ids[:: len(ids) // 8]]
    planted = {examples["running"][1]: "sitting", examples["sitting"][1]: "walking"}
    loop = new_loop()
    loop.tell([*ids, *planted], [*truth[ids], *planted.values()])
    doubts = loop.doubts()
    expected = {(window, answer, truth[window]) for window, answer in planted.items()}
    assert set(doubts.head(2).select("id", "answer", "suggestion").rows()) == expected
    assert doubts["doubt"].is_sorted(descending=True)


@pytest.mark.parametrize("learner", [MLP(steps=30, learning_rate=0.02), CNN(steps=3)], ids=["MLP", "CNN"])
def test_a_round_in_bf16(told, truth, learner, monkeypatch):
    kinds, logits = set(), torch.nn.Linear.forward
    monkeypatch.setattr(torch.nn.Linear, "forward", lambda *args: kinds.add((out := logits(*args)).dtype) or out)
    loop = told(learner=learner, query=BALD(2), trainer=TrainerSettings("cpu", precision="bf16-mixed"))
    assert len(set(play(loop, truth, rounds=1))) == 3
    assert kinds == {torch.bfloat16, torch.float32}
    torch.testing.assert_close(loop.outcome.pool.probs.sum(dim=1), torch.ones(len(truth)))


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
def test_a_whole_round_runs_on_the_gpu_by_default(told, truth, each_learner):
    play(loop := told(learner=each_learner), truth, rounds=1)
    loop.save()
    probs = loop.outcome.pool.probs
    assert probs.is_cuda
    assert loop.outcome.pseudo_labels.ids.is_cuda
    torch.testing.assert_close(Model.load(loop.out).probabilities(loop.windows, "cpu"), probs.cpu(), atol=0.02, rtol=0)


@pytest.mark.parametrize(
    ("ids", "labels", "message"),
    [
        ([0, 1], ["sitting", "flying"], r"\['flying'\], which the classes .* lack"),
        ([0, 1], ["sitting"], "one label for each of the 2 ids"),
        ([0], "s", "one label for each"),
        ([0], [2], "A label is one of the names"),
        ([-1], ["sitting"], "from 0 to 275"),
        ([276], ["sitting"], "from 0 to 275"),
        ([0.5], ["sitting"], "whole numbers"),
    ],
)
def test_a_bad_answer_stores_nothing(new_loop, ids, labels, message):
    loop = new_loop()
    with pytest.raises(InputError, match=message):
        loop.tell(ids, labels)
    assert loop.ledger.answers().is_empty()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"classes": ["sit"]}, "two or more classes"),
        ({"classes": ["sit", "sit"]}, "all different"),
        ({"classes": "sit"}, "a list of names"),
        ({"pool": []}, "pool has no windows"),
        ({"representation": Raw(), "learner": Linear()}, "Linear needs a row of numbers.*Raw doesn't"),
    ],
)
def test_a_loop_that_cant_work_is_refused(new_loop, settings, message):
    with pytest.raises(InputError, match=message):
        new_loop(**settings)


def test_a_strategy_that_repeats_itself_is_named(new_loop):
    class Stubborn(Query):
        def select(self, pool, n):
            return pool.candidates[[0] * n]

    with pytest.raises(InputError, match="Stubborn must select 2 different ids"):
        new_loop(query=Stubborn()).ask(2)


def test_save_writes_the_labels(told):
    (loop := told()).save()
    assert_frame_equal(pl.read_csv(loop.out / "labels.csv"), loop.labels())


def test_a_loop_without_a_folder_asks_alike_writes_nothing_and_can_be_saved(study, quick_recipe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loops = [har_al.ActiveLoop(study.windows(), study.classes, out, quick_recipe) for out in ("disk", None)]
    for loop in loops:
        loop.tell([0, 50, 100], study.classes[:3])
    on_disk, in_memory = loops
    assert in_memory.ask(3) == on_disk.ask(3)
    assert [path.name for path in tmp_path.iterdir()] == ["disk"]
    with pytest.raises(InputError, match="no folder"):
        in_memory.save()

    for window in (7, 8):
        in_memory.tell([window], [None])
        in_memory.save("saved")
    assert_frame_equal(
        har_al.ActiveLoop(study.windows(), study.classes, "saved", quick_recipe).labels(), in_memory.labels()
    )
    on_disk.tell([9], [None])
    with pytest.raises(InputError, match="other answers"):
        in_memory.save("disk")
    assert len(on_disk.ledger.answers()) == 4
