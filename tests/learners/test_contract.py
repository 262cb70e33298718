"""What every learner must do."""

import pytest
import torch

from har_al import learners
from har_al.learners import Examples, Learner, TrainerSettings, TrainingData
from har_al.learners.trainer import seeded

CPU = TrainerSettings("cpu")
TRUTH = torch.arange(60) % 3


def fit(learner, ids, seed=0):
    """Fit on three well separated classes, of four that are declared."""
    noise = torch.randn(60, 3, 16, generator=torch.Generator().manual_seed(0))
    signals = 3 * torch.eye(3)[TRUTH, :, None] + 0.2 * noise
    data = TrainingData(signals if learner.reads_signals else signals.mean(dim=-1), n_classes=4)
    ids = torch.tensor(ids, dtype=torch.long)
    data.labelled = Examples(ids, TRUTH[ids], torch.ones(len(ids)))
    with seeded(seed):
        return learner.fit(data, CPU), data.inputs


def test_the_contract_covers_every_learner():
    exported = {name for name, kind in vars(learners).items() if isinstance(kind, type) and issubclass(kind, Learner)}
    assert exported == {"Learner", "Linear", "MLP", "CNN", "RandomForest", "ScikitLearn"} | {
        "Committee",
        "Correction",  # It needs a model to correct, so test_correction.py tests it.
        "NaiveBayesEM",
        "Neural",
        "PretrainedCNN",  # It needs a pool to pretrain on, so test_fine_tuning.py tests it.
        "TransductiveSVM",
    }


def test_it_learns_and_repeats_under_a_seed(each_learner):
    model, inputs = fit(each_learner, range(15))
    assert model.predict(inputs).argmax(dim=1).equal(TRUTH)
    assert model.embed(inputs).shape[:-1] == (60,)
    assert not any(layer.training for layer in model.modules() if list(layer.parameters()))
    assert fit(each_learner, range(15))[0].predict(inputs).equal(model.predict(inputs))


def test_with_no_example_all_classes_are_alike(each_learner):
    model, inputs = fit(each_learner, [])
    torch.testing.assert_close(model.predict(inputs), torch.full((60, 4), 0.25))


@pytest.mark.parametrize("ids", [[1], [1, 4, 7], [0, 1]], ids=["one example", "one class", "two examples"])
def test_it_trains_on_next_to_nothing(each_learner, ids):
    model, inputs = fit(each_learner, ids)
    probs = model.predict(inputs)
    torch.testing.assert_close(probs.sum(dim=1), torch.ones(60))
    assert probs.shape == (60, 4)
    assert probs[ids].argmax(dim=1).equal(TRUTH[ids])
    torch.testing.assert_close(model.predict(inputs[:1]), probs[:1])
