"""Build a study's tables from each file's result and people's answers, holding one person's timeline at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from har_al.datasets.calendar import by_day
from har_al.datasets.dataset import natural_order
from har_al.errors import require
from har_al.models import Model
from har_al.models.timeline import joined_bouts, overlaid
from har_al.progress import track
from har_al.reports.figures.daily_timelines import day_strips, round_span
from har_al.signals.windows import with_clock
from har_al.study.answers import StudyAnswers
from har_al.study.clock_changes import on_local_time, wall_changes
from har_al.study.data_dictionary import BOUTS, Column, column_words, dictionary, typed
from har_al.study.days_table import DayTable, people_columns, people_table
from har_al.study.estimates_table import (
    CHECKS,
    ESTIMATES,
    checks_table,
    daily_totals,
    days_of,
    estimates_table,
    pooled_share,
)
from har_al.study.file_results import Facts, FileTask, Result
from har_al.study.quality_table import problem_row, quality_columns, recording_row
from har_al.study.spot_checks import is_check

BOUTS_FILE = "bouts.csv"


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
    """Builds a summary's tables. Iterate over `bouts` first, which collects the data that `finished` needs.

    Attributes:
        strips: A picture of each person's days, by person and day.
        unclocked_span: The seconds that such a picture shows of a day without a clock.
        pooled_share: How much of the averaged time the spot checks could be drawn from.
    """

    found: Sequence[Found]
    problems: Sequence[Problem]
    model: Model
    answers: StudyAnswers
    layout: DayTable

    def __post_init__(self) -> None:
        twice, count = Counter(one.facts.name for one in self.found).most_common(1)[0]
        require(count == 1, f"There are {count} files for the recording '{twice}'. Rename or remove all but one.")
        self.strips: dict[tuple[str, str], str] = {}
        self._days, self._totals = list[pl.DataFrame](), list[pl.DataFrame]()
        self._quality = [problem_row(*problem) for problem in self.problems]
        self._checks = list(filter(is_check, self.answers.entries))
        self._check_days: dict[str, tuple[str, str]] = {}
        self.pooled_share = 1.0
        self.unclocked_span = round_span(max(0 if one.facts.clock else one.facts.recorded[-1][1] for one in self.found))
        self._pooled = {name: own["moment"].to_numpy() for name, own in self.answers.own_labels.items()}
        self._usual_gravity = Counter(repr(one.facts.has_gravity) for one in self.found if one.facts.has_gravity)

    def bouts(self) -> Iterator[pl.DataFrame]:
        """Yield the rows of `bouts.csv`, one person at a time."""
        people = defaultdict(list)
        for one in sorted(self.found, key=lambda one: natural_order(one.facts.name)):
            people[one.facts.person].append(one)
        for person in track(sorted(people, key=natural_order), "People"):
            yield self._add_person(person, people[person])

    def finished(self) -> dict[str, pl.DataFrame]:
        """Return every table except `bouts.csv`, by file name."""
        layout, days = self.layout, pl.concat(self._days)
        everyone = sorted({*days["person"], *(one.person for one in self.problems if one.person)}, key=natural_order)
        people = people_table(everyone, days, layout)
        chosen = days.filter(valid=1).join(people.filter(included=1), on="person", how="semi")
        averaged = (days if chosen.is_empty() else chosen).select("person", "day")
        places = set(averaged.rows())
        counted, checks = [self._check_days.get(one.key) in places for one in self._checks], self.answers.checks
        marked = averaged.with_columns(averaged=True)
        totals = pl.concat(self._totals).join(marked, on=["person", "day"], how="left", maintain_order="left")
        totals = totals.with_columns(pl.col("averaged").fill_null(False))
        self.pooled_share = pooled_share(totals.filter("averaged"))
        quality = quality_columns(self.model.channels)
        tables: dict[str, tuple[pl.DataFrame, Sequence[Column]]] = {
            "days.csv": (days, layout.columns),
            "people.csv": (people, people_columns(layout)),
            "quality.csv": (typed(sorted(self._quality, key=lambda row: natural_order(row[0])), quality), quality),
            "estimates.csv": (
                estimates_table(totals, len(averaged), checks, counted, layout.classes, layout.activities),
                ESTIMATES,
            ),
            "spot_checks.csv": (checks_table(self._checks, checks, counted), CHECKS),
        }
        explained = dictionary({name: columns for name, (_, columns) in tables.items()} | {BOUTS_FILE: BOUTS})
        for name, word in column_words(layout.classes).items():
            if cautions := self.model.card and " ".join(self.model.card.cautions(layout.classes, about=name)):
                meaning = pl.when(pl.col("column") == f"minutes_{word}").then(pl.col("meaning") + f" {cautions}")
                explained = explained.with_columns(meaning=meaning.otherwise("meaning"))
        rounded = {name: table.with_columns(pl.col(pl.Float64).round(4)) for name, (table, _) in tables.items()}
        return rounded | {"dictionary.csv": explained}

    def _add_person(self, person: str, found: Sequence[Found]) -> pl.DataFrame:
        settings = self.layout.settings
        headings = [on_local_time(one.facts, settings.reading.time_zone) for one in found]
        timelines = [self._timeline(one) for one in found]
        for (facts, _, result), heading, own in zip(found, headings, timelines, strict=True):
            odd = bool(facts.has_gravity) and repr(facts.has_gravity) != self._usual_gravity.most_common(1)[0][0]
            self._quality.append(recording_row(facts, heading, own, result.warnings, odd))
        timeline = pl.concat(timelines)
        parts = by_day(timeline, headings, settings.day_start_seconds)
        changes = wall_changes(headings, [one.facts.recorded[-1][1] for one in found], settings.reading.time_zone)
        self._days.append(self.layout.rows(parts, changes))
        self._totals.append(daily_totals(parts, self._pooled, self.model.hop / self.model.rate))
        self._check_days |= days_of(self._checks, parts)
        strips = day_strips(parts, self.layout.classes, self.unclocked_span)
        self.strips |= {(person, day): strip for day, strip in strips.items()}
        bouts = with_clock(joined_bouts(timeline).with_columns(person=pl.lit(person)), headings)
        time = pl.col("time").dt.to_string("%Y-%m-%d %H:%M:%S%.3f") if "time" in bouts else pl.lit(None, pl.String)
        return bouts.with_columns(time=time).select(column.name for column in BOUTS)

    def _timeline(self, found: Found) -> pl.DataFrame:
        facts, answers = found.facts, self.answers
        machine = found.task.timeline(facts.name).with_columns(
            pl.col("label").replace(answers.history.renamed), known=0.0
        )
        answers.check_content(facts, machine, self.model)
        return overlaid(machine, answers.timeline.filter(recording=facts.name), facts.recorded)
