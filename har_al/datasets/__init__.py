"""Load data sets (public, simulated or a user's own), and split them by person."""

from har_al.datasets.arrays import from_windows
from har_al.datasets.dataset import Dataset
from har_al.datasets.loading import load
from har_al.datasets.simulated.activities import simulate
from har_al.datasets.splits import Fold, Split, default_split, split

__all__ = ["Dataset", "Fold", "Split", "default_split", "from_windows", "load", "simulate", "split"]
