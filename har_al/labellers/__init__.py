"""Labellers, which give pseudo-labels or weak labels to windows without asking the annotator."""

from har_al.labellers.agreement import Agreement
from har_al.labellers.base import Labeller, PseudoLabels
from har_al.labellers.extension import FixedExtension, TemporalExtension
from har_al.labellers.gated import GatedAgreement
from har_al.labellers.graph import GraphPropagation
from har_al.labellers.neighbours import NearestNeighbours, ReverseNeighbours
from har_al.labellers.self_training import SelfTraining
from har_al.labellers.weak.base import WeakLabeller
from har_al.labellers.weak.cruciani import Cruciani2018
from har_al.labellers.weak.head_start import HeadStart
from har_al.labellers.weak.steps_and_gps import StepsAndGPS

__all__ = [
    "Agreement",
    "Cruciani2018",
    "FixedExtension",
    "GatedAgreement",
    "GraphPropagation",
    "HeadStart",
    "Labeller",
    "NearestNeighbours",
    "PseudoLabels",
    "ReverseNeighbours",
    "SelfTraining",
    "StepsAndGPS",
    "TemporalExtension",
    "WeakLabeller",
]
