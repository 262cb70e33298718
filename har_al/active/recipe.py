"""The recipe that lists a loop's parts. The default choices are here, since a class's own defaults never change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from har_al.errors import require
from har_al.features import Gravity, Grouped, Posture, Selection
from har_al.labellers import GraphPropagation, HeadStart, Labeller, WeakLabeller
from har_al.learners import Learner, Linear, PretrainedCNN, TrainerSettings
from har_al.learners.neural import as_module_learner
from har_al.model_names import lasting_name, shipped_checkpoint
from har_al.models import Pretrained, SequenceModel, TimeContext
from har_al.models.pretrained import with_encoder
from har_al.queries import Coverage, LearnableMargin, Query
from har_al.representations import BalancedSample, Combined, Features, FrozenEncoder, Pretraining, Representation, Slow
from har_al.representations.combined import contains
from har_al.signals import Wear
from har_al.stopping import StableClasses, StoppingRule

REPRESENTATION = Combined(
    (
        Slow(Grouped(), balance=0.5, block=1500),
        Features(Gravity(), "centre"),
        Features(Posture(), "centre"),
        Pretrained(),
    ),
    (1.0, 0.6, 0.6, 0.7),
)
LEARNER = Linear(draw_by_weight=True)  # Its class balance gains over the whole curve, though not at 50 answers.
LABELLER = GraphPropagation(smoothing=0.7)
HEAD_START = HeadStart(total_weight=1000.0, focus=0.3, spread=True, stiffness=0.3)
QUERY = Coverage(LearnableMargin(), avoid=0.5, split=2.0, tolerance=2.0)
CONTEXT = TimeContext(changes=16.0, seconds=10.0, adapt=True)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The parts and settings of an active learning loop. Without arguments, it is the default recipe.

    Args:
        representation: Turns each window into the learner's input. CNN and Neural read raw windows instead.
        selection: Steps that narrow the representation to some of its features, one after another.
        learner: The model to fit each round.
        encoder: The checkpoint that `Pretrained` and `PretrainedCNN` use in place of their own, the shipped encoder.
            `har-al pretrain --preset encoder` makes one. A recipe without those parts ignores it.
        teacher: A quick learner on the representation, or `default` for the default one, that the labeller and the
            stopping rule work with. The learner is then fitted once a round, to the answers and pseudo-labels, and it
            alone is saved. A network without a teacher gets no list of doubted answers, which would take five more
            fits.
        pretraining: How to train the learner's backbone on the pool before any answer, such as Contrastive.
        labeller: Gives pseudo-labels to windows without answers; null for none.
        weak_labeller: A rule whose labels the loop begins from, such as StepsAndGPS. They cost no answers.
        head_start: How the weak labeller's labels are used.
        query: The strategy that chooses the windows to ask about.
        query_model: With a teacher, whose probabilities and embeddings the query sees: the `teacher`'s or the
            `learner`'s.
        space: Where the labeller and the query seek similar windows: among the `model`'s embeddings, or in the
            `representation`, which is searched only once. The two are the same for Linear. Raw windows use the model's.
        stopping: The rule that says when more answers would change little; null for none.
        wear: The rule for unworn time, which is left out of the pool and labelled not_worn; null for none.
        sample: How much each window counts, and which count as neighbours; null for all alike.
        context: The sequence model, which smooths the probabilities over time; null to judge each window alone.
        passes: How many times a round the labeller adds to its pseudo-labels and the learner is fitted again.
        warm_start: Begin each round from the last round's weights instead of afresh. Resuming then fits the earlier
            rounds again.
        final_pseudo_labels: Keep a pseudo-label for good and never ask about its window, as most papers do.
        open_set: While a class has no answer, give no pseudo-label and less confidence to windows that are far from
            every answer. It doesn't apply where a starting model or weak labels know classes beforehand.
        init_from: A checkpoint whose representation and weights to start from, or a shipped model: `thigh`, `wrist`,
            `trunk` or `encoder`. Those take any accelerometer, and replace `Pretrained` in `representation`. For
            others, a missing channel is an error, unless the model is a network on raw windows: then new channels
            start at random, and another window keeps all weights whose size still fits.
        remember: Replay the examples in `init_from`, so as not to forget. In `train`, its classes are then kept too.
            By default only `train` does, unless its labels are of two or more classes that are all new.
        rehearsal_weight: What each class of those examples weighs, against the new data's average class. Less fits the
            new data better, and more keeps more of the classes that they lack.
        memory: How many examples of each class the model keeps, for a later update to replay.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
        large_pool: Seek neighbours approximately, among a sample of the windows. By default, where `sample` leaves
            any out, or above 60,000 windows.
        trainer: The device, the precision, and the other settings of Lightning's Trainer.
    """

    representation: Representation = REPRESENTATION
    selection: Sequence[Selection] = ()
    learner: Learner = LEARNER
    encoder: str | None = None
    teacher: Learner | Literal["default"] | None = None
    pretraining: Pretraining | None = None
    labeller: Labeller | None = LABELLER
    weak_labeller: WeakLabeller | None = None
    head_start: HeadStart = HEAD_START
    query: Query = QUERY
    query_model: Literal["teacher", "learner"] = "teacher"
    space: Literal["model", "representation"] = "model"
    stopping: StoppingRule | None = StableClasses()
    wear: Wear | None = Wear()
    sample: BalancedSample | None = BalancedSample()
    context: TimeContext | SequenceModel | None = CONTEXT  # The first is the class if a flag names none.
    passes: int = 1
    warm_start: bool = False
    final_pseudo_labels: bool = False
    open_set: bool = True
    init_from: str | Path | None = None
    remember: bool | None = None
    rehearsal_weight: float = 1.0
    memory: int = 100
    trust: tuple[str, ...] = ()
    large_pool: bool | None = None
    trainer: TrainerSettings = TrainerSettings()

    def __post_init__(self) -> None:
        if self.teacher == "default":  # A stored config then names the learner itself.
            object.__setattr__(self, "teacher", LEARNER)
        if not isinstance(self.learner, Learner) and (module := as_module_learner(self.learner)):
            object.__setattr__(self, "learner", module)
        if self.encoder:
            object.__setattr__(self, "encoder", name := lasting_name(self.encoder))
            object.__setattr__(self, "representation", with_encoder(self.representation, name))
            if isinstance(self.learner, PretrainedCNN) and self.learner.encoder:
                object.__setattr__(self, "learner", replace(self.learner, encoder=name))
        if isinstance(self.learner, PretrainedCNN) and shipped_checkpoint(name := self.learner.encoder or ""):
            object.__setattr__(self, "learner", replace(self.learner, encoder=lasting_name(name)))  # With its version.
        require(
            self.learner.reads_signals or not self.pretraining,
            "--pretraining is for a learner of raw windows, such as Neural. Give it as --representation instead.",
        )
        require(
            self.teacher or not (self.learner.reads_signals and contains(self.representation, FrozenEncoder)),
            f"{type(self.learner).__name__} reads raw windows, so it would ignore FrozenEncoder. Use a learner of "
            "features, such as Linear or MLP, or give the module as --learner.backbone to fine-tune it.",
        )
        starts = self.init_from, self.pretraining, getattr(self.learner, "weights", None)
        require(
            sum(map(bool, starts)) < 2 or not self.learner.reads_signals,
            "Give only one of --init-from, --pretraining and --learner.weights to start from.",
        )
        require(self.passes > 0, f"--passes must be above 0, not {self.passes}.")
        require(self.rehearsal_weight > 0, f"--rehearsal-weight must be above 0, not {self.rehearsal_weight}.")
        require(self.memory >= 0, f"--memory is a number of examples, not {self.memory}.")
