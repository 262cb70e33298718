"""The settings of `har-al summary`. A field here is a flag, a key in a config file and a Python keyword."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from docstring_parser import parse as parse_docstring

from har_al.errors import require
from har_al.learners import TrainerSettings
from har_al.parsing import Parser, check_filled, explained
from har_al.readers import Reading
from har_al.results.files import CONFIG
from har_al.settings.config_file import PROVENANCE, read_config
from har_al.settings.loading import flag_names, unknown
from har_al.signals.wear import NOT_WORN, Wear
from har_al.sweeps.settings import Slurm

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_LISTS = {"weekend": str, "bout_minutes": float, "trust": str}


@dataclass(frozen=True, kw_only=True)
class SummarySettings:
    """What counts as a day, a valid day and a bout, and where the files are processed.

    Args:
        valid_hours: The hours that the sensor must be worn for a day to be valid.
        valid_days: The valid days that a person needs to be included.
        valid_weekend_days: How many of those must be weekend days.
        day_start: The time at which a day begins. With 04:00, a late evening belongs to the day before.
        weekend: The days of the weekend.
        groups: Classes to report together as well, as in `{sedentary: [sitting, lying]}`. A group gets every column
            that a class has.
        bout_minutes: The shortest lengths of bouts to count. Each gets its own columns.
        wear: The rule for unworn time; null for none. By default, the rule that the model's folder used.
        reading: What to assume where a file leaves something open. By default as in the model's folder.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
        trainer: The device to compute on.
        workers: How many files to process at once. By default one for each core up to 4, or under SLURM no limit.
        local: Run on this machine and not on SLURM. By default true, unless any `slurm` setting is given.
        slurm: What each job asks of SLURM.
    """

    valid_hours: float = 16.0
    valid_days: int = 1
    valid_weekend_days: int = 0
    day_start: str = "00:00"
    weekend: Sequence[str] = ("saturday", "sunday")
    groups: dict[str, list[str]] = field(default_factory=dict)
    bout_minutes: Sequence[float] = (1.0, 10.0, 30.0)
    wear: Wear | None = Wear()
    reading: Reading = Reading()
    trust: Sequence[str] = ()
    trainer: TrainerSettings = TrainerSettings()
    workers: int | None = None
    local: bool = True
    slurm: Slurm = Slurm()

    def __post_init__(self) -> None:
        require(
            0 <= self.valid_hours <= 24, f"--valid-hours must be from 0 to the 24 of a day, not {self.valid_hours:g}."
        )
        require(self.valid_days >= 1, f"--valid-days must be 1 or more, not {self.valid_days}.")
        require(self.valid_weekend_days >= 0, f"--valid-weekend-days is a count, not {self.valid_weekend_days}.")
        require(
            self.weekend_days or not self.valid_weekend_days,
            "--valid-weekend-days can't be met, since --weekend names no day.",
        )
        require(
            re.fullmatch(r"([01]?\d|2[0-3])(:[0-5]\d)?", str(self.day_start)),
            f"--day-start must be a time of day from 00:00 to 23:59, not {self.day_start}. In a file, quote it.",
        )
        require(
            all(0 < minutes < math.inf for minutes in self.bout_minutes),
            f"--bout-minutes must all be above 0, unlike {list(self.bout_minutes)}.",
        )
        require(self.workers is None or self.workers > 0, f"--workers must be above 0, not {self.workers}.")

    @property
    def day_start_seconds(self) -> int:
        hours, _, minutes = str(self.day_start).partition(":")
        return 3600 * int(hours) + 60 * int(minutes or 0)

    @property
    def weekend_days(self) -> set[int]:
        """Counted from 0 for Monday. A day may be named by its first three letters."""
        numbers = {name: number for number, day in enumerate(WEEKDAYS) for name in (day, day[:3])}
        for name in self.weekend:
            require(name.lower() in numbers, f"--weekend takes days such as saturday, not '{name}'.")
        return {numbers[name.lower()] for name in self.weekend}

    def activities(self, classes: Sequence[str]) -> dict[str, list[str]]:
        """The classes of all that is reported: each class alone, and then each group."""
        for name, members in self.groups.items():
            require(name.strip(), "A group needs a name.")
            require(name not in (*classes, NOT_WORN), f"The group '{name}' has the name of a class. Choose another.")
            require(members, f"The group '{name}' is empty. Name its classes, as in: {{sedentary: [sitting, lying]}}")
            for member in members:
                require(
                    member in classes,
                    f"The group '{name}' names '{member}', which is no class. Choose from {', '.join(classes)}.",
                )
        return {name: [name] for name in classes} | self.groups


def parser() -> Parser:
    own = Parser.of("har-al summary", "MODEL DATA --out DIR [settings]")
    helps = {arg.arg_name: arg.description for arg in parse_docstring(SummarySettings.__doc__ or "").params}
    for name, kind in _LISTS.items():
        default = list(getattr(SummarySettings, name))
        own.add_argument(f"--{name}", type=kind, nargs="*", default=default, help=helps[name])
    own.add_class_arguments(SummarySettings, skip=set(_LISTS), as_group=False)
    return own


def parse(
    model: object, config: str | Path | None, keywords: dict[str, Any], flags: Sequence[str] = ()
) -> SummarySettings:
    """Combine the settings of the model's folder, a config file, keywords and flags. Later ones override earlier."""
    layers = [("", _of_the_folder(model)), (f"{config}: ", read_config(Path(config)) if config else {}), ("", keywords)]
    given = [name for _, layer in layers for name in layer] + flag_names(flags)
    _check_names(name.partition(".")[0] for name in given)
    own = parser()
    parsed = own.parse_object({"local": not any(name.startswith("slurm") for name in given)})
    for place, layer in layers:
        with explained(place):
            parsed = own.parse_object(_as_flags_give(layer), parsed, defaults=False)
    with explained():
        parsed = own.parse_args(flags, parsed, defaults=False) if flags else parsed
        check_filled(SummarySettings, parsed)
        values = vars(own.instantiate(parsed))
    return SummarySettings(**{one.name: values[one.name] for one in fields(SummarySettings)})


def _as_flags_give(layer: dict[str, Any]) -> dict[str, Any]:
    """Convert values to the types that flags give: a single item to a list, and an hour to text."""
    lists = {name: [layer[name]] for name in layer.keys() & _LISTS if not isinstance(layer[name], list | None)}
    return layer | lists | ({"day_start": str(layer["day_start"])} if "day_start" in layer else {})


def _of_the_folder(model: object) -> dict[str, Any]:
    """The folder's reading settings and wear rule. Release 0.1 had no wear rule, so its folders get the default."""
    if not isinstance(model, str | Path) or not (path := Path(model).expanduser() / CONFIG).is_file():
        return {}
    config = read_config(path)
    chosen = isinstance(config.get(PROVENANCE), dict) and config[PROVENANCE].get("version") != 1
    return {name: config[name] for name in ("reading", *["wear"] * chosen) if name in config}


def _check_names(names: Iterable[str]) -> None:
    known = [one.name for one in fields(SummarySettings)]
    for name in names:
        if name not in known:
            raise unknown(name, known)
