"""Finding the columns of a table that are channels, and the rows that belong to each recording."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.column_names import (
    UNITS,
    ParsedColumn,
    Role,
    names_gravity,
    parse_column,
    sensor_by_unit,
    split_unit,
)
from har_al.readers.languages import in_english
from har_al.readers.tables.numbers import holds_numbers, is_missing
from har_al.readers.tables.table import NUMBER, Table, as_written
from har_al.readers.times.dates import UNIX_TIMES
from har_al.signals.channels import unit

Rows = NDArray[np.intp] | slice
_COORDINATE = r"((gps|location|position|loc)_?)?(lat|latitude|lon|lng|long|longitude)(_\w+)?"
_OF_A_FIX = (
    r"(gps|location|loc)_\w+|(\w+_)?(altitude|alt|speed|velocity|bearing|course|accuracy|hdop|satellites)(_\w+)?"
)
_CLOCK_OR_COUNTER = (
    r"(utc_|local_)?(year|month|day|hour|minute|second|millisecond)s?|(\w+_)?(utc|unix|clock|ticks?|uptime|nanos)(_\w+)?"
    r"|(\w+_)?(counter|steps?|step_?count|packet_?count|sample_?count|sequence|seq_?num|index)"
)


@lru_cache(maxsize=256)
def familiar_names(row: tuple[str, ...], wanted: tuple[str, ...] = (), sensor: str = "") -> int:
    """Score how much a row looks like a recording's header; 0 without a sensor's axis or a `wanted` channel."""
    columns = set(parse_columns(tuple(cell for cell in row if cell and not NUMBER.match(cell)), sensor, wanted))
    channels = sum(column.role is Role.AXIS or column.name in wanted for column in columns)
    return channels and 2 * channels + sum(column.role is Role.TIME for column in columns)


def with_units_row(table: Table) -> Table:
    """If a table's first row holds units, move them into the header."""
    cells = ["" if cell is None else str(cell).strip("()[]") for cell in table.cells.row(0)]
    has_unit = any(split_unit(f"({cell})")[1] in UNITS.values() for cell in cells) or set(cells) <= {"", "-"}
    if not has_unit or any(NUMBER.match(cell) for cell in cells):
        return table
    names = [f"{name} ({cell})" if cell.strip("-") else name for name, cell in zip(table.names, cells, strict=True)]
    return replace(table.take(slice(1, None)), names=names)


def without_cut_row(table: Table) -> Table:
    """Drop a table's last row if comparing it with the rows above shows that the file was cut off there."""
    if not table.ends_mid_line or len(table) < 2:
        return table
    before, last = table.cells.tail(2).rows()
    column = max(at for at, cell in enumerate(before) if cell is not None)
    whole, cell = before[column], last[column] or ""
    begun = whole != cell and whole.startswith(cell) and not {".", ","} & set(cell)
    if not begun and not _is_cut_number(table.take(slice(-1000, None))[column].drop_nulls()):
        return table
    table.warn(np.array([-1]), "the file breaks off in this row, so 1 row was left out.")
    return table.take(slice(-1))


def _is_cut_number(cells: pl.Series) -> bool:
    """Whether the last number ends in a sign or a decimal mark, or has fewer decimals than all before it."""
    if not holds_numbers(cells[:-1]):
        return False
    endings = cells.str.replace(r"^\D?\d*", "").str.len_chars().to_numpy()
    return bool(re.search(r"[-+.,eE]$", cells[-1]) or (len(cells) > 20 and endings[-1] < endings[:-1].min()))


@lru_cache(maxsize=256)
def parse_columns(names: tuple[str, ...], sensor: str = "", wanted: tuple[str, ...] = ()) -> tuple[ParsedColumn, ...]:
    """Parse all the names in a header, using the other columns to settle what each one means.

    Args:
        sensor: The kind of file, for axes that don't say what they measure.
        wanted: Channels that were asked for by name, which keep that name.

    >>> [column.name for column in parse_columns(("t", "Z-axis", "Linear Acceleration x"), "gyro")]
    ['t', 'gyro_z', 'acc_x']
    """
    bare = {name for name in names if re.fullmatch(r"(axis_)?[xyz](_axis)?", split_unit(name)[0])}
    accelerates = any(split_unit(name)[1] in ("g", "mg", "m/s2") for name in bare)
    accelerates &= sensor != "mag" or any(sensor_by_unit(name) for name in bare)
    if sensor == "gravity" or (
        not accelerates and (sensor in ("gyro", "mag") or (sensor, len(bare)) == ("pressure", 1))
    ):
        names = tuple(f"{sensor} {name}" if name in bare else name for name in names)
    columns = [parse_column(name) for name in names]
    total = {column.name for name, column in zip(names, columns, strict=True) if names_gravity(name)}
    columns = [  # Beside acceleration that is said to include gravity, plain acceleration is without it.
        column._replace(name=column.name.replace("acc_", "linear_acc_"))
        if column.name in total and not names_gravity(name)
        else column
        for name, column in zip(names, columns, strict=True)
    ]
    held = {column.name for column in columns}
    if not any(unit(name) == "g" for name in held):
        columns = [column if column.name in wanted else _as_axis(column, held) for column in columns]
    columns = _with_foreign_roles(_with_sensors_by_unit(names, columns, wanted), wanted)
    held = {column.name for column in columns}
    renamed = {} if "acc_x" in held else {f"{kind}_acc_{a}": f"acc_{a}" for kind in ("linear", "user") for a in "xyz"}
    if sensor == "gravity":
        renamed |= {f"gravity_{axis}": f"gravity_acc_{axis}" for axis in "xyz"}
    if sensor == "pressure":
        renamed["pressure_x"] = "pressure"
    return tuple(column._replace(name=renamed.get(column.name, column.name)) for column in columns)


def _with_sensors_by_unit(
    names: Sequence[str], columns: list[ParsedColumn], wanted: Sequence[str]
) -> list[ParsedColumn]:
    """Make an accelerometer or a gyroscope of three axes whose unit is such a sensor's, if the table has no other."""
    held = {column.name for column in columns}
    columns = list(columns)
    for kind in ("acc", "gyro"):
        if any(unit(name) and name[:-2].endswith(kind) for name in held):
            continue
        axes = {
            at: axis.name
            for at, (name, column) in enumerate(zip(names, columns, strict=True))
            if sensor_by_unit(name) == kind and (axis := _as_axis(column, held)).role is Role.AXIS
            if not unit(axis.name) and axis.name not in wanted and not re.search("grav|mag", axis.name)
        }
        several = len({name[:-2] for name in axes.values()}) > 1
        for at, name in axes.items():
            columns[at] = ParsedColumn(Role.AXIS, f"{name[:-1] * several}{kind}_{name[-1]}", columns[at].unit)
    return columns


def _with_foreign_roles(columns: list[ParsedColumn], wanted: Sequence[str]) -> list[ParsedColumn]:
    """Give columns with names in other languages, such as `Zeit`, the roles that no English name has taken."""
    taken = {(column.role, column.name.endswith("date")) for column in columns}
    found = []
    for column in columns:
        english = parse_column(in_english(column.name)) if column.role is Role.OTHER else column
        is_new = english.role in (Role.TIME, Role.LABEL, Role.PERSON) and column.name not in wanted
        is_free = (english.role, english.name.endswith("date")) not in taken
        found.append(english._replace(unit=column.unit) if is_new and is_free else column)
    return found


def _as_axis(column: ParsedColumn, held: set[str]) -> ParsedColumn:
    """Turn a column such as BESCHX into an axis, if the table also has BESCHY and BESCHZ."""
    stem, axis = column.name[:-1], column.name[-1:]
    if column.role is Role.OTHER and stem and axis in "xyz" and held >= {stem + other for other in "xyz"}:
        return ParsedColumn(Role.AXIS, f"{stem}_{axis}", column.unit)
    return column


def find_channels(table: Table, columns: Sequence[ParsedColumn], wanted: Sequence[str] = ()) -> dict[str, int]:
    """Map each channel to its column, with accelerometers and gyroscopes first, and otherwise sorted by name.

    Coordinates, clocks and counters are left out, as a model would learn places and times from them, unless they are
    `wanted` by name.
    """
    found: dict[str, int] = {}
    has_fixes = any(re.fullmatch(_COORDINATE, column.name) for column in columns)
    no_channel = "|".join([_COORDINATE, _CLOCK_OR_COUNTER, *[_OF_A_FIX] * has_fixes])
    for at, column in enumerate(columns):
        if column.role not in (Role.AXIS, Role.OTHER):
            continue
        if _is_empty(table, at):
            if column.role is Role.AXIS:
                warnings.warn(f"{table.path}: column '{table.names[at]}' is empty.", InputWarning, stacklevel=2)
        elif column.role is Role.OTHER and column.name not in wanted and re.fullmatch(no_channel, column.name):
            table.guesses.append(
                f"Column '{table.names[at]}' holds a place, a time or a count, so it is not a channel."
            )
        elif column.role is Role.OTHER and (
            not holds_numbers(table.some(at)) or _is_counter(table.take(slice(100_000))[at])
        ):
            table.guesses.append(f"Column '{table.names[at]}' holds text or a running count, so it is not a channel.")
        else:
            first = found.setdefault(column.name, at)
            require(
                first == at,
                f"{table.path}: columns '{table.names[first]}' and '{table.names[at]}' both mean {column.name}. "
                "Rename or remove one.",
            )
    return dict(sorted(found.items(), key=lambda item: (not unit(item[0]), item[0])))


def column_for(role: Role, table: Table, columns: Sequence[ParsedColumn]) -> int | None:
    """Return the position of the column with `role`. Of several, the plainest wins: `label` over `activity_id`."""
    candidates = [at for at, column in enumerate(columns) if column.role is role]
    best = min(candidates, key=lambda at: (columns[at].name != role.name.lower(), len(columns[at].name)), default=None)
    if best is not None and len(candidates) > 1:
        table.guesses.append(f"Of several columns that could give the {role.name.lower()}, '{table.names[best]}' does.")
    return best


def row_groups(table: Table, columns: Sequence[ParsedColumn]) -> Iterator[tuple[str | None, list[str], Rows]]:
    """Yield, for each recording in a table, its person if named, the values that identify it, and its rows."""
    person, recording, sensor = (
        column_for(role, table, columns) for role in (Role.PERSON, Role.RECORDING, Role.SENSOR)
    )
    keys = [at for at in (person, recording) if at is not None and table[at].count()]
    for at in keys:
        table.refuse(table[at].is_null(), at, "leaves open where the row belongs. Fill it in.")
        names = _in_one_spelling(table, as_written(table[at])) if at == person else as_written(table[at])
        table = replace(table, cells=table.cells.with_columns(names.alias(table.cells.columns[at])))
    if person is None:
        _warn_of_unused_ids(table, columns)
    varying = [at for at in keys if table[at].n_unique() > 1]
    groups: list[Rows] = [slice(None)]
    if varying:
        by_key = table.cells[:, varying].with_row_index().group_by(pl.exclude("index"), maintain_order=True)
        groups = [rows.to_numpy().astype(np.intp) for rows in by_key.agg("index")["index"]]
    for rows in groups:
        own = table.take(rows)
        if len(own) == 1 and varying:
            own.refuse(np.array([True]), varying[-1], "is in this row alone. Correct its spelling, or remove the row.")
        first = {at: own.take(slice(1))[at][0] for at in keys}
        if sensor is not None:
            mend = "is a second sensor in one recording. Give each sensor columns of its own, such as thigh_acc_x."
            own.refuse(own[sensor] != own[sensor].forward_fill().shift(), sensor, mend)
        yield None if person is None else first.get(person), [first[at] for at in varying], rows


def _in_one_spelling(table: Table, people: pl.Series) -> pl.Series:
    """Give names that differ only in their capitals the commonest of their spellings, with a warning."""
    distinct = people.unique()
    if distinct.str.to_lowercase().n_unique() == len(distinct):
        return people
    usual = dict[str, str]()
    for name, _ in sorted(people.value_counts().rows(), key=lambda counted: (-counted[1], counted[0])):
        if (commonest := usual.setdefault(name.lower(), name)) != name:
            table.warn((people == name).to_numpy(), f"'{name}' is taken to be the same person as '{commonest}'.")
    return people.str.to_lowercase().replace_strict(usual)


def _warn_of_unused_ids(table: Table, columns: Sequence[ParsedColumn]) -> None:
    """Warn of a column such as `ID` that stays the same for long runs of rows, as one of people would."""
    for at, column in enumerate(columns):
        if column.role in (Role.COUNTER, Role.OTHER) and re.fullmatch(r"(tag_?)?id|name", column.name):
            cells = table[at].drop_nulls()
            if 1 < (count := cells.n_unique()) <= len(cells) / 50 and cells.rle().len() <= 2 * count:
                warnings.warn(
                    f"{table.path}: column '{table.names[at]}' has {count} values, but all rows are read as one "
                    f"person's. If they are people, set --reading.columns '{{{table.names[at]}: subject}}'.",
                    InputWarning,
                    stacklevel=2,
                )


def _is_empty(table: Table, column: int) -> bool:
    cells = table.cells.to_series(column)
    if cells.dtype.is_numeric():
        return not cells.count()
    return bool(is_missing(table.some(column)).all() and is_missing(table[column]).all())


def _is_counter(cells: pl.Series) -> bool:
    """Whether a column nearly always rises, or falls, and holds whole numbers or Unix times, as counters do."""
    values = cells.cast(pl.Int64, strict=False).to_numpy()
    if np.isnan(values).all() and (times := cells.cast(pl.Float64, strict=False).to_numpy())[0] > UNIX_TIMES[0]:
        values = times
    steps = np.diff(values)
    return len(steps) > 10 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) > 0.95)
