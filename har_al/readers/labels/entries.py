"""Reading the times of a label file's rows, before their recordings are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, require
from har_al.readers.column_names import split_unit
from har_al.readers.labels.diary_days import holds_dates
from har_al.readers.labels.diary_times import with_clock_times
from har_al.readers.labels.label_table import LabelColumns, LabelTable, NoLabelsError
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, is_missing, numbers
from har_al.readers.tables.table import Table
from har_al.readers.times.dates import DAY, EXCEL_1970, SECONDS, UNIX_TIMES, UNIX_UNITS, wall_seconds, written_times
from har_al.readers.times.daylight_saving import named_zone
from har_al.signals import Recording

_WHOLE_DAY = r"(?i)^((all|whole|entire|full)[ -]day|ganzt\w+|toute la journ\w+|todo (el|o) d\w+|hele dag\w*)$"


class TimeOrigin(Enum):
    """The origin that a label file's times count from."""

    ELAPSED = auto()  # The recording's first sample.
    BARE = auto()  # The same, it seems: they are numbers without a unit.
    DAILY = auto()  # Midnight, of a day that is not written.
    DATED = auto()  # The start of 1970.

    @property
    def is_clock(self) -> bool:
        return self in (TimeOrigin.DAILY, TimeOrigin.DATED)


class Times(NamedTuple):
    """A column of label times: seconds on the writer's clock, their origin, and UTC offsets (NaN if unknown)."""

    seconds: NDArray[np.float64]
    scale: TimeOrigin
    offsets: NDArray[np.float64] | float = np.nan

    def take(self, rows: NDArray[np.intp]) -> Self:
        offsets = np.broadcast_to(self.offsets, self.seconds.shape)
        return self._replace(seconds=self.seconds[rows], offsets=offsets[rows])


class Entries(NamedTuple):
    """The rows of a label file with their parsed start and end times. A diary has no `end`."""

    file: LabelTable
    start: Times
    end: Times | None


def entries_of(
    file: LabelTable, reading: Reading, rate: float | None, recordings: Sequence[Recording], unlabelled: bool = False
) -> Entries:
    """Parse the start and end times of a label file's rows.

    Rows without a label are dropped, except in a diary, where they end an entry, or if `unlabelled`.
    """
    table, columns = file.table, file.columns
    diary = columns.end is None and columns.duration is None
    for column in (columns.date, columns.end_date, columns.day):
        table = table if column is None else _with_dates_filled(table, column)
    table = _without_untimed_rows(table, columns)
    labelled = table[columns.label].is_not_null()
    if not labelled.any():
        raise NoLabelsError(f"{table.path} has no labels. Add some, or leave it out.")
    if table.ends_mid_line and not diary and not labelled[-1]:
        table.warn(np.array([-1]), "the last row breaks off before its label, so it was left out.")
    table = table.take(np.flatnonzero(labelled | (table[columns.start].is_not_null() & (diary or unlabelled))))

    if not file.document:
        edges = [at for at in (columns.start, columns.end) if at is not None]
        table = with_clock_times(table, edges, columns.date is not None, rate, recordings)
    cells = _Cells(table, replace(reading, decimal_comma=False) if file.document else reading, rate, recordings)
    start, end = cells.times(columns.start, columns.date), None
    if columns.end is not None:
        end = cells.times(columns.end, columns.date if columns.end_date is None else columns.end_date)
        unlike = end.scale != start.scale and (end.scale.is_clock or start.scale.is_clock)
        table.refuse(np.array([unlike]), columns.end, "is not written as the row's start is. Write them alike.")
    elif columns.duration is not None:
        end = start._replace(seconds=start.seconds + cells.lengths(columns.duration, start.scale))
    else:
        for column in sorted(set(range(len(table.names))) - set(columns)):
            require(
                not cells.holds_ends(column, columns.date, start),
                f"{table.path}, column '{table.names[column]}': these could be the rows' ends. "
                "If they are, call the column `end`; if not, remove it.",
            )
        table.guesses.append("There is no `end` column, so each label lasts until the next row's start.")
    if columns.zone is not None:
        start, end = _in_row_zones(table, columns.zone, start), end and _in_row_zones(table, columns.zone, end)
    return Entries(file._replace(table=table), start, end)


def _without_untimed_rows(table: Table, columns: LabelColumns) -> Table:
    """Leave out the rows that have a label and no times, as those about a whole day do, with a warning.

    In a diary, only the rows above a day's first time are left out. Others would prolong the entry before them.
    """
    edges = [at for at in (columns.start, columns.end, columns.duration) if at is not None]
    untimed = np.all([is_missing(table[at]) | table[at].str.contains(_WHOLE_DAY).fill_null(False) for at in edges], 0)
    if len(edges) == 1 and untimed.any():
        keys = [table[at] for at in (columns.recording, columns.date, columns.day) if at is not None]
        rows = pl.DataFrame([*keys, pl.Series("untimed", untimed)])
        leading = pl.col("untimed").cast(int).cum_min()
        untimed = rows.select(leading.over(key.name for key in keys) if keys else leading).to_series().to_numpy() > 0
    if untimed.all():
        return table
    table.warn(untimed & table[columns.label].is_not_null().to_numpy(), "a label without times, so left out.")
    return table.take(np.flatnonzero(~untimed))


def _in_row_zones(table: Table, column: int, times: Times) -> Times:
    """Give dated times that lack a zone the one in their row's cell of `column`."""
    cells = table[column].forward_fill().to_list()
    if np.isfinite(times.offsets).all() or not any(cells):
        return times
    zones = [named_zone(cell or "") for cell in cells]
    if times.scale is not TimeOrigin.DATED or None in zones:
        problem = "is not used, as it needs dates and a zone like Europe/Oslo or +01:00 in every row."
        table.warn(np.array([0]), f"column '{table.names[column]}' {problem}")
        return times
    walls = (
        datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=at) for at, zone in zip(times.seconds, zones, strict=True)
    )
    return times._replace(offsets=np.array([(wall.utcoffset() or timedelta()).total_seconds() for wall in walls]))


def _with_dates_filled(table: Table, column: int) -> Table:
    """Fill empty date cells from above, and turn a spreadsheet's midnights and day counts back into dates."""
    dates = table[column].str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "").forward_fill()
    counted = (dates.str.extract(r"^([3-7]\d{4})(?:\.0+)?$").cast(pl.Int32) - EXCEL_1970).cast(pl.Date).cast(pl.String)
    return replace(table, cells=table.cells.with_columns(counted.fill_null(dates)))


@dataclass(frozen=True)
class _Cells:
    """Reads times and durations from the columns of a table."""

    table: Table
    reading: Reading
    rate: float | None
    recordings: Sequence[Recording]

    def times(self, column: int, date: int | None = None) -> Times:
        table = self.table
        table.refuse(table[column].is_null(), column, "is not a time. Fill it in.")
        if holds_numbers(table[column]):
            times = self._numeric_times(column)
        else:
            stamps = written_times(table, column, self.reading, date if holds_dates(table, date) else None)
            times = (
                Times(stamps.seconds, TimeOrigin.DATED)
                if stamps.dated
                else Times(stamps.seconds % DAY, TimeOrigin.DAILY)
            )
            if stamps.offsets is not None:
                times = Times(stamps.seconds + stamps.offsets, TimeOrigin.DATED, stamps.offsets)
        table.refuse(np.isnan(times.seconds), column, "is not a time. Fill it in.")
        return times

    def lengths(self, column: int, scale: TimeOrigin) -> NDArray[np.float64]:
        """Read a column of durations as seconds. Beside clock times it needs a unit, since 30 could be minutes."""
        lengths = self.times(column)
        vague = lengths.scale is TimeOrigin.DATED or (lengths.scale is TimeOrigin.BARE and scale.is_clock)
        self.table.refuse(np.array([vague]), column, "has no unit. Put it in the header, as in: duration (min)")
        self.table.refuse(lengths.seconds < 0, column, "is negative. Correct it.")
        return lengths.seconds

    def holds_ends(self, column: int, date: int | None, start: Times) -> bool:
        """Whether most of a column's cells are times after their row's start, and up to the next row's."""
        try:
            other = self.times(column, date).seconds[:-1]
        except InputError:
            return False
        return len(other) > 1 and bool(((start.seconds[:-1] < other) & (other <= start.seconds[1:])).mean() > 0.6)

    def _numeric_times(self, column: int) -> Times:
        values, header = numbers(self.table, column, self.reading), self.table.names[column]
        name, unit = split_unit(header)
        stated = SECONDS.get(unit) or (self.rate and 1 / self.rate)
        for factor in [stated] if stated else [SECONDS[one] for one in UNIX_UNITS]:
            if ((UNIX_TIMES[0] < values * factor) & (values * factor < UNIX_TIMES[1])).any():
                return Times(values * factor, TimeOrigin.DATED, 0.0)
        if stated:
            return Times(values * stated, TimeOrigin.ELAPSED)
        require(
            not unit and not name.endswith("sample"),
            f"{self.table.path}, column '{header}': say how many of these make a second, with --coding.rate.",
        )
        # A date that has lost its format in a spreadsheet is a count of days, and falls near the recordings.
        moments = ((values - EXCEL_1970) * DAY).round(3)
        clocks = [wall_seconds(recording.clock) for recording in self.recordings if recording.clock]
        if clocks and ((min(clocks) - 30 * DAY < moments) & (moments < max(clocks) + 60 * DAY)).all():
            return Times(moments, TimeOrigin.DATED)
        return Times(values, TimeOrigin.BARE)
