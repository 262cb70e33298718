"""Every way to a label gives each moment the same one, on data that needs resampling and calibrating."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import har_al
from har_al.datasets import cohort_sample, simulate
from har_al.evaluation.timeline_metrics import TimelineScorer
from har_al.signals import Wear

SETTINGS = {"rate": 20.0, "wear": Wear(minutes=2)}
MOMENTS = np.arange(0.0137, 819, 0.1)


@pytest.fixture(scope="module")
def truth(miscalibrated):
    data = simulate(people=3, minutes=4, rate=25)
    return replace(data, recordings=tuple(miscalibrated(one, seed) for seed, one in enumerate(data.recordings)))


@pytest.fixture(scope="module")
def data(truth, write_tables, tmp_path_factory):
    return write_tables(truth, tmp_path_factory.mktemp("miscalibrated"))


def labels_at(moments, rows):
    found = np.full(len(moments), "", dtype=object)
    for start, end, label in rows:
        found[(start <= moments) & (moments < end)] = label
    return found


def summarised(folder, name, moments):
    return labels_at(moments, pl.read_csv(folder / "bouts.csv").filter(recording=name)["start", "end", "label"].rows())


def shown(client, name):
    names = dict(enumerate(one["name"] for one in client.look("state")["classes"])) | {-3: "not_worn"}
    runs = client.look("timeline", recording=name, start=0, end=820)
    rows = [(start, end, names[number]) for start, end, number in runs["machine"] + runs["given"] if number in names]
    return labels_at(MOMENTS, rows)


def answered(client, truth):
    for _, start, end, label in truth.labels.table.filter(recording="p1").rows():
        client.answer({"recording": "p1", "start": start + 1, "end": min(start + 6, end)}, label)
    client.answer({"recording": "p2", "start": 30.3, "end": 47.7}, None)
    client.refitted()
    client.send_json("jobs/save")


@pytest.mark.usefixtures("no_report")
def test_the_model_the_command_the_summary_and_the_scores_of_a_run(data, truth, cli, tmp_path, monkeypatch):
    scored, score = [], TimelineScorer.__call__
    monkeypatch.setattr(
        TimelineScorer, "__call__", lambda self, labels, *rest: scored.append(labels) or score(self, labels, *rest)
    )
    har_al.run(data, "run", budget=12, **SETTINGS)
    model = har_al.Model.load("run")
    rows = model.predict(data)
    assert (rows["label"] == "not_worn").sum() > 3 * 120
    assert (replace(model, calibrated=False).predict(data)["confidence"] != rows["confidence"]).mean() > 0.02

    assert_frame_equal(model.predict(har_al.load(data)), rows)
    cli.succeeds("predict run", data, "--out rows.csv")
    assert_frame_equal(pl.read_csv("rows.csv"), rows, check_dtypes=False)
    assert [[*model.classes, "not_worn"][at] for at in scored[-1]] == rows.filter(recording="p3")["label"].to_list()
    har_al.summary("run/model.ckpt", data, "summary")
    for (name,), own in rows.group_by("recording"):
        middles = ((own["start"] + own["end"]) / 2).to_numpy()
        assert summarised(tmp_path / "summary", name, middles).tolist() == own["label"].to_list()


def test_the_page_and_the_summary(data, truth, serve_page, tmp_path):
    client = serve_page(data=str(data), classes=truth.classes, **SETTINGS)
    answered(client, truth)
    har_al.summary(tmp_path / "out", data, tmp_path / "summary")
    for name in truth.people:
        assert shown(client, name).tolist() == summarised(tmp_path / "summary", name, MOMENTS).tolist()
    rows = har_al.Model.load(tmp_path / "out").predict(data / "p3.csv")
    middles = ((rows["start"] + rows["end"]) / 2).to_numpy()
    assert shown(client, "p3")[MOMENTS.searchsorted(middles) - 1].tolist() == rows["label"].to_list()


def test_a_sample_holds_the_same_windows_as_the_whole(data, truth, serve_page, monkeypatch):
    monkeypatch.setattr(cohort_sample, "BLOCK", 33.0)
    monkeypatch.setattr("har_al.annotate.recordings._FEWEST_BYTES", 0)
    part = serve_page(data=str(data), classes=truth.classes, sample_hours=0.2, **SETTINGS).session.store.windows
    whole = har_al.load(data, rate=20).windows()
    ids = part.table().join(whole.table().with_row_index(), on=["recording", "start"], maintain_order="left")["index"]
    assert 100 < len(ids) == len(part) < len(whole) / 2
    np.testing.assert_array_equal(part.signals(), whole.signals(ids.to_numpy()))
