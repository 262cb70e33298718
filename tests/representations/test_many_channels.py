import numpy as np
import torch

from har_al.features import Grouped, Posture, Rich
from har_al.learners import TrainerSettings
from har_al.representations import BalancedSample, Slow
from har_al.signals import Recording, Segment, Windows


def channels(devices):
    return [f"s{at}_{kind}_{axis}" for at in range(devices) for kind in ("acc", "gyro") for axis in "xyz"]


def test_features_grow_in_step_with_the_sensors_and_are_the_set_s_own():
    signals, names = torch.randn(3, 66, 32), channels(11)
    values, columns = Grouped()(signals, names, 25), Grouped().names(names)
    width = len(Rich().names(channels(1)))
    assert values.shape == (3, 11 * width) == (3, len(set(columns)))
    assert torch.equal(values[:, -width:], Rich()(signals[:, -6:], names[-6:], 25))
    assert columns[-width:] == Rich().names(names[-6:])
    assert Posture()(signals, names, 25).shape[1] == len(Posture().names(names)) == 11 * 12


def test_blocks_find_nearly_the_directions_that_one_eigenproblem_does(study):
    windows, trainer = study.windows(), TrainerSettings("cpu")
    whole, blockwise = (
        Slow(dimensions=20, block=block).fit(windows, trainer)(windows, trainer.device) for block in (None, 300)
    )
    assert not torch.allclose(whole, blockwise)
    assert np.corrcoef(torch.pdist(whole), torch.pdist(blockwise))[0, 1] > 0.9


def test_posture_tells_directions_apart_and_fades_with_movement():
    ups = torch.tensor([[0.0, 0, 1], [0, 0, -1], [0, 0.1, 1]])[..., None].expand(3, 3, 32)
    up, down, tilted = Posture()(ups, channels(1)[:3], 25)
    assert abs(up.norm() - 1) < 0.1
    assert up @ down < 0.01 < 0.9 < up @ tilted
    assert Posture()(ups + torch.randn(3, 3, 32) / 2, channels(1)[:3], 25).norm(dim=1).max() < 0.05


def test_minutes_of_movement_weigh_as_much_as_hours_of_stillness():
    samples = np.random.default_rng(0).normal(0, np.repeat([0.002, 0.3], [72_000, 8000])[:, None], (80_000, 3))
    windows = Windows([Recording("a", "a", 10, tuple(channels(1)[:3]), (Segment(0.0, samples.astype("f4")),))], 8, 8)
    worn = np.arange(10_000) >= 1000
    ids, weights, _ = BalancedSample(size=500).draw(windows, worn)
    assert not weights[:1000].any()
    assert abs(weights[9000:].sum() / weights.sum() - 0.5) < 0.01
    assert (len(ids), ids.min() >= 1000, abs((ids >= 9000).sum() - 250) < 5) == (500, True, True)
