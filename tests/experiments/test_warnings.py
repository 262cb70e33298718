"""A run says when it is not the experiment that a reader would take it for."""

import html
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import pytest

import har_al
from har_al.datasets import simulate, split
from har_al.experiments.leaks import overlap
from har_al.learners import Neural
from har_al.queries import Margin
from har_al.representations import Features
from har_al.results import Results
from har_al.settings.output_folder import check_same
from har_al.signals import Intervals, Segment

SEEN = []
TINY = Neural({"class_path": "Encoder", "init_args": {"widths": [4]}}, steps=2)


@dataclass(frozen=True)
class Watching(Margin):
    def score(self, pool):
        SEEN.append(pool)
        return super().score(pool)


@pytest.mark.parametrize(("choice", "width"), [("teacher", None), ("learner", 4)])
def test_the_query_sees_the_model_that_the_report_names(study, tmp_path, caplog, choice, width):
    settings = {"representation": Features(), "learner": TINY, "query": Watching(), "reference_limit": 0}
    har_al.run(study, tmp_path, preset="deep", budget=7, query_model=choice, **settings)
    assert (SEEN[-1].inputs.ndim, SEEN[-1].embeddings.shape[1]) == ((3, 4) if width else (2, SEEN[-1].inputs.shape[1]))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<dt>Query model</dt><dd>the {choice}</dd>" in page
    for text in (page, caplog.text):
        assert ("Watching sees the outputs of the teacher, Linear" in text) == (choice == "teacher")


def test_the_pool_has_each_window_s_own_embedding_and_the_averaged_one(study, quick_recipe):
    pool = har_al.ActiveLoop(study.windows(), study.classes, recipe=quick_recipe).outcome.pool
    assert pool.embeddings.equal(pool.inputs)
    assert pool.averaged_embeddings.equal(pool.space.points)
    assert (
        pool.averaged_embeddings.diff(dim=0).norm(dim=1).median() < pool.embeddings.diff(dim=0).norm(dim=1).median() / 2
    )


def test_a_score_from_a_few_windows_of_one_class_is_flagged(study, tmp_path, caplog):
    own = study.labels.table.filter(recording="p3").head(1)
    labels = pl.concat([study.labels.table.filter(pl.col("recording") != "p3"), own])
    har_al.run(study.labelled(Intervals(labels)), tmp_path, representation=Features(), budget=5, seeds=[0, 1])
    count = Results.load(tmp_path).counts["test"]
    for text in (html.unescape((tmp_path / "report.html").read_text(encoding="utf-8")), caplog.text):
        assert f"rest on only {count} test windows" in text
        assert "No test window is of '" in text
        assert "only one test person" in text


def test_enough_windows_and_people_get_no_warning_though_each_fold_has_one(tmp_path, caplog, no_report):
    har_al.run(simulate(people=3, minutes=6, rate=25), tmp_path, representation=Features(), budget=5, split="loso")
    assert "Warning" not in caplog.text


@pytest.fixture
def cut(study):
    def cut(groups, overlap=0.5, order=slice(None)):
        windows = study.windows(overlap=overlap)
        labels = np.array(study.classes)[study.labels.on(windows, study.classes).majority]
        signals, people = windows.signals()[order], groups(windows)
        return har_al.from_windows(signals, labels[order], groups=people, rate=25, channels=study.channels)

    return cut


def test_precut_windows_that_overlap_across_the_split_are_flagged(cut, tmp_path, caplog, no_report):
    at_random = cut(lambda windows: np.random.default_rng(0).integers(3, size=len(windows)))
    har_al.run(at_random, tmp_path, representation=Features(), budget=5)
    assert "Test windows overlap training windows" in caplog.text
    assert "Test windows overlap training windows" in Results.load(tmp_path).flags[0]

    assert overlap(split(cut(lambda windows: windows.person))[0]) is None
    assert "on both sides" in overlap(split(cut(lambda _: None, overlap=0), "within-person")[0])


def test_a_recording_that_is_there_under_two_names_is_flagged_but_a_still_sensor_is_not(study):
    def with_samples(first, third):
        changed = zip(study.recordings, (first, study.recordings[1].segments[0].samples, third), strict=True)
        return replace(study, recordings=tuple(replace(one, segments=(Segment(0.0, own),)) for one, own in changed))

    samples = study.recordings[0].segments[0].samples
    assert "'p3' repeats samples of a training recording" in overlap(split(with_samples(samples, samples[77:]))[0])
    flickering = np.tile(np.float32([[0.0], [0.01]]), (1500, 6))
    assert overlap(split(with_samples(flickering, flickering))[0]) is None
    assert overlap(split(study, "within-person")[0]) is None


def test_a_folder_from_before_the_choice_goes_on_with_its_teacher(tmp_path):
    begun = {"budget": 5, "provenance": {"fingerprints": {}}}
    check_same(tmp_path, begun, begun | {"query_model": "teacher", "provenance": {"fingerprints": {"weights": "1"}}})
    with pytest.raises(har_al.InputError, match="query_model was teacher and is now learner"):
        check_same(tmp_path, begun, begun | {"query_model": "learner"})
