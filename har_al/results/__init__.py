"""The files that a run or a sweep leaves: writing them, reading them, and comparing runs."""

from har_al.results.curves import MILESTONES, hold_last, summary
from har_al.results.files import CurvePoint, Doubt, Results, Score, Trial, read_curve, read_labels, write_curve

__all__ = [
    "MILESTONES",
    "CurvePoint",
    "Doubt",
    "Results",
    "Score",
    "Trial",
    "hold_last",
    "read_curve",
    "read_labels",
    "summary",
    "write_curve",
]
