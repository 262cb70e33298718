"""Metrics and statistics for evaluating predictions."""

from har_al.aliases import keep_old_names
from har_al.evaluation.metrics import accuracy, c_index, confusion, macro_f1

__all__ = ["accuracy", "c_index", "confusion", "macro_f1"]
keep_old_names(__name__)
