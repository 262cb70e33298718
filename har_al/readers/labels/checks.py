"""Placing label rows on their recordings, and reporting those that lie outside or have an unknown class."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.labels.clock_alignment import LONGEST, SLACK, ClockAlignment
from har_al.readers.labels.coding import Coding, texts
from har_al.readers.labels.entries import Entries
from har_al.readers.labels.label_table import NoLabelsError
from har_al.readers.labels.recording_names import Matches, RecordingNames
from har_al.readers.tables.table import Table

_CLOSING = ["end", "stop", "ende", "fin", "fim", "fine", "einde", "slut", "slutt", "koniec", "konec", "loppu"]
_start, _end, _code = pl.col("start"), pl.col("end"), pl.col("code")
_inside = (_end > 0) & (_start < pl.col("duration"))


def placed_rows(entries: Entries, by_name: RecordingNames, named_after: Matches, coding: Coding) -> pl.DataFrame:
    """Place a label file's rows on their recordings.

    The result has the columns `row`, `recording`, `start`, `end`, `code` and the recording's `duration`.

    Args:
        named_after: The recordings that the file's name refers to, if any. Used if the rows name none.
    """
    table, diary = entries.file.table, entries.end is None
    codes, parts = table[entries.file.columns.label], []
    for rows, recordings in _groups(entries, by_name, named_after):
        people = {recording.person for recording in recordings}
        theirs = tuple(recording for recording in by_name.recordings if recording.person in people)
        part = ClockAlignment(entries, rows, recordings, coding.shift, theirs).stretches()
        durations = {recording.name: recording.duration for recording in recordings}
        part = part.with_columns(
            code=codes.gather(part["row"]),
            duration=pl.col("recording").replace_strict(durations, return_dtype=pl.Float64),
        )
        parts.append(_without_marks(part, table, coding) if diary else part)
    placed = pl.concat(parts)
    if entries.file.columns.recording is None and not named_after:
        placed = _of_one_wearer(placed, table, by_name)
    _report_outside(placed, table, by_name, diary)
    return placed


def _groups(entries: Entries, by_name: RecordingNames, named_after: Matches) -> list[tuple[NDArray[np.intp], Matches]]:
    """Group the rows by the recordings that they name. Rows that name an unknown recording are left out."""
    table, column = entries.file.table, entries.file.columns.recording
    if column is None:
        return [(np.arange(len(table)), named_after or by_name.recordings)]
    table.refuse(table[column].is_null(), column, "names no recording. Fill it in.")
    named, groups = by_name.of_names(table[column].unique()), dict[Matches, list[int]]()
    people = _people(entries, by_name)
    pairs = list(zip(people or [None] * len(table), table[column], strict=True))
    owners = {(who, name): by_name.of_person(who, name) if who else named[name] for who, name in set(pairs)}
    for row, pair in enumerate(pairs):
        groups.setdefault(owners[pair], []).append(row)
    if people:
        named = {}
    if rough := sorted(name for name, owned in named.items() if owned and not by_name.exactly(name)):
        table.guesses.append(f"Names like '{rough[0]}' are taken to mean recordings like '{named[rough[0]][0].name}'.")
    if unknown := groups.pop((), None):
        who, name = pairs[unknown[0]]
        whose = f" of '{who}'" if who else ""
        problem = f"no recording{whose} is called '{name}'. Names are like '{by_name.recordings[0].name}'."
        if not groups:
            raise NoLabelsError(f"{table.place(0)}: {problem}")
        table.warn(np.array(unknown), f"left out, as {problem}")
    return [(np.array(rows), recordings) for recordings, rows in groups.items()]


def _people(entries: Entries, by_name: RecordingNames) -> list[str | None]:
    """Each row's person, if a column beside that of the recordings names people who were recorded."""
    table, column = entries.file.table, entries.file.columns.person
    if column is None:
        return []
    distinct = table[column].drop_nulls().unique()
    if any(map(by_name.exactly, distinct)):
        return table[column].to_list()
    problem = f"Column '{table.names[column]}' names nobody who was recorded, so it is not used."
    if len(distinct) > 1:
        warnings.warn(f"{table.path}: {problem}", InputWarning, stacklevel=2)
    else:
        table.guesses.append(problem)
    return []


def _without_marks(diary: pl.DataFrame, table: Table, coding: Coding) -> pl.DataFrame:
    """Clear the code of error marks, of the entries that they cancel, and of a last row that says "end"."""
    mark = _code.is_in([code for code in diary["code"].drop_nulls().unique() if coding.is_error(code)]).fill_null(False)
    cancelled = mark.shift(-1, fill_value=False).over("recording")
    closing = _end.is_infinite() & _code.str.to_lowercase().is_in(_CLOSING).fill_null(False)
    for row in diary.filter(cancelled & ~mark & _code.is_not_null())["row"].unique().sort():
        table.guesses.append(f"The entry in {table.row_word} {table.lines[row]} is cancelled by the mark after it.")
    return diary.with_columns(code=pl.when(~(mark | cancelled | closing)).then(_code))


def _of_one_wearer(placed: pl.DataFrame, table: Table, by_name: RecordingNames) -> pl.DataFrame:
    """For a file that names no recording, keep the people whom its times fit. Raise if two were recorded at once."""
    reached = placed.filter(pl.when(_end.is_finite()).then(_end).otherwise(_start) >= 0, _inside)["recording"]
    if len(by_name.recordings) == 1 or reached.is_empty():
        return placed
    origins = placed.filter(pl.col("row") == placed["row"][0], pl.col("recording").is_in(reached.implode()))
    people = {recording.name: recording.person for recording in by_name.recordings}
    spans = origins.sort(-_start, "recording").select("recording", "start", "duration").rows()
    for (one, start, duration), (other, later, _) in pairwise(spans):
        require(
            start - later >= duration - SLACK or people[one] == people[other],
            f"{table.path} could be about '{one}' or '{other}', which were recorded at the same time. "
            "Add a `recording` column, or name the file after its person.",
        )
    table.guesses.append(f"By their times, the labels are about {', '.join(name for name, _, _ in spans)}.")
    wearers = {people[name] for name, _, _ in spans}
    return placed.filter(pl.col("recording").is_in([name for name in people if people[name] in wearers]))


def _report_outside(placed: pl.DataFrame, table: Table, by_name: RecordingNames, diary: bool) -> None:
    """Warn of rows outside their recording. A diary often begins before the device does, so its rows may overhang."""
    sticks_out = (_start < -SLACK) | (_end > pl.col("duration") + SLACK)
    reach = pl.when(_end.is_finite()).then(_end).otherwise(_start + LONGEST)
    rows = (
        placed.filter(_code.is_not_null())
        .group_by("row")
        .agg(inside=(_inside & (reach > 0)).sum(), cut=(_inside & sticks_out).any(), empty=(_start == _end).any())
    )
    table.warn(rows.filter("empty")["row"].to_numpy(), "the label ends as it starts, so it was left out.")
    rows = rows.filter(~pl.col("empty"))
    if len(rows) and not rows["inside"].sum():
        one = next(recording for recording in by_name.recordings if recording.name == placed["recording"][0])
        raise NoLabelsError(
            f"{table.place(placed['row'][0])}: this and all other labels lie outside their recordings. Times are "
            f"seconds from the first sample, or on the recording's clock; '{one.name}' lasts {one.duration:g} s"
            + (f" from {one.clock}. If the clocks differ, set --coding.shift." if one.clock else ".")
        )
    table.warn(rows.filter(inside=0)["row"].to_numpy(), "outside the recording, so left out.")
    if not diary:
        table.warn(rows.filter("cut", inside=1)["row"].to_numpy(), "partly outside the recording, so cut short.")


@dataclass(frozen=True, eq=False)
class PlacedRows:
    """The placed rows of several label files. Each row's `file` is a position in `tables`."""

    rows: pl.DataFrame
    tables: Sequence[Table]

    def warn(self, chosen: pl.Expr | NDArray[np.bool_], what: str) -> None:
        for (file,), rows in self.rows.filter(chosen).group_by("file", maintain_order=True):
            self.tables[file].warn(rows["row"].to_numpy(), what)

    def closed(self) -> Self:
        """Give each diary's last entry an end: the next entry of another file, or else the end of its recording."""
        following = _start.sort().append(np.inf).gather(_start.sort().search_sorted(_start, "right")).over("recording")
        last, endless, length = pl.col("last"), pl.col("endless"), _end - _start
        rows = (
            self.rows.with_columns(last=_end.is_infinite())
            .with_columns(end=pl.when(last).then(following).otherwise(_end))
            .with_columns(endless=_end.is_infinite(), end=_end.replace(np.inf, None).fill_null(pl.col("duration")))
            .filter(_inside, length > 0, _code.is_not_null())
            .filter(~endless | (_start >= 0) | (length == length.min().over("file", "row")))
        )
        placed, too_long = replace(self, rows=rows), last & (length > LONGEST)
        mend = "To end it sooner, add a row with a time and no label."
        placed.warn(too_long, f"the last entry would last over {LONGEST // 3600} hours, so it was left out. {mend}")
        placed.warn(
            endless & ~too_long & (length > 3600),
            f"the last entry lasts to the end of the recording, over an hour later. {mend}",
        )
        return replace(self, rows=rows.filter(~too_long))

    def report_unknown_classes(self, coding: Coding, known: Sequence[str]) -> None:
        """Warn of rows whose class is neither declared nor `known`, and of numeric codes that `rename` has missed."""
        declared, renamed = texts(coding.classes), texts(coding.rename.values())
        for code in self.rows["code"].unique(maintain_order=True):
            name = coding.class_of(code)
            if name is None or name in (declared or [*known, *renamed]):
                continue
            if declared:
                self.warn(_code == code, f"'{code}' is not among the classes ({', '.join(declared)}), so left out.")
            elif known or (name.isdecimal() and renamed and not any(other.isdecimal() for other in renamed)):
                self.warn(
                    _code == code,
                    f"'{code}' is not among the classes so far ({', '.join(dict.fromkeys([*known, *renamed]))}), so "
                    "it is a new one. If it isn't, set --coding.rename or --coding.unlabelled.",
                )
