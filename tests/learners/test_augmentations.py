import pytest
import torch

from har_al import learners
from har_al.errors import InputWarning
from har_al.learners import Augmentation, DropChannels, Permute, Rotate, TimeMask, TimeWarp
from har_al.learners.trainer import seeded

CHANNELS = "acc_x", "acc_y", "acc_z"
RAMPS = torch.arange(1.0, 101).expand(50, 3, 100)


@pytest.mark.parametrize("kind", Augmentation.__subclasses__())
def test_an_augmentation_changes_each_window_its_own_way_on_its_device(kind):
    signals = RAMPS.clone()
    with seeded(0):
        changed = kind()(signals, CHANNELS)
    assert getattr(learners, kind.__name__) is kind
    assert signals.equal(RAMPS)
    assert changed.shape[:2] == (50, 3)
    assert len(changed.unique(dim=0)) > 3
    assert kind()(signals.to("meta"), CHANNELS).is_meta


def test_warping_keeps_the_order_and_the_ends():
    warped = TimeWarp(0.5)(RAMPS, CHANNELS)
    assert (warped.diff() > 0).all()
    torch.testing.assert_close(warped[..., [0, -1]], RAMPS[..., [0, -1]])


def test_permuting_moves_whole_pieces():
    shuffled = Permute(4)(RAMPS, CHANNELS)
    assert shuffled.sort().values.equal(RAMPS)
    assert (shuffled.view(50, 3, 4, 25).diff() == 1).all()


def test_masking_hides_one_stretch_and_dropping_whole_channels():
    hidden = TimeMask(0.2)(RAMPS, CHANNELS) == 50.5
    assert (hidden.sum(dim=-1) == 20).all()
    assert (hidden.diff().sum(dim=-1) <= 2).all()
    assert (DropChannels(0.5)(RAMPS, CHANNELS) == 0).sum(dim=-1).unique().tolist() == [0, 100]


def test_rotating_says_when_it_finds_no_sensor():
    with pytest.warns(InputWarning, match="Rotate does nothing"):
        assert Rotate()(RAMPS, ["a", "b", "c"]).equal(RAMPS)
