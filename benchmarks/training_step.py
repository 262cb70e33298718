"""What a training step costs under `Neural`, against a plain PyTorch loop on the same network and batches.

python -m benchmarks.training_step
"""

import tempfile
import time
from pathlib import Path
from statistics import median

import torch
from torch.nn.functional import cross_entropy

from benchmarks.pages import markdown
from har_al.experiments.tracking import recording_fits
from har_al.learners import Examples, Network, Neural, TrainerSettings, TrainingData

BACKBONES = "Encoder", "ResNet", "DeepConvLSTM", "Transformer"
STEPS, REPEATS, BATCH, CLASSES = 300, 3, 64, 6


def ours(learner: Neural, data: TrainingData) -> None:
    """A whole fit as in a run: a new Trainer, with the losses logged to a CSV file."""
    with tempfile.TemporaryDirectory() as folder, recording_fits(Path(folder)):
        learner.fit(data, TrainerSettings("cpu"))


def plain(learner: Neural, data: TrainingData) -> None:
    network = Network(learner.network.build(n_channels=data.inputs.shape[1]), CLASSES).train()
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=learner.weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, learner.learning_rate, total_steps=learner.steps + 1)
    for rows in torch.randint(len(data.inputs), (learner.steps, BATCH)):
        optimizer.zero_grad()
        cross_entropy(network.logits(data.inputs[rows]), data.labelled.labels[rows]).backward()
        optimizer.step()
        schedule.step()


def table() -> str:
    """The sides take turns, and are timed in processor time."""
    data = TrainingData(torch.randn(2000, 6, 128), CLASSES)
    data.labelled = Examples(torch.arange(2000), torch.arange(2000) % CLASSES, torch.ones(2000))
    ours(Neural(steps=2), data)  # Lightning imports much on first use.
    rows = []
    for name in BACKBONES:
        learner, pairs = Neural(name, steps=STEPS, batch_size=BATCH), []
        for _ in range(REPEATS):
            marks = [time.process_time()]
            for side in (plain, ours):
                side(learner, data)
                marks.append(time.process_time())
            pairs.append((marks[1] - marks[0], marks[2] - marks[1]))
        milliseconds = (f"{1000 * median(side) / STEPS:.1f}" for side in zip(*pairs, strict=True))
        rows.append([f"`{name}`", *milliseconds, f"{median(mine / theirs for theirs, mine in pairs):.2f}"])
    return markdown(["Backbone", "Plain loop, ms a step", "`Neural`, ms a step", "Ratio"], rows)


if __name__ == "__main__":
    print(table())
