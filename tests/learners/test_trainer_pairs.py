"""Every two of the trainer's settings meet in some fit."""

import itertools
import random

import pytest
import torch

from har_al.errors import InputError
from har_al.experiments.tracking import recording_fits
from har_al.learners import MLP, Examples, Neural, TrainerSettings, TrainingData

VALUES = {
    "precision": ["32-true", "bf16-mixed", "16-mixed"],
    "checkpoint_every": [500, 1],
    "max_epochs": [None, 2],
    "max_steps": [None, 3],
    "min_epochs": [None, 2],
    "min_steps": [None, 3],
    "max_time": [None, "00:01:00:00"],
    "gradient_clip_val": [None, 1.0],
    "gradient_clip_algorithm": [None, "value"],
    "accumulate_grad_batches": [None, 3],
    "limit_train_batches": [None, 3, 0.8],
    "limit_val_batches": [None, 0, 1],
    "val_check_interval": [None, 2, 0.5],
    "check_val_every_n_epoch": [None, 2],
    "num_sanity_val_steps": [None, 1],
    "log_every_n_steps": [None, 1],
    "enable_progress_bar": [None, True],
    "enable_model_summary": [None, True],
    "enable_checkpointing": [None, True],
    "deterministic": [None, True, False],
    "benchmark": [None, True],
    "detect_anomaly": [None, True],
    "sync_batchnorm": [None, True],
    "strategy": ["auto", "ddp_local"],
}
SMALL = {"class_path": "Encoder", "init_args": {"widths": [2]}}
NEURAL = Neural(SMALL, steps=6, batch_size=3, validation=0.3, patience=2)


def all_pairs():
    """Rows that between them hold every pair of values. Each is the best of some random ones."""
    draw, settings = random.Random(0), [(name, value) for name, values in VALUES.items() for value in values]
    left = {pair for pair in itertools.combinations(settings, 2) if pair[0][0] != pair[1][0]}
    while left:
        rows = [[(name, draw.choice(values)) for name, values in VALUES.items()] for _ in range(30)]
        best = max(rows, key=lambda row: len(left.intersection(itertools.combinations(row, 2))))
        left -= set(itertools.combinations(best, 2))
        yield dict(best)


def examples(*shape):
    data = TrainingData(torch.randn(20, *shape, generator=torch.Generator().manual_seed(0)), 2)
    data.labelled = Examples(torch.arange(20), torch.arange(20) % 2, torch.ones(20))
    return data


@pytest.mark.parametrize("settings", list(all_pairs()))
def test_any_two_settings_train_a_network_and_leave_pytorch_as_it_was(settings, tmp_path):
    with recording_fits(tmp_path):
        for learner, data in [(NEURAL, examples(2, 16)), (MLP(steps=6, widths=(2,)), examples(2))]:
            head = learner.fit(data, TrainerSettings("cpu", **settings)).head.weight
            assert head.any()
            assert head.isfinite().all()
    assert not torch.are_deterministic_algorithms_enabled()
    assert not torch.backends.cudnn.benchmark


def test_early_stopping_waits_for_the_accumulated_step():
    assert NEURAL.fit(examples(2, 16), TrainerSettings("cpu", accumulate_grad_batches=6)).head.weight.any()


@pytest.mark.parametrize(
    "settings",
    [{"limit_train_batches": 2, "val_check_interval": 3}, {"limit_train_batches": 0}, {"limit_val_batches": 0.1}],
)
def test_settings_that_cant_be_met_are_refused_by_name(settings):
    with pytest.raises(InputError, match=list(settings)[-1]):
        NEURAL.fit(examples(2, 16), TrainerSettings("cpu", **settings))
