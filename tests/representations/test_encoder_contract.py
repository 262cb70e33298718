"""Every encoder behaves alike: from pretraining, a ready-made network, any backbone, or a user's module."""

from functools import partial

import pytest
import torch
from lightning import LightningModule
from torch import nn
from torch.testing import assert_close

import har_al
from har_al import ActiveLoop, Model, Recipe
from har_al.learners import CNN, Encoder, Neural, backbones
from har_al.representations import Contrastive, MaskedReconstruction, WindowEncoder

CPU = torch.device("cpu")


class Own(LightningModule):
    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.layers = nn.Sequential(nn.Conv1d(n_channels, 5, 3), nn.ReLU(), nn.AdaptiveAvgPool1d(1), nn.Flatten())
        self.head = nn.Linear(5, n_classes)

    def forward(self, signals):
        return self.head(self.layers(signals))

    def training_step(self, batch):
        return nn.functional.cross_entropy(self(batch[0]), batch[1])

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=0.1)


SMALL, TRUST = partial(Encoder, widths=(4, 4)), (f"{Own.__module__}.Own",)
ORIGINS = {
    "Contrastive": {"representation": Contrastive(steps=2, pairs=4, widths=(4, 4))},
    "MaskedReconstruction": {"representation": MaskedReconstruction(SMALL, steps=2, batch_size=4)},
    "CNN": {"learner": CNN(widths=(4, 4), steps=2)},
    "own module": {"learner": Neural(module=Own, steps=2)},
    **{name: {"learner": Neural(name, steps=2, batch_size=4)} for name in backbones.__all__},
}


def trained(data, **recipe):
    loop = ActiveLoop(data.windows(), data.classes, recipe=Recipe(labeller=None, trust=TRUST, **recipe))
    loop.tell([0, 50], data.classes[:2])
    return loop.model


@pytest.fixture(scope="module", params=ORIGINS)
def checkpoint(request, study, tmp_path_factory):
    trained(study, **ORIGINS[request.param]).save(path := tmp_path_factory.mktemp("encoder") / "model.ckpt")
    return path


def test_it_gives_a_row_for_each_window_whatever_else_is_in_the_batch(checkpoint, study):
    model, windows = Model.load(checkpoint, TRUST), study.windows()
    assert type(model.encoder) is WindowEncoder
    rows = model.encoder(windows, CPU)
    assert rows.shape == (len(windows), len(model.encoder.names(study.channels)))
    assert_close(torch.from_numpy(model.embed(windows.signals([7]))), rows[7:8], atol=1e-4, rtol=0)


def test_it_serves_frozen_under_the_default_learner_and_is_saved_again(checkpoint, study, tmp_path):
    trained(study, init_from=checkpoint).save(tmp_path / "model.ckpt")
    before, after = (Model.load(path, TRUST).encoder for path in (checkpoint, tmp_path))
    assert_close(after.encoder.state_dict(), before.encoder.state_dict())
    assert after(study.windows(), CPU).square().sum(dim=1).mean() == pytest.approx(1, abs=1e-3)


def test_it_is_fine_tuned_on_fewer_channels(checkpoint, study):
    before = Model.load(checkpoint, TRUST).encoder.encoder
    learner = Neural(module=Own, steps=1) if hasattr(before, "module") else Neural(steps=1, batch_size=4)
    after = trained(har_al.load(study, channels="acc"), init_from=checkpoint, learner=learner).encoder.encoder
    assert type(after) is type(before)
    pairs = [
        (old, new) for old, new in zip(before.parameters(), after.parameters(), strict=True) if old.shape == new.shape
    ]
    assert max((old - new).abs().max() for old, new in pairs[:-2] or pairs) < 0.2
    assert not all(old.equal(new) for old, new in pairs)
