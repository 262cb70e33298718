"""Starting from weights that were trained on other windows."""

from functools import partial

import pytest
import torch
from torch.testing import assert_close

import har_al
from har_al.active import ActiveLoop, Recipe
from har_al.errors import InputError
from har_al.learners import Encoder, Linear, Neural, backbones
from har_al.learners.weights import for_windows, load_state_dict
from har_al.representations import Contrastive, Features, MaskedReconstruction
from har_al.representations.masked import hidden_samples

SMALL = partial(Encoder, widths=(4, 4))


def loop_on(data, out, seconds=None, **recipe):
    return ActiveLoop(data.windows(seconds), data.classes, out, Recipe(labeller=None, **recipe))


@pytest.fixture(scope="module")
def checkpoint(study, tmp_path_factory):
    loop = loop_on(study, tmp_path_factory.mktemp("trained"), learner=Neural(SMALL, steps=3))
    loop.tell([0, 50], study.classes[:2])
    loop.save()
    return loop.out


@pytest.mark.parametrize("name", backbones.__all__)
def test_reordered_channels_give_the_same_embedding(name):
    network, signals = vars(backbones)[name](3), torch.randn(8, 3, 32) + torch.arange(3)[:, None]
    network(signals)  # BatchNorm's statistics come to differ by channel.
    adapted, fresh = for_windows(network.eval(), [2, 0, 1], 3, 32)
    assert not fresh
    assert_close(adapted(signals[:, [2, 0, 1]]), network(signals), atol=1e-5, rtol=0)


def test_fewer_channels_at_another_rate_and_length_keep_their_weights(study, checkpoint, tmp_path, caplog):
    other = har_al.load(study, channels=["gyro_z", "acc_x"], rate=20)
    loop = loop_on(other, tmp_path, seconds=2, learner=Neural(steps=2), init_from=checkpoint)
    old, new = har_al.Model.load(checkpoint).classifier, loop.model.classifier
    assert new.body.layers[1].weight.equal(old.body.layers[1].weight[:, [5, 0, 11, 6]])
    assert new.head.weight.equal(old.head.weight)
    assert "channels dropped: acc_y, acc_z, gyro_x, gyro_y" in caplog.text
    loop.tell([0], study.classes[:1])
    loop.save()
    assert har_al.Model.load(tmp_path).channels == ("gyro_z", "acc_x")


@pytest.mark.usefixtures("no_report")
def test_a_command_follows_data_that_lacks_a_channel(study, checkpoint, tmp_path):
    har_al.train(har_al.load(study, channels="acc"), tmp_path, init_from=checkpoint, learner=Neural(steps=2))
    assert har_al.Model.load(tmp_path).channels == study.channels[:3]


def test_a_frozen_encoder_refuses_new_channels(study, checkpoint, tmp_path):
    other = har_al.from_windows(study.windows().signals()[:, :2], rate=25)
    with pytest.raises(InputError, match="can't learn new ones"):
        ActiveLoop(other.windows(), ["a", "b"], tmp_path, Recipe(learner=Linear(), init_from=checkpoint))


@pytest.mark.parametrize("prefix", ["", "model.backbone."])
def test_a_plain_state_dict_loads_and_what_does_not_fit_is_named(study, tmp_path, prefix):
    source = SMALL(6)
    state = {prefix + name: value for name, value in source.state_dict().items()} | {"head.weight": torch.ones(2)}
    torch.save({"state_dict": state} if prefix else state, path := tmp_path / "plain.pt")
    loop = loop_on(study, tmp_path, learner=Neural(SMALL, weights=path))
    assert_close(loop.model.classifier.body.state_dict(), source.state_dict())
    assert "These start afresh: layers.5.weight" in load_state_dict(Encoder(6, (4, 8)), path)
    with pytest.raises(InputError, match=r"No tensor in .* fits GRU"):
        load_state_dict(torch.nn.GRU(2, 2), path)


@pytest.mark.parametrize("method", [Contrastive(steps=3, pairs=8), MaskedReconstruction(steps=3, batch_size=8)])
@pytest.mark.parametrize("backbone", [SMALL, torch.nn.Flatten], ids=["sequence", "embedding"])
def test_pretraining_gives_the_learner_its_backbone(study, tmp_path, method, backbone):
    if backbone is torch.nn.Flatten and isinstance(method, Contrastive):
        method = Contrastive(steps=3, pairs=8, augmentations=())
    loop = loop_on(study, tmp_path, learner=Neural(backbone, steps=2), pretraining=method)
    alone = type(method)(**vars(method) | {"backbone": backbone}).fit(study.windows(), loop.recipe.trainer)
    assert type(loop.model.classifier.body) is type(alone.encoder)
    assert_close(loop.model.classifier.body.state_dict(), alone.encoder.state_dict())


def test_masked_reconstruction_hides_its_share_of_every_window():
    hidden = hidden_samples(20, 64, 16, 0.25, torch.device("cpu"))
    assert (hidden.sum(dim=-1) == 16).all()
    assert len(hidden.unique(dim=0)) > 10


def test_a_teacher_asks_and_labels_as_it_would_alone_and_later_rounds_are_short(study, tmp_path):
    steps, truth = [], study.labels.on(study.windows(), study.classes).majority

    class Counted(Neural):
        def fit(self, data, *rest):
            steps.append((self.steps, len(data.pseudo_labelled.ids)))
            return super().fit(data, *rest)

    taught = {"learner": Counted(SMALL, steps=4, warm_steps=2), "teacher": Recipe.learner, "warm_start": True}
    loops = [
        ActiveLoop(study.windows(), study.classes, tmp_path / name, Recipe(representation=Features(), **parts))
        for name, parts in {"alone": {}, "taught": taught}.items()
    ]
    ids = list(range(0, 270, 45))
    for count in (2, 20, 2):
        for loop in loops:
            loop.tell(ids, [study.classes[label] for label in truth[ids]])
        ids = loops[0].ask(count)
        assert loops[1].ask(count) == ids
    assert [count for count, _ in steps] == [4, 4, 2, 4]
    assert steps[-1][1] == len(loops[0].outcome.pseudo_labels.ids) > 100
    assert isinstance(loops[1].model.classifier.body, Encoder)
    assert loops[1].datamodule().pseudo_labelled.ids.equal(loops[0].outcome.pseudo_labels.ids)


@pytest.mark.parametrize("learner", [Linear(), Neural(steps=2)], ids=["frozen", "fine-tuned"])
def test_at_another_rate_a_network_still_gets_the_rate_that_it_was_trained_at(study, checkpoint, tmp_path, learner):
    old, faster = har_al.Model.load(checkpoint), har_al.load(study, rate=75)
    loop_on(faster, tmp_path, learner=learner, init_from=checkpoint).save()
    new = har_al.Model.load(tmp_path).encoder
    before, after = (one.signals(data.windows(), "cpu") for one, data in ((old.encoder, study), (new, faster)))
    assert before.shape == after.shape
    assert (after - before).square().mean() < 0.1 * before.var(dim=2).mean()
