import json

import numpy as np
import polars as pl
import pytest

from har_al import files
from har_al.errors import InputError
from har_al.results import CurvePoint, Doubt, Results, Score, Trial, read_curve, read_labels, write_curve

TIMELINES = "timeline_accuracy,timeline_macro_f1,misallocated,bout_ratio"
HEADER = "fold,seed,round,answers,accuracy,macro_f1,auto_share,auto_accuracy,seconds\n"


@pytest.fixture
def results():
    doubt = Doubt("día 1", 1.28, 3.84, "sit", "walk", 0.9)
    trials = [Trial(0, 7, 30, [[3, 1], [0, 4]], 2, 24, [doubt], finished=True), Trial(1, 7, 30)]
    scores = {0: Score(0.1 + 0.2, 1 / 3)}
    return Results("run", "hapt", "", ["sit", "walk"], "kfold", "pure", {"a": "B"}, {"pool": 9}, ["!"], scores, trials)


def test_the_curve_has_fixed_columns_and_empty_cells_for_what_is_unknown(tmp_path):
    write_curve(tmp_path, [CurvePoint(0, 1, 2, 30, None, float("nan"), 0.5, None, 1.5)])
    assert (tmp_path / "curve.csv").read_text() == HEADER.replace("\n", f",{TIMELINES}\n") + "0,1,2,30,,,0.5,,1.5,,,,\n"


def test_the_curve_comes_back_exactly(tmp_path):
    values = np.random.default_rng(0).random((200, 4)) ** 9
    points = [CurvePoint(0, 2**40, at, at, a, b, c, None, d) for at, (a, b, c, d) in enumerate(values)]
    write_curve(tmp_path / "run [1]", points)
    assert read_curve(tmp_path / "run [1]") == points


def test_a_run_that_has_just_begun(tmp_path):
    assert read_curve(tmp_path) == []
    assert read_labels(tmp_path).is_empty()
    write_curve(tmp_path, [])
    assert read_curve(tmp_path) == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "empty"), ("a,b\n1,2\n", "lacks 'fold'"), (HEADER + "0,0,1", "line 2"), (HEADER + "0,0,0,6,hi,,,,1", "hi")],
)
def test_a_damaged_curve_is_named(tmp_path, content, cause):
    (tmp_path / "curve.csv").write_text(content)
    with pytest.raises(InputError, match=rf"curve\.csv is damaged \(.*{cause}"):
        read_curve(tmp_path)


def test_results_come_back_exactly(tmp_path, results):
    results.counts["test"] = np.int64(4)
    results.save(tmp_path)
    assert Results.load(tmp_path) == results


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "has format version 4"),
        ({"trials": [{"fold": 0}]}, "is damaged .*lacks 'seed'"),
        ({"counts": {"pool": "many"}}, "is damaged"),
        ({"all_labels": None}, "is damaged"),
        ({"classes": ["sit"]}, "is damaged .*confusion matrix"),
    ],
)
def test_unusable_results_are_named(tmp_path, results, change, message):
    results.save(tmp_path)
    path = tmp_path / "results.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | change))
    with pytest.raises(InputError, match=rf"results\.json {message}"):
        Results.load(tmp_path)


def test_missing_results_are_named(tmp_path):
    with pytest.raises(InputError, match=r"results\.json can't be read"):
        Results.load(tmp_path)


def test_labels_stay_text(tmp_path):
    written = pl.DataFrame({"recording": "007", "start": 0.0, "end": 1.0, "label": ["01", "=sit", "NA", "", None]})
    files.write_csv(tmp_path / "labels.csv", written.with_columns(confidence=1.0, source=pl.lit("person")))
    labels = read_labels(tmp_path)
    assert labels["label"].to_list() == ["01", "=sit", "NA", None, None]
    assert labels["recording"].unique().to_list() == ["007"]
