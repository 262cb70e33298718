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
from har_al.measures import Intensity, Measure, Sleep, StepCount
from har_al.measures.intensity import Placement
from har_al.models import Model
from har_al.parts import describe
from har_al.readers import Reading
from har_al.readers.times.dates import DAY, WEEKDAYS
from har_al.settings.config_file import file_layers
from har_al.settings.loading import parse
from har_al.settings.migrations import summary_defaults
from har_al.signals.wear import NOT_WORN, Wear
from har_al.study.served import is_served


@dataclass(frozen=True, kw_only=True)
class SummarySettings(JobSettings):
    """The settings of `summary`: the criteria for days, the measures, and where the files are processed.

    Args:
        valid_hours: The hours that the sensor must be worn for a day to be valid.
        valid_days: The valid days that a person needs to be included.
        valid_weekend_days: How many of those must be weekend days.
        exclude_faulty: Count no day as valid on which the sensor had a dead axis, or was far from 1 g at rest.
        day_start: The time at which a day begins. With 04:00, a late evening belongs to the day before. With
            `waking`, a day runs from one waking to the next.
        calendar: A table with a row for each person: `first_day`, `last_day`, parts of the day such as `school_start`
            and `school_end`, and any other columns, which are copied to the tables.
        weekend: The days of the weekend.
        groups: Classes to report together as well, as in `{sedentary: [sitting, lying]}`. A group gets every column
            that a class has.
        bout_minutes: The shortest lengths of bouts to count. Each gets its own columns.
        bout_tolerance: The share of such a bout that may be another class, such as 0.2.
        bout_break_seconds: With a tolerance, the longest interruption.
        transitions: Changes to count, from a class or group to another, as in `{stops: [walking, standing]}`. By
            default, sit to stand.
        sleep: How sleep is found; null for no sleep.
        intensity: The thresholds on ENMO; null for no intensity.
        steps: Where steps are counted; null for no steps.
        measures: Further measures, each named by its import path.
        epoch_seconds: Write `epochs.csv` too, with epochs of this length.
        placement: Where the sensor is worn. By default, what the starter model or the sensor's name shows.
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
    calendar: str | None = None
    weekend: tuple[str, ...] = ("saturday", "sunday")
    groups: dict[str, list[str]] = field(default_factory=dict)
    bout_minutes: tuple[float, ...] = (1.0, 10.0, 30.0)
    bout_tolerance: float = 0.0
    bout_break_seconds: float = 60.0
    transitions: dict[str, list[str]] | None = None
    sleep: Sleep | None = Sleep()
    intensity: Intensity | None = Intensity()
    steps: StepCount | None = StepCount()
    measures: tuple[Measure, ...] = ()
    epoch_seconds: int | None = None
    placement: Placement | None = None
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
            re.fullmatch(r"([01]?\d|2[0-3])(:[0-5]\d)?|waking", str(self.day_start)),
            f"--day-start must be waking, or a time of day from 00:00 to 23:59, not {self.day_start}. In a file, "
            "quote it.",
        )
        require(
            all(0 < minutes < math.inf for minutes in self.bout_minutes),
            f"--bout-minutes must all be above 0, unlike {list(self.bout_minutes)}.",
        )
        require(self.sleep or not self.from_waking, "--day-start waking needs sleep, which --sleep null turns off.")
        require(0 <= self.bout_tolerance < 0.5, "--bout-tolerance is a share from 0 to below 0.5, such as 0.2.")
        require(0 < self.bout_break_seconds < math.inf, "--bout-break-seconds must be above 0.")
        require(self.epoch_seconds is None or self.epoch_seconds >= 1, "--epoch-seconds must be 1 or more.")
        for name, sides in (self.transitions or {}).items():
            require(len(sides) == 2, f"The transition '{name}' needs two classes or groups, as in: [sitting, standing]")

    @property
    def calendar_path(self) -> Path | None:
        return Path(self.calendar).expanduser() if self.calendar else None

    @property
    def diary_path(self) -> Path | None:
        return Path(self.sleep.diary).expanduser() if self.sleep and self.sleep.diary else None

    @property
    def person_tables(self) -> list[Path]:
        """The absolute paths of the calendar and the sleep diary, as far as there are any."""
        return [path.resolve() for path in (self.calendar_path, self.diary_path) if path]

    @property
    def from_waking(self) -> bool:
        return self.day_start == "waking"

    @property
    def day_start_seconds(self) -> int:
        """The seconds from midnight to a day's start; 0 for days from waking."""
        hours, _, minutes = ("0" if self.from_waking else str(self.day_start)).partition(":")
        return 3600 * int(hours) + 60 * int(minutes or 0)

    @property
    def pictured_seconds(self) -> int:
        """How much of the clock the picture of a day shows. A day from waking may end late on the next date."""
        return 2 * DAY if self.from_waking else DAY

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

    def classes_in(self, names: Sequence[str], classes: Sequence[str], flag: str) -> list[str]:
        """The classes of these classes and groups, which `flag` names."""
        members = self.activities(classes)
        for name in names:
            require(
                name in members, f"{flag} names '{name}', which is no class or group. Choose from {', '.join(members)}."
            )
        return list(dict.fromkeys(one for name in names for one in members[name]))


def summary_settings(
    model: str | Path | Model, config: str | Path | None, keywords: dict[str, Any], flags: Sequence[str] = ()
) -> SummarySettings:
    """Combine the settings of the model, its folder, a config file, keywords and flags. Later ones win."""
    stored = summary_defaults(Path(model).expanduser()) if isinstance(model, str | Path) else {}
    layers = [("", stored), *file_layers(None, config), ("", keywords)]
    for _, layer in layers:
        layer |= {"day_start": str(layer["day_start"])} if "day_start" in layer else {}  # It may be a whole hour.
    if is_served(model):  # It has no one model, and its own wear rule is usually off, as its stretches are short.
        layers[0] = "", {name: value for name, value in stored.items() if value}
        return parse(SummarySettings, layers, flags, "har-al summary")
    if not isinstance(model, Model):
        model = Model.load(model, parse(SummarySettings, layers, flags, "har-al summary").trust)
    return parse(SummarySettings, [("", {"wear": describe(model.wear)}), *layers], flags, "har-al summary")
