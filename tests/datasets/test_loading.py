"""One loader: `load` gives what a model is given file by file."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import yaml

import har_al
from har_al.datasets.loading import Cohort
from har_al.datasets.preprocessing import preprocess
from har_al.readers import Reading, large_files
from har_al.readers.tables import archives
from har_al.signals import Segment, chunks


@pytest.fixture(scope="module")
def folder(study, miscalibrated, write_tables, tmp_path_factory):
    """Recordings that need calibrating, on a clock that jitters."""
    data = replace(study, recordings=tuple(map(miscalibrated, study.recordings)))
    folder = write_tables(data, tmp_path_factory.mktemp("jittering"))
    for file in folder.iterdir():
        table = pl.read_csv(file)
        table.with_columns(pl.col("time") + np.random.default_rng(0).uniform(0, 0.02, len(table))).write_csv(file)
    return folder


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(large_files, "LARGE", 0)
    monkeypatch.setattr(large_files, "ROWS", 3000)
    monkeypatch.setattr(archives, "CHUNK", 1 << 17)
    monkeypatch.setattr(chunks, "PIECE", 2000)


def resting_error(recording):
    return np.abs(np.linalg.norm(recording.segments[0].samples[-9000:, :3], axis=1) - 1).mean()


@pytest.mark.usefixtures("small_pieces")
def test_all_at_once_and_file_by_file_give_the_same_samples(folder):
    reading = Reading(axes={"p2": "-y,x,z"})
    whole = har_al.load(folder, rate=20, reading=reading)
    read = [one for contents in Cohort(folder, None, None, reading).contents() for one in contents.recordings]
    parts = [preprocess(one, whole.channels, 20, calibrate=True)[0].fingerprint for one in read]
    assert parts == [one.fingerprint for one in whole.recordings]


def test_load_calibrates_unless_the_data_s_user_does_not(folder):
    data, plain = har_al.load(folder, rate=20), har_al.load(folder, rate=20, calibrate=False)
    assert resting_error(data.recordings[0]) < 0.005 < 0.03 < resting_error(plain.recordings[0])
    assert har_al.load(data, calibrate=False).fingerprint == plain.fingerprint
    assert har_al.load(data, calibrate=True).fingerprint == data.fingerprint


def test_a_recording_that_was_changed_after_loading_is_calibrated_again(folder):
    one = har_al.load(folder).recordings[0]
    changed = replace(one, segments=(Segment(0.0, one.segments[0].samples + np.float32(0.1)),))
    assert resting_error(preprocess(changed, one.channels, one.rate, calibrate=True)[0]) < 0.005


@pytest.mark.usefixtures("small_pieces", "no_report")
def test_a_run_that_began_with_its_large_files_read_whole_goes_on_so(folder, quick_recipe, tmp_path):
    settings = {"preset": "release-0.2", "representation": quick_recipe.representation, "labeller": None}
    with chunks.undivided():
        har_al.run(folder, tmp_path, budget=7, **settings)
    with pytest.raises(har_al.InputError, match="content of data has changed"):
        har_al.run(folder, tmp_path, budget=8, **settings)
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    config["provenance"] |= {"version": 2, "first_version": 2}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    for budget in (8, 9):
        assert har_al.run(folder, tmp_path, budget=budget, **settings)["answers"][-1] == budget


def test_the_axes_of_a_loaded_data_set_are_turned_for_a_model_too(study):
    reading = Reading(axes={"p2": "-y,x,z"})
    read = [contents.recordings[0].fingerprint for contents in Cohort(study, None, None, reading).contents()]
    assert read == [one.fingerprint for one in har_al.load(study, reading=reading).recordings]
    assert read[1] != study.recordings[1].fingerprint
