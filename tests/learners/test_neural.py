import copy
import sys
from functools import partial

import lightning
import pytest
import torch
from lightning.pytorch.callbacks import EarlyStopping
from torch import nn
from torch.testing import assert_close

from har_al.errors import InputError
from har_al.learners import Crop, Encoder, Examples, FixMatch, Jitter, Network, Neural, TrainerSettings, TrainingData
from har_al.learners.logs import FitLog, logging_to
from har_al.learners.trainer import seeded
from har_al.models.serialization import pack, unpack

TRUTH = torch.arange(60) % 3
SMALL = partial(Encoder, widths=(4, 4))


class Flat(nn.Module):
    """For one length only. Its `width` is not that of its output."""

    def __init__(self, n_channels, n_samples, width=2, hidden=(3,), activation=None):
        super().__init__()
        self.width, self.activation = width, activation or nn.Tanh()
        self.first = nn.Linear(n_channels * n_samples, (*hidden, 0)[0])
        self.second = nn.Linear(hidden[0], 4 * width)

    def forward(self, windows):
        return self.second(self.activation(self.first(windows.flatten(1))))


class Own(lightning.LightningModule):
    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.hidden, self.out = nn.Linear(n_channels, 5), nn.Linear(5, n_classes)

    def forward(self, windows):
        return self.out(self.hidden(windows.mean(dim=-1)))

    def training_step(self, batch):
        return nn.functional.cross_entropy(self(batch[0]), batch[1])

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), 0.1)


class Spy(lightning.Callback):
    def __init__(self):
        self.rates, self.batches, self.norms = [], [], []

    def on_train_batch_start(self, trainer, module, batch, _):
        self.optimizer = trainer.optimizers[0]
        self.rates.append([group["lr"] for group in self.optimizer.param_groups])
        self.batches.append(batch)

    def on_train_end(self, trainer, module):
        self.steps, self.metrics = trainer.global_step, dict(trainer.callback_metrics)


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    """pytest gives this module a dotted name without importing the packages in it."""
    for kind in (Flat, Own):
        monkeypatch.setattr(kind, "__module__", "networks")
    monkeypatch.setitem(sys.modules, "networks", sys.modules[__name__])


def examples(count=30, labels=TRUTH):
    noise = torch.randn(60, 3, 16, generator=torch.Generator().manual_seed(0))
    data = TrainingData(3 * torch.eye(3)[TRUTH, :, None] + 0.2 * noise, n_classes=3)
    data.labelled = Examples(torch.arange(count), labels[:count], torch.ones(count))
    return data


def fit(learner, data=None, start=None, callbacks=(), **trainer):
    with seeded(0):
        model = learner.fit(
            data or examples(), TrainerSettings("cpu", callbacks=[spy := Spy(), *callbacks], **trainer), start
        )
    return model, spy


@pytest.mark.parametrize(
    ("learner", "trust"),
    [
        (lambda: Neural(partial(Flat, hidden=(5,), activation={"class_path": "torch.nn.GELU"}), steps=30), "Flat"),
        (lambda: Neural(module=Own, steps=20), "Own"),
    ],
    ids=["backbone", "module"],
)
def test_a_network_of_ones_own_learns_and_loads_only_when_trusted(learner, trust):
    model, inputs = fit(learner())[0], examples().inputs
    assert model.predict(inputs).argmax(dim=1).equal(TRUTH)
    assert model.embed(inputs).shape == (60, 8 if trust == "Flat" else 5)
    with pytest.raises(InputError, match=f"--trust networks.{trust}"):
        unpack(pack(model), ())
    loaded = unpack(pack(model), [f"networks.{trust}"])
    assert loaded.predict(inputs).equal(model.predict(inputs))
    changed = unpack(pack(loaded.for_classes([2, None, 0, 1])), [f"networks.{trust}"])
    assert changed.predict(inputs)[:, [2, 3, 0]].argmax(dim=1).equal(TRUTH)


def test_a_checkpoint_cant_import_a_module_through_a_learners_settings():
    call = {"class_path": "har_al.learners.Neural", "init_args": {"backbone": "tabnanny.Anything"}}
    with pytest.raises(InputError, match="is no part"):
        unpack({"call": call, "state": {}}, ())
    assert "tabnanny" not in sys.modules


@pytest.mark.parametrize("name", ["Encoder", "ResNet", "DeepConvLSTM", "Transformer"])
def test_a_built_in_backbone_learns_and_takes_any_length(name):
    model, _ = fit(Neural(name, steps=15, batch_size=12, learning_rate=0.02))
    assert model.predict(examples().inputs).argmax(dim=1).equal(TRUTH)
    assert [model.predict(torch.zeros(1, 3, length)).shape for length in (8, 131)] == [(1, 3)] * 2


def local_class():
    class Local(nn.Identity):
        pass

    return Local


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"backbone": nn.Flatten()}, "not an instance of Flatten"),
        ({"backbone": local_class()}, "defined in a function"),
        ({"backbone": partial(Flat, activation=torch.relu)}, "a checkpoint can't hold"),
        ({"backbone": partial(Flat, widht=3)}, "Did you mean 'width'"),
        ({"backbone": "Resnet"}, "Did you mean 'ResNet'"),
        ({"backbone": "nowhere.Net"}, "can't import nowhere.Net"),
        ({"backbone": dict}, "subclass of Module"),
        ({"backbone": nn.Identity}, r"gives the shape \(2, 3, 16\)"),
        ({"backbone": partial(nn.Linear, in_features=5, out_features=2)}, "fails on a batch"),
        ({"backbone": nn.Linear}, "Can't construct"),
        ({"backbone": Flat, "augmentations": [Crop()]}, "give Crop a share of 1"),
        ({"module": lightning.LightningModule}, "needs a method"),
        ({"module": Own, "optimizer": "SGD"}, "Set learner.optimizer to null"),
        ({"module": Own, "validation": 0.2}, "needs a validation_step"),
        ({"patience": 2}, "set learner.validation"),
        ({"freeze": True}, "no layers to keep"),
        ({"rate_factors": {"trunk": 0.1}}, "The layers are backbone, stem"),
    ],
)
def test_what_cant_work_is_refused_before_any_step(settings, message):
    spy = Spy()
    with pytest.raises(InputError, match=message):
        Neural(**settings).fit(examples(), TrainerSettings("cpu", callbacks=[spy]))
    assert not spy.batches


def test_a_fit_is_what_a_plain_loop_makes_of_the_same_batches():
    learner = Neural(
        SMALL,
        optimizer=partial(torch.optim.SGD, lr="5e-1", momentum=0.9),
        scheduler="CosineAnnealingLR",
        loss=partial(nn.CrossEntropyLoss, weight=[1, 2, 3], label_smoothing=0.1),
        steps=8,
    )
    start = Network(SMALL(3), 3)
    model, spy = fit(learner, start=start, gradient_clip_val=0.1, accumulate_grad_batches=2)
    plain, loss = copy.deepcopy(start).train(), nn.CrossEntropyLoss(torch.tensor([1.0, 2, 3]), label_smoothing=0.1)
    optimizer = torch.optim.SGD(plain.parameters(), 0.5, momentum=0.9)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 4)
    for number, (signals, labels) in enumerate(spy.batches):
        (loss(plain.logits(signals), labels) / 2).backward()
        if number % 2:
            nn.utils.clip_grad_norm_(plain.parameters(), 0.1)
            optimizer.step(), schedule.step(), optimizer.zero_grad()
    assert spy.steps == 4
    assert_close(model.state_dict(), plain.state_dict())


def test_the_default_optimiser_clips_and_a_named_one_keeps_its_rate():
    assert fit(Neural(SMALL, steps=2), gradient_clip_val=1.0)[1].steps == 2
    _, spy = fit(Neural(SMALL, optimizer="RMSprop", learning_rate=0.02, steps=3))
    assert (type(spy.optimizer), spy.rates) == (torch.optim.RMSprop, [[0.02]] * 3)


@pytest.mark.parametrize(("own", "trainer"), [({"epochs": 2}, {}), ({}, {"max_epochs": 2})])
def test_an_epoch_shows_each_example_once(own, trainer):
    _, spy = fit(Neural(SMALL, batch_size=16, **own), **trainer)
    seen = torch.cat([signals[:, 0, 0] for signals, _ in spy.batches]).view(2, 30)
    assert seen.sort().values.equal(examples().inputs[:30, 0, 0].sort().values.expand(2, 30))


def test_max_steps_outranks_the_learners_steps():
    assert [fit(Neural(SMALL, steps=3), max_steps=count)[1].steps for count in (2, 7)] == [2, 7]


def test_examples_are_drawn_by_their_weights():
    data = examples(3)
    data.pseudo_labelled = Examples(torch.arange(3, 60), torch.zeros(57, dtype=torch.long), torch.full((57,), 1 / 57))
    labels = torch.cat([batch[1] for batch in fit(Neural(SMALL, steps=4, batch_size=500), data)[1].batches])
    assert (labels.bincount() / 2000).tolist() == pytest.approx([0.5, 0.25, 0.25], abs=0.04)


def test_early_stopping_trains_without_the_held_out_answers_and_ends_on_the_best_weights():
    data = examples(60, labels=torch.randint(3, (60,), generator=torch.Generator().manual_seed(0)))
    learner = Neural(Flat, optimizer=partial(torch.optim.Adam, lr=0.05), steps=200, validation=0.3, patience=2)
    model, spy = fit(learner, data)
    _, held = learner._held_out(data.labelled)
    trained_on = torch.cat([signals[:, 0, 0] for signals, _ in spy.batches])
    assert (len(held.ids), len(trained_on.unique())) == (18, 42)
    assert not torch.isin(data.inputs[held.ids, 0, 0], trained_on).any()
    assert spy.steps < 200
    assert nn.functional.cross_entropy(model.logits(data.inputs[held.ids]), held.labels) < spy.metrics["val_loss"]


def test_a_users_early_stopping_begins_anew_in_each_fit_and_waits_for_answers_to_spare():
    learner, stopping = Neural(SMALL, epochs=6, validation=0.3), EarlyStopping("val_loss", min_delta=9, patience=2)
    assert [fit(learner, examples(count), callbacks=[stopping])[1].steps for count in (3, 30, 30)] == [6, 3, 3]


def test_layers_are_frozen_or_slowed_by_name():
    start = Network(SMALL(3), 3)
    learner = Neural(steps=3, optimizer="SGD", learning_rate=1, freeze=["layers.1", "layers.2"])
    learner = Neural(**vars(learner) | {"rate_factors": {"backbone": 0.5, "layers.6": 0.1}})
    model, spy = fit(learner, start=start)
    before, after = start.body.state_dict(), model.body.state_dict()
    assert {name.split(".")[1] for name in before if not before[name].equal(after[name])} == {"0", "5", "6"}
    assert spy.rates[0] == [0.5, 0.1, 1]
    assert all(weight.requires_grad for weight in model.parameters())


def test_consistency_teaches_only_what_the_weak_view_is_sure_of():
    weak, strong = torch.tensor([[9.0, 0], [0.1, 0]]), torch.zeros(2, 2, requires_grad=True)
    FixMatch(weight=2).loss(weak, strong).backward()
    assert strong.grad.tolist() == [[-0.5, 0.5], [0, 0]]
    learner = Neural(SMALL, steps=2, batch_size=8, consistency=FixMatch([Jitter(1.0)], ratio=3))
    _, _, weak, strong = fit(learner, examples(3))[1].batches[0]
    assert len(weak[:, 0, 0].unique()) > 3
    assert (weak.shape, float((strong - weak).std())) == ((24, 3, 16), pytest.approx(1, abs=0.1))


def test_a_compiled_step_learns_the_same():
    plain, compiled = (fit(Neural(Flat, steps=3), compile=how)[0] for how in (False, "eager"))
    assert_close(compiled.state_dict(), plain.state_dict())


class Killed(Exception):
    pass


class Kill(lightning.Callback):
    def on_train_batch_start(self, trainer, *_):
        if trainer.global_step == 7:
            raise Killed


@pytest.mark.parametrize(
    "settings",
    [{"steps": 12}, {"epochs": 6, "batch_size": 16}, {"epochs": 6, "batch_size": 12, "validation": 0.3, "patience": 9}],
)
def test_a_killed_fit_resumes_to_the_same_weights_and_a_finished_one_is_not_repeated(tmp_path, settings):
    learner = Neural(partial(SMALL, dropout=0.2), augmentations=[Jitter()], **settings)
    unbroken, _ = fit(learner)
    with logging_to(FitLog(folder=tmp_path)):
        with pytest.raises(Killed):
            fit(learner, callbacks=[Kill()], checkpoint_every=3)
        (resumed, spy), (again, idle) = (fit(learner, checkpoint_every=3) for _ in range(2))
        _, other = fit(learner, examples(labels=TRUTH.roll(1)), checkpoint_every=3)
    assert (len(spy.batches), len(idle.batches)) == (6 if "steps" in settings else 8, 0)
    assert len(other.batches) > len(spy.batches)
    for model in (resumed, again):
        assert_close(model.state_dict(), unbroken.state_dict(), rtol=0, atol=0)
