"""Starting from a checkpoint."""

from dataclasses import replace

import pytest
import torch

from har_al import InputError, Model
from har_al.datasets import simulate
from har_al.learners import CNN, MLP, Linear, RandomForest, TrainerSettings
from har_al.representations import Combined, Contrastive, Features

TUNABLE = pytest.mark.parametrize(
    "learner", [Linear(), MLP(steps=3), CNN(steps=3, widths=(4, 8))], ids=["Linear", "MLP", "CNN"]
)


def same(module, other):
    """Weights and BatchNorm statistics alike."""
    pairs = zip(module.state_dict().values(), other.state_dict().values(), strict=True)
    return all(one.cpu().equal(two.cpu()) for one, two in pairs)


@pytest.fixture(scope="module")
def pretrained(windows, tmp_path_factory):
    representation = Combined((Features(), Contrastive(steps=2, pairs=8, widths=(4, 8))), (1, 1))
    path = tmp_path_factory.mktemp("pretrained") / "model.ckpt"
    Model.of(windows, representation.fit(windows, TrainerSettings())).save(path)
    return path


@pytest.fixture
def trained(told):
    def trained(learner):
        (loop := told("trained", learner=learner, labeller=None)).save()
        return loop

    return trained


def test_a_pretrained_encoder_becomes_the_body_of_the_cnn(new_loop, pretrained):
    encoder = Model.load(pretrained).embedder.parts[1].encoder
    assert same(new_loop(learner=CNN(), init_from=pretrained).model.classifier.body, encoder)


@pytest.mark.parametrize("freeze", [True, False])
def test_an_encoder_changes_unless_frozen(told, pretrained, freeze):
    network = told(learner=CNN(steps=3, freeze=freeze), init_from=pretrained).model.classifier
    assert same(network.body, Model.load(pretrained).embedder.parts[1].encoder) == freeze
    assert network.head.weight.any()


def test_a_checkpoints_representation_is_not_refitted(new_loop, pretrained):
    newcomer = simulate(people=1, minutes=1, seed=5, rate=25).windows()
    inputs = new_loop(windows=newcomer, init_from=pretrained).outcome.pool.inputs
    torch.testing.assert_close(inputs.cpu(), Model.load(pretrained).embedder(newcomer, torch.device("cpu")))


@TUNABLE
def test_a_trained_model_predicts_as_it_did_until_it_is_told_more(new_loop, trained, learner):
    old = trained(learner)
    new = new_loop(learner=learner, labeller=None, init_from=old.out)
    torch.testing.assert_close(new.outcome.pool.probs, old.outcome.pool.probs)
    new.tell([0], ["running"])
    assert not same(new.model.classifier, old.model.classifier)


@TUNABLE
def test_new_classes_get_a_new_head_and_known_ones_keep_theirs(new_loop, trained, learner):
    before = trained(learner)
    after = new_loop(classes=["cycling", "running", "sitting"], learner=learner, init_from=before.out)
    old, new = before.model.classifier, after.model.classifier
    assert same(new.body, old.body)
    assert new.head.weight[1:].equal(old.head.weight[[4, 0]])
    assert not new.head.weight[0].any()


def test_a_trained_cnn_lends_its_encoder_to_another_learner(new_loop, trained):
    old = trained(CNN(steps=3, widths=(4, 8)))
    assert same(new_loop(learner=Linear(), init_from=old.out).model.embedder.encoder, old.model.classifier.body)


def test_a_learner_that_cant_continue_the_classifier_says_so(new_loop, trained, caplog):
    new_loop(learner=RandomForest(), init_from=trained(Linear()).out)
    assert "RandomForest can't continue the classifier" in caplog.text


def test_a_tuned_model_remembers_the_recordings_of_the_one_before(new_loop, pretrained, study):
    newcomer = simulate(people=1, minutes=1, seed=5, rate=25)
    model = new_loop(windows=newcomer.windows(), init_from=pretrained).model
    assert model.fitted_on == {recording.fingerprint for recording in study.recordings + newcomer.recordings}


def test_channels_that_dont_fit_are_named(new_loop, pretrained, study):
    accelerometers = replace(study, recordings=tuple(one.select(study.channels[:3]) for one in study.recordings))
    with pytest.raises(InputError, match=r"Can't start from .*gyro_z, but the data has acc_x, acc_y, acc_z\.$"):
        new_loop(windows=accelerometers.windows(), init_from=pretrained)


def test_the_cnn_needs_a_checkpoint_with_an_encoder(new_loop, trained):
    with pytest.raises(InputError, match="holds no encoder of raw windows"):
        new_loop(learner=CNN(), init_from=trained(Linear()).out)


def test_freezing_needs_layers_to_keep(new_loop):
    with pytest.raises(InputError, match="--init-from must name a checkpoint that CNN can continue"):
        new_loop(learner=CNN(freeze=True)).ask()
