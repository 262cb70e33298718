"""Query strategies, which choose the windows to ask the annotator about."""

from har_al.queries.answerable import Answerable
from har_al.queries.balance import Balanced
from har_al.queries.base import Blend, Query, Random, Scorer
from har_al.queries.batch_bald import BatchBALD
from har_al.queries.batches import Stochastic, TopK
from har_al.queries.coverage import Coverage
from har_al.queries.density import Density
from har_al.queries.diversity import BADGE, CoreSet, TypiClust
from har_al.queries.dropout import BALD, PredictiveEntropy, VariationRatio
from har_al.queries.learnable import LearnableMargin
from har_al.queries.stream import Stream
from har_al.queries.uncertainty import Entropy, LeastConfident, Margin

__all__ = [
    "BADGE",
    "BALD",
    "Answerable",
    "Balanced",
    "BatchBALD",
    "Blend",
    "CoreSet",
    "Coverage",
    "Density",
    "Entropy",
    "LearnableMargin",
    "LeastConfident",
    "Margin",
    "PredictiveEntropy",
    "Query",
    "Random",
    "Scorer",
    "Stochastic",
    "Stream",
    "TopK",
    "TypiClust",
    "VariationRatio",
]
