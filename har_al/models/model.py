"""A model: everything that turns raw windows into class probabilities."""

import zipfile
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import torch
from torch import Tensor

from har_al.errors import InputError, require
from har_al.files import check_version, replacing
from har_al.learners import Classifier
from har_al.models.context import HiddenMarkovModel
from har_al.models.replay_memory import Memory
from har_al.models.serialization import pack, unpack
from har_al.representations import Embedder
from har_al.signals import Windows
from har_al.signals.channels import unit
from har_al.signals.orientation import upright_axes

FORMAT, VERSION = "har-al model", 2


@dataclass(frozen=True, eq=False)
class Model:
    """An embedder and a classifier, with the windows that they expect. Pretraining gives one without a classifier.

    Attributes:
        length: Samples in a window.
        hop: Samples from one window's start to the next's.
        fitted_on: The fingerprints of the recordings that it learned from, with or without labels.
        memory: Examples of each class, for an update to rehearse. Prediction does not use them.
        upright: For each accelerometer, the axes that pointed up while people were on the move.
        calibrated: Whether its recordings were calibrated to gravity. Prediction then does the same.
        context: What `predict` applies to the `probabilities` of a recording's windows, to judge them together.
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
    context: HiddenMarkovModel | None = None

    @classmethod
    def of(
        cls, windows: Windows, embedder: Embedder, classifier: Classifier | None = None, classes: tuple[str, ...] = ()
    ) -> Self:
        """A model that was fitted on these windows."""
        grid = windows.channels, float(windows.rate), windows.length, windows.hop
        fitted_on = frozenset(one.fingerprint for one in windows.recordings)
        calibrated = all(one.calibrated for one in windows.recordings)
        return cls(*grid, embedder, classifier, classes, fitted_on, None, upright_axes(windows), calibrated)

    def check_fits(self, windows: Windows) -> None:
        """Raise an `InputError` unless these windows are of the kind that the model was made for."""
        require(
            windows.channels == self.channels,
            f"The model reads the channels {', '.join(self.channels)}, but the data has {', '.join(windows.channels)}.",
        )
        require(
            (windows.rate, windows.length) == (self.rate, self.length),
            f"The model reads windows of {self.length / self.rate:g} s at {self.rate:g} Hz, but these are "
            f"{windows.length / windows.rate:g} s at {windows.rate:g} Hz.",
        )

    def probabilities(self, windows: Windows, device: torch.device | str = "cpu") -> Tensor:
        """Shaped (window, class), each window judged alone."""
        if self.classifier is None:
            raise InputError("The model is only pretrained and knows no classes. Train it first, with --init-from.")
        self.check_fits(windows)
        return self.classifier.to(device).predict(self.embedder.to(device)(windows, torch.device(device)))

    def save(self, path: str | Path) -> None:
        checkpoint = {
            "format": FORMAT,
            "version": VERSION,
            "channels": list(self.channels),
            "units": [unit(channel) for channel in self.channels],
            "rate": self.rate,
            "length": self.length,
            "hop": self.hop,
            "classes": list(self.classes),
            "fitted_on": sorted(self.fitted_on),
            "embedder": pack(self.embedder),
            "classifier": self.classifier and pack(self.classifier),
            "memory": self.memory and self.memory._asdict(),
            "upright": self.upright,
            "calibrated": self.calibrated,
            "context": self.context and pack(self.context),
        }
        with replacing(Path(path)) as scratch, scratch.open("wb") as file:
            torch.save(checkpoint, file)

    @staticmethod
    def locate(path: str | Path) -> Path:
        """The checkpoint at `path`, which may be a run's folder."""
        path = Path(path).expanduser()
        hint = " The command that writes it has not saved a model yet. Run that again." if path.is_dir() else ""
        path = path / "model.ckpt" if path.is_dir() else path
        require(path.exists(), f"There is no checkpoint at {path}.{hint}")
        return path

    @classmethod
    def load(cls, path: str | Path, trust: Collection[str] = ()) -> Self:
        """Read a checkpoint, or the `model.ckpt` of a folder. `trust` names the import paths of classes of your own."""
        path = cls.locate(path)
        try:
            with zipfile.ZipFile(path) as archive:  # PyTorch skips the checksums, so a changed weight would pass.
                if spoiled := archive.testzip():
                    raise ValueError(spoiled)
            stored = torch.load(path, map_location="cpu", weights_only=True)
            if stored["format"] != FORMAT:
                raise ValueError(stored["format"])
            check_version(path, stored["version"], VERSION)
            return cls(
                tuple(stored["channels"]),
                stored["rate"],
                stored["length"],
                stored["hop"],
                unpack(stored["embedder"], trust),
                stored["classifier"] and unpack(stored["classifier"], trust),
                tuple(stored["classes"]),
                frozenset(stored.get("fitted_on", ())),
                Memory(**stored["memory"]) if stored.get("memory") else None,
                stored.get("upright", {}),
                stored.get("calibrated", False),
                unpack(stored["context"], trust) if stored.get("context") else None,
            )
        except PermissionError:
            raise
        except InputError as error:
            raise InputError(f"Can't load {path}. {error}") from error
        except Exception as error:  # Damage shows as nearly any kind of error, depending on where it is.
            raise InputError(
                f"{path} is damaged or is no har-al checkpoint. Copy it again, or train anew. A plain state_dict is "
                "loaded by --learner.weights."
            ) from error
