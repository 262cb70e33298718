"""Choosing the columns of a table that become `acc_x` to `acc_z`. Acceleration with gravity is preferred."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from har_al.errors import InputError, InputWarning, require
from har_al.readers.column_names import ParsedColumn, Role, names_no_gravity
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.table import Table
from har_al.readers.units import SCALES, resting_size, unit_of_gravity
from har_al.signals.channels import Triad, triads

GRAVITY_ADDED = "Gravity is added to the acceleration, from which it had been removed."

_WITHOUT_GRAVITY = r"(?<![^_])(linear|lin|user|free|body|dynamic)_(?=acc$)"
_GRAVITY = r"grav(ity)?(_acc)?"
_OTHER_SENSOR = r"gyr|mag|grav|euler|quat|orient|rot|angle|att|pos|vel|(^|_)(acc|[bmq])$"
_ROWS, _BLOCK = 200_000, 50  # The rows that are looked at, and how many are averaged. The rate is not known yet.


def choose_acceleration(
    table: Table,
    columns: Sequence[ParsedColumn],
    reading: Reading,
    wanted: Sequence[str] | None,
    gravity_apart: bool = False,
) -> tuple[Table, list[ParsedColumn]]:
    """Return the table and its columns, changed so that `acc` includes gravity wherever possible.

    Gravity in columns of its own is added to acceleration that lacks it. Failing that, three columns with unfamiliar
    names that measure gravity become `acc`. Copies without gravity are left out, unless they are `wanted` by name.

    Args:
        gravity_apart: Whether the table's format says that acceleration beside gravity lacks it, whatever its size.
    """
    columns, names = list(columns), [column.name if column.role is Role.AXIS else "" for column in columns]
    sensors = {sensor.name: sensor for sensor in triads(names)}
    named = {name for name in sensors if any(one == name or one[:-2] == name for one in wanted or ())}
    unused = [name for name in sensors if re.sub(_WITHOUT_GRAVITY, "", name) in sensors.keys() - {name}]
    main = sensors.get("acc")
    gravity = next((sensor for name, sensor in sensors.items() if re.fullmatch(_GRAVITY, name)), None)
    unfamiliar = [
        sensor for name, sensor in sensors.items() if name not in named and not re.search(_OTHER_SENSOR, name)
    ]
    has_others = any(sensor.feels_gravity for sensor in sensors.values() if sensor not in (main, gravity))
    lacks = gravity_apart or bool(main and names_no_gravity(table.names[main.axes[0]]))
    if main and gravity and (total := _with_gravity_added(table, columns, main, gravity, reading, lacks)):
        table, unused = total, [*unused, gravity.name]
        table.guesses.append(GRAVITY_ADDED)
    elif unfamiliar and not has_others and (wanted is None or any("acc" in name for name in wanted)):
        lacks_gravity = not main or _size(table, main, reading) < 0.5
        if lacks_gravity and (found := _only_accelerometer(table, unfamiliar, reading)):
            for at in main.axes if main else ():
                columns[at] = columns[at]._replace(role=Role.COUNTER)
            for axis, at in zip("xyz", found.axes, strict=True):
                columns[at] = columns[at]._replace(name=f"acc_{axis}")
    for at in (at for name in set(unused) - named for at in sensors[name].axes):
        columns[at] = columns[at]._replace(role=Role.COUNTER)
    return table, columns


def _size(table: Table, sensor: Triad, reading: Reading) -> float:
    """Return a sensor's magnitude at rest in the table's own unit, or NaN if its columns can't be read."""
    top = table.take(slice(_ROWS))
    try:
        values = np.stack([numbers(top, at, reading, np.float32) for at in sensor.axes], axis=1)
    except InputError:
        return np.nan
    values = values[~np.isnan(values).any(axis=1)]
    return resting_size(values, _BLOCK) if len(values) else np.nan


def _with_gravity_added(
    table: Table, columns: list[ParsedColumn], main: Triad, gravity: Triad, reading: Reading, lacks_gravity: bool
) -> Table | None:
    """Return the table with `gravity` added to `main`, or None unless `gravity` measures 1 g and `main` lacks it.

    The two sensors are assumed to share a unit, unless the header gives another. It is noted in `columns`.
    """
    pull = _size(table, gravity, reading)
    if (unit := unit_of_gravity(pull)) is None:
        return None
    ratio = SCALES["acc"][unit] / SCALES["acc"].get(columns[main.axes[0]].unit, SCALES["acc"][unit])
    if not (lacks_gravity or _size(table, main, reading) < 0.5 * pull * ratio):
        return None
    for at in main.axes:
        columns[at] = columns[at]._replace(unit=columns[at].unit or unit)
    sums = (
        pl.Series(table.cells.columns[at], numbers(table, at, reading) + ratio * numbers(table, other, reading))
        for at, other in zip(main.axes, gravity.axes, strict=True)
    )
    return replace(table, cells=table.cells.with_columns(one.fill_nan(None) for one in sums))


def _only_accelerometer(table: Table, candidates: Sequence[Triad], reading: Reading) -> Triad | None:
    """Return the candidate that measures gravity in g or m/s², if any. Raise an InputError if several do."""
    sizes = [_size(table, sensor, reading) for sensor in candidates]
    fitting = [one for one, size in zip(candidates, sizes, strict=True) if 0.8 < size < 1.3 or 7.8 < size < 12.8]
    if not fitting:
        return None
    x, y, z = (table.names[at] for at in fitting[0].axes)
    mend = f"name the right ones, as in --reading.columns '{{{x}: acc_x, {y}: acc_y, {z}: acc_z}}'."
    rivals = " and ".join(f"'{table.names[one.axes[0]]}'" for one in fitting)
    require(len(fitting) == 1, f"{table.path}: {rivals} could each be an axis of the accelerometer. Please {mend}")
    message = f"{table.path}: {x}, {y} and {z} are taken to be acceleration, as they measure gravity. If not, {mend}"
    warnings.warn(message, InputWarning, stacklevel=2)
    return fitting[0]
