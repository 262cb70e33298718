"""Experiments that need no annotator: simulated runs, plain training and pretraining."""

from har_al.experiments.commands import demo, pretrain, run, train, weak_label
from har_al.experiments.simulated_annotator import SimulatedAnnotator

__all__ = ["SimulatedAnnotator", "demo", "pretrain", "run", "train", "weak_label"]
