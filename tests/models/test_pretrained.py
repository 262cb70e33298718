"""The shipped encoder within the default recipe."""

import shutil
from dataclasses import replace

import polars as pl
import pytest
import torch
from polars.testing import assert_frame_equal

import har_al
from har_al import ActiveLoop, InputError, Model, Recipe
from har_al.features import extract
from har_al.learners import PretrainedCNN, TrainerSettings
from har_al.models import Pretrained
from har_al.representations.encoded import Encoded
from har_al.results import Results
from har_al.signals.chunks import transformed


@pytest.fixture(scope="module")
def encoded(study):
    return Pretrained().fit(study.windows(), TrainerSettings()).features


def test_a_window_alone_gets_nearly_the_embedding_that_it_has_in_its_recording(encoded, study):
    windows = study.windows()
    alone, within = extract(encoded, windows), Model.load("encoder").encode(windows)
    moving = alone.norm(dim=1) > 0.99
    assert moving.sum() > 50
    assert torch.cosine_similarity(alone, within)[moving].median() > 0.95


def test_the_rate_hardly_matters(encoded, study):
    usual, faster = (extract(encoded, data.windows()) for data in (study, har_al.load(study, rate=75)))
    assert (usual - faster).norm(dim=1).median() < 0.1


def test_still_windows_skip_the_network_and_each_sensor_has_its_own_columns(encoded, monkeypatch):
    signals = torch.randn(5, 6, 64) * torch.tensor([0.002] * 3 + [0.3] * 3)[:, None] + 0.6
    counts, forward = [], encoded.network.forward
    monkeypatch.setattr(encoded.network, "forward", lambda rows: counts.append(len(rows)) or forward(rows))
    channels = [f"{place}_acc_{axis}" for place in ("back", "thigh") for axis in "xyz"]
    back, thigh = encoded(signals, channels, 25.0).chunk(2, dim=1)
    assert (counts, back.count_nonzero(), encoded.names(channels)[96]) == ([5], 0, "thigh_acc.encoded_0")
    torch.testing.assert_close(thigh.norm(dim=1), torch.ones(5))


@pytest.mark.parametrize("scale", [0.001, None], ids=["all still", "no accelerometer"])
def test_the_default_works_where_the_encoder_has_nothing_to_say(study, scale):
    data = har_al.load(study, channels=None if scale else "gyro")
    if scale:
        data = replace(data, recordings=tuple(transformed(one, lambda x: x * scale) for one in data.recordings))
    loop = ActiveLoop(data.windows(), data.classes)
    loop.tell(loop.ask(3), data.classes[:3])
    assert loop.outcome.pool.inputs.isfinite().all()
    assert (loop.model.card is None) == (scale is None)


def test_a_model_holds_its_own_copy_of_the_encoder(study, tmp_path):
    path = shutil.copy(Model.locate("encoder"), tmp_path / "encoder.ckpt")
    loop = ActiveLoop(study.windows(), study.classes, tmp_path / "out", Recipe(representation=Pretrained(str(path))))
    loop.tell([0, 50, 100], study.classes[:3])
    loop.save()
    path.unlink()
    assert_frame_equal(Model.load(loop.out).predict(study), loop.model.predict(study))
    with pytest.raises(InputError, match="needs an encoder of"):
        Pretrained(str(loop.out)).fit(study.windows(), TrainerSettings())


def test_a_start_from_a_shipped_model_has_one_encoder_and_not_two(study):
    loop = ActiveLoop(study.windows(), study.classes, recipe=Recipe(init_from="encoder"))
    assert not any(isinstance(part, Encoded) for part in loop.model.embedder.modules())


def test_a_default_run_on_one_of_its_training_sets_is_flagged(real_data, tmp_path, no_report):
    tables = {name: pl.read_csv(real_data / f"harth/{name}.csv") for name in ("S009", "S023")}
    data = har_al.load({name: one.with_columns(pl.col("label").cast(str)) for name, one in tables.items()}, rate=20)
    har_al.run(data, tmp_path / "default", budget=12, batch=12, labeller=None)
    har_al.run(data, tmp_path / "without", preset="release-0.2", budget=12, batch=12, labeller=None)
    assert "encoder-1 was fitted on 1 of the test recordings" in Results.load(tmp_path / "default").flags[0]
    assert not Results.load(tmp_path / "without").flags


def test_a_shipped_encoder_is_stored_with_its_version():
    assert Pretrained("encoder").model == "encoder-1"


def test_one_setting_gives_every_part_another_encoder(tmp_path):
    path = str(shutil.copy(har_al.Model.locate("encoder"), tmp_path / "own.ckpt"))
    recipe = har_al.Recipe(encoder=path, learner=PretrainedCNN())
    assert (recipe.representation.parts[-1], recipe.learner.encoder) == (Pretrained(path), path)
    assert har_al.Recipe(encoder=path, learner=PretrainedCNN(encoder=None)).learner.encoder is None
    assert har_al.Recipe(encoder="encoder").representation == har_al.Recipe().representation
