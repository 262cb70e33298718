"""Features of windows, computed in batches on any device."""

from har_al.features.base import FeatureSet
from har_al.features.cache import extract
from har_al.features.classic import Classic
from har_al.features.grouped import Grouped
from har_al.features.moments import Moments
from har_al.features.phone import Phone
from har_al.features.posture import Posture
from har_al.features.rich import Gravity, Rich
from har_al.features.selection import ForwardSelection, RecursiveElimination, Selection, Uncorrelated
from har_al.features.thigh import Thigh

__all__ = [
    "Classic",
    "FeatureSet",
    "ForwardSelection",
    "Gravity",
    "Grouped",
    "Moments",
    "Phone",
    "Posture",
    "RecursiveElimination",
    "Rich",
    "Selection",
    "Thigh",
    "Uncorrelated",
    "extract",
]
