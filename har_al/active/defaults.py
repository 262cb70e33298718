"""The default recipe's parts. A class's own defaults never change, so that a stored config keeps its meaning."""

from har_al.features import Gravity, Grouped, Posture
from har_al.labellers import HeadStart
from har_al.learners import Linear
from har_al.queries import Coverage, LearnableMargin
from har_al.representations import Combined, Features, Slow

REPRESENTATION = Combined(
    (Slow(Grouped(), balance=0.5, block=1500), Features(Gravity(), "centre"), Features(Posture(), "centre")),
    (1.0, 0.5, 0.5),
)
LEARNER = Linear(draw_by_weight=True)
HEAD_START = HeadStart(total_weight=1000.0, focus=0.3, spread=True, stiffness=0.3)
QUERY = Coverage(LearnableMargin(), avoid=0.5)
