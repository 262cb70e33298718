"""The settings of `har-al summary`. A field here is a flag, a key in a config file and a Python keyword."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from har_al.errors import require
from har_al.jobs.settings import JobSettings
from har_al.learners import TrainerSettings
from har_al.models import Model
from har_al.parts import describe
from har_al.readers import Reading
from har_al.settings.config_file import file_layers
from har_al.settings.loading import parse
from har_al.settings.migrations import summary_defaults
from har_al.signals.wear import NOT_WORN, Wear

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True, kw_only=True)
class SummarySettings(JobSettings):
    """The settings of `summary`: the criteria for days and bouts, and where the files are processed.

    Args:
        valid_hours: The hours that the sensor must be worn for a day to be valid.
        valid_days: The valid days that a person needs to be included.
        valid_weekend_days: How many of those must be weekend days.
        exclude_faulty: Count no day as valid on which the sensor had a dead axis, or was far from 1 g at rest.
        day_start: The time at which a day begins. With 04:00, a late evening belongs to the day before.
        weekend: The days of the weekend.
        groups: Classes to report together as well, as in `{sedentary: [sitting, lying]}`. A group gets every column
            that a class has.
        bout_minutes: The shortest lengths of bouts to count. Each gets its own columns.
        wear: The rule for unworn time; null for none. By default, the model's.
        reading: What to assume where a file leaves something open. By default as in the model's folder.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
        trainer: The device to compute on.
    """

    usage: ClassVar[str] = "MODEL DATA --out DIR [settings]"

    valid_hours: float = 16.0
    valid_days: int = 1
    valid_weekend_days: int = 0
    exclude_faulty: bool = True
    day_start: str = "00:00"
    weekend: tuple[str, ...] = ("saturday", "sunday")
    groups: dict[str, list[str]] = field(default_factory=dict)
    bout_minutes: tuple[float, ...] = (1.0, 10.0, 30.0)
    wear: Wear | None = Wear()
    reading: Reading = Reading()
    trust: tuple[str, ...] = ()
    trainer: TrainerSettings = TrainerSettings()

    def __post_init__(self) -> None:
        super().__post_init__()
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

    @property
    def day_start_seconds(self) -> int:
        hours, _, minutes = str(self.day_start).partition(":")
        return 3600 * int(hours) + 60 * int(minutes or 0)

    @property
    def weekend_days(self) -> set[int]:
        """The weekend's days as numbers, with Monday as 0. `weekend` may name a day by its first three letters."""
        numbers = {name: number for number, day in enumerate(WEEKDAYS) for name in (day, day[:3])}
        for name in self.weekend:
            require(name.lower() in numbers, f"--weekend takes days such as saturday, not '{name}'.")
        return {numbers[name.lower()] for name in self.weekend}

    def activities(self, classes: Sequence[str]) -> dict[str, list[str]]:
        """Map each reported activity to its classes: first each class alone, and then each group."""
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


def summary_settings(
    model: str | Path | Model, config: str | Path | None, keywords: dict[str, Any], flags: Sequence[str] = ()
) -> SummarySettings:
    """Combine the settings of the model, its folder, a config file, keywords and flags. Later ones win."""
    stored = summary_defaults(Path(model).expanduser()) if isinstance(model, str | Path) else {}
    layers = [("", stored), *file_layers(None, config), ("", keywords)]
    for _, layer in layers:
        layer |= {"day_start": str(layer["day_start"])} if "day_start" in layer else {}  # It may be a whole hour.
    if not isinstance(model, Model):
        model = Model.load(model, parse(SummarySettings, layers, flags, "har-al summary").trust)
    return parse(SummarySettings, [("", {"wear": describe(model.wear)}), *layers], flags, "har-al summary")
