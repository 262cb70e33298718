"""What a model finds about a set of recordings while it labels them one at a time."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import polars as pl

from har_al.datasets.dataset import natural_order
from har_al.errors import InputWarning
from har_al.models.checks import warn_of_verdicts
from har_al.models.prediction import Prediction
from har_al.models.timeline import model_timeline
from har_al.models.training_record import unlearned_message
from har_al.models.unlabelled_time import UnlabelledTime, report_unlabelled
from har_al.signals import NOT_WORN, Intervals, Wear
from har_al.signals.orientation import turned_sensors, warn_of_turned
from har_al.signals.wear import StillEnds, announce_unworn
from har_al.signals.windows import report_short


class LabellingReport:
    """Collects the short, odd and unworn recordings, to report them together at the end."""

    def __init__(self, wear: Wear | None) -> None:
        self.short: list[str] = []
        self._wear, self._predicted = wear, {NOT_WORN}
        self._turned: dict[str, list[str]] = {}
        self._verdicts: dict[str, dict[str, str]] = {}
        self._unlabelled: dict[str, UnlabelledTime] = {}
        self._unworn: list[pl.DataFrame] = []
        self._ends: list[StillEnds | None] = []

    def add(self, found: Prediction, upright: dict[str, list[str]]) -> None:
        name = found.recording.name
        self._turned[name], self._verdicts[name] = turned_sensors(found.windows, upright), found.doubts
        recorded = found.recording.covered
        self._unlabelled[name] = UnlabelledTime.of(recorded, model_timeline(found.bouts, found.unworn, recorded))
        self._unworn.append(found.unworn.table)
        self._ends.append(self._wear.still_ends(found.recording) if self._wear else None)
        self._predicted.update(found.bouts["label"].unique())

    @cached_property
    def unworn_across_files(self) -> Intervals:
        """The unworn time that shows only in a person's files together. Read it once all have been added."""
        return self._wear.across(self._ends) if self._wear else Intervals.from_rows()

    def warn(self, window: float, unlearned: Sequence[str]) -> None:
        report_short(sorted(self.short, key=natural_order), window, others=bool(self._turned))
        report_unlabelled(self._unlabelled)
        warn_of_turned(self._turned)
        warn_of_verdicts(self._verdicts)
        if message := unlearned_message([name for name in unlearned if name not in self._predicted]):
            warnings.warn(message, InputWarning, stacklevel=3)
        announce_unworn(Intervals(pl.concat([*self._unworn, self.unworn_across_files.table])).merged())
