"""Read people's answers and imported labels from a model's output folder."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from har_al.errors import InputWarning, first_few, require
from har_al.ledger import Ledger
from har_al.ledger.actions import Entry
from har_al.ledger.agreement import kappa
from har_al.ledger.classes import ClassHistory
from har_al.ledger.store import LEDGER
from har_al.models import Model
from har_al.models.timeline import SCHEMA, containing
from har_al.results.files import MODEL, read_labels
from har_al.settings.config_file import stored_config
from har_al.settings.output_folder import TRIALS
from har_al.signals.wear import NOT_WORN
from har_al.study.file_results import Facts
from har_al.study.spot_checks import SpotCheck, checks_in, is_check

_COMPARED = 500  # Windows of each recording that are compared with the folder's own labels.
_SAME, _KAPPA = 0.8, 0.3  # Below both, it is another recording. Its own labels give a kappa over 0.6, others' about 0.


@dataclass(frozen=True, eq=False)
class StudyAnswers:
    """A folder's current answers, corrections and imported labels. A checkpoint alone has none.

    Attributes:
        timeline: The labels in order, without overlaps. `known` is the share of the spot checks that were drawn after a
            row was labelled, and so could not have landed on it.
        agreement: A sentence on the annotators, if there were several.
    """

    folder: Path | None = None
    entries: Sequence[Entry] = ()
    timeline: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema={**SCHEMA, "known": pl.Float64}))
    history: ClassHistory = field(default_factory=ClassHistory)
    agreement: str = ""

    @classmethod
    def of(cls, model: object) -> Self:
        """Read the answers of `model`, if it is a folder. For a simulated run, they are those of its first trial."""
        folder = Path(model).expanduser() if isinstance(model, str | Path) else None
        if folder is None or not folder.is_dir() or (path := _ledger_in(folder)) is None:
            return cls()
        ledger = Ledger(path)
        entries = ledger.entries()
        timeline = _with_known(ledger.timeline().sort("recording", "start"), entries)
        return cls(folder, entries, timeline, ledger.class_history(), ledger.agreement().sentence())

    @property
    def checks(self) -> list[SpotCheck]:
        return checks_in(self.entries, self.history)

    def classes(self, model: Model) -> list[str]:
        """List the model's classes by their current names, and then any other classes that have answers."""
        for name in model.classes:
            require(
                self.history.current(name),
                f"The model in {self.folder} knows the class '{name}', which has been removed since. "
                "Open the folder with `har-al annotate` and press Finish, which saves the model anew.",
            )
        names = [*map(self.history.current, model.classes), *self.timeline["label"].unique(maintain_order=True)]
        return [name for name in dict.fromkeys(names) if name and name != NOT_WORN]

    def check_names(self, names: Sequence[str], data: object) -> None:
        """Refuse data that has none of the answered recordings, and warn if it lacks some."""
        answered, present = dict.fromkeys(entry.recording for entry in self.entries), set(names)
        absent = [f"'{name}'" for name in answered if name not in present]
        require(
            len(absent) < len(answered) or not answered,
            f"{data} is not the study of {self.folder}: the answers there are about {first_few(absent, 3)}, but its "
            f"recordings are called {first_few([repr(name) for name in names], 3)}. {self._mend}",
        )
        if absent:
            message = (
                f"The answers about {first_few(absent)} are not used, since {data} has no such recordings to read."
            )
            warnings.warn(message, InputWarning, stacklevel=3)

    @cached_property
    def own_labels(self) -> dict[str, pl.DataFrame]:
        """The labels in the folder's `labels.csv` by recording, each with the `moment` at the middle of its window."""
        rows = read_labels(self.folder) if self.folder else pl.DataFrame(schema=SCHEMA)
        label, moment = pl.col("label").replace(self.history.renamed), pl.mean_horizontal("start", "end")
        by_name = rows.select("recording", label, moment=moment).sort("moment").partition_by("recording", as_dict=True)
        return {name: own.drop("recording") for (name,), own in by_name.items()}

    def check_content(self, facts: Facts, timeline: pl.DataFrame, model: Model) -> None:
        """Refuse a recording that has the name of an answered one but other content, since the answers would be wrong.

        A matching fingerprint proves that it is the same. The fingerprint changes with any detail of reading, so if it
        differs, the recording's `timeline` is compared with the folder's `own_labels` instead.
        """
        if facts.fingerprint in model.fitted_on or facts.name not in self.timeline["recording"]:
            return
        if (earlier := self.own_labels.get(facts.name)) is None:
            return
        earlier = earlier.gather_every(len(earlier) // _COMPARED + 1)
        found = containing(timeline.select("start", "end").to_numpy(), earlier["moment"].to_numpy())
        cause = f"{facts.file} is not the recording '{facts.name}' that {self.folder} was labelled on"
        require((found >= 0).mean() > 0.95, f"{cause}: it has no samples where that had some. {self._mend}")
        now = timeline["label"].gather(found.clip(0))
        pairs = [pair for pair in zip(earlier["label"], now, strict=True) if all(pair) and NOT_WORN not in pair]
        if pairs and (same := np.mean([one == other for one, other in pairs])) < _SAME:
            require((kappa(pairs) or 0) > _KAPPA, f"{cause}: only {same:.0%} of its labels agree. {self._mend}")

    @property
    def _mend(self) -> str:
        checkpoint = Path(self.folder or "", MODEL)
        return f"Name the recordings that were annotated; or for the model alone, name {checkpoint}."


def _ledger_in(folder: Path) -> Path | None:
    if (folder / LEDGER).exists():
        return folder / LEDGER
    config = stored_config(folder)
    fold, seed = min(config.get("folds") or [0]), (config.get("seeds") or [0])[0]
    trial = folder / TRIALS / f"fold{fold}-seed{seed}" / LEDGER
    return trial if trial.exists() else None


def _with_known(timeline: pl.DataFrame, entries: Sequence[Entry]) -> pl.DataFrame:
    moments = timeline.select(pl.mean_horizontal("start", "end")).to_series().to_numpy()
    rows = {name: np.array(own) for name, own in timeline.with_row_index().group_by("recording").agg("index").rows()}
    known, later = np.zeros(len(timeline)), 0
    for entry in reversed(entries):
        if (own := rows.get(entry.recording)) is not None:
            first, stop = moments[own[0] : own[-1] + 1].searchsorted([entry.start, entry.end])
            known[own[first:stop]] = later
        later += is_check(entry)
    return timeline.with_columns(known=known / max(1, later))
