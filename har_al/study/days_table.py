"""Gather the measures' columns into `days.csv` and `day_parts.csv`, and their means into `people.csv`."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from har_al.errors import InputError, require
from har_al.measures import Activities, Column, Measure, PersonDays
from har_al.measures.bouts import ActivityBouts, BoutRule, Transitions
from har_al.measures.intensity import IntensityProfile
from har_al.measures.minutes import ClassMinutes, DayOfWeek, FaultyTime, FilledMinutes, ValidDay, WearTime
from har_al.study.class_kinds import ON_FOOT, ClassKinds
from har_al.study.data_dictionary import PERSON
from har_al.study.nights_table import NIGHTS
from har_al.study.person_timeline import clock_time
from har_al.study.settings import SummarySettings

_DAY = Column("day", "", "The date on which the day begins. Without a clock, 24 hours from the first sample.")
_PART = Column("part", "", "The part of the day, as the calendar names it. Bouts are cut at its two ends.")
_VALID = Column("valid_day", "1 or 0", "Whether it begins in a valid day. wear_minutes shows the part's own wear.")
_KINDS = {"weekday": 0, "weekend": 1}
_BY_KIND = ("wear_", "minutes_", "filled_", "awake_", "waking_", "steps", "mvpa_minutes", "light_minutes")
"""How the columns begin that have means over weekdays and weekend days too."""


class _DayEnds(Measure):
    needs_whole_days = True

    def columns(self, activities: Activities) -> Iterator[Column]:
        yield Column("day_begins", "", "Waking, or the person's median time of waking after a night that is not valid.")
        yield Column("day_ends", "", "The next waking, in the same way.")

    def compute(self, person: PersonDays) -> pl.DataFrame:
        begins, ends = (clock_time(pl.col(name)).dt.strftime("%Y-%m-%dT%H:%M:%S") for name in ("begin", "end"))
        return person.days.with_columns(day_begins=begins, day_ends=ends)


@dataclass(frozen=True, eq=False)
class DayTable:
    """The measures that a study's settings ask for, and the tables that they fill.

    Attributes:
        learned: The classes that the model learned.
    """

    classes: Sequence[str]
    settings: SummarySettings
    kinds: ClassKinds
    learned: Collection[str]

    @cached_property
    def activities(self) -> Activities:
        settings, on_foot = self.settings, list[str]()
        if settings.steps and settings.steps.classes is not None:
            on_foot = settings.classes_in(settings.steps.classes, self.classes, "--steps.classes")
        elif settings.steps and {*self.kinds.named(*ON_FOOT)} & {*self.learned}:
            on_foot = self.kinds.named(*ON_FOOT)
        return Activities(self.classes, settings.activities(self.classes), on_foot)

    @cached_property
    def asleep(self) -> list[str]:
        """The classes that mean sleep in a person's label."""
        if self.settings.sleep and (named := self.settings.sleep.classes) is not None:
            return self.settings.classes_in(named, self.classes, "--sleep.classes")
        return self.kinds.named("sleep")

    @cached_property
    def measures(self) -> list[tuple[Measure, list[Column]]]:
        """Each measure with its columns. Those of the timeline alone come first, up to `FaultyTime`."""
        settings, intensity = self.settings, self.settings.intensity
        rule = BoutRule(settings.bout_tolerance, settings.bout_break_seconds)
        chosen = [
            WearTime(),
            ValidDay(settings.valid_hours, settings.exclude_faulty),
            ClassMinutes(),
            DayOfWeek(tuple(settings.weekend_days)),
            FilledMinutes(settings.exclude_faulty),
            ActivityBouts(tuple(sorted({*settings.bout_minutes})), rule),
            FaultyTime(),
            _DayEnds() if settings.from_waking else None,
            Transitions(self._transitions()),
            settings.sleep,
            settings.steps,
            intensity,
            intensity and IntensityProfile(intensity.epoch_seconds, tuple(sorted({*intensity.mx_minutes}))),
            *settings.measures,
        ]
        return [(one, [Column(*column) for column in one.columns(self.activities)]) for one in chosen if one]

    @cached_property
    def columns(self) -> list[Column]:
        return [PERSON, _DAY, *(column for _, columns in self.measures for column in columns)]

    @cached_property
    def part_columns(self) -> list[Column]:
        """The columns of `day_parts.csv`."""
        own = (column for one, columns in self.measures if not one.needs_whole_days for column in columns)
        length = "Worn, not worn and gaps together: the length of this part of the day."
        return [
            PERSON,
            _DAY._replace(meaning="The date on which this part of the day begins."),
            _PART,
            _VALID,
            *(one._replace(meaning=length) if one.name == "day_minutes" else one for one in own),
        ]

    def check_names(self, carried: Sequence[str]) -> None:
        """Refuse a name that two columns of one table would have, counting those `carried` from the calendar."""
        for columns in (self.columns, self.part_columns, people_columns(self), NIGHTS):
            name, count = Counter([*(one.name for one in columns), *carried]).most_common(1)[0]
            mend = "Rename it in the calendar." if name in carried else "Rename the class, group or measure's column."
            require(count == 1, f"Two columns of one table would be called '{name}'. {mend}")

    def rows(self, person: PersonDays, whole_days: bool = True) -> pl.DataFrame:
        """Compute one person's rows, with `person`, `day`, and the columns of each measure that fits such days."""
        table = person.days.select(person=pl.lit(person.person), day="day")
        for measure, columns in self.measures:
            if columns and (whole_days or not measure.needs_whole_days):
                table = table.join(_checked(measure, columns, person), on="day", how="left", maintain_order="left")
        return table

    def emptied(self, days: pl.DataFrame, activities: Collection[str], unless_labelled: bool) -> pl.DataFrame:
        """Empty the cells of these activities, whose time is unknown, except perhaps on days that have some."""
        for name in activities:
            is_known = (pl.col(f"minutes_{self.activities.words[name]}") > 0) & unless_labelled
            names = [one.name for one in self.columns if name in one.activities and one.name in days]
            days = days.with_columns(pl.when(is_known).then(pl.col(one)) for one in names)
        return days

    def _transitions(self) -> dict[str, tuple[Sequence[str], Sequence[str]]]:
        if (given := self.settings.transitions) is not None:
            return {
                name: (before, after)
                for name, sides in given.items()
                for before, after in [[self.settings.classes_in([one], self.classes, "--transitions") for one in sides]]
            }
        seated, upright = self.kinds.named("sitting", "lying", "sleep"), self.kinds.named("standing", *ON_FOOT)
        can_tell = all({*self.kinds.named(kind)} & {*self.learned} for kind in ("sitting", "standing"))
        return {"sit_to_stand": (seated, upright)} if can_tell else {}


def _checked(measure: Measure, columns: Sequence[Column], person: PersonDays) -> pl.DataFrame:
    """A measure's declared columns, with null for what is not a finite number, and 1 and 0 for yes and no."""
    table, name, wanted = measure.compute(person), type(measure).__name__, ["day", *(one.name for one in columns)]
    require(isinstance(table, pl.DataFrame), f"{name}.compute must return a polars DataFrame.")
    if missing := [one for one in wanted if one not in table]:
        raise InputError(f"{name}.compute returned no column '{missing[0]}'. It must return {', '.join(wanted)}.")
    table = table.select(wanted).with_columns(pl.col("day").cast(pl.String))
    require(table["day"].is_unique().all(), f"{name}.compute returned several rows for one day.")
    require(table["day"].is_in(person.days["day"].to_list()).all(), f"{name}.compute returned a day it was not given.")
    for column in columns:
        kind = table[column.name].dtype
        is_number = kind.is_numeric() or kind in (pl.Boolean, pl.Null)
        require(is_number or not column.unit, f"{name}'s column '{column.name}' is no number, so give it no unit.")
    numbers = pl.selectors.float()
    return table.with_columns(
        pl.when(numbers.is_finite()).then(numbers.cast(pl.Float64)).name.keep(),
        (pl.selectors.boolean() | pl.selectors.integer()).cast(pl.Int64),
    )


def people_columns(layout: DayTable) -> list[Column]:
    return [PERSON, *(column for column, _ in (*_of_days(layout), *_of_nights(layout)))]


def people_table(people: Sequence[str], days: pl.DataFrame, nights: pl.DataFrame, layout: DayTable) -> pl.DataFrame:
    """Build `people.csv`. A person without a valid day has no means, and one without any day has counts of 0."""
    table = pl.DataFrame({"person": people})
    for rows, aggregates in ((days, _of_days(layout)), (nights, _of_nights(layout))):
        found = rows.group_by("person").agg(value.alias(column.name) for column, value in aggregates)
        table = table.join(found, on="person", how="left", maintain_order="left")
    return table.with_columns(pl.col(pl.Boolean, pl.get_index_type()).cast(pl.Int64).fill_null(0))


def _of_days(layout: DayTable) -> list[tuple[Column, pl.Expr]]:
    """List the columns of `people.csv`, each with the expression that computes it from one person's days."""
    settings, valid = layout.settings, pl.col("valid") == 1
    on = {kind: valid & (pl.col("weekend") == flag) for kind, flag in _KINDS.items()}
    enough = (valid.sum() >= settings.valid_days) & (on["weekend"].sum() >= settings.valid_weekend_days)
    criteria = f"{settings.valid_days} or more valid days, {settings.valid_weekend_days} or more of them on a weekend"

    def means(columns: Sequence[Column], kind: str = "") -> Iterator[tuple[Column, pl.Expr]]:
        for column in (
            one for one in columns if one.unit and one.averaged and (not kind or one.name.startswith(_BY_KIND))
        ):
            days = f"valid {kind.replace('end', 'end day') or 'day'}s"
            meaning = f"The mean of {column.name} in days.csv over the {days} that have a value."
            mean = pl.col(column.name).cast(pl.Float64).filter(on.get(kind, valid)).mean()
            yield Column(f"{kind}_{column.name}" if kind else column.name, column.unit, meaning), mean

    # Programs may read the first columns by position, so those of later measures come after all of them.
    split = [column.name for column in layout.columns].index("faulty_minutes")
    first, later = layout.columns[:split], layout.columns[split:]
    return [
        (Column("valid_days", "count", "Days that are valid in days.csv."), valid.sum()),
        *means(first),
        (Column("included", "1 or 0", f"Whether the person has {criteria}."), enough),
        (Column("recorded_days", "count", "Days with any recording."), pl.len()),
        (Column("valid_weekdays", "count", "Valid days that are weekdays."), on["weekday"].sum()),
        (Column("valid_weekend_days", "count", "Valid days that are weekend days."), on["weekend"].sum()),
        *(mean for kind in _KINDS for mean in means(first, kind)),
        *(mean for kind in ("", *_KINDS) for mean in means(later, kind)),
    ]


def _of_nights(layout: DayTable) -> list[tuple[Column, pl.Expr]]:
    valid, averaged = pl.col("valid") == 1, [column for column in NIGHTS if column.unit and column.averaged]
    means = [
        (
            Column(f"night_{one.name}", one.unit, f"The mean of {one.name} in nights.csv over valid nights."),
            pl.col(one.name).filter(valid & pl.col("onset").is_not_null() if one.unit == "h" else valid).mean(),
        )
        for one in averaged
    ]
    count = Column("valid_nights", "count", "Nights that are valid in nights.csv."), valid.sum()
    return [count, *means] if layout.settings.sleep else []
