"""Parsing dates and times of day from text."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.readers.languages import numeric_date, weekday_number
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import is_missing
from har_al.readers.tables.table import Table

DAY = 86_400
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EXCEL_1970 = 25_569
"""The number that spreadsheets give to 1 January 1970."""
SECONDS = {"d": float(DAY), "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
"""The length of each unit of time."""
UNIX_TIMES = (9e8, 4.2e9)
"""The range of seconds, from 1998 to 2103, in which a number is taken to be a Unix time."""
UNIX_UNITS = ("s", "ms", "us", "ns")
MINUTES_AND_SECONDS = r"^[0-5]?\d:[0-5]\d[.,]\d+$"
"""Matches a time like 20:00.5, which is all that Excel keeps of a timestamp with milliseconds in a text file."""
_EPOCH = datetime(1970, 1, 1)
_STAMP = (
    r"^(?:(?<date>.*?[^\sT,_]),?[\sT_]+)?"
    r"(?<hour>\d{1,2}):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d(?:[.,]\d+|[:_]\d{3})?))?\s*(?<half>[AaPp]\.? ?[Mm]\.?)?"
    r"\s*[(\[]?(?<zone>(?:UTC|GMT)?(?<sign>[-+])(?<zone_hour>[01]\d|\d\b):?(?<zone_minute>[0-5]\d)?|Z|UTC|GMT)?[)\]]?"
    r"\s*(?:[(\[][A-Za-z][\w/ +-]*[)\]])?$"  # The name of a zone adds nothing to its offset.
)
_DATE_FORMAT = re.compile(
    r"(?i)(?<![a-z])(d{1,2}|m{1,4}|mo|y{2,4})([./-] ?)(d{1,2}|m{1,4}|mo)\2(d{1,2}|m{1,4}|y{2,4})(?![a-z])"
)
_PLAIN_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%Y", "%d-%b-%y", "%Y%m%d")
_WORDED_DATES = ("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y")
_FEW, _MANY = 100, 1 << 19
_NOT_A_TIME = "is not a time. Write seconds, or a date and time like 2024-01-31 13:05:00.25."
_CUT_TIME = (
    "has only minutes and seconds, as when a spreadsheet has dropped the date and the hour. "
    "Use the original file, or write the hours too."
)


class Stamps(NamedTuple):
    """Timestamps in seconds, NaN where one is missing.

    Attributes:
        dated: Whether the seconds count from the start of 1970, rather than from some moment unknown.
        offsets: Each one's time zone in seconds east of UTC. Without them, 1970 began in the file's own zone.
    """

    seconds: NDArray[np.float64]
    dated: bool = False
    offsets: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, seconds: float) -> "Stamps":
        """Build a single timestamp from seconds since 1970, without a time zone."""
        return cls(np.array([seconds]), dated=True)

    def clock(self, row: int) -> datetime | None:
        """The date and time of a row, with its zone if it has one."""
        if not self.dated:
            return None
        moment = _EPOCH + timedelta(seconds=self.seconds[row])
        if self.offsets is None:
            return moment
        return moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(seconds=self.offsets[row])))


def wall_seconds(clock: datetime) -> float:
    """Return a datetime's wall-clock time as seconds since 1970, ignoring its time zone."""
    return clock.replace(tzinfo=UTC).timestamp()


def written_times(table: Table, column: int, reading: Reading, date_column: int | None = None) -> Stamps:
    """Parse a column of times of day. Their dates may be in the same cells, in `date_column`, or absent."""
    if table.cells.dtypes[column] == pl.Datetime:
        moments = table.cells.to_series(column).dt.epoch("us").to_numpy() / 1e6
        return Stamps(moments, dated=True)
    parse = _parse_each if len(table) <= _FEW else _parse_by_minute
    stamps = parse(table, column, reading, date_column)
    if (unread := np.isnan(stamps.seconds)).any() and (unread := unread & ~is_missing(table[column]).to_numpy()).any():
        first = table.take(np.flatnonzero(unread)[:1])[column]
        is_date = date_column is not None and first.str.contains(_STAMP).all()
        problem = _CUT_TIME if first.str.contains(MINUTES_AND_SECONDS).all() else _NOT_A_TIME
        table.tolerate(unread, date_column if is_date and date_column is not None else column, problem)
    return stamps


def written_dates(table: Table, column: int, reading: Reading) -> NDArray[np.float64]:
    """Parse a column of dates as days since 1970, with NaN for an empty cell."""
    cells = table[column].str.replace(r"[ T]00:00(:00[.0]*)?$", "")
    days = _days(cells, table, column, reading) if cells.count() else np.full(len(table), np.nan)
    table.refuse(np.isnan(days) & ~is_missing(cells).to_numpy(), column, "is not a date. Write it like 2024-01-31.")
    return days


def _parse_by_minute(table: Table, column: int, reading: Reading, date_column: int | None) -> Stamps:
    """Parse a long column of times quickly, by fully parsing only the first of the rows that share a minute."""
    pieces = [_by_minute(table.take(slice(at, at + _MANY)), column, date_column) for at in range(0, len(table), _MANY)]
    seconds, fresh = (np.concatenate(piece) for piece in zip(*pieces, strict=True))
    firsts = np.flatnonzero(fresh)
    counts = np.diff(firsts, append=len(table))
    minutes = _parse_each(table.take(firsts), column, reading, date_column)
    seconds += (minutes.seconds - seconds[firsts]).round(6).repeat(counts)
    return Stamps(seconds, minutes.dated, None if minutes.offsets is None else minutes.offsets.repeat(counts))


def _by_minute(table: Table, column: int, date_column: int | None) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Return each row's seconds within its minute, and whether the rest of its time differs from the row before."""
    hour, minute, second = table[column].str.splitn(":", 3).struct.unnest()
    rest = [hour, minute] if date_column is None else [hour, minute, table[date_column]]
    seconds = second.cast(pl.Float64, strict=False)
    if seconds.null_count() > second.null_count():
        rest.append(ending := second.str.strip_chars_start("0123456789.,:_"))
        digits = second.str.head(second.str.len_chars() - ending.str.len_chars())
        seconds = digits.str.replace_many([",", ":", "_"], ["."] * 3).cast(pl.Float64, strict=False)
    values = seconds.to_numpy()
    odd = ~((values >= 0) & (values < 60))
    fresh = np.any([odd, np.append(True, odd[:-1]), *(one.ne_missing(one.shift()).to_numpy() for one in rest)], axis=0)
    return np.where(odd, 0, values), fresh


def _parse_each(table: Table, column: int, reading: Reading, date_column: int | None) -> Stamps:
    """Parse every cell of a column of times in full. A cell that is not a time gives NaN."""
    cells = table[column]
    parts = cells.str.extract_groups(_STAMP).struct.unnest()
    hour, minute, second, zone_hour, zone_minute = (
        parts[name].str.replace("[,:_]", ".").cast(pl.Float64, strict=False).to_numpy()
        for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    filled, hour = hour <= 24, np.where(hour <= 24, hour, np.nan)
    half = parts["half"].str.head(1).str.to_lowercase().replace_strict({"a": 0.0, "p": 12.0}, default=None).to_numpy()
    seconds = 3600 * np.where(np.isnan(half), hour, hour % 12 + half) + 60 * minute + np.nan_to_num(second)

    dates, dates_at = parts["date"], column
    if date_column is not None and dates.is_null().all():
        dates, dates_at = table[date_column].str.replace(r"[ T]00:00:00[.0]*$", ""), date_column
    if dates.is_null().all():
        seconds[filled] = np.unwrap(seconds[filled], period=DAY)  # Past midnight.
        return Stamps(seconds)
    days = _days(dates, table, dates_at, reading)
    filled &= ~np.isnan(days)
    zoned = parts["zone"].is_not_null().to_numpy()
    if not zoned.any():
        return Stamps(days * DAY + seconds, dated=True)
    table.refuse(filled & ~zoned, column, "has no time zone, while other rows have one. Give it one.")
    sign = np.where(parts["sign"].eq_missing("-").to_numpy(), -1, 1)
    offsets = sign * (3600 * np.nan_to_num(zone_hour) + 60 * np.nan_to_num(zone_minute))
    return Stamps(days * DAY + seconds - offsets, dated=True, offsets=offsets)


def _days(dates: pl.Series, table: Table, column: int, reading: Reading) -> NDArray[np.float64]:
    """Parse dates as days since 1970, NaN if invalid. The order of day and month is inferred if only one fits."""
    distinct = dates.drop_nulls().unique().to_list()
    stated = _DATE_FORMAT.search(f"{table.names[column]} {table.title}")
    order = (stated[1][0] + stated[3][0] + stated[4][0]).lower() if stated else ""
    if order and (reading.day_first is None or order.startswith("y")):  # The setting says nothing of years.
        days = {text: day for text in distinct if (day := _day_in_order(text, order)) is not None}
        if 2 * len(days) > len(distinct):  # Or else a spreadsheet has written the dates anew.
            return _looked_up(dates, distinct, days)
    day_first, month_first = (
        {text: day for text in distinct if (day := _day(text, order)) is not None} for order in ("%d/%m", "%m/%d")
    )
    if reading.day_first is None and len(day_first) == len(month_first):
        table.refuse(
            dates.is_in([text for text, day in day_first.items() if day != month_first.get(text)]),
            column,
            "could have its day or its month first. Set --reading.day_first to true or false.",
        )
    by_day = len(day_first) > len(month_first) if reading.day_first is None else reading.day_first
    return _looked_up(dates, distinct, day_first if by_day else month_first)


def _looked_up(dates: pl.Series, distinct: list[str], days: dict[str, float]) -> NDArray[np.float64]:
    return dates.replace_strict({text: days.get(text, np.nan) for text in distinct}, default=np.nan).to_numpy()


def _day(text: str, order: str) -> float | None:
    """Parse a date in any usual form as days since 1970. `order` settles day and month where the form doesn't."""
    text = re.sub(r"(?<=\d\.) +(?=\d)|(?<=\d{4})\.$", "", text)  # As in 5. 3. 2024.
    if not text[:1].isdigit() and (named := re.fullmatch(r"([^\d\s,]+)[\s,]+(\d[\d./-]+)", text)):
        text = text if weekday_number(named[1]) is None else named[2]
    open_forms = (f"{order}/%Y", f"{order}/%y", f"{order}/%Y".replace("/", "-"))
    day = _first_fit(text, (*_PLAIN_DATES, *_WORDED_DATES, *open_forms))
    return _first_fit(numeric_date(text) or "", _PLAIN_DATES[:1]) if day is None else day


def _day_in_order(text: str, order: str) -> float | None:
    """Parse a date as days since 1970, given the `order` of its day, month and year. Any separator will do.

    >>> _day_in_order("70/01/05", "ymd"), _day_in_order("5. Jan. 1970", "dmy")
    (4.0, 4.0)
    """
    parts = re.findall(r"\d+|[^\W\d]+", text)
    if len(parts) != 3 or sorted(order) != ["d", "m", "y"]:
        return None
    forms = [f"%d {month} {year}" for month in ("%m", "%b", "%B") for year in ("%Y", "%y")]
    return _first_fit(" ".join(parts[order.index(letter)] for letter in "dmy"), forms)


def _first_fit(text: str, forms: Iterable[str]) -> float | None:
    for form in forms:
        with suppress(ValueError):
            return float((datetime.strptime(text, form) - _EPOCH).days)
    return None
