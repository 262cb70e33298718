"""Representations turn raw windows into a learner's inputs. They are fitted without labels."""

from har_al.aliases import keep_old_names
from har_al.representations.base import Embedder, Representation, Represented
from har_al.representations.combined import Combined, Concatenation
from har_al.representations.contrastive import Contrastive
from har_al.representations.encoder import WindowEncoder
from har_al.representations.frozen import FrozenEncoder
from har_al.representations.masked import MaskedReconstruction
from har_al.representations.multitask import MultiTask
from har_al.representations.plain import Features, Projection, Raw, Signals
from har_al.representations.pretext import PretextTask
from har_al.representations.pretraining import Pretraining
from har_al.representations.sample import BalancedSample
from har_al.representations.selected import Columns
from har_al.representations.slow import Slow

__all__ = [
    "BalancedSample",
    "Columns",
    "Combined",
    "Concatenation",
    "Contrastive",
    "Embedder",
    "Features",
    "FrozenEncoder",
    "MaskedReconstruction",
    "MultiTask",
    "PretextTask",
    "Pretraining",
    "Projection",
    "Raw",
    "Representation",
    "Represented",
    "Signals",
    "Slow",
    "WindowEncoder",
]
keep_old_names(__name__)
