"""The `Model` class, which holds everything needed to turn signals into labels."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor, nn

from har_al.datasets.arrays import on_model_grid
from har_al.datasets.dataset import natural_order
from har_al.datasets.loading import Cohort
from har_al.datasets.preprocessing import preprocess
from har_al.errors import InputError, InputWarning, require
from har_al.learners import Classifier
from har_al.learners.correction import Corrected
from har_al.model_names import shipped_checkpoint
from har_al.models.cards import ModelCard
from har_al.models.checks import InputCheck
from har_al.models.labelling_report import LabellingReport
from har_al.models.plain_module import plain_module
from har_al.models.prediction import MARGIN, Prediction, by_piece, tabulated
from har_al.models.replay_memory import Memory
from har_al.models.sequence import MovingAverage, SequenceModel
from har_al.models.serialization import read_checkpoint, write_checkpoint
from har_al.models.timeline import with_unworn
from har_al.models.training_record import TrainingRecord, origin_of
from har_al.progress import log
from har_al.readers import Reading
from har_al.representations import Embedder, WindowEncoder
from har_al.representations.resampled import Resampled, check_rate
from har_al.representations.tilt import EncoderWithTilt, without_tilt
from har_al.signals import NOT_WORN, Intervals, Recording, Wear, Windows
from har_al.signals.chunks import without_samples
from har_al.signals.orientation import upright_axes
from har_al.signals.wear import find_unworn, is_worn
from har_al.signals.windows import with_clock

Device = torch.device | str


@dataclass(frozen=True, eq=False)
class Model:
    """Turns signals into labels: it preprocesses them, embeds each window, classifies it, and smooths over time.

    Use `predict` for recordings, and `predict_proba` or `embed` for arrays of windows. The methods that are marked
    experimental are single steps of those, and may change.

    Attributes:
        length: Samples in a window.
        hop: Samples from one window's start to the next's.
        embedder: Computes the classifier's inputs from raw windows.
        classifier: Gives each window's class probabilities. A model that is only pretrained has none.
        fitted_on: The fingerprints of the recordings that it learned from, with or without labels.
        memory: Examples of each class, for an update to replay. Prediction does not use them.
        upright: For each accelerometer, the axes that pointed up while people were on the move.
        calibrated: Whether its recordings were calibrated to gravity. Prediction then does the same.
        context: The sequence model that smooths a recording's class probabilities.
        wear: The rule that labels time as `not_worn`, overriding the classifier.
        card: For a pretrained model, and any that started from one: what it was trained on, and its limits.
        check: Finds recordings that are unlike those that it was trained on.
        training: The labels that it was trained on. Models of earlier releases have no such record.
        origin: Where it came from, as far as that is known: the `command`, the name of the `data`, the numbers of
            `people` and `recordings`, and the `release` of har-al.
    """

    channels: tuple[str, ...]
    rate: float
    length: int
    hop: int
    embedder: Embedder
    classifier: Classifier | None = None
    classes: tuple[str, ...] = ()
    fitted_on: frozenset[str] = frozenset()
    memory: Memory | None = None
    upright: dict[str, list[str]] = field(default_factory=dict)
    calibrated: bool = False
    context: SequenceModel | None = None
    wear: Wear | None = Wear()
    card: ModelCard | None = None
    check: InputCheck | None = None
    training: TrainingRecord | None = None
    origin: dict[str, str | int] = field(default_factory=dict)

    @classmethod
    def of(
        cls, windows: Windows, embedder: Embedder, classifier: Classifier | None = None, classes: tuple[str, ...] = ()
    ) -> Self:
        """Make a model of parts that were fitted on these windows."""
        grid = windows.channels, float(windows.rate), windows.length, windows.hop
        fitted_on = frozenset(key for one in windows.recordings for key in (one.fingerprint, *one.source_hashes))
        calibrated = all(one.calibrated for one in windows.recordings)
        model = cls(*grid, embedder, classifier, classes, fitted_on, None, upright_axes(windows), calibrated)
        return replace(model, origin=origin_of(windows.recordings))

    @staticmethod
    def locate(path: str | Path) -> Path:
        """Find the checkpoint at `path`, which may be a run's folder or the name of a shipped model."""
        path = shipped_checkpoint(path) or Path(path).expanduser()
        hint = " The command that writes it has not saved a model yet. Run that again." if path.is_dir() else ""
        path = path / "model.ckpt" if path.is_dir() else path
        require(path.exists(), f"There is no checkpoint at {path}.{hint}")
        return path

    @classmethod
    def load(cls, path: str | Path, trust: Collection[str] = ()) -> Self:
        """Read a checkpoint, a folder's `model.ckpt`, or a shipped model: `thigh`, `wrist`, `trunk` or `encoder`.

        `trust` names the import paths of classes of your own.
        """
        path = cls.locate(path)
        try:
            return cls(**read_checkpoint(path, trust))
        except PermissionError:
            raise
        except InputError as error:
            raise InputError(f"Can't load {path}. {error}") from error
        except Exception as error:  # Damage shows as nearly any kind of error, depending on where it is.
            raise InputError(
                f"{path} is damaged or is no har-al checkpoint. Copy it again, or repeat the command that made it. A "
                "plain state_dict is loaded by --learner.weights."
            ) from error

    def save(self, path: str | Path) -> None:
        write_checkpoint(Path(path).expanduser(), vars(self))

    def predict(self, data: Any, *, reading: Reading = Reading(), device: Device = "cpu") -> pl.DataFrame:
        """Label each window of `data`, anything that `har_al.load` takes or returns, as `har-al predict` does."""
        tables, recordings, report = {}, [], LabellingReport(self.wear)
        for found in self.label_each(data, reading, device, report):
            tables[found.recording.name] = found.rows.with_columns(pl.col("confidence").round(4))
            recordings.append(without_samples(found.recording))
        rows = (with_unworn(tables[name], report.unworn_across_files) for name in sorted(tables, key=natural_order))
        return with_clock(pl.concat(rows), recordings)

    def predict_proba(
        self, X: ArrayLike, *, rate: float | None = None, channels: Sequence[str] | None = None, device: Device = "cpu"
    ) -> NDArray[np.float32]:
        """Give each window of `X`, shaped (window, channel, sample), a probability for each of the `classes`.

        `X` is first brought from its `rate` and `channels` to the model's, and from m/s² to g. Leave those two out only
        if `X` has the model's own. A longer window gets the mean over the model's windows within it, and a shorter one
        is refused. Each is judged alone, without calibration, tilt, the wear rule or the sequence model.
        """
        return self._on_arrays(partial(self.without_tilt().probabilities, device=device), X, rate, channels)

    def embed(
        self, X: ArrayLike, *, rate: float | None = None, channels: Sequence[str] | None = None, device: Device = "cpu"
    ) -> NDArray[np.float32]:
        """Give each window of `X` the vector that the model's last layer reads. `X` is as for `predict_proba`."""

        def embeddings(windows: Windows) -> Tensor:
            inputs = self.without_tilt().encode(windows, device)
            return (self.classifier.to(device).embed(inputs) if self.classifier else inputs).flatten(1)

        return self._on_arrays(embeddings, X, rate, channels)

    def to_module(self) -> nn.Sequential:
        """Copy the model's network as a plain module, with the layers `scaling`, `body` and `head`, to train elsewhere.

        A network on raw windows maps (window, channel, sample) to a logit for each of the `classes`. A model with a
        frozen `encoder`, such as a shipped one, gives that encoder, from windows to embeddings. A network on features
        reads the output of `encode`.
        """
        return plain_module(self.embedder, self.classifier, self.encoder)

    @property
    def encoder(self) -> WindowEncoder | None:
        """The network that embeds raw windows, if the model has one."""
        return WindowEncoder.within(self.embedder, self.classifier, (len(self.channels), self.length))

    @property
    def resampler(self) -> Resampled | None:
        """Experimental. The model's first step, if it takes accelerometers of any name and rate, as shipped ones do."""
        encoder = self.embedder.encoder if isinstance(self.embedder, EncoderWithTilt) else self.embedder
        return encoder.signals if isinstance(encoder, WindowEncoder) and type(encoder.signals) is Resampled else None

    @property
    def channels_to_read(self) -> tuple[str, ...]:
        """Experimental. The names or prefixes of the channels to read from a file."""
        return ("acc",) if self.resampler else self.channels

    def cohort(self, data: Any, reading: Reading, lenient: bool = False) -> Cohort:
        """Experimental. Open data to be read one file at a time, with the channels that the model needs."""
        return Cohort(data, self.channels_to_read, None if self.resampler else self.rate, reading, lenient)

    def for_input(self, channels: Sequence[str], rate: float) -> Self:
        """Experimental. If the model takes any accelerometer, return a copy that reads its own of these channels."""
        if self.resampler is None:
            return self
        check_rate(rate)
        return replace(self, channels=self.resampler.channels(channels))

    def check_fits(self, windows: Windows) -> None:
        """Raise an `InputError` unless these windows have the model's channels, rate and length."""
        require(
            windows.channels == self.channels or self.resampler,
            f"The model reads the channels {', '.join(self.channels)}, but the data has {', '.join(windows.channels)}.",
        )
        require(
            (windows.rate, windows.length) == (self.rate, self.length),
            f"The model reads windows of {self.length / self.rate:g} s at {self.rate:g} Hz, but these are "
            f"{windows.length / windows.rate:g} s at {windows.rate:g} Hz.",
        )

    def probabilities(self, windows: Windows, device: Device = "cpu") -> Tensor:
        """The class probabilities of preprocessed windows, shaped (window, class). Each window is judged alone."""
        return self.trained_classifier().to(device).predict(self.encode(windows, device))

    def without_tilt(self) -> Self:
        """Experimental. Return the model for stretches that are too short to show which way is up."""
        return replace(self, embedder=without_tilt(self.embedder)) if self.embedder.needs_whole_recording else self

    def trained_classifier(self) -> Classifier:
        """Experimental. Return the classifier, or raise an `InputError` if the model is only pretrained."""
        if self.classifier is None:
            raise InputError("The model is only pretrained and knows no classes. Train it first, with --init-from.")
        return self.classifier

    @property
    def unlearned(self) -> tuple[str, ...]:
        """The classes that it had nothing to learn from. Without a `training` record, its replay examples show them."""
        if self.training or self.memory is None or isinstance(self.classifier, Corrected):
            return tuple(self.training.unlearned if self.training else ())
        kept = set(self.memory.labels.tolist())
        return tuple(name for number, name in enumerate(self.classes) if number not in kept)

    def encode(self, windows: Windows, device: Device = "cpu") -> Tensor:
        """Experimental. Compute the classifier's inputs for preprocessed windows."""
        self.check_fits(windows)
        return self.embedder.to(device)(windows, torch.device(device))

    def decode(self, probs: Tensor, windows: Windows, unworn: Intervals) -> tuple[Tensor, Tensor]:
        """Experimental. Apply the sequence model and the unworn stretches to the probabilities of all windows.

        Returns each window's class number and its confidence. `not_worn` follows the last class, unless it is one.
        """
        worn = torch.as_tensor(is_worn(windows, unworn), device=probs.device)
        probs = self.without_unworn(probs, windows, unworn)
        confidences, labels = (self.context(probs, windows) if self.context else probs).max(dim=1)
        return labels.where(worn, [*self.classes, NOT_WORN].index(NOT_WORN)), confidences.where(worn, 1.0)

    def without_unworn(self, probs: Tensor, windows: Windows, unworn: Intervals) -> Tensor:
        """Experimental. Give all classes the same probability in unworn time, apart from its edges."""
        if not len(unworn):
            return probs
        matters = torch.as_tensor(self._matters(windows, unworn), device=probs.device)
        return probs.where(matters[:, None], 1 / probs.shape[1])

    def tabulate(
        self, labels: Tensor, confidences: Tensor, windows: Windows, unworn: Intervals, device: Device = "cpu"
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Experimental. Turn the result of `decode` into a table of windows and a table of bouts.

        A stretch of idle sleep is a bout too: `not_worn`, or else of the class of a still window.
        """
        # A window alone has no tilt.
        alone = None if self.embedder.needs_whole_recording else partial(self.probabilities, device=device)
        return tabulated(labels.cpu(), confidences.cpu(), windows, unworn, self.classes, alone)

    def label(self, recording: Recording, device: Device = "cpu") -> Prediction | None:
        """Experimental. Preprocess and label one recording of any length. None if it holds no whole window."""
        channels = self.for_input(recording.channels, recording.rate).channels
        recording, calibrations = preprocess(recording, channels, self.rate, self.calibrated, exact=False)
        if recording.calibrated and not self.calibrated:
            message = "The recordings are calibrated, but the model's training data was not."
            warnings.warn(f"{message} Load them with calibrate=False.", InputWarning, stacklevel=3)
        if all(len(segment.samples) < self.length for segment in recording.segments):
            return None
        windows, unworn = Windows([recording], self.length, self.hop), find_unworn([recording], self.wear)
        wanted = self._matters(windows, unworn)
        wanted[0] = True
        compute, whole = partial(self._probabilities_and_scores, device=device), self.embedder.needs_whole_recording
        found, scores = torch.cat([*by_piece(windows, compute, wanted, whole)]).tensor_split([len(self.classes)], dim=1)
        probs = found.new_zeros(len(windows), found.shape[1])
        probs[np.flatnonzero(wanted)] = found
        tables = self.tabulate(*self.decode(probs, windows, unworn), windows, unworn, device)
        return Prediction(
            recording, calibrations, unworn, windows, *tables, self.check.verdict(scores) if self.check else {}
        )

    def label_each(
        self, data: Any, reading: Reading = Reading(), device: Device = "cpu", report: LabellingReport | None = None
    ) -> Iterator[Prediction]:
        """Experimental. Label the recordings one file at a time, and then warn of short, odd and unworn ones."""
        require(
            not self.training or len(self.unlearned) < len(self.classes),
            "The model has learned no class, since no answer named one. Label some examples, and save it again.",
        )
        report = report or LabellingReport(self.wear)
        for contents in self.cohort(data, reading).contents():
            for recording in contents.recordings:
                if found := self.label(recording, device):
                    report.add(found, self.upright)
                    yield found
                else:
                    report.short.append(recording.name)
        report.warn(self.length / self.rate, self.unlearned)
        for caution in self.card.cautions(self.classes) if self.card else ():
            log.info("%s", caution)

    def _probabilities_and_scores(self, windows: Windows, device: Device) -> Tensor:
        """Each window's class probabilities, followed by the scores of the model's `check`."""
        if self.check is None:
            return self.probabilities(windows, device)
        inputs, classifier = self.encode(windows, device), self.trained_classifier().to(device)
        return torch.cat([classifier.predict(inputs), self.check(inputs, windows, self.embedder, classifier)], dim=1)

    def _matters(self, windows: Windows, unworn: Intervals) -> NDArray[np.bool_]:
        """For each window, whether it is near enough to worn time for its probabilities to affect any label."""
        reach = self.context.seconds if isinstance(self.context, MovingAverage) else 0.0
        return is_worn(windows, unworn.narrowed(MARGIN + reach, ()))

    def _on_arrays(
        self, compute: Callable[[Windows], Tensor], X: ArrayLike, rate: float | None, channels: Sequence[str] | None
    ) -> NDArray[np.float32]:
        wanted = self.for_input(channels or self.channels, rate or self.rate).channels
        recording = on_model_grid(X, rate, channels, self.rate, wanted, self.length)
        rows = torch.cat([*by_piece(Windows([recording], self.length, self.hop), compute)])
        return rows.unflatten(0, (len(recording.segments), -1)).mean(dim=1).detach().float().cpu().numpy()
