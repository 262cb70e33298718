"""Stopping rules, which decide when to stop asking for labels."""

from har_al.stopping.base import Both, Snapshot, StoppingRule
from har_al.stopping.classes import StableClasses
from har_al.stopping.stable import ClassificationChange, StablePredictions
from har_al.stopping.uncertainty import MaxConfidence, OverallUncertainty

__all__ = [
    "Both",
    "ClassificationChange",
    "MaxConfidence",
    "OverallUncertainty",
    "Snapshot",
    "StableClasses",
    "StablePredictions",
    "StoppingRule",
]
