"""Recordings, windows and labelled intervals, and the signal processing that works on them."""

from har_al.signals.allowed_intensity import AllowedIntensity
from har_al.signals.intervals import UNKNOWN, Intervals, WindowLabels
from har_al.signals.recording import Recording, Segment
from har_al.signals.wear import NOT_WORN, Wear
from har_al.signals.windows import Windows

__all__ = [
    "NOT_WORN",
    "UNKNOWN",
    "AllowedIntensity",
    "Intervals",
    "Recording",
    "Segment",
    "Wear",
    "WindowLabels",
    "Windows",
]
