"""Dates and times of day, as they are written."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import is_missing
from har_al.readers.tables.table import Table

DAY = 86_400
EXCEL_1970 = 25_569
"""The number that spreadsheets give to 1 January 1970."""
_EPOCH = datetime(1970, 1, 1)
_STAMP = (
    r"^(?:(?<date>.*?[^\sT,]),?[\sT]+)?(?<hour>\d{1,2}):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d(?:[.,]\d+|:\d{3})?))?"
    r"\s*(?<half>[AaPp][Mm])?\s*(?<zone>Z|UTC|GMT|(?<sign>[-+])(?<zone_hour>[01]\d):?(?<zone_minute>[0-5]\d)?)?$"
)
_PLAIN_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%Y", "%d-%b-%y", "%Y%m%d")
_WORDED_DATES = ("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y")
_FEW, _MANY = 100, 1 << 19
_NOT_A_TIME = "is not a time. Write seconds, or a date and time like 2024-01-31 13:05:00.25."


class Stamps(NamedTuple):
    """Moments in seconds, NaN where one is missing.

    Attributes:
        dated: Whether the seconds count from the start of 1970, rather than from some moment unknown.
        offsets: Each one's time zone in seconds east of UTC. Without them, 1970 began in the file's own zone.
    """

    seconds: NDArray[np.float64]
    dated: bool = False
    offsets: NDArray[np.float64] | None = None

    def clock(self, row: int) -> datetime | None:
        """The date and time of a row, with its zone if it has one."""
        if not self.dated:
            return None
        moment = _EPOCH + timedelta(seconds=self.seconds[row])
        if self.offsets is None:
            return moment
        return moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(seconds=self.offsets[row])))


def on_the_wall(clock: datetime) -> float:
    """Seconds since 1970 began in the clock's own zone."""
    return clock.replace(tzinfo=UTC).timestamp()


def written_times(table: Table, column: int, reading: Reading, date_column: int | None = None) -> Stamps:
    """Read a column of times of day. Their dates stand in the same cells, in `date_column`, or nowhere."""
    if table.cells.dtypes[column] == pl.Datetime:
        moments = table.cells.to_series(column).dt.epoch("us").to_numpy() / 1e6
        return Stamps(moments, dated=True)
    if len(table) <= _FEW:
        return _spelled_out(table, column, reading, date_column)
    pieces = [_by_minute(table.take(slice(at, at + _MANY)), column, date_column) for at in range(0, len(table), _MANY)]
    seconds, fresh = (np.concatenate(piece) for piece in zip(*pieces, strict=True))
    firsts = np.flatnonzero(fresh)
    counts = np.diff(firsts, append=len(table))
    minutes = _spelled_out(table.take(firsts), column, reading, date_column)
    seconds += (minutes.seconds - seconds[firsts]).round(6).repeat(counts)
    return Stamps(seconds, minutes.dated, None if minutes.offsets is None else minutes.offsets.repeat(counts))


def _by_minute(table: Table, column: int, date_column: int | None) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each row's seconds, and whether it differs from the row before in anything else.

    Thousands of rows share a minute, so only the first of them needs to be understood in full.
    """
    hour, minute, second = table[column].str.splitn(":", 3).struct.unnest()
    rest = [hour, minute] if date_column is None else [hour, minute, table[date_column]]
    seconds = second.cast(pl.Float64, strict=False)
    if seconds.null_count() > second.null_count():
        rest.append(ending := second.str.strip_chars_start("0123456789.,:"))
        digits = second.str.head(second.str.len_chars() - ending.str.len_chars())
        seconds = digits.str.replace_many([",", ":"], [".", "."]).cast(pl.Float64, strict=False)
    values = seconds.to_numpy()
    odd = ~((values >= 0) & (values < 60))
    fresh = np.any([odd, np.append(True, odd[:-1]), *(one.ne_missing(one.shift()).to_numpy() for one in rest)], axis=0)
    return np.where(odd, 0, values), fresh


def _spelled_out(table: Table, column: int, reading: Reading, date_column: int | None) -> Stamps:
    cells = table[column]
    parts = cells.str.extract_groups(_STAMP).struct.unnest()
    hour, minute, second, zone_hour, zone_minute = (
        parts[name].str.replace("[,:]", ".").cast(pl.Float64, strict=False).to_numpy()
        for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    filled = ~is_missing(cells).to_numpy()
    table.refuse(filled & ~(hour <= 24), column, _NOT_A_TIME)
    half = parts["half"].str.to_lowercase().replace_strict({"am": 0.0, "pm": 12.0}, default=None).to_numpy()
    seconds = 3600 * np.where(np.isnan(half), hour, hour % 12 + half) + 60 * minute + np.nan_to_num(second)

    dates, dates_at = parts["date"], column
    if date_column is not None and dates.is_null().all():
        dates, dates_at = table[date_column].str.replace(r"[ T]00:00:00[.0]*$", ""), date_column
    if dates.is_null().all():
        seconds[filled] = np.unwrap(seconds[filled], period=DAY)  # Past midnight.
        return Stamps(seconds)
    days = _days(dates, table, dates_at, reading)
    table.refuse(filled & np.isnan(days), dates_at, _NOT_A_TIME)
    zoned = parts["zone"].is_not_null().to_numpy()
    if not zoned.any():
        return Stamps(days * DAY + seconds, dated=True)
    table.refuse(filled & ~zoned, column, "has no time zone, while other rows have one. Give it one.")
    sign = np.where(parts["sign"].eq_missing("-").to_numpy(), -1, 1)
    offsets = sign * (3600 * np.nan_to_num(zone_hour) + 60 * np.nan_to_num(zone_minute))
    return Stamps(days * DAY + seconds - offsets, dated=True, offsets=offsets)


def _days(dates: pl.Series, table: Table, column: int, reading: Reading) -> NDArray[np.float64]:
    """Days since 1970, NaN for what is no date. Day and month may come in either order if only one order fits."""
    distinct = dates.drop_nulls().unique().to_list()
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
    known = day_first if by_day else month_first
    return dates.replace_strict({text: known.get(text, np.nan) for text in distinct}, default=np.nan).to_numpy()


def _day(text: str, order: str) -> float | None:
    for pattern in (*_PLAIN_DATES, *_WORDED_DATES, f"{order}/%Y", f"{order}/%y", f"{order}/%Y".replace("/", "-")):
        with suppress(ValueError):
            return float((datetime.strptime(text, pattern) - _EPOCH).days)
    return None
