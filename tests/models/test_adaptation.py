import numpy as np
import torch
from torch.testing import assert_close

from har_al.models.adaptation import BilateralAverage, WearerOffset, floor_for
from har_al.signals import Recording, Segment, Windows

TRUTH = torch.arange(600) // 100 % 3
LOGITS = 3 * torch.eye(3)[TRUTH] + torch.randn(600, 3, generator=torch.Generator().manual_seed(0))
OFFSET = WearerOffset.on(LOGITS.softmax(dim=1))


def grid(*counts):
    signals = (Segment(0.0, np.zeros((8 * count, 1), np.float32)) for count in counts)
    return Windows([Recording(f"r{at}", "p", 8.0, ("x",), (one,)) for at, one in enumerate(signals)], 8, 8)


def accuracy(probs):
    return float((probs.argmax(dim=1) == TRUTH).float().mean())


def test_a_wearers_offset_is_removed_and_another_recording_is_left_alone():
    usual, shifted = LOGITS.softmax(dim=1), (LOGITS + torch.tensor([2.0, 0, -1])).softmax(dim=1)
    adapted, other = OFFSET(torch.cat([shifted, usual]), grid(600, 600)).chunk(2)
    assert accuracy(adapted) > accuracy(shifted) + 0.05
    assert_close(other, usual, atol=0.01, rtol=0)


def test_a_long_recording_that_lacks_classes_has_no_offset_toward_them():
    for ids in (torch.arange(100).repeat(50), torch.cat([torch.arange(100).repeat(50), torch.arange(100, 200)])):
        probs = LOGITS[ids].softmax(dim=1)
        assert (OFFSET(probs, grid(len(ids))).argmax(dim=1) == TRUTH[ids]).float().mean() > 0.97


def test_unworn_time_has_no_say_in_the_offset():
    shifted, unworn = (LOGITS + torch.tensor([2.0, 0, -1])).softmax(dim=1), torch.full((5000, 3), 1 / 3)
    adapted = OFFSET(torch.cat([shifted, unworn]), grid(5600))
    assert_close(adapted, torch.cat([OFFSET(shifted, grid(600)), unworn]))
    assert_close(WearerOffset.on(torch.cat([LOGITS.softmax(dim=1), unworn])).usual, OFFSET.usual)


def test_averaging_removes_noise_and_keeps_a_clear_bout_of_one_window():
    probs = LOGITS.index_copy(0, torch.tensor([50]), torch.tensor([[-6.0, 9, 0]])).softmax(dim=1)
    averaged = BilateralAverage.on(probs, grid(600), seconds=10)(probs, grid(600))
    assert 1 - accuracy(averaged) < (1 - accuracy(probs)) / 2
    assert averaged[48:53].argmax(dim=1).tolist() == [0, 0, 1, 0, 0]


def test_a_forests_zero_counts_as_one_vote():
    assert floor_for(torch.tensor([[0.75, 0.25, 0], [0, 0, 1]])) == 0.25
