import pytest
import torch
from sklearn.ensemble import VotingClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier

from har_al.errors import InputError
from har_al.learners import CNN, Examples, Linear, NaiveBayesEM, ScikitLearn, TrainerSettings, TrainingData
from har_al.learners.committee import Committee, tally
from har_al.models.serialization import pack, unpack


@pytest.fixture
def data():
    inputs = torch.randn(300, 2, generator=torch.Generator().manual_seed(0))
    data = TrainingData(inputs, n_classes=2)
    data.labelled = Examples(torch.arange(30), torch.arange(30) % 2, torch.ones(30))
    return data


def test_it_predicts_as_scikit_learn_s_hard_vote(data):
    estimators = {"one": KNeighborsClassifier(1), "five": KNeighborsClassifier(5), "bayes": GaussianNB()}
    reference = VotingClassifier(list(estimators.items())).fit(data.inputs[:30].numpy(), data.labelled.labels.numpy())
    model = Committee([*map(ScikitLearn, estimators.values())]).fit(data, TrainerSettings("cpu"))
    assert model.opinions(data.inputs).argmax(dim=2).float().std(dim=1).count_nonzero() > 50
    assert model.predict(data.inputs).argmax(dim=1).tolist() == reference.predict(data.inputs.numpy()).tolist()


def test_a_tie_goes_to_the_surer_member():
    assert tally(torch.tensor([[[0.6, 0.4], [0.1, 0.9]], [[0.9, 0.1], [0.4, 0.6]]])).argmax(dim=1).tolist() == [1, 0]


def test_members_of_every_kind_survive_a_checkpoint(data):
    model = Committee([Linear(), NaiveBayesEM(), Committee()]).fit(data, TrainerSettings("cpu"))
    assert unpack(pack(model), trust=()).opinions(data.inputs).equal(model.opinions(data.inputs))


def test_members_must_be_several_and_read_the_same_inputs():
    assert (Committee().reads_signals, Committee([CNN(), CNN()]).reads_signals) == (False, True)
    for members in ([Linear()], [Linear(), CNN()]):
        with pytest.raises(InputError, match=r"learner\.members"):
            Committee(members)
