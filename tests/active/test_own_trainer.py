"""`ActiveDataModule` under a Trainer that the user runs."""

import lightning
import pytest
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from torch import nn
from torch.nn.functional import cross_entropy

from har_al import InputError
from har_al.active import ActiveDataModule
from har_al.labellers import PseudoLabels
from har_al.learners.trainer import seeded

pytestmark = pytest.mark.filterwarnings("ignore::lightning.fabric.utilities.warnings.PossibleUserWarning", "ignore:You")

QUIET = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False, "accelerator": "cpu"}


class Module(lightning.LightningModule):
    def __init__(self):
        super().__init__()
        self.layers = nn.Sequential(nn.AdaptiveAvgPool1d(2), nn.Flatten(), nn.Dropout(0.3), nn.Linear(12, 5))
        self.seen = {"val": 0, "test": 0}

    def forward(self, windows):
        return self.layers(windows)

    def training_step(self, batch):
        windows, labels, *unlabelled = batch
        return cross_entropy(self(windows), labels) + sum(self(one).square().mean() for one in unlabelled)

    def validation_step(self, batch):
        self.seen["val"] += len(batch[1])

    def test_step(self, batch):
        self.seen["test"] += len(batch[1])

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), 0.01)


class KilledError(Exception):
    pass


class Asks(lightning.Callback):
    """Answers some random questions after each epoch, and is killed before the step `until`."""

    def __init__(self, truth, until):
        self.truth, self.until = truth, until

    def on_train_batch_start(self, trainer, *_):
        if trainer.global_step == self.until:
            raise KilledError

    def on_train_epoch_end(self, trainer, module):
        data = trainer.datamodule
        ids = data.unasked[torch.randperm(len(data.unasked))[:5]]
        data.tell(ids, self.truth[ids])


@pytest.fixture
def truth(study):
    return torch.as_tensor(study.labels.on(study.windows(), study.classes).majority)


@pytest.mark.parametrize("saving", [{}, {"every_n_train_steps": 1}], ids=["each epoch", "each step"])
@pytest.mark.parametrize("killed_at", [9, 10, 12])
def test_a_killed_fit_resumes_to_the_same_answers_and_weights(study, truth, tmp_path, saving, killed_at):
    def fit(name, seed, until=None, resumed=False):
        with seeded(seed):
            data, module = ActiveDataModule.by_person(study).in_epochs(8, unlabelled=4), Module()
            if not resumed:
                data.tell(ids := data.unasked[::6], truth[ids])
                some = data.unasked[:9]
                data.set_pseudo_labels(
                    PseudoLabels(some, truth[some].clamp(min=0), torch.ones(9), torch.full((9,), 0.5))
                )
            callbacks = [
                Asks(truth, until),
                ModelCheckpoint(tmp_path / name, "last", enable_version_counter=False, **saving),
            ]
            trainer = lightning.Trainer(max_epochs=5, callbacks=callbacks, reload_dataloaders_every_n_epochs=1, **QUIET)
            trainer.fit(module, datamodule=data, ckpt_path=tmp_path / name / "last.ckpt" if resumed else None)
        return [*data.answers, *data.pseudo_labels, *module.parameters()]

    unbroken = fit("unbroken", 0)
    with pytest.raises(KilledError):
        fit("broken", 0, until=killed_at)
    assert [one.tolist() for one in fit("broken", 1, resumed=True)] == [one.tolist() for one in unbroken]


def test_the_people_of_the_pool_the_validation_and_the_test_are_apart(study, truth):
    data, windows = ActiveDataModule.by_person(study), study.windows()
    sides = data.unasked, data.validation.ids, data.test.ids
    assert [set(windows.table(ids.numpy())["recording"]) for ids in sides] == [{"p1"}, {"p2"}, {"p3"}]
    assert data.test.labels.equal(truth[data.test.ids])
    data.tell([0, 1], [0, 1])
    trainer = lightning.Trainer(max_epochs=1, enable_checkpointing=False, num_sanity_val_steps=0, **QUIET)
    trainer.fit(module := Module(), datamodule=data)
    trainer.test(module, datamodule=data, verbose=False)
    pure = study.labels.on(windows, study.classes).pure
    assert module.seen == {"val": pure[windows.of("p2")].sum(), "test": pure[windows.of("p3")].sum()}
    assert (data.random_inputs(200)[:, None] == data.inputs[data.members]).all(dim=(2, 3)).any(dim=1).all()
    with pytest.raises(InputError, match="people who are held out"):
        data.tell(data.test.ids[:1], [0])


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ({"test": ["p9"]}, "nobody called p9"),
        ({"validation": ["p1"], "test": ["p1"]}, "both"),
        ({"validation": ["p1", "p2"]}, "Everybody is held out"),
    ],
)
def test_a_split_that_cannot_be_is_refused(study, people, message):
    with pytest.raises(InputError, match=message):
        ActiveDataModule.by_person(study, **people)


def test_without_a_split_nothing_is_validated_and_predicting_keeps_newer_answers(study, tmp_path):
    data = ActiveDataModule(torch.from_numpy(study.windows().signals()), 5).in_epochs()
    data.tell([0, 1], [0, 1])
    trainer = lightning.Trainer(max_epochs=1, enable_checkpointing=False, **QUIET)
    trainer.fit(module := Module(), datamodule=data)
    trainer.save_checkpoint(tmp_path / "fit.ckpt")
    data.tell([1, 2], [3, 3])
    assert len(torch.cat(trainer.predict(module, datamodule=data, ckpt_path=tmp_path / "fit.ckpt"))) == len(
        data.unasked
    )
    assert (module.seen["val"], data.answers.labels.tolist()) == (0, [0, 3, 3])


def test_a_state_keeps_later_answers_and_is_refused_by_other_windows():
    first, second = (ActiveDataModule(torch.zeros(6, 2), 2) for _ in range(2))
    first.tell([0, 1], [1, -1])
    second.tell([4], [0])
    second.load_state_dict(first.state_dict())
    assert [column.tolist() for column in second.answers] == [[0, 1, 4], [1, -1, 0]]
    with pytest.raises(InputError, match="about 6 windows and 2 classes, but this datamodule has 7 and 2"):
        ActiveDataModule(torch.zeros(7, 2), 2).load_state_dict(first.state_dict())
