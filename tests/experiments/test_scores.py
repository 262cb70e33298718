"""The scores by class and by person, the test predictions, and `evaluate`."""

import shutil
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from sklearn.metrics import accuracy_score, f1_score, precision_recall_fscore_support

import har_al
from har_al.datasets import simulate
from har_al.readers import Coding, Reading
from har_al.signals import Intervals

SCORES = ["accuracy", "macro_f1", "timeline_accuracy", "timeline_macro_f1", "misallocated", "bout_ratio"]
QUICK = {"representation": "Features", "budget": 6, "error_rate": 0.5}


@pytest.fixture(scope="module")
def data(write_tables, tmp_path_factory):
    return write_tables(simulate(people=6, minutes=3, rate=25), tmp_path_factory.mktemp("six"))


@pytest.fixture(scope="module")
def run(data, tmp_path_factory):
    har_al.run(data, out := tmp_path_factory.mktemp("run"), **QUICK)
    assert not (out / "predictions").exists()
    har_al.run(data, out, predictions=True, **QUICK)
    return out


def test_a_run_s_scores_follow_from_its_predictions(run):
    rows = pl.read_csv(run / "predictions/fold0-seed0.csv").filter("pure")
    last = pl.read_csv(run / "curve.csv").row(-1, named=True)
    assert 0 < last["accuracy"] < 1
    assert last["accuracy"] == pytest.approx(accuracy_score(rows["truth"], rows["label"]))
    assert rows.select(pl.sum_horizontal("^probability_.*$")).to_series().to_list() == pytest.approx(
        [1] * len(rows), abs=1e-4
    )
    classes = pl.read_csv(run / "class_scores.csv")
    expected = precision_recall_fscore_support(
        rows["truth"], rows["label"], labels=classes["class"], zero_division=float("nan")
    )
    for name, values in zip(("precision", "recall", "f1", "windows"), expected, strict=True):
        assert classes[name].to_numpy() == pytest.approx(values, nan_ok=True)
    people = pl.read_csv(run / "person_scores.csv")
    assert people["person"].to_list() == ["p3", "p6"]
    for person, f1 in people.select("person", "macro_f1").rows():
        own = rows.filter(person=person)
        assert f1 == pytest.approx(f1_score(own["truth"], own["label"], average="macro"))


def test_evaluate_gives_the_run_s_own_scores_and_the_labels_of_predict(cli, run, data):
    printed = cli.succeeds("evaluate", run, data, "--split holdout --predictions true --out scores")
    assert "was fitted on" not in printed.err
    scores, curve = pl.read_csv("scores/scores.csv"), pl.read_csv(run / "curve.csv")
    assert (len(scores), scores["people"].item()) == (1, 2)
    assert scores.select(SCORES).row(0) == pytest.approx(curve.select(SCORES).row(-1))
    for name in ("class_scores.csv", "person_scores.csv"):
        assert pl.read_csv(f"scores/{name}").equals(pl.read_csv(run / name).drop("fold", "seed", "answers"))
    predicted = har_al.predict(run, data).filter(pl.col("recording").is_in(["p3", "p6"]))
    assert pl.read_csv("scores/predictions.csv")["timeline_label"].to_list() == predicted["label"].to_list()

    alone = har_al.evaluate(run, data / "p6.csv").scores.select(SCORES).row(0)
    assert pl.read_csv(run / "person_scores.csv").select(SCORES).row(1) == pytest.approx(alone)

    assert "The model was fitted on 4 of the test recordings" in cli.succeeds("evaluate", run, data, "--out scores").err
    assert "was fitted on" in Path("scores/warnings.txt").read_text()
    assert not Path("scores/predictions.csv").exists()


def test_a_class_that_the_model_lacks_counts_as_wrong_until_it_is_matched(study):
    labels = study.labels.table.filter(pl.col("label").is_in(["walking", "sitting"]))
    plain = har_al.evaluate("thigh", study.labelled(Intervals(labels)), coding=Coding(rename={"lying": "sitting"}))
    assert "lying" not in plain.by_class["class"]
    names = pl.col("label").replace({"walking": "brisk_walk", "sitting": "SITTING"})
    renamed = study.labelled(Intervals(labels.with_columns(names)))
    found = har_al.evaluate("thigh", renamed)
    assert found.by_class.filter(pl.col("class") == "brisk_walk")["recall"].item() == 0
    assert "--coding.rename '{brisk_walk: walking}'" in found.warnings[0]
    matched = har_al.evaluate("thigh", renamed, coding=Coding(rename={"brisk_walk": "walking", "lying": "SITTING"}))
    assert matched.scores.equals(plain.scores)


def test_merging_two_classes_merges_the_model_s_too(run, data):
    one, other = har_al.Model.load(run).classes[:2]
    found = har_al.evaluate(run, data, run.parent / "merged", predictions=True, coding=Coding(rename={one: other}))
    assert one not in found.by_class["class"]
    expected = har_al.predict(run, data)["label"].replace(one, other)
    assert pl.read_csv(run.parent / "merged/predictions.csv")["timeline_label"].to_list() == expected.to_list()


def test_predictions_are_never_those_of_an_earlier_round(run, data, tmp_path, no_report):
    out = shutil.copytree(run, tmp_path / "run")
    har_al.run(data, out, **QUICK | {"budget": 12})
    assert not list(out.glob("predictions/*"))

    (own := out / "predictions/fold0-seed0.csv").write_text("mine")
    with pytest.raises(har_al.InputError, match="holds something other than predictions"):
        har_al.run(data, out, predictions=True, **QUICK | {"budget": 14})
    assert own.read_text() == "mine"


def test_evaluate_warns_as_predict_does_and_scores_a_precut_window_once(run, data):
    turned = har_al.evaluate(run, data, split="holdout", reading=Reading(axes={"p3": "y,-z,-x"}))
    assert any("another way round" in note for note in turned.warnings)
    whole = har_al.load(data / "p3.csv")
    windows = whole.windows(7.68, overlap=0)
    labels = [whole.classes[at] for at in whole.labels.on(windows, whole.classes).majority]
    found = har_al.evaluate(run, har_al.from_windows(windows.signals(), labels, rate=25, channels=whole.channels))
    assert found.scores.select("windows", "bout_ratio").row(0) == (len(windows), None)


def test_what_cannot_be_scored_is_refused(cli, run, study, write_tables, tables):
    bare = write_tables(study, Path("bare"), labelled=False)
    assert "no labels to score against" in cli.refuses("evaluate", run, bare, "--out out")
    assert "knows no classes" in cli.refuses("evaluate encoder", tables, "--out out")
    assert "holds the results of `run`" in cli.refuses("evaluate", run, tables, "--out", run)
    assert "needs a --split with a test side" in cli.refuses("train --predictions true --out out --data", tables)
    assert not Path("out").exists()
    coded = replace(study, name="coded").labelled(Intervals(study.labels.table.with_columns(label=pl.lit("7"))))
    with pytest.raises(har_al.InputError, match=r"and the labels are 7\. Match them with --coding\.rename"):
        har_al.evaluate(run, coded)


def test_inspect_says_where_a_model_came_from(cli, run, data):
    printed = cli.succeeds("inspect", run).out
    assert f"run, on {data.name} (people: 4, recordings: 4)" in printed
    assert "6 answers, pseudo-labels of GraphPropagation" in printed
    assert "harth" in har_al.inspect("thigh")["pretrained_on"]
