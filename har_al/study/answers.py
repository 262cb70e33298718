"""Read people's answers and imported labels from a model's output folder."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from har_al.errors import InputWarning, first_few, require
from har_al.ledger import Ledger
from har_al.ledger.agreement import kappa
from har_al.ledger.annotations import Annotations
from har_al.ledger.classes import ClassHistory
from har_al.ledger.spot_checks import Sample, SpotCheck, samples
from har_al.ledger.store import LEDGER, check_not_lost
from har_al.models import Model
from har_al.models.timeline import SCHEMA, containing
from har_al.results.files import MODEL, read_labels
from har_al.settings.config_file import stored_config
from har_al.settings.output_folder import TRIALS
from har_al.signals.wear import NOT_WORN
from har_al.study.file_results import Facts

_COMPARED = 500  # Windows of each recording that are compared with the folder's own labels.
_SAME, _KAPPA = 0.8, 0.3  # Below both, it is another recording. Its own labels give a kappa over 0.6, others' about 0.


@dataclass(frozen=True, eq=False)
class StudyAnswers:
    """A folder's current answers, corrections and imported labels, beside its model. A checkpoint alone has none."""

    model: Model
    folder: Path | None = None
    said: Annotations = field(default_factory=lambda: Annotations([], [], [], ClassHistory()))

    @classmethod
    def of(cls, source: object, model: Model) -> Self:
        """Read the answers of `source`, if it is a folder. For a simulated run, they are those of its first trial."""
        folder = Path(source).expanduser() if isinstance(source, str | Path) else None
        if folder is None or not folder.is_dir() or (path := _ledger_in(folder)) is None:
            return cls(model)
        return cls(model, folder, Ledger(path).contents())

    @cached_property
    def renamed(self) -> dict[str, str | None]:
        """The present name of each of the model's classes; None if it was removed."""
        record = self.model.training
        return self.said.renamed_since(record.position if record else None, self.model.classes)

    @cached_property
    def classes(self) -> list[str]:
        """The model's classes by their current names, and then any other classes that have answers."""
        for name, now in self.renamed.items():
            require(
                now,
                f"The model in {self.folder} knows the class '{name}', which has been removed since. "
                "Open the folder with `har-al annotate` and press Finish, which saves the model anew.",
            )
        names = [*self.renamed.values(), *self.timeline["label"].unique(maintain_order=True)]
        return [name for name in dict.fromkeys(names) if name and name != NOT_WORN]

    @cached_property
    def learned(self) -> set[str]:
        """The present names of the classes that the model learned."""
        return {now for name, now in self.renamed.items() if now and name not in self.model.unlearned}

    def learned_for(self, person: str) -> set[str]:
        """Those of them that the model for this person learned."""
        return self.learned

    @cached_property
    def models(self) -> list[Model]:
        """Every model that labels someone's recordings."""
        return [self.model]

    def cautions(self) -> Iterator[str]:
        """What the folder shows to be missing or doubtful."""
        yield from ()

    @property
    def are_newer_than_model(self) -> bool:
        """Whether the answers have changed since the model was saved. A model without a record doesn't show that."""
        record = self.model.training
        return bool(self.folder and record and self.said.changed_since(record.position))

    @cached_property
    def checks(self) -> list[SpotCheck]:
        """The spot checks that count."""
        return self.said.checks(self.learned)

    @cached_property
    def samples(self) -> list[Sample]:
        return samples(self.checks, self.own_labels or {entry.recording for entry in self.said.entries})

    @cached_property
    def timeline(self) -> pl.DataFrame:
        """People's labels in order, without overlaps.

        `known` is the share of a recording's spot checks that were drawn after a row was labelled, and so could not
        have landed on it. It is 1 in a recording that the checks don't cover.
        """
        timeline = self.said.timeline().drop_nulls("label").sort("recording", "start")
        moments = timeline.select(pl.mean_horizontal("start", "end")).to_series().to_numpy()
        spans = timeline.with_row_index().group_by("recording").agg(pl.min("index"), pl.len())
        rows = {name: (first, count) for name, first, count in spans.rows()}
        known = np.ones(len(timeline))
        for sample in self.samples:
            keys, later = {check.entry.key for check in sample.checks}, 0
            for entry in reversed(self.said.entries):
                if entry.recording in sample.recordings and entry.recording in rows:
                    first, count = rows[entry.recording]
                    start, stop = first + moments[first : first + count].searchsorted([entry.start, entry.end])
                    known[start:stop] = later / len(keys)
                later += entry.key in keys
        return timeline.with_columns(known=known)

    def check_names(self, names: Sequence[str], data: object) -> None:
        """Refuse data that has none of the answered recordings, and warn if it lacks some."""
        answered, present = dict.fromkeys(entry.recording for entry in self.said.entries), set(names)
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
        label, moment = pl.col("label").replace(self.renamed), pl.mean_horizontal("start", "end")
        by_name = rows.select("recording", label, moment=moment).sort("moment").partition_by("recording", as_dict=True)
        return {name: own.drop("recording") for (name,), own in by_name.items()}

    def check_content(self, facts: Facts, timeline: pl.DataFrame) -> None:
        """Refuse a recording that has the name of an answered one but other content, since the answers would be wrong.

        A matching fingerprint proves that it is the same. The fingerprint changes with any detail of reading, so if it
        differs, the recording's `timeline` is compared with the folder's `own_labels` instead.
        """
        if facts.fingerprint in self.model.fitted_on or facts.name not in self.timeline["recording"]:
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
    check_not_lost(folder / LEDGER)
    if (folder / LEDGER).exists():
        return folder / LEDGER
    config = stored_config(folder)
    fold, seed = min(config.get("folds") or [0]), (config.get("seeds") or [0])[0]
    trial = folder / TRIALS / f"fold{fold}-seed{seed}" / LEDGER
    return trial if trial.exists() else None
