import pytest
import torch

from har_al.learners import Examples, TrainingData
from har_al.models.replay_memory import Memory


def data_of(labelled, pseudo_labelled=()):
    """Window i has the input i. The first are labelled so, and the next pseudo-labelled."""
    labels = torch.tensor([*labelled, *pseudo_labelled], dtype=torch.long)
    data = TrainingData(torch.arange(len(labels), dtype=torch.float32)[:, None], n_classes=3)
    both = torch.arange(len(labels)), labels, torch.ones(len(labels))
    data.labelled = Examples(*(column[: len(labelled)] for column in both))
    data.pseudo_labelled = Examples(*(column[len(labelled) :] for column in both))
    return data


def test_answers_are_kept_before_pseudo_labels():
    memory = Memory.of(data_of([0, 0, 1], [0] * 20), per_class=4)
    assert memory.labels.tolist() == [0, 0, 0, 0, 1]
    assert memory.inputs[[0, 1, 4], 0].tolist() == [0, 1, 2]


def test_half_of_a_class_is_renewed_and_an_absent_class_stays_whole():
    earlier = Memory(-torch.ones(8, 1), torch.tensor([0] * 4 + [1] * 4))
    memory = Memory.of(data_of([0] * 9 + [2] * 9), per_class=4, earlier=earlier)
    assert memory.labels.bincount().tolist() == [4, 4, 4]
    assert memory.labels[memory.inputs[:, 0] < 0].tolist() == [0, 0, 1, 1, 1, 1]


def test_classes_follow_their_names():
    memory = Memory(torch.tensor([[0.0], [1], [2]]), torch.tensor([0, 1, 2])).for_classes([None, 2, 0])
    assert dict(zip(memory.inputs[:, 0].tolist(), memory.labels.tolist(), strict=True)) == {0: 2, 2: 1}


def test_each_remembered_class_weighs_as_much_as_a_new_one():
    memory = Memory(-torch.ones(5, 1), torch.tensor([1, 1, 2, 2, 2]))
    both = memory.added_to(data_of([0] * 31))
    ids, labels, weights = both.examples()
    assert labels.bincount(weights).tolist() == pytest.approx([31, 31, 31])
    assert (both.inputs[ids[labels > 0]] == -1).all()
    assert weights.max() <= 1
