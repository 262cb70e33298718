"""Times of day as people type them in diaries: 9am, 9.20, 0920, 9h20 and 09:20-09:45."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from har_al.errors import InputWarning
from har_al.readers.column_names import split_unit
from har_al.readers.labels.label_table import LabelTable
from har_al.readers.tables.table import Table
from har_al.signals import Recording

_HALF = r"[ap]\.? ?m\.?"
_TIME = rf"\d{{1,4}}(?:[:.,hu]\d+)*(?: ?(?:{_HALF}|hrs?|uhr|h))?|noon|midday|midnight"
_DATE = r"(?P<date>\d+[./-] ?\w+[./-] ?\d+\.?,?[ T]+)?"
_RANGE = re.compile(
    rf"(?i){_DATE}(?P<start>{_TIME})(?P<dash>\s*[-\u2013\u2014]\s*|\s+(?:to|until|till)\s+)(?P<end>{_TIME})"
)
_TYPED = re.compile(
    rf"(?i){_DATE}(?:(?P<hour>[01]?\d|2[0-4])(?:[.,hu]?(?P<minute>[0-5]\d)(?:\.(?P<second>[0-5]\d))?)?"
    rf" ?(?:(?P<half>{_HALF})|hrs?|uhr|h)?|(?P<word>noon|midday|midnight))"
)
_NUMBER = r"^[-+]?[\d.,' ]+([eE][-+]?\d+)?$"
_DOTTED, _FOUR_DIGITS = r"^([01]?\d|2[0-4])[.,][0-5]\d$", r"^([01]?\d|2[0-4])[0-5]\d$"
_CLOCK_UNIT = r"(?i)h?h[.:]?mm"
_LONG = 600  # Seconds. In a shorter recording, small numbers are plausible as seconds.


def with_ranges_split(labels: LabelTable) -> LabelTable:
    """Split time ranges into start and end columns, if a table has no ends. A single time lasts to the next row."""
    table, columns = labels.table, labels.columns
    has_ends = columns.end is not None or columns.duration is not None
    if has_ends or not table[columns.start].str.contains(r"[^\d.]").any():
        return labels
    cells = table[columns.start].to_list()
    ranges = [_RANGE.fullmatch(cell or "") for cell in cells]
    if not any(ranges) or _are_zones([one for one in ranges if one]):
        return labels
    starts = [_start_of(one) if one else cell for one, cell in zip(ranges, cells, strict=True)]
    following = [*starts[1:], None]
    ends = [(one["date"] or "") + one["end"] if one else later for one, later in zip(ranges, following, strict=True)]
    changed = table.cells.with_columns(
        pl.Series(table.cells.columns[columns.start], starts, pl.String), pl.Series("end of range", ends, pl.String)
    )
    table = replace(table, names=[*table.names, table.names[columns.start]], cells=changed)
    return labels._replace(table=table, columns=columns._replace(end=len(table.names) - 1), end_shares_date=True)


def _are_zones(ranges: Sequence[re.Match[str]]) -> bool:
    """Whether cells like 2024-03-05 09:20-05:00 end in the offset of a zone, which stays the same from row to row."""
    ends = {one["end"] for one in ranges}
    could_be = all(one["dash"] == "-" and re.fullmatch(r"(0\d|1[0-2]):?([03]0)?", one["end"]) for one in ranges)
    is_stamp = all(one["date"] or one["start"].count(":") == 2 for one in ranges)
    is_backwards = any(one["start"].zfill(5) > one["end"] for one in ranges)
    return could_be and is_stamp and (len(ends) == 1 or (len(ends) == 2 and is_backwards))


def _start_of(span: re.Match[str]) -> str:
    """Return the start of a time range. In 11-1pm or 9-10am, its am or pm is inferred from the end."""
    start, half = span["start"], re.search(rf"(?i){_HALF}$", span["end"])
    hours = [re.match(r"\d\d?(?=\d\d\b)|\d\d?", cell) for cell in (start, span["end"])]
    if half and hours[0] and hours[1] and not re.search(rf"(?i){_HALF}$", start) and int(hours[0][0]) <= 12:
        crosses = int(hours[0][0]) % 12 > int(hours[1][0]) % 12
        start += "pm" if (half[0][0].lower() == "p") != crosses else "am"
    return (span["date"] or "") + start


def with_clock_times(
    table: Table, columns: Sequence[int], dated: bool, rate: float | None, recordings: Sequence[Recording]
) -> Table:
    """Return the table with the times in `columns` rewritten like 09:20, if they are times of day.

    Args:
        columns: The positions of the start column and, if there is one, the end column.
        dated: Whether the rows have dates in another column.
        rate: The user's `Coding.rate`, which says that plain numbers are not times of day.
    """
    cells = pl.concat(table[at] for at in columns).drop_nulls()
    is_number = cells.str.contains(_NUMBER)
    if is_number.all():
        says_so = any(re.search(_CLOCK_UNIT, table.names[at]) for at in columns)
        has_unit = rate or any(split_unit(table.names[at])[1] for at in columns)
        if not says_so and (has_unit or not _numbers_are_clock_times(table, columns, cells, dated, recordings)):
            return table
        table.guesses.append(f"Times like {cells[0]} are taken to be times of day.")
    elif not cells.filter(is_number).str.contains(f"{_DOTTED}|{_FOUR_DIGITS}").all():
        return table  # Seconds, beside cells that will be refused.
    plain = [table[at].replace({cell: _plain(cell) for cell in table[at].drop_nulls().unique()}) for at in columns]
    _warn_of_missing_pm(table, plain)
    return replace(table, cells=table.cells.with_columns(plain))


def _numbers_are_clock_times(
    table: Table, columns: Sequence[int], cells: pl.Series, dated: bool, recordings: Sequence[Recording]
) -> bool:
    """Whether numbers such as 0920 or 9.20 are times of day rather than seconds. Raises if they could be either."""
    if not len(cells) or not (dated or any(one.clock and one.duration > _LONG for one in recordings)):
        return False
    is_dotted, has_four_digits = (bool(cells.str.contains(form).all()) for form in (_DOTTED, _FOUR_DIGITS))
    if has_four_digits and cells.str.contains(r"^0\d{3}$").any():
        return True
    could_be_quarters = cells.str.contains("(00|25|50)$").all() and not cells.str.contains("00$").all()
    if is_dotted and dated and not could_be_quarters:
        return True
    values = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    header = split_unit(table.names[columns[0]])[0]
    problem = (
        "could be a time of day or seconds. Write it like 09:20, or put its form in the header, as in: "
        f"{header} (hh.mm), {header} (hhmm) or {header} (s)"
    )
    is_unclear = is_dotted or (dated and (has_four_digits or bool(((values >= 0) & (values <= 24)).all())))
    table.refuse(np.array([is_unclear]), columns[0], problem)
    could_be_hours = len(columns) == 2 and 5 <= values.min() <= values.max() <= 24  # A diary's are refused later.
    if len(cells) > 2 and (could_be_hours or (has_four_digits and values.min() >= 500)):
        message = f"{table.path}: '{cells[0]}' is taken to be seconds, but {problem}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return False


def _plain(cell: str) -> str:
    """Rewrite a typed time as hours and minutes with a colon. Any other text is returned unchanged.

    >>> [_plain(cell) for cell in ("9am", "9.20 p.m.", "0920", "9.2", "13/03/2025 9h05", "noon", "9:20")]
    ['9:00am', '9:20p.m.', '09:20', '9:20', '13/03/2025 9:05', '12:00', '9:20']
    """
    typed = _TYPED.fullmatch(re.sub(r"^\d\d?[.,][0-5]$", r"\g<0>0", cell))  # A spreadsheet makes 9.2 of 9.20.
    if not typed:
        return cell
    if typed["word"]:
        return (typed["date"] or "") + ("0:00" if typed["word"].lower() == "midnight" else "12:00")
    second = f":{typed['second']}" if typed["second"] else ""
    return f"{typed['date'] or ''}{typed['hour']}:{typed['minute'] or '00'}{second}{typed['half'] or ''}"


def _warn_of_missing_pm(table: Table, columns: Sequence[pl.Series]) -> None:
    """Warn if times look like a 12-hour clock without am and pm, since 1:00 after 12:30 is read as night."""
    cells = [cell for row in zip(*columns, strict=True) for cell in row if cell]
    if all(re.fullmatch(r"([1-9]|1[0-2]):\d\d", cell) for cell in cells):
        hours = [int(cell.partition(":")[0]) for cell in cells]
        if any(before >= 10 and after <= 4 for before, after in pairwise(hours)):
            message = f"{table.path}: its times are taken to be on a 24-hour clock. If some are after noon, add pm."
            warnings.warn(message, InputWarning, stacklevel=2)
