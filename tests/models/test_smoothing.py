from collections import Counter

import numpy as np
import pytest
import torch

from har_al.models.sequence import MovingAverage
from har_al.signals import Recording, Segment, Windows

SEGMENTS = (Segment(0.0, np.zeros((240, 1), np.float32)), Segment(99.0, np.zeros((160, 1), np.float32)))
WINDOWS = Windows([Recording("r", "p", 8.0, ("x",), SEGMENTS)], 8, 8)
PROBS = torch.randn(50, 3, generator=torch.Generator().manual_seed(0)).softmax(dim=1)


def around(window, seconds):
    near = np.abs(WINDOWS.start - WINDOWS.start[window]) <= seconds / 2
    return near & (WINDOWS.segment == WINDOWS.segment[window])


@pytest.mark.parametrize("seconds", [0, 1.9, 2, 7, float("inf")])
def test_it_averages_up_to_a_gap(seconds):
    expected = torch.stack([PROBS[around(window, seconds)].double().mean(dim=0) for window in range(50)])
    torch.testing.assert_close(MovingAverage(seconds)(PROBS, WINDOWS), expected)


@pytest.mark.parametrize("seconds", [0, 2, 7, 1000])
def test_a_vote_goes_to_the_commonest_class_and_a_tie_to_the_window_s_own(seconds):
    own = PROBS.argmax(dim=1)
    for window, shares in enumerate(MovingAverage(seconds, vote=True)(PROBS, WINDOWS)):
        votes = Counter(own[around(window, seconds)].tolist())
        assert shares.tolist() == pytest.approx([votes[label] / votes.total() for label in range(3)], abs=1e-6)
        if votes[int(own[window])] == max(votes.values()):
            assert shares.argmax() == own[window]
