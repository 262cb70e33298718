"""What would be slow or unrepeatable on a GPU, found from the operations that run on the CPU."""

import sys
from collections import Counter

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from har_al.active import ActiveLoop, Recipe
from har_al.learners import CNN, MLP, Examples, FixMatch, Neural, TrainerSettings, TrainingData, backbones

UNREPEATABLE = {
    *("median.dim", "nanmedian.dim", "histc.default", "put_.default", "nll_loss2d_forward.default"),
    *("_adaptive_avg_pool2d_backward.default", "adaptive_max_pool2d_backward.default"),
    *("upsample_linear1d_backward.default", "reflection_pad1d_backward.default", "grid_sampler_2d_backward.default"),
}
"""With deterministic algorithms, these raise on CUDA. A float cumsum is documented to, but hasn't since PyTorch 2.6."""
WAITING = {"_local_scalar_dense.default", "nonzero.default", "equal.default", "masked_select.default"}
"""These give the host a value or a size, so it waits for the GPU."""


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.counts = Counter()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.counts[function.__name__] += 1
        return function(*args, **kwargs or {})


def fit(learner):
    data = TrainingData(torch.randn(20, 3, 32) if learner.reads_signals else torch.randn(20, 3), 2)
    data.labelled, data.channels = (
        Examples(torch.arange(20), torch.arange(20) % 2, torch.ones(20)),
        ("acc_x", "acc_y", "acc_z"),
    )
    with Operations() as operations:
        learner.fit(data, TrainerSettings("cpu", log_every_n_steps=100))
    return operations.counts


@pytest.mark.parametrize("backbone", backbones.__all__)
def test_every_backbone_can_train_repeatably(backbone):
    assert not UNREPEATABLE & fit(Neural(backbone, steps=1, batch_size=4, consistency=FixMatch())).keys()


def test_the_default_recipe_can_run_repeatably(study, tmp_path):
    windows = study.windows()
    truth = study.labels.on(windows, study.classes).majority
    with Operations() as operations:
        loop = ActiveLoop(windows, study.classes, tmp_path, Recipe())
        for _ in range(2):
            ids = loop.ask(5)
            loop.tell(ids, [study.classes[label] for label in truth[ids]])
    assert operations.counts
    assert not UNREPEATABLE & operations.counts.keys()


@pytest.mark.parametrize(
    "learner",
    [
        lambda steps: MLP(steps=steps),
        lambda steps: CNN(steps=steps, widths=(4,), weighted_batches=True),
        lambda steps: Neural("Encoder", steps=steps, batch_size=4, consistency=FixMatch()),
    ],
)
def test_a_training_step_never_waits_for_the_gpu(learner, monkeypatch):
    monkeypatch.setattr(sys.modules["torch.optim.adam"], "adam", lambda *_, **__: None)  # Its count is on the host.
    short, long = fit(learner(2)), fit(learner(5))
    assert short["_local_scalar_dense.default"]
    assert not WAITING & (long - short).keys()
