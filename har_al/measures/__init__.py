"""What `summary` computes for each person's days. Subclass `Measure` to add columns of your own."""

from har_al.measures.base import Activities, Column, Measure, PersonDays
from har_al.measures.intensity import Intensity
from har_al.measures.sleep import Sleep
from har_al.measures.steps import StepCount

__all__ = ["Activities", "Column", "Intensity", "Measure", "PersonDays", "Sleep", "StepCount"]
