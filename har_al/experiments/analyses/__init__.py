"""Further tables and figures that a run can add to its folder and its report."""

from har_al.experiments.analyses.base import Analysis, Finished
from har_al.experiments.analyses.concordance import CIndex
from har_al.experiments.analyses.importances import FeatureImportances
from har_al.experiments.analyses.intensity import Consistency, DiaryCheck
from har_al.experiments.analyses.orientation import OrientationCheck
from har_al.experiments.analyses.pool_maps import HorizonPlot, QuestionMap, UncertaintyMap

__all__ = [
    "Analysis",
    "CIndex",
    "Consistency",
    "DiaryCheck",
    "FeatureImportances",
    "Finished",
    "HorizonPlot",
    "OrientationCheck",
    "QuestionMap",
    "UncertaintyMap",
]
