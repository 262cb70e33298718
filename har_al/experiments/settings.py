"""The settings of `run`, `train`, `pretrain` and `weak-label`. Each field is a flag, a config key and a keyword."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Literal

from har_al.active import Recipe
from har_al.active.recipe import REPRESENTATION
from har_al.datasets import Dataset
from har_al.errors import require
from har_al.experiments.analyses import Analysis
from har_al.experiments.ceiling import LONGEST
from har_al.labellers import WeakLabeller
from har_al.learners import TrainerSettings
from har_al.models import Model
from har_al.parts import describe
from har_al.readers import Reading
from har_al.readers.labels.coding import Coding
from har_al.representations import Combined, Contrastive, MultiTask, Representation
from har_al.settings.base import Settings


@dataclass(frozen=True, kw_only=True)
class Logging:
    """The settings for logging learning curves and losses.

    Args:
        logger: `wandb` logs to Weights & Biases as well as to CSV files. Each trial is a W&B run, grouped by output
            folder, and a run that you began yourself is left alone. Under a W&B sweep, the agent's run gets the trials'
            mean last scores, such as `accuracy`. Without a connection, set WANDB_MODE=offline.
        project: The Weights & Biases project. By default $WANDB_PROJECT, or else har-al.
        log_model: Upload the model to Weights & Biases as an artifact, without its examples for replay.
        log_memory: Upload those examples too. For a network, they are raw windows of the participants' signals.
    """

    logger: Literal["csv", "wandb"] = "csv"
    project: str | None = None
    log_model: bool = True
    log_memory: bool = False


@dataclass(frozen=True, kw_only=True)
class ExperimentSettings(Logging, Recipe, Settings):
    """The settings that `run` and `train` share, for training and scoring each fold and seed.

    Args:
        seeds: The random seeds. A trial is run for each fold and seed.
        folds: Run only these folds of the split, counted from 0. By default all.
        smooth: Also score the last model after averaging its probabilities over this many seconds.
        vote: Smooth by a majority vote instead.
        analyses: Further tables and figures about the first trial, for the output folder and the report.
        predictions: Write each trial's last predictions for the test side into `predictions/`. A finished run can be
            asked for them later.
    """

    seeds: tuple[int, ...] = (0,)
    folds: tuple[int, ...] = ()
    smooth: float = 0.0
    vote: bool = False
    analyses: Sequence[Analysis] = ()
    predictions: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < len(self.seeds) == len(set(self.seeds)), f"--seeds must all differ, unlike {list(self.seeds)}.")
        require(self.smooth >= 0, f"--smooth is a number of seconds, not {self.smooth}.")
        require(self.smooth or not self.vote, "--vote needs --smooth SECONDS, the stretch to vote over.")


@dataclass(frozen=True, kw_only=True)
class RunSettings(ExperimentSettings):
    """The settings of `har-al run`: active learning with a simulated annotator.

    Args:
        budget: The number of answers in all, including the first examples and "can't tell". A larger one continues a
            finished run, and matches an unbroken run if a round would have ended on the old budget anyway.
        batch: The answers in a round: one number, or one for the first 50 answers and one for the rest. 0 asks nothing
            after the first examples.
        protocol: `continuous` keeps every window in the pool, and the annotator answers with its majority label, or
            "can't tell" where that is unlabelled. `pure` keeps only windows wholly inside one known activity.
        start: `one-per-class` begins with a right example of each class, and `cold` with none.
        per_class: How many examples of each class `one-per-class` begins with, as far as the budget goes.
        pool_size: Keep in the pool only this many windows, drawn anew for each seed, and the first examples.
        error_rate: The share of questions that the annotator answers with a wrong class.
        mistakes: With `uniform`, a wrong answer is any other class. With `look-alike`, it is the class whose signals
            are closest to the right one's in level and movement.
        careful: The annotator says "can't tell" for every window that is not wholly in one activity.
        annotators: The number of annotators who share the questions, each with mistakes of their own.
        double_coding: The share of the questions that a second annotator gets too. Both answers count against the
            budget, and the model doesn't learn from a conflict.
        stretches: What an answer covers: with `none` its window, with `proposed` the steady stretch around it, and with
            `corrected` that stretch with its edges moved to the true bout.
        reference_limit: The longest that a network trains on all labels, for the reference score, as a multiple of a
            round's steps. 0 leaves the reference out. It may be changed when a run is resumed.
    """

    budget: int = 100
    reference_limit: int = LONGEST
    batch: tuple[int, ...] = (2, 10)
    protocol: Literal["continuous", "pure"] = "continuous"
    start: Literal["one-per-class", "cold"] = "one-per-class"
    per_class: int = 1
    pool_size: int | None = None
    error_rate: float = 0.0
    mistakes: Literal["uniform", "look-alike"] = "uniform"
    careful: bool = False
    annotators: int = 1
    double_coding: float = 0.2
    stretches: Literal["none", "proposed", "corrected"] = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.reference_limit >= 0, f"--reference-limit must be 0 or more, not {self.reference_limit}.")
        require(
            self.batch == (0,) or (len(self.batch) in (1, 2) and min(self.batch) > 0),
            "--batch is one or two numbers above 0, or 0 alone to ask nothing.",
        )
        require(any(self.batch) or self.start != "cold", "--batch 0 with --start cold would never get an answer.")
        require(self.per_class > 0, f"--per-class must be above 0, not {self.per_class}.")
        require(self.pool_size is None or self.pool_size > 0, f"--pool-size must be above 0, not {self.pool_size}.")
        require(0 <= self.error_rate <= 1, f"--error-rate must be from 0 to 1, not {self.error_rate}.")
        require(self.annotators > 0, f"--annotators must be above 0, not {self.annotators}.")
        require(0 <= self.double_coding <= 1, f"--double-coding is a share from 0 to 1, not {self.double_coding}.")
        require(
            self.stretches == "none" or (self.protocol == "continuous" and self.pool_size is None),
            "--stretches needs every window in the pool. Leave out --protocol pure and --pool-size.",
        )


@dataclass(frozen=True, kw_only=True)
class TrainSettings(ExperimentSettings):
    """The settings of `har-al train`: training on existing labels, without questions."""

    def load(self, like: Model | None = None) -> tuple[Dataset, float]:
        """Load the data without applying `labels` or `coding`, since `Training` needs the data's own labels too."""
        return Settings.load(replace(self, labels=None, coding=Coding()), like)


@dataclass(frozen=True, kw_only=True)
class PretrainSettings(Logging, Settings):
    """The settings of `har-al pretrain`: fitting a representation.

    Args:
        representation: The representation to fit without labels. By default, the default recipe's with an encoder
            beside it.
        multitask: Train an encoder for any accelerometer instead, with the labels that there are. `--preset encoder`
            sets it.
        more_data: Further data sets for `multitask`. `--data A B C` puts B and C here.
        init_from: A checkpoint or a shipped model whose encoder to train further, in place of a new one. One that takes
            any accelerometer goes on by `multitask`, and without that setting it ignores the labels.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
        trainer: The device, the precision, and the other settings of Lightning's Trainer.
    """

    representation: Representation = Combined((*REPRESENTATION.parts, Contrastive()), (*REPRESENTATION.weights, 0.5))
    multitask: MultiTask | None = None
    more_data: tuple[str, ...] = ()
    init_from: str | Path | None = None
    trust: tuple[str, ...] = ()
    trainer: TrainerSettings = TrainerSettings()

    def __post_init__(self) -> None:
        require(not (self.more_data and self.labels), "--labels is for one data set. Keep each set's labels with it.")

    @classmethod
    def first_defaults(cls, preset: dict[str, Any]) -> dict[str, Any]:
        """This command's defaults in an earlier release, given the preset that holds those of `run`."""
        own = preset["representation"]["init_args"]
        with_encoder = {"parts": [*own["parts"], describe(Contrastive())], "weights": [*own["weights"], 0.5]}
        return preset | {"representation": {"class_path": "Combined", "init_args": with_encoder}}


@dataclass(frozen=True, kw_only=True)
class WeakLabelSettings:
    """The settings of `har-al weak-label`: labelling by a rule alone.

    Args:
        data: A folder or file of recordings, with their GPS tracks and step tables beside them.
        out: A CSV file, or .eaf (ELAN) or .json (Label Studio).
        channels: The accelerometer to find steps in, by its prefix. By default, the first.
        reading: What to assume where a file leaves something open.
        weak_labeller: The rule. By default, StepsAndGPS.
    """

    usage: ClassVar[str] = "DATA --out FILE [settings]"

    data: str
    out: Path
    channels: tuple[str, ...] = ()
    reading: Reading = Reading()
    weak_labeller: WeakLabeller | None = None
