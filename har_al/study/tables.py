"""Build a study's tables from each file's result and people's answers, holding one person's timeline at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl

from har_al.datasets.dataset import natural_order
from har_al.errors import require
from har_al.ledger import GUESSED
from har_al.ledger.spot_checks import SpotCheck
from har_al.measures import Column
from har_al.models.timeline import RULE, joined_bouts, overlaid
from har_al.progress import track
from har_al.readers.study_calendar import PersonCalendar, StudyCalendar
from har_al.reports.figures.daily_timelines import Strips, day_strips, round_span
from har_al.signals import NOT_WORN, Intervals
from har_al.signals.windows import with_clock
from har_al.study.answers import StudyAnswers
from har_al.study.class_kinds import placement_of_model
from har_al.study.clock_changes import on_local_time, wall_changes
from har_al.study.corrected_minutes import CorrectedMinutes, daily_totals, days_of
from har_al.study.data_dictionary import BOUTS, EPOCHS, dictionary, typed
from har_al.study.days_table import DayTable, people_columns, people_table
from har_al.study.estimates_table import (
    CHECKS,
    ESTIMATES,
    PERSON_ESTIMATES,
    checks_table,
    estimates_table,
    person_estimates_table,
)
from har_al.study.file_results import Facts, FileTask, Result
from har_al.study.nights_table import NIGHTS
from har_al.study.person_rows import PersonRows
from har_al.study.person_timeline import PersonTimeline
from har_al.study.quality_table import BIASED, problem_row, quality_columns, recording_row
from har_al.study.spot_checks import over_recordings

BOUTS_FILE, EPOCHS_FILE = "bouts.csv", "epochs.csv"


class Found(NamedTuple):
    """A labelled recording's metadata, with the task that stores its timeline and that task's result."""

    facts: Facts
    task: FileTask
    result: Result


class Problem(NamedTuple):
    """A file that could not be used, with the recording's name and the person that its path suggests."""

    name: str
    person: str
    file: str
    cause: str


@dataclass(eq=False)
class Tables:
    """Builds a summary's tables. Iterate over `long_tables` first, which collects the data that everything else needs.

    Attributes:
        diary: Each person's sleep periods on the clock.
        placement: Where the measured sensor was worn, if that is known.
        twice_minutes: The recorded time that counts once because recordings overlap.
        strips: A picture of each person's days, by person and day.
        unclocked_span: The seconds that such a picture shows of a day without a clock.
        unworn_minutes: The time that is not worn, by the source of that label.
    """

    found: Sequence[Found]
    problems: Sequence[Problem]
    answers: StudyAnswers
    layout: DayTable
    calendar: StudyCalendar
    diary: Mapping[str, Sequence[tuple[float, float]]]

    def __post_init__(self) -> None:
        twice, count = Counter(one.facts.name for one in self.found).most_common(1)[0]
        require(count == 1, f"There are {count} files for the recording '{twice}'. Rename or remove all but one.")
        self.model = self.answers.model
        placements = set(map(placement_of_model, self.answers.models))
        self.placement = self.layout.settings.placement or (placements.pop() if len(placements) == 1 else None)
        self.strips: dict[tuple[str, str], Strips] = {}
        self.twice_minutes = 0.0
        self._nights, self._day_parts = list[pl.DataFrame](), list[pl.DataFrame]()
        self.unworn_minutes = defaultdict[str, float](float)
        self._days, self._totals = list[pl.DataFrame](), list[pl.DataFrame]()
        self._quality = [problem_row(*problem) for problem in self.problems]
        self._check_days: dict[str, tuple[str, str]] = {}
        self._predicted = defaultdict[str, set[str]](set)
        self.unclocked_span = round_span(max(0 if one.facts.clock else one.facts.recorded[-1][1] for one in self.found))
        self._pooled = {name: own["moment"].to_numpy() for name, own in self.answers.own_labels.items()}
        self._usual_gravity = Counter(
            all(one.facts.has_gravity.values()) for one in self.found if one.facts.has_gravity
        )

    def long_tables(self) -> Iterator[dict[str, pl.DataFrame]]:
        """Yield the rows of `bouts.csv`, and of `epochs.csv` if it is wanted, by file name and one person at a time."""
        people = defaultdict(list)
        for one in sorted(self.found, key=lambda one: natural_order(one.facts.name)):
            people[one.facts.person].append(one)
        for person in track(sorted(people, key=natural_order), "People"):
            yield self._add_person(person, people[person])

    @cached_property
    def unlearned(self) -> list[str]:
        """The classes that no model learned."""
        return [name for name in self.layout.classes if all(name in own for own in self.unlearned_for.values())]

    @cached_property
    def unlearned_for(self) -> dict[str, list[str]]:
        """For each person, the classes that their model never learned."""
        learned = {person: frozenset(self.answers.learned_for(person)) for person in self._predicted}
        known = {own: set(own) for own in learned.values()}
        for person, predicted in self._predicted.items():
            known[learned[person]] |= predicted
        return {
            person: [name for name in self.layout.classes if name not in known[own]] for person, own in learned.items()
        }

    @cached_property
    def days(self) -> pl.DataFrame:
        require(self._days, "No recording lies between its person's first and last day. Check the calendar's dates.")
        return self._emptied(pl.concat(self._days, how="vertical_relaxed"), unless_labelled=True)

    @cached_property
    def biased(self) -> list[str]:
        """The recordings whose ENMO is biased, since their sensor is far from 1 g at rest and can't be calibrated."""
        fits = ((one.facts, fit) for one in self.found for fit in one.facts.calibrations if fit.obstacle)
        return [facts.name for facts, fit in fits if fit.sensor == facts.sensor and (fit.error or 0) > BIASED]

    @cached_property
    def nights(self) -> pl.DataFrame:
        return pl.concat(self._nights)

    @cached_property
    def people(self) -> pl.DataFrame:
        everyone = {*(one.facts.person for one in self.found), *(one.person for one in self.problems if one.person)}
        days = self._emptied(self.days, unless_labelled=False)  # A few labelled moments give no mean.
        return people_table(sorted(everyone, key=natural_order), days, self.nights, self.layout)

    @cached_property
    def averaged(self) -> pl.DataFrame:
        """The days that the estimates average: included people's valid ones, else those without a fault, else all."""
        chosen = self.days.filter(valid=1).join(self.people.filter(included=1), on="person", how="semi")
        sound = self.days.filter(faulty_minutes=0) if self.layout.settings.exclude_faulty else self.days
        return next(days for days in (chosen, sound, self.days) if len(days))

    @cached_property
    def minutes(self) -> CorrectedMinutes:
        """The minutes of the `averaged` days."""
        marked = self.averaged.select("person", "day", averaged=True)
        totals = pl.concat(self._totals).join(marked, on=["person", "day"], how="left", maintain_order="left")
        totals, places = totals.with_columns(pl.col("averaged").fill_null(False)), set(marked["person", "day"].rows())
        counted = {key for key, place in self._check_days.items() if place in places}
        present, layout = {one.facts.name for one in self.found}, self.layout
        return CorrectedMinutes(
            totals, self.answers.samples, counted, present, layout.classes, layout.activities.members
        )

    @cached_property
    def checks(self) -> list[SpotCheck]:
        """The spot checks that count, weighted for the whole study."""
        sizes = self.minutes.totals.group_by("recording", maintain_order=True).agg(pl.sum("unknown"))
        return over_recordings(self.answers.checks, dict(sizes.rows()))

    @cached_property
    def frames(self) -> dict[str, pl.DataFrame]:
        """Every table except the `long_tables`, by file name."""
        layout, minutes, quality = self.layout, self.minutes, quality_columns(self.model.channels)
        days_each = dict(self.averaged.group_by("person", maintain_order=True).len().rows())
        unknown = {name for person in days_each for name in self._unknown[person]}
        tables: dict[str, tuple[pl.DataFrame, Sequence[Column]]] = {
            "days.csv": (self.days, layout.columns),
            "people.csv": (self.people, people_columns(layout)),
            "quality.csv": (typed(sorted(self._quality, key=lambda row: natural_order(row[0])), quality), quality),
            "estimates.csv": (estimates_table(minutes, len(self.averaged), self.checks, unknown), ESTIMATES),
            "person_estimates.csv": (person_estimates_table(minutes, days_each, self._unknown), PERSON_ESTIMATES),
            "spot_checks.csv": (checks_table(self.answers.said.all_checks, self.checks, minutes.counted), CHECKS),
        }
        if layout.settings.sleep:
            tables["nights.csv"] = self.nights, NIGHTS
        if self.calendar.parts:
            parts = pl.concat(self._day_parts or [typed([], layout.part_columns)], how="vertical_relaxed")
            tables["day_parts.csv"] = self._emptied(parts, unless_labelled=True), layout.part_columns
        for name in tables.keys() & {"days.csv", "people.csv", "nights.csv", "day_parts.csv"}:
            tables[name] = self._with_carried(*tables[name])
        long = {BOUTS_FILE: BOUTS} | ({EPOCHS_FILE: EPOCHS} if layout.settings.epoch_seconds else {})
        explained = dictionary({name: columns for name, (_, columns) in tables.items()} | long)
        for name, word in layout.activities.words.items():
            if cautions := " ".join(self.model_cautions(about=name)):
                meaning = pl.when(pl.col("column").is_in([f"minutes_{word}", f"awake_{word}"])).then(
                    pl.col("meaning") + f" {cautions}"
                )
                explained = explained.with_columns(meaning=meaning.otherwise("meaning"))
        halves_up = (pl.col(pl.Float64) + 1e-9).round(4)  # Else the order of a sum would decide how a half is rounded.
        rounded = {name: table.with_columns(halves_up) for name, (table, _) in tables.items()}
        return rounded | {"dictionary.csv": explained}

    def model_cautions(self, about: str | None = None) -> list[str]:
        """What the models' cards say of their limits, each once."""
        cards = (model.card for model in self.answers.models if model.card)
        return list(dict.fromkeys(text for card in cards for text in card.cautions(self.layout.classes, about=about)))

    def _with_carried(self, table: pl.DataFrame, columns: Sequence[Column]) -> tuple[pl.DataFrame, list[Column]]:
        """Add the calendar's further columns, such as a group, to a table."""
        names, rows = self.calendar.others, self.calendar.people
        for at, name in enumerate(names):
            cells = [rows[person].others[at] if person in rows else None for person in table["person"]]
            table = table.with_columns(pl.Series(name, cells, pl.String))
        return table, [*columns, *(Column(name, "", "Copied from the calendar.") for name in names)]

    def _add_person(self, person: str, found: Sequence[Found]) -> dict[str, pl.DataFrame]:
        settings = self.layout.settings
        headings = [on_local_time(one.facts, settings.reading.of(person, one.facts.name).time_zone) for one in found]
        wear = self.model.wear
        unworn = wear.across(one.facts.still_ends for one in found) if wear else Intervals.from_rows()
        timelines = [self._timeline(one, unworn) for one in found]
        for (facts, _, result), heading, own in zip(found, headings, timelines, strict=True):
            odd = (
                bool(facts.has_gravity) and all(facts.has_gravity.values()) != self._usual_gravity.most_common(1)[0][0]
            )
            self._quality.append(recording_row(facts, heading, own, result.warnings, odd))
        timeline = pl.concat(timelines)
        zones = {settings.reading.of(person, one.name).time_zone for one in headings}
        ends = [one.facts.recorded[-1][1] for one in found]
        changes = wall_changes(headings, ends, zones.pop() if len(zones) == 1 else None)
        needed = settings.sleep or settings.intensity or settings.steps or settings.measures or settings.epoch_seconds
        movements = {one.facts.name: one.task.movement(one.facts.name) for one in found} if needed else None
        whole = PersonTimeline.of(
            timeline, headings, movements, self.layout.activities, changes, settings.day_start_seconds
        )
        calendar = self.calendar.people.get(person, PersonCalendar())
        rows = PersonRows(whole, self.layout, calendar, self.diary.get(person, ()), self.placement)
        for kept, table in ((self._days, rows.days), (self._nights, rows.nights), (self._day_parts, rows.day_parts())):
            kept += [] if table is None else [table]
        parts = rows.parts
        self.twice_minutes += (float((timeline["end"] - timeline["start"]).sum()) - float(parts["seconds"].sum())) / 60
        self._totals.append(daily_totals(parts, self._pooled, self.model.hop / self.model.rate))
        self._check_days |= days_of([check.entry for check in self.answers.checks], parts)
        for source, seconds in parts.filter(label=NOT_WORN).select("source", pl.col("end") - pl.col("start")).rows():
            self.unworn_minutes[source] += seconds / 60
        strips = day_strips(*rows.pictured(), self.layout.classes, settings.pictured_seconds, self.unclocked_span)
        self.strips |= {(person, day): strip for day, strip in strips.items()}
        bouts = with_clock(joined_bouts(timeline).with_columns(person=pl.lit(person)), headings)
        time = pl.col("time").dt.to_string("%Y-%m-%d %H:%M:%S%.3f") if "time" in bouts else pl.lit(None, pl.String)
        long = {BOUTS_FILE: bouts.with_columns(time=time).select(column.name for column in BOUTS)}
        return long | ({EPOCHS_FILE: rows.epochs(settings.epoch_seconds)} if settings.epoch_seconds else {})

    def _timeline(self, found: Found, unworn: Intervals) -> pl.DataFrame:
        """A recording's labels: the model's, under the time that is `unworn` across files, under people's labels."""
        facts, answers = found.facts, self.answers
        machine = found.task.timeline(facts.name).with_columns(pl.col("label").replace(answers.renamed))
        answers.check_content(facts, machine)
        self._predicted[facts.person].update(machine["label"].unique())
        by_rule = unworn.table.filter(recording=facts.name).with_columns(source=pl.lit(RULE))
        machine = overlaid(machine, by_rule, facts.recorded).with_columns(known=0.0)
        timeline = overlaid(machine, answers.timeline.filter(recording=facts.name), facts.recorded)
        return timeline.with_columns(answered=~pl.col("source").is_in([GUESSED, RULE]), faulty=bool(facts.faults))

    @cached_property
    def _unknown(self) -> dict[str, list[str]]:
        """For each person, the activities that have only unlearned classes."""
        activities = self.layout.activities.members.items()
        return {
            person: [name for name, members in activities if {*members} <= {*unlearned}]
            for person, unlearned in self.unlearned_for.items()
        }

    def _emptied(self, days: pl.DataFrame, unless_labelled: bool) -> pl.DataFrame:
        people = defaultdict(list)
        for person, unknown in self._unknown.items():
            people[tuple(unknown)].append(person)
        numbered = days.with_row_index("_row")
        parts = (
            self.layout.emptied(numbered.filter(pl.col("person").is_in(own)), unknown, unless_labelled)
            for unknown, own in people.items()
        )
        return pl.concat(parts).sort("_row").drop("_row")
