import base64
import html
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest

from har_al import files
from har_al.errors import InputError
from har_al.reports import report
from har_al.results import CurvePoint, Doubt, Results, Score, Trial, write_curve
from har_al.results.files import PseudoLabelCounts

pytestmark = pytest.mark.filterwarnings("error")


def whole_run(folder, classes=("sit", "walk"), recording="day 1"):
    first, second = classes
    scores = {0: {6: 0.5, 30: 0.8, 40: 0.9}, 1: {6: 0.5, 30: 0.9, 40: 0.94}}
    write_curve(
        folder,
        [
            CurvePoint(0, seed, at, answers, score, score - 0.1, 0.6, 0.75, 1)
            for seed in scores
            for at, (answers, score) in enumerate(scores[seed].items())
        ],
    )
    doubts = [Doubt(recording, 65.28, 67.84, first, second, 0.87)]
    counts = [PseudoLabelCounts(50, 40, 30, 32), PseudoLabelCounts(0, 0, 0, 8)]
    trials = [
        Trial(0, 0, 40, [[9, 1], [0, 5]], 1, 30, doubts, finished=True, pseudo_labels=counts),
        Trial(0, 1, 40, [[6, 4], [1, 4]], 2, 30, finished=True, pseudo_labels=counts),
    ]
    recipe, flags, all_labels = {"query": "Margin"}, ["Some answers were wrong."], {0: Score(0.97, 0.96)}
    Results("run", "hapt", "Credit.", [*classes], "kfold", "pure", recipe, {}, flags, all_labels, trials).save(folder)
    labels = {"recording": recording, "start": [0.0, 1.0], "end": [2.0, 3.0], "label": classes}
    files.write_csv(folder / "labels.csv", pl.DataFrame(labels | {"source": ["simulated", "SelfTraining"]}))
    (folder / "config.yaml").write_text("budget: 40\n")
    return folder


def small_run(folder, accuracy=0.5, split="kfold", command="run"):
    write_curve(folder, [CurvePoint(0, 0, 0, 12, accuracy, accuracy, None, None, 1)])
    Results(command, "hapt", "", ["sit", "walk"], split, "pure", trials=[Trial(0, 0, 12, finished=True)]).save(folder)
    return folder


def words(page):
    """What a reader sees outside the pictures."""
    body = page.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def pictured(page):
    """The pieces of text in the pictures, which must be well-formed."""
    pictures = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page.read_text(encoding="utf-8"))
    return {text for svg in pictures for text in ElementTree.fromstring(base64.b64decode(svg)).itertext()}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return report([whole_run(tmp_path_factory.mktemp("runs") / "first")])


@pytest.mark.parametrize(
    "expected",
    [
        "first hapt · split: kfold · protocol: pure Credit. Some answers were wrong.",
        "92.0% ± 2.8 accuracy from 40 answers",
        "30 answers until the stopping rule holds",
        "30 85.0% ± 7.1 75.0% ± 7.1 60.0% ± 0.0 75.0% ± 0.0 2",
        "All labels 97.0% 96.0%",
        "sit 75 25 20 walk 10 90 10",
        "Class Windows Share True share Right Found",
        "Found sit 100 100.0% 80.0% 75.0% 93.8% walk 0 0.0% 20.0% \N{EN DASH} 0.0%",
        "1 pseudo-labelled by SelfTraining",
        "day 1 1:05.3 1:07.8 sit walk 0.87",
        "Query Margin “Can't tell” 3 of 80 answers",
        "config.yaml budget: 40",
    ],
)
def test_the_page_says(page, expected):
    assert expected in words(page)


def test_the_page_is_in_the_runs_folder_and_needs_no_other_file(page):
    assert page.parts[-2:] == ("first", "report.html")
    assert re.findall(r'(?:src|href)="(.{5})', page.read_text(encoding="utf-8")) == ["data:"] * 3
    assert {"Macro-F1", "with all labels", "would stop", "day 1", "walk", "answer"} <= pictured(page)


def test_names_stay_text(tmp_path):
    classes, recording = ("_$x^$ 歩く", "<b>&amp;"), "=$1\x01$2"
    page = report([whole_run(tmp_path / "$a^$ & b", classes, recording)])
    assert {*classes, "=$1 $2", "$a^$ & b"} <= pictured(page)
    assert all(name in words(page) for name in classes)


def test_training_without_test_people(tmp_path):
    text = words(report([small_run(tmp_path, accuracy=None, command="train")]))
    assert "12 labels; no window was tested on" in text
    assert "%" not in text


def test_a_run_under_way_leaves_its_short_trial_out(tmp_path):
    rounds = [(0, 0, 6, 0.6), (0, 1, 30, 0.8), (1, 0, 6, 0.1)]
    write_curve(tmp_path, [CurvePoint(0, *start, score, score, 0, None, 1) for *start, score in rounds])
    text = words(report([tmp_path]))
    assert "has not finished" in text
    assert "80.0% accuracy from 30 answers" in text


def test_a_finished_run_counts_its_short_trials(tmp_path):
    write_curve(tmp_path, [CurvePoint(0, 0, 0, 9, 0.6, 0.6, 0, None, 1), CurvePoint(1, 0, 0, 7, 0.8, 0.8, 0, None, 1)])
    trials = [Trial(0, 0, 9, finished=True), Trial(1, 0, 7, finished=True)]
    Results("train", "own", "", ["a", "b"], "loso", "pure", trials=trials).save(tmp_path)
    assert "70.0% ± 14.1 accuracy" in words(report([tmp_path]))


def test_a_comparison_of_unlike_runs(tmp_path):
    write_curve(tmp_path / "begun", [])
    runs = [whole_run(tmp_path / "a" / "run"), small_run(tmp_path / "b" / "run", split="loso"), tmp_path / "begun"]
    page = report([*runs, runs[0]], tmp_path / "all.html")
    assert "Comparison of 3 runs" in words(page)
    assert "differ in split (kfold, loso)" in words(page)
    assert "a/run 85.0% ± 7.1 92.0% ± 2.8 40 97.0% 2 b/run - 50.0% 12 - 1" in words(page).replace("\N{EN DASH}", "-")
    assert {"a/run", "b/run"} <= pictured(page)


def test_a_comparison_never_takes_the_place_of_a_runs_own_page(tmp_path, monkeypatch):
    runs = [small_run(tmp_path / name) for name in "ab"]
    monkeypatch.chdir(tmp_path)
    assert report(runs) == Path("report.html")
    assert "differ" not in words(Path("report.html"))
    monkeypatch.chdir(runs[0])
    assert report(runs) == Path("comparison.html")


@pytest.mark.parametrize("name", ["curve.csv", "results.json", "labels.csv", "config.yaml"])
def test_a_damaged_file_is_named_and_the_old_page_kept(tmp_path, name):
    before = report([small_run(tmp_path)]).read_bytes()
    (tmp_path / name).write_bytes(b"\xff\xfe\x00 nonsense")
    with pytest.raises(InputError, match=f"{name} is damaged"):
        report([tmp_path])
    assert (tmp_path / "report.html").read_bytes() == before


def test_wrong_paths_are_refused(tmp_path):
    with pytest.raises(InputError, match="nowhere is not a run"):
        report([tmp_path / "nowhere"])
    with pytest.raises(InputError, match=r"in \.html"):
        report([small_run(tmp_path)], tmp_path / "curve.csv")
    with pytest.raises(InputError, match="can't be written"):
        report([tmp_path], tmp_path / "curve.csv" / "page.html")


def test_reporting_loads_neither_torch_nor_pyplot():
    check = (
        "import sys; from har_al.reports import report; assert not {'torch', 'matplotlib.pyplot'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", check], check=True)


def test_a_warning_that_several_runs_share_is_shown_once(tmp_path):
    page = words(report([whole_run(tmp_path / name) for name in "ab"], tmp_path / "both.html"))
    assert page.count("Some answers were wrong.") == 1
    assert "a, b: Some answers were wrong." in page
