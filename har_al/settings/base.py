"""The settings that the commands share. A field here is a flag, a key in a config file and a Python keyword."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from har_al.active import Recipe
from har_al.active.transfer import can_adapt
from har_al.datasets import Dataset, Split, load
from har_al.datasets.dataset import WINDOW
from har_al.datasets.loading import relabelled
from har_al.errors import InputError
from har_al.models import Model
from har_al.readers import Reading
from har_al.readers.labels.coding import Coding
from har_al.settings.migrations import reading_as_begun


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The data to read, how to read it, and the folder to write to.

    Args:
        data: A folder or file of recordings, or an .npz file of windows. Or the name of a data set: `watch`,
            `simulated`, `simulated-days`, `hapt`, `harth`, `uci-har` or `opportunity`.
        out: The folder for the results. Giving the same one again resumes.
        channels: The channels to use, by name or prefix. By default all, or those of `init_from`.
        rate: Samples a second. By default the rate of most recordings, or that of `init_from`.
        window: Seconds in a window. By default 2.56, or as in `init_from`.
        overlap: The share of a window that the next one repeats.
        reading: What to assume where a file leaves something open.
        calibrate: Calibrate each accelerometer to gravity, where its still moments allow that. By default true, or as
            in `init_from`.
        labels: A file or folder of labels to use in place of the data's own: intervals, a diary, ELAN or Label Studio.
        coding: What the codes and times in the labels mean.
        split: Who is tested on. By default the official split; without one, `run` takes holdout and the others none.
    """

    usage: ClassVar[str] = "--data DATA --out DIR [settings]"

    data: Any  # From Python, also a `Dataset`.
    out: Path
    channels: tuple[str, ...] = ()
    rate: float | None = None
    window: float | None = None
    overlap: float = 0.5
    reading: Reading = Reading()
    calibrate: bool | None = None
    labels: str | None = None
    coding: Coding = Coding()
    split: Split | None = None

    def load(self, like: Model | None = None) -> tuple[Dataset, float]:
        """Load the data, and return it with the window's length in seconds. Unset settings are taken from `like`."""
        channels, rate, calibrate = self.signals_like(like)
        read = partial(load, self.data, rate=rate, reading=self.reading, calibrate=calibrate)
        with reading_as_begun(self.out):
            try:
                dataset = read(channels=channels)
            except InputError:
                reads_signals = isinstance(self, Recipe) and self.learner.reads_signals
                if self.channels or not (like and isinstance(self, Recipe) and can_adapt(like, reads_signals)):
                    raise
                dataset = read()  # It may only have lacked a channel, which the model can do without.
        return relabelled(dataset, self.labels, self.reading, self.coding), self.window_like(like, dataset)

    def signals_like(self, like: Model | None) -> tuple[tuple[str, ...] | None, float | None, bool]:
        """The channels, the rate and whether to calibrate, each taken from the model `like` if it is unset."""
        like = None if like and like.resampler else like  # Such a model takes the data as it is.
        channels = self.channels or (like.channels if like else None)
        rate = like.rate if like and self.rate is None else self.rate
        return channels, rate, (like is None or like.calibrated) if self.calibrate is None else self.calibrate

    def window_like(self, like: Model | None, dataset: Dataset | None) -> float:
        usual = dataset.usual_window if dataset and dataset.precut else like.length / like.rate if like else WINDOW
        return usual if self.window is None else self.window
