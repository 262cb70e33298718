from dataclasses import astuple, replace

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import accuracy_score, confusion_matrix, f1_score

import har_al
from har_al.datasets import split
from har_al.experiments.simulation import round_size
from har_al.stopping import StablePredictions


def with_truth(rows, study):
    windows = study.windows()
    majority, pure = study.labels.on(windows, study.classes)
    truth = windows.table().with_columns(truth=pl.Series([*study.classes, None]).gather(majority), pure=pure)
    return rows.join(truth, on=["recording", "start", "end"], maintain_order="left")


@pytest.mark.parametrize(("first", "batch"), [(0, (7,)), (7, (2, 10)), (12, (6, 33)), (6, (1000,))])
def test_rounds_land_on_every_milestone_and_on_the_budget(first, batch):
    answers = [first]
    while answers[-1] < 263:
        answers.append(answers[-1] + round_size(answers[-1], batch, budget=263))
    assert {30, 50, 100, 250} < set(answers)
    assert answers[-1] == 263


def test_the_curve_holds_what_an_outsider_would_score(run, study, tables):
    done = run(budget=57, batch=[20, 4], seeds=[3, 1])
    assert done.curve.select("seed", "round", "answers").rows() == [
        (seed, *row) for seed in (3, 1) for row in enumerate([5, 25, 30, 50, 54, 57], start=1)
    ]
    assert done.answers("fold0-seed3").rows() != done.answers("fold0-seed1").rows()
    last = done.curve.filter(seed=3).row(-1, named=True)

    tested = with_truth(har_al.predict(done.out, tables / "p3.csv"), study).filter("pure")
    truth, predicted = tested["truth"].to_numpy(), tested["label"].to_numpy()
    assert last["accuracy"] == pytest.approx(accuracy_score(truth, predicted))
    assert last["macro_f1"] == pytest.approx(f1_score(truth, predicted, average="macro"))
    assert done.results.trials[0].confusion == confusion_matrix(truth, predicted, labels=done.results.classes).tolist()
    assert min(last["accuracy"], done.results.all_labels[0].accuracy) > 0.7

    spread = with_truth(done.labels, study).filter(~pl.col("source").is_in(["simulated", "model"]))
    assert last["auto_share"] == pytest.approx(len(spread) / 184)
    assert last["auto_accuracy"] == pytest.approx((spread["label"] == spread["truth"]).mean())


def test_first_examples_and_cant_tell_count_against_the_budget(run, study):
    done = run(budget=150, batch=[100], query="Random")
    answers = with_truth(done.answers(), study)
    assert len(answers.unique(["recording", "start"])) == len(answers) == done.curve["answers"][-1] == 150
    assert answers["label"].to_list() == answers["truth"].to_list()
    assert done.results.trials[0].cant_tell == answers["label"].null_count() > 0
    assert sorted(answers.filter(round=1, pure=True)["label"]) == sorted(study.classes)


def test_the_pure_protocol_narrows_the_pool_but_not_the_test(run, study):
    windows = with_truth(study.windows().table(), study)
    pool, test = windows.filter(pl.col("recording") != "p3"), windows.filter(recording="p3", pure=True)
    for protocol, members in {"continuous": pool, "pure": pool.filter("pure")}.items():
        done = run(protocol, protocol=protocol, budget=5)
        assert done.labels.select("recording", "start").rows() == members.select("recording", "start").rows()
        counts = {"windows": 276, "pure": windows["pure"].sum(), "pool": len(members), "test": len(test)}
        assert done.results.counts == counts


def test_a_cold_start_begins_with_nothing(run):
    assert run(start="cold", budget=5, batch=[2]).curve["answers"].to_list() == [0, 2, 4, 5]


def test_a_budget_larger_than_the_pool_ends_with_the_pool(run):
    done = run(budget=250, batch=[100], query="Random", stopping=None)
    assert done.curve["answers"].to_list() == [5, 30, 50, 100, 184]
    assert done.results.trials[0].stopped_at is None


@pytest.mark.parametrize(
    ("kind", "pools"),
    [
        ("holdout", [{"p1", "p2"}]),
        ("kfold", [{"p2", "p3"}, {"p1", "p3"}, {"p1", "p2"}]),
        ("loso", [{"p2", "p3"}, {"p1", "p3"}, {"p1", "p2"}]),
        ("validation", [{"p2"}, {"p1"}]),
        ("within-person", [{"p1"}, {"p2"}, {"p3"}]),
    ],
)
def test_each_fold_asks_on_its_own_training_side(run, study, kind, pools):
    done = run(split=kind, start="cold", budget=20, batch=[20], labeller=None, query="Random")
    answers = [done.answers(f"fold{number}-seed0") for number in range(len(pools))]
    assert [set(one["recording"]) for one in answers] == pools
    assert done.curve.filter(answers=20).drop_nulls("accuracy")["fold"].to_list() == [*range(len(pools))]
    for fold, one, trial in zip(split(study, kind), answers, done.results.trials, strict=True):
        assert one["end"].max() <= fold.train.recordings[0].duration
        assert np.sum(trial.confusion) == fold.test.labels.on(fold.test.windows(), study.classes).pure.sum()


def test_the_official_split_is_the_default_where_there_is_one(run, study, monkeypatch):
    official = replace(study, test_people=("p1",))
    monkeypatch.setattr("har_al.settings.base.load", lambda *args, **kwargs: official)
    done = run(budget=5)
    assert (done.results.split, set(done.labels["recording"])) == ("official", {"p2", "p3"})


def test_without_a_split_all_is_in_the_pool_and_scores_are_empty(run):
    done = run(split="none", budget=5)
    assert len(done.labels) == 276
    assert done.curve.select("accuracy", "macro_f1").rows() == [(None, None)]


def test_a_run_notes_where_it_would_have_stopped_and_goes_on(run):
    done = run(stopping=StablePredictions(min_answers=8, span=1, tolerance=1), budget=13, batch=[2])
    assert (done.results.trials[0].stopped_at, done.curve["answers"][-1]) == (9, 13)


def test_wrong_answers_are_flagged_and_doubted(tables, finished, study):
    done, settings = finished("out"), {"error_rate": 0.2, "budget": 80, "batch": [30], "protocol": "pure"}
    har_al.run(tables, done.out, representation="Features", query="Random", **settings)
    wrong = with_truth(done.answers(), study).filter(pl.col("label") != pl.col("truth"))
    assert 7 <= len(wrong) <= 25
    assert done.results.flags == ["The simulated annotator names a wrong class 20% of the time."]
    doubted = {(doubt.recording, doubt.start) for doubt in done.results.trials[0].doubts[:5]}
    assert len(doubted & set(wrong.select("recording", "start").rows())) >= 4


def test_windows_longer_than_any_activity_are_said_to_leave_no_scores(run, caplog):
    assert run(window=30, start="cold").curve["accuracy"].is_null().all()
    assert "No test window of 30 s" in caplog.text


def test_each_classes_pseudo_labels_are_counted_and_judged_only_against_a_truth(run, train, study):
    done, windows = run(), study.subset(study.recordings[:2]).windows()
    names = pl.Series([*study.classes, None]).gather(study.labels.on(windows, study.classes).majority)
    rows = done.labels.with_columns(truth=names).filter(pl.col("source") != "simulated")
    for name, counts in zip(done.results.classes, done.results.trials[0].pseudo_labels, strict=True):
        own = rows.filter(source="GraphPropagation", label=name)
        assert astuple(counts) == (
            len(own),
            own["truth"].count(),
            len(own.filter(truth=name)),
            len(rows.filter(truth=name)),
        )
    counts = train("trained").results.trials[0].pseudo_labels
    assert (sum(one.windows for one in counts) > 0, {astuple(one)[1:] for one in counts}) == (True, {(0, 0, 0)})
