"""Read the folder of `har-al serve` for a summary: each wearer's own model, answers and time zone."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import polars as pl

from har_al.errors import first_few, require
from har_al.files import check_version, unguarded, write_text
from har_al.ledger import PERSON
from har_al.ledger.actions import Answer, Entry
from har_al.ledger.annotations import Annotations
from har_al.ledger.classes import ClassHistory
from har_al.models import Model
from har_al.readers import Reading
from har_al.results.files import MODEL, read_table, reading
from har_al.settings.config_file import provenance, stored_config
from har_al.study.answers import StudyAnswers

COMMAND = "serve"
PEOPLE, RECORDINGS, ANSWERS = "people", "recordings", "answers"

SERVING = f"{PEOPLE}/.serving"
"""A file that exists from a server's start until it has written all that it received."""

STARTER = "thigh"
"""The pretrained model for a wearer who has no other. A phone in a trouser pocket lies on the thigh."""

_NOTES, _NOTES_VERSION = "notes.json", 1
_ANSWER = pl.Schema({"recording": pl.String, "start": pl.Float64, "end": pl.Float64, "label": pl.String})


class WearerNotes(NamedTuple):
    """A wearer's time zone, and the cautions about their recordings. The server writes them with the recordings."""

    time_zone: str | None = None
    cautions: Sequence[str] = ()

    @classmethod
    def read(cls, folder: Path) -> Self:
        if not (path := folder / _NOTES).exists():
            return cls()
        with reading(path):
            stored = json.loads(path.read_bytes())
            check_version(path, stored["version"], _NOTES_VERSION)
            return cls(stored["time_zone"], stored["cautions"])

    def write(self, folder: Path) -> None:
        write_text(folder / _NOTES, json.dumps({"version": _NOTES_VERSION} | self._asdict()))


class ServedWearer(NamedTuple):
    """A wearer's notes, and the model that labels their recordings, which may be their own."""

    notes: WearerNotes
    checkpoint: Path
    model: Model
    is_own: bool


def has_learned_two_classes(model: Model) -> bool:
    """Whether a model can tell any activities apart. If not, its minutes would mean nothing."""
    return len(model.classes) - len(model.unlearned) > 1


def is_served(source: object) -> bool:
    folder = Path(source).expanduser() if isinstance(source, str | Path) else None
    return bool(folder and folder.is_dir() and provenance(stored_config(folder)).get("command") == COMMAND)


@dataclass(frozen=True, eq=False)
class ServedAnswers(StudyAnswers):
    """The answers of all wearers who have recordings, with a model for each. `model` is the first wearer's."""

    wearers: Mapping[str, ServedWearer] = field(default_factory=dict)
    is_complete: bool = True
    without_recordings: Sequence[str] = ()

    @classmethod
    def read(cls, folder: Path, trust: Sequence[str], time_zone: str | None) -> Self:
        """Read a server's folder. A `time_zone` takes the place of every wearer's."""
        config, wearers, loaded = stored_config(folder), {}, dict[Path, Model]()
        names = sorted(one.name for one in (folder / RECORDINGS).glob("*") if any(one.glob("*/*.csv")))
        require(names, f"{folder} has no recordings yet. The server writes them as it stops, or by its page's button.")
        for name in names:
            own = folder / PEOPLE / name
            require(own.is_dir(), f"'{name}' is not enrolled in {folder}. Move {folder / RECORDINGS / name} away.")
            for choice in filter(None, (own / MODEL if (own / MODEL).exists() else None, config["init_from"], STARTER)):
                if (checkpoint := Model.locate(choice)) not in loaded:
                    loaded[checkpoint] = Model.load(checkpoint, trust)
                if (model := loaded[checkpoint]).classifier and has_learned_two_classes(model):
                    break
            notes = WearerNotes.read(own)
            notes = notes._replace(time_zone=time_zone or notes.time_zone or config["time_zone"])
            wearers[name] = ServedWearer(notes, checkpoint, model, checkpoint == own / MODEL)
        entries = _entries([folder / ANSWERS / f"{name}.csv" for name in names])
        said = Annotations(entries, entries, [], ClassHistory())
        others = sorted({one.name for one in (folder / PEOPLE).glob("[!.]*") if one.is_dir()} - wearers.keys())
        return cls(wearers[names[0]].model, folder, said, wearers, not (folder / SERVING).exists(), others)

    def on_wearers_clocks(self, settings: Reading) -> Reading:
        """The settings with each wearer's time zone, except where they name one for that person."""
        zones = {name: one.notes.time_zone for name, one in self.wearers.items()}
        if len(distinct := set(zones.values())) == 1:
            return replace(settings, time_zone=distinct.pop())
        given = settings.overrides or {}
        own = {name: {"time_zone": zone} | given.get(name, {}) for name, zone in zones.items() if zone}
        return replace(settings, overrides=given | own)

    def check_people(self, people: Sequence[str], data: object) -> None:
        """Refuse data whose first folders are not the wearers', since nobody's model could be chosen."""
        require(
            people and set(people) <= self.wearers.keys(),
            f"{self.folder} has a model for each wearer, but the folders in {data} are not theirs. Name "
            f"{Path(self.folder or '', RECORDINGS)}; or for other recordings, one wearer's {PEOPLE}/NAME/{MODEL}.",
        )

    @cached_property
    def models(self) -> list[Model]:
        return list(dict.fromkeys(one.model for one in self.wearers.values()))

    @cached_property
    def renamed(self) -> dict[str, str | None]:
        return {name: name for model in self.models for name in model.classes}

    @cached_property
    def learned(self) -> set[str]:
        return set().union(*map(self.learned_for, self.wearers))

    def learned_for(self, person: str) -> set[str]:
        model = self.wearers[person].model
        return set(model.classes) - set(model.unlearned)

    @property
    def are_newer_than_model(self) -> bool:
        return False

    def cautions(self) -> Iterator[str]:
        if not self.is_complete:
            yield (
                "The server is still running, or was cut off. Whatever came after it last wrote the recordings is "
                "missing here. Its organiser's page makes a summary of everything so far."
            )
        if self.without_recordings:
            yield f"Left out, since their phones sent no usable motion: {first_few(self.without_recordings)}."
        if names := [name for name, one in self.wearers.items() if not one.is_own]:
            yield (
                f"A starting model labels {first_few(names)}, for whom weak labels and answers have not yet taught two "
                "classes."
            )
        if names := [name for name, one in self.wearers.items() if not one.notes.time_zone]:
            yield (
                f"The time zone of {first_few(names)} is unknown, so days begin at midnight UTC unless "
                "--reading.time-zone or --reading.overrides names one."
            )
        yield from (f"{name}: {caution}" for name, one in self.wearers.items() for caution in one.notes.cautions)

    @property
    def _mend(self) -> str:
        return f"Name {Path(self.folder or '', RECORDINGS)}."


def _entries(files: Sequence[Path]) -> list[Entry]:
    tables = (read_table(file, _ANSWER, filled=tuple(_ANSWER)) for file in files if file.exists())
    rows = (row for table in tables for row in table.with_columns(unguarded(pl.col(pl.String)).name.keep()).rows())
    return [Entry.of(Answer(*row), PERSON)._replace(key=f"#{number}") for number, row in enumerate(rows, start=1)]
