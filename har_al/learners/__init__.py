"""The models that learn from labels: networks, the linear head and scikit-learn's classifiers."""

from har_al.learners.augmentations import (
    Augmentation,
    Crop,
    DropChannels,
    Jitter,
    Permute,
    Rotate,
    Scale,
    TimeMask,
    TimeWarp,
)
from har_al.learners.backbones import DeepConvLSTM, Encoder, ResNet, Transformer
from har_al.learners.base import Classifier, Learner
from har_al.learners.bayes import Gaussians, NaiveBayesEM
from har_al.learners.bodies import Identity, Perceptron
from har_al.learners.classical import FittedEstimator, RandomForest, ScikitLearn
from har_al.learners.committee import Committee, Vote
from har_al.learners.consistency import FixMatch
from har_al.learners.correction import Correction
from har_al.learners.data import Examples, TrainingData
from har_al.learners.fine_tuning import PretrainedCNN
from har_al.learners.linear import Linear
from har_al.learners.mlp_cnn import CNN, MLP
from har_al.learners.network import Network
from har_al.learners.neural import Neural
from har_al.learners.own_module import ModuleClassifier
from har_al.learners.trainer import TrainerSettings
from har_al.learners.transductive import TransductiveSVM

__all__ = [
    "CNN",
    "MLP",
    "Augmentation",
    "Classifier",
    "Committee",
    "Correction",
    "Crop",
    "DeepConvLSTM",
    "DropChannels",
    "Encoder",
    "Examples",
    "FittedEstimator",
    "FixMatch",
    "Gaussians",
    "Identity",
    "Jitter",
    "Learner",
    "Linear",
    "ModuleClassifier",
    "NaiveBayesEM",
    "Network",
    "Neural",
    "Perceptron",
    "Permute",
    "PretrainedCNN",
    "RandomForest",
    "ResNet",
    "Rotate",
    "Scale",
    "ScikitLearn",
    "TimeMask",
    "TimeWarp",
    "TrainerSettings",
    "TrainingData",
    "TransductiveSVM",
    "Transformer",
    "Vote",
]
