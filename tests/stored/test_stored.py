"""Files that released versions wrote, from simulated recordings. Never regenerate them: a new format adds a folder."""

import shutil
from pathlib import Path

import polars as pl
import pytest
import torch
from polars.testing import assert_frame_equal

import har_al
from har_al.active import ActiveDataModule
from har_al.ledger import Ledger
from har_al.results import Results, read_curve

HERE = Path(__file__).parent
RECORDINGS = HERE / "recordings"


def stored(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(pattern)), ids=lambda path: str(path.relative_to(HERE)))


@stored("version-*/models/*.ckpt")
def test_a_model_predicts_what_it_did(path):
    now, then = har_al.predict(path, RECORDINGS / "p2.csv"), pl.read_csv(path.with_suffix(".csv"))
    assert now.select("start", "end").equals(then.select("start", "end"))
    same = (now["label"] == then["label"]) & ((now["confidence"] - then["confidence"]).abs() < 2e-3)
    assert same.mean() > 0.95  # Another processor's rounding may tip a window with a tied peak.


@stored("version-*/run")
def test_a_run_is_reported_and_carried_on_with_its_answers(path, tmp_path):
    run = shutil.copytree(path, tmp_path / "run")
    ledger, before = Ledger(run / "trials/fold0-seed0/ledger.sqlite"), read_curve(run)
    answers = ledger.answers()
    labelled = pl.read_csv(run / "labels.csv").filter(source="simulated")
    assert sorted(answers.select("start", "label").rows()) == sorted(labelled.select("start", "label").rows())
    assert len(answers) == Results.load(run).trials[0].answers == 8

    har_al.run(RECORDINGS, run, config=path / "config.yaml", budget=10)
    assert ledger.answers().head(8).equals(answers)
    assert read_curve(run)[:-1] == before
    assert f"{before[-1].accuracy:.1%}" in har_al.report([path], tmp_path / "then.html").read_text(encoding="utf-8")


@stored("sweep/version-*")
def test_a_sweep_is_reported_and_carried_on_though_a_class_in_it_has_moved(path, tmp_path, jobs_in_process):
    out = shutil.copytree(path, tmp_path / "sweep")
    before = {run: read_curve(run) for run in out.glob("runs/*/*")}
    assert "query=Random" in har_al.report([path], tmp_path / "then.html").read_text(encoding="utf-8")

    har_al.sweep(path.with_name("sweep.yaml"), out, data=RECORDINGS, budget=8)
    assert len(before) == 2
    for run, curve in before.items():
        assert read_curve(run)[:-1] == curve
        assert read_curve(run)[-1].answers == 8


@stored("studies/version-*")
def test_a_study_gives_its_tables_again_in_its_old_summary_folder(path, tmp_path):
    study, out = (shutil.copytree(path / name, tmp_path / name) for name in ("study", "summary"))
    har_al.summary(study, RECORDINGS, out, valid_hours=0)
    for name in ("bouts.csv", "days.csv", "people.csv", "spot_checks.csv"):
        then = pl.read_csv(path / "summary" / name)
        now, unlearned = pl.read_csv(out / name).select(then.columns), pl.selectors.ends_with("_walking")
        assert all(column.is_null().all() for column in now.select(unlearned))  # That release wrote 0 for them.
        assert_frame_equal(now.drop(unlearned), then.drop(unlearned))


@stored("exports/version-1/*")
def test_an_export_is_replaced_by_one_with_the_same_description(path, tmp_path):
    out = shutil.copy(path, tmp_path)
    description = har_al.export(HERE / "version-2/models/mlp.ckpt", out).json()
    assert description.encode() in path.read_bytes().replace(b"&quot;", b'"')


@stored("datamodule/version-*.ckpt")
def test_a_datamodules_state_gives_its_answers_back(path):
    data = ActiveDataModule(torch.zeros(6, 1), n_classes=2)
    data.load_state_dict(torch.load(path, weights_only=True))
    assert [column.tolist() for column in data.answers] == [[4, 1], [1, -1]]
    assert data.pseudo_labels.ids.tolist() == [2]
