"""`pretrain` from a checkpoint."""

import pytest
import torch

import har_al
from har_al import InputError, Model
from har_al.representations import Contrastive, Features, MultiTask
from har_al.representations.multitask import MultiTaskModule


def weights(path):
    return torch.cat([one.detach().flatten() for one in Model.load(path).encoder.encoder.parameters()])


def test_an_encoder_goes_on_from_its_weights_and_remembers_what_it_saw(tables, tmp_path):
    first = har_al.pretrain(tables / "p1.csv", tmp_path / "first", representation=Contrastive(3, widths=(4, 8), seed=5))
    further = Contrastive(3, learning_rate=1e-4)
    second = har_al.pretrain(tables / "p2.csv", tmp_path / "second", representation=further, init_from=first)
    assert 0 < (weights(second) - weights(first)).abs().max() < 1e-3
    assert Model.load(second).fitted_on > Model.load(first).fitted_on


@pytest.mark.parametrize("labelled", [True, False])
def test_the_shipped_encoder_goes_on_with_labels_only_if_asked(tables, tmp_path, monkeypatch, labelled):
    tasks, step = [], MultiTaskModule.training_step
    monkeypatch.setattr(
        MultiTaskModule, "training_step", lambda self, batch: tasks.extend(self.tasks) or step(self, batch)
    )
    asked = {"multitask": MultiTask(batch_size=8)} if labelled else {}
    path = har_al.pretrain(tables, tmp_path, init_from="encoder", trainer={"max_steps": 2}, **asked)
    assert 0 < (weights(path) - weights("encoder")).abs().max() < 2e-3
    assert [bool(classes) for classes in tasks] == [labelled] * 2
    card, shipped = Model.load(path).card, Model.load("encoder").card
    assert (card.name, card.data_sets) == ("", (*shipped.data_sets, tables.name))


def test_a_start_that_cannot_be_trained_further_is_refused(tables, tmp_path):
    features = har_al.pretrain(tables, tmp_path / "features", representation=Features())
    network = har_al.pretrain(tables, tmp_path / "network", representation=Contrastive(1, widths=(4,)))
    for message, settings in {
        "holds no encoder": {"init_from": features},
        "a --representation that trains a network": {"init_from": network, "representation": Features()},
        "only from an encoder that it made": {"init_from": network, "preset": "encoder"},
        "goes on by --multitask": {"init_from": "encoder", "representation": Contrastive()},
    }.items():
        with pytest.raises(InputError, match=message):
            har_al.pretrain(tables, tmp_path / "out", **settings)


def test_a_config_that_a_later_run_shares_may_name_the_result(tables, tmp_path):
    assert har_al.pretrain(tables, tmp_path / "out", representation=Features(), init_from=tmp_path / "out").exists()
