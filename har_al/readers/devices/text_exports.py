"""What the tables of known apps and devices leave unsaid. All else about them is worked out as for any table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, require
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, numbers
from har_al.readers.tables.table import Table, no_header
from har_al.readers.times.dates import Stamps, written_times

EXAMPLE = "time,acc_x,acc_y,acc_z"
_AXES = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
_AXIVITY_RATES = tuple(3200 / 2**halvings for halvings in range(10))


@dataclass(frozen=True)
class Source:
    """An app or device. Patterns ignore letter case.

    Attributes:
        mark: Found in its title, or in its header written with commas.
        units: By kind of sensor, where the header gives none.
        facts: Found in its title. They capture its `rate`, the `date` and `time` of its start, and `day_first`.
        rates: The rates that it can be set to.
        unused: The names of columns that are not worth a channel.
        zero_gaps: Whether it fills gaps with rows of zeros.
        device_clock: Whether its times have no zone, even when they look like Unix times, and may count days.
    """

    name: str
    mark: str = "(?!)"
    units: Mapping[str, str] = field(default_factory=dict)
    facts: Sequence[str] = ()
    rates: Sequence[float] = ()
    unused: str = "(?!)"
    zero_gaps: bool = False
    device_clock: bool = False

    def stated(self, title: str) -> dict[str, str]:
        found = (re.search(fact, title, re.IGNORECASE) for fact in self.facts)
        return {key: value for match in found if match for key, value in match.groupdict("").items()}


ANY_TABLE = Source("table")
OMGUI_RAW = Source("OMGUI raw export", rates=_AXIVITY_RATES, device_clock=True)
PHYPHOX = Source("phyphox export", mark=r"^time \(s\),[a-z ]*x \((m/s\^2|rad/s|.t|hpa)\)", unused=r"absolute .*")
SOURCES = (
    Source(
        "ActiGraph export",
        mark=r"created by actigraph",
        units={"acc": "g"},
        facts=(
            r"\bat (?P<rate>\d+) hz",
            r"date format (?P<day_first>d)?",
            r"start date\W+(?P<date>\d[\w/.-]+)",
            r"start time\W+(?P<time>\d[\d:]+)",
            r"epoch period \(hh:mm:ss\)\W+(?P<epoch>[\d:]+)",
        ),
        zero_gaps=True,
    ),
    Source(
        "GENEActiv export",
        mark=r"device type\W+geneactiv",
        units={"acc": "g"},
        facts=(r"measurement frequency\W+(?P<rate>\d+([.,]\d+)?)", r"(?P<epoch>sum of vector magnitudes)"),
    ),
    Source("OMGUI resampled export", mark=r"^time,accel-x \(g\),accel-y", rates=_AXIVITY_RATES, zero_gaps=True),
    Source("Sensor Logger export", mark=r"^time,seconds_elapsed,", units={"acc": "m/s2", "gyro": "rad/s"}),
    Source("MetaWear export", mark=r"^epoch? \(ms\),.*,elapsed \(s\)", unused=r"time.*"),
    PHYPHOX,
)


def recognise(table: Table, reading: Reading) -> tuple[Source, Table, Reading]:
    """The table's source; the table with every column named; and the settings, filled in from its title."""
    source = _marked(f"{table.title}\n{','.join(table.names)}")
    stated = source.stated(table.title)
    require(
        not stated.get("epoch", "").strip("0:"),
        f"{table.path} holds a summary of each epoch, not samples. Export the raw data instead.",
    )
    if "rate" in stated and (rate := float(stated["rate"].replace(",", "."))):
        source, reading = replace(source, rates=[rate]), replace(reading, rate=reading.rate or rate)
    if "day_first" in stated and reading.day_first is None:
        reading = replace(reading, day_first=bool(stated["day_first"]))
    if any(table.names):
        return source, table, reading
    top = table.take(slice(2000))
    timed = _counts_time(top, reading)
    if source is ANY_TABLE:
        source = _unnamed_source(top, timed, reading)
    axes = _AXES[:3] if stated else _AXES[: len(table.names) - timed]
    names = ["time"] * timed + list(axes)
    require(len(names) <= len(table.names), no_header(table.path, EXAMPLE))
    table.guesses.append(f"The columns have no names, and are taken to be {', '.join(names)}.")
    return source, replace(table, names=names, cells=table.cells[:, : len(names)]), reading


def stated_start(source: Source, table: Table, reading: Reading) -> Stamps | None:
    """When the first row was measured, if the title says so."""
    stated = source.stated(table.title)
    if not stated.keys() >= {"date", "time"}:
        return None
    cell = pl.DataFrame([[f"{stated['date']} {stated['time']}"]])
    line = table.title.lower().partition("start date")[0].count("\n") + 1
    return written_times(Table(table.path, ["Start Date"], cell, np.array([line])), 0, reading)


def _marked(top: str) -> Source:
    return next((source for source in SOURCES if re.search(source.mark, top, re.IGNORECASE | re.MULTILINE)), ANY_TABLE)


def _counts_time(top: Table, reading: Reading) -> bool:
    """Whether the first column is written times, or numbers that nearly always go one way, as no sensor's do."""
    if not holds_numbers(top[0]):
        return True
    steps = np.diff(numbers(top, 0, reading))
    return bool(steps.any() and max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95 and len(top.names) > 3)


def _unnamed_source(top: Table, timed: bool, reading: Reading) -> Source:
    """OMGUI's raw export is known by its values: whole counts, or the steps that an Axivity's sensors measure in."""
    sensors = range(timed, len(top.names))
    if len(sensors) not in (3, 6) or not all(holds_numbers(top[at]) for at in sensors):
        raise InputError(no_header(top.path, EXAMPLE))
    values = np.nan_to_num(np.stack([numbers(top, at, reading) for at in sensors], axis=1))
    acc, gyro = values[:, :3], values[:, 3:]
    if gyro.size and (gyro >= 0).all() and gyro.min(axis=0).any():  # Light, temperature and battery, rather.
        raise InputError(no_header(top.path, EXAMPLE))
    if np.all(values % 1 == 0):
        return replace(OMGUI_RAW, units={"acc": "counts", "gyro": "counts"})
    if _in_steps(acc, 1 / 16384) and _in_steps(gyro, 125 / 32768):
        return replace(OMGUI_RAW, units={"acc": "g", "gyro": "deg/s"})
    return ANY_TABLE


def _in_steps(values: NDArray[np.float64], step: float) -> bool:
    return bool(np.all(np.abs(values / step - np.round(values / step)) < 0.1))
