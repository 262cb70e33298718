"""The CNN that begins from the shipped encoder."""

from dataclasses import replace

import pytest
import torch

import har_al
from har_al import ActiveLoop, Model, Recipe
from har_al.active import PreparedPool
from har_al.learners import CNN, PretrainedCNN
from har_al.learners.fine_tuning import cached_embeddings
from har_al.queries import BALD, Coverage
from har_al.representations.branches import TwoBranches

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")

SMALL = PretrainedCNN(widths=(8, 16), pretraining_steps=5, head_steps=30, steps=3, unfreeze_at=40)


@pytest.fixture(scope="module")
def prepared(study):
    return PreparedPool.fit(study.windows(), Recipe(learner=SMALL))


@pytest.fixture
def taught(study, prepared):
    truth = study.labels.on(study.windows(), study.classes)

    def taught(every, pool=prepared, **parts):
        loop = ActiveLoop(pool, study.classes, recipe=Recipe(**{"learner": SMALL} | parts))
        ids = [at for at in range(0, len(truth.pure), every) if truth.pure[at]]
        loop.tell(ids, [study.classes[truth.majority[at]] for at in ids])
        return loop

    return taught


def encoder_weights(model):
    return torch.cat([one.flatten() for one in model.classifier.body.encoded.network.network.state_dict().values()])


def shipped_weights():
    return torch.cat([one.flatten() for one in Model.load("encoder").encoder.encoder.network.state_dict().values()])


def test_with_few_answers_the_head_learns_on_the_shipped_encoder(taught, study, tmp_path):
    loop = taught(10)
    truth = study.labels.on(loop.windows, study.classes)
    assert (loop.outcome.pool.probs.argmax(dim=1).numpy() == truth.majority)[truth.pure].mean() > 0.9
    loop.save(tmp_path)
    model = Model.load(tmp_path)
    assert encoder_weights(model).equal(shipped_weights())
    assert model.card.name == "encoder-1"
    torch.testing.assert_close(model.classifier(loop.outcome.pool.inputs), loop.outcome.pool.probs)


def test_with_more_every_layer_learns_and_the_start_stays(taught, prepared):
    assert not encoder_weights(taught(3).model).equal(shipped_weights())
    assert encoder_weights(taught(3, learner=replace(SMALL, freeze=True)).model).equal(shipped_weights())
    assert encoder_weights(taught(10).model).equal(shipped_weights())


def test_rounds_and_dropout_passes_do_not_run_the_frozen_layers_again(taught, monkeypatch):
    first = taught(10).outcome.pool.space
    monkeypatch.setattr(TwoBranches, "forward", None)
    loop = taught(12, query=Coverage(BALD()))
    assert len(loop.ask(4)) == 4
    assert loop.outcome.pool.space is first
    assert BALD().score(loop.outcome.pool).max() > 1e-3


def test_embeddings_are_computed_again_after_a_change_of_weights_or_inputs():
    body, inputs = torch.nn.Linear(2, 2).eval(), torch.ones(3, 2)
    assert cached_embeddings(body, inputs) is cached_embeddings(body, inputs)
    body(inputs).sum().backward()
    for change in (
        torch.optim.SGD(body.parameters(), 1).step,
        torch.optim.Adam(body.parameters(), fused=True).step,
        inputs.zero_,
    ):
        change()
        assert cached_embeddings(body, inputs).equal(body(inputs))


@pytest.mark.parametrize(("channels", "encoder"), [(["gyro"], "encoder-1"), (["acc"], None), (["acc_x"], "encoder-1")])
def test_without_an_accelerometer_or_an_encoder_the_pools_own_cnn_is_all(tables, taught, channels, encoder):
    learner = replace(SMALL, encoder=encoder)
    pool = PreparedPool.fit(har_al.load(tables, channels=channels).windows(), Recipe(learner=learner))
    model = taught(3, pool, learner=learner).model
    assert (model.classifier.body.encoded, model.card) == (None, None)


def test_it_goes_on_from_its_own_checkpoint_a_starter_a_plain_cnn_or_other_channels(taught, study, tables, tmp_path):
    taught(3).save(tmp_path / "tuned")
    plain = CNN(steps=2, widths=(4,))
    taught(10, study.windows(), learner=plain).save(tmp_path / "plain")
    tuned = encoder_weights(Model.load(tmp_path / "tuned"))
    assert encoder_weights(taught(10, study.windows(), init_from=tmp_path / "tuned").model).equal(tuned)
    assert encoder_weights(taught(10, study.windows(), init_from="thigh").model).equal(shipped_weights())
    assert taught(10, study.windows(), init_from=tmp_path / "plain").model.classifier.body.width == 4
    fewer = har_al.load(tables, channels=["acc"]).windows()
    assert taught(10, fewer, init_from=tmp_path / "tuned").model.classifier.body.width == 16


def test_a_recipe_names_the_shipped_encoders_version():
    assert Recipe(learner=PretrainedCNN(encoder="encoder")).learner.encoder == "encoder-1"


@pytest.mark.usefixtures("no_report")
def test_a_run_on_a_set_that_the_encoder_saw_is_flagged(study, tmp_path):
    har_al.run(replace(study, name="harth"), tmp_path, learner=SMALL, budget=5, trainer={"max_steps": 1})
    assert "encoder-1 was trained on harth" in (tmp_path / "results.json").read_text()
