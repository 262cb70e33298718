"""Write what the phones have sent as an ordinary data folder, in the layout of Sensor Logger's own exports."""

import math
import shutil
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from har_al.errors import first_few
from har_al.files import write_csv, write_csv_parts, write_text
from har_al.progress import log, track
from har_al.serve import readings, recordings, signs
from har_al.serve.answers import answers
from har_al.serve.database import FILE, Database
from har_al.serve.protocol import ACCELERATION, FIELDS, MOTION
from har_al.serve.readings import PhoneSession
from har_al.serve.recordings import MissingSensorError
from har_al.study.served import ANSWERS, PEOPLE, RECORDINGS, WearerNotes

SET_ASIDE = "set-aside"

_HOUR = 3600.0
_STAMP = ".written"
"""The file in a session's folder that records its source data. Only folders with one are replaced or removed."""

_CHANNELS_IF_PRESENT = {"gyroscope", "magnetometer", "barometer"}


class _Stored(NamedTuple):
    """A session with the name of its recording, its sensors, and whether the server's model can read it."""

    folder: Path
    session: PhoneSession
    name: str
    sensors: frozenset[str]
    usable: bool


def write_data_folder(out: Path, channels: Sequence[str], classes: Sequence[str]) -> int:
    """Bring `recordings`, `set-aside` and `answers` up to date, and return the number of recordings.

    The recordings of one folder must have the same channels. So a session that lacks one of `channels` is set aside
    whole, and of the others, any sensor that not all of them have.
    """
    folders = sorted(file.parent for file in (out / PEOPLE).glob(f"*/{FILE}"))
    stored = [one for folder in folders for one in _stored_sessions(folder, channels)]
    kept = [one for one in stored if one.usable] or [one for one in stored if "accelerometer" in one.sensors]
    uneven = {sensor for sensor in _CHANNELS_IF_PRESENT if any(sensor not in one.sensors for one in kept)}
    kept_names = {one.name for one in kept}
    written, aside = set(), []
    for one in track(stored, "Writing recordings"):
        left_out = one.sensors & uneven if one.name in kept_names else one.sensors
        for place, sensors in ((RECORDINGS, one.sensors - left_out), (SET_ASIDE, left_out)):
            if sensors:
                _write_session(one, sensors, out / place / one.name)
                written.add(out / place / one.name)
        aside += [one.name] * bool(left_out)
    for folder in folders:
        _remove_stale(out, folder.name, written)
        _write_answers(folder, [one for one in kept if one.folder == folder], classes, out / ANSWERS)
        _write_notes(folder, [one for one in stored if one.folder == folder and one.name not in kept_names])
    if aside:
        log.warning("%s has sessions or sensors that are unlike the rest: %s.", out / SET_ASIDE, first_few(aside))
    return len(kept)


def remove_person(out: Path, name: str) -> None:
    for place in (RECORDINGS, SET_ASIDE):
        if (out / place / name).exists():
            shutil.rmtree(out / place / name)
    (out / ANSWERS / f"{name}.csv").unlink(missing_ok=True)


def remove_positions(out: Path, name: str) -> None:
    """Remove the GPS positions from a person's CSV files, and keep their speeds."""
    for place in (RECORDINGS, SET_ASIDE):
        for unfinished in (out / place / name).glob("*/.*Location.csv*"):
            unfinished.unlink()
        for file in (out / place / name).glob("*/Location.csv"):
            if "latitude" in (table := pl.read_csv(file.read_bytes(), infer_schema=False)):
                write_csv(file, _without_positions(table.cast(pl.Float64).with_columns(table["time"].cast(pl.Int64))))


def _without_positions(fixes: pl.DataFrame) -> pl.DataFrame:
    return fixes.drop("latitude", "longitude").rename({"speed": "speed (m/s)"})


def _stored_sessions(folder: Path, channels: Sequence[str]) -> Iterator[_Stored]:
    with Database(folder) as db:
        names = set()
        for session in readings.sessions(db).values():
            name = f"{datetime.fromtimestamp(session.first, UTC):%Y-%m-%d_%H-%M-%S}" if session.first else "no-motion"
            name += f"_{session.id}" * (name in names)
            names.add(name)
            sensors = readings.sensors_of(db, session.id, FIELDS)
            sensors += ["annotation"] * bool(db.value("SELECT 1 FROM annotations WHERE session = ?", session.id))
            yield _Stored(
                folder, session, f"{folder.name}/{name}", frozenset(sensors), _is_usable(db, session, channels)
            )


def _is_usable(db: Database, session: PhoneSession, channels: Sequence[str]) -> bool:
    if not (session.first and session.last):
        return False
    ends = readings.merged([(session.first, session.first + 60), (session.last - 60, session.last + 1)])
    try:
        return recordings.load(db, session, ends, channels, rate=50) is not None
    except MissingSensorError:
        return False


def _write_session(stored: _Stored, sensors: Collection[str], target: Path) -> None:
    session = stored.session
    with Database(stored.folder) as db:
        speeds_only = bool(db.person["speeds_only"])
        chunks = db.value("SELECT count(*) FROM chunks WHERE session = ?", session.id)
        notes = db.rows("SELECT time, text FROM annotations WHERE session = ? ORDER BY time", session.id)
        stamp = repr((session.id, session.flipped, speeds_only, chunks, len(notes), sorted(sensors)))
        files = {sensor: target / _file_name(sensor) for sensor in sensors}
        if all(map(Path.exists, (target / _STAMP, *files.values()))) and (target / _STAMP).read_text() == stamp:
            return
        write_text(target / _STAMP, "unfinished")
        for file in (*target.glob(".*.partial"), *(target / _file_name(one) for one in FIELDS if one not in sensors)):
            file.unlink(missing_ok=True)
        for sensor, file in files.items():
            if sensor == "annotation":
                table = pl.DataFrame(list(map(tuple, notes)), {"time": pl.Int64, "text": pl.String}, orient="row")
                write_csv(file, _with_elapsed(table, session))
            else:
                write_csv_parts(file, _hourly_tables(db, session, sensor, speeds_only))
        write_text(target / _STAMP, stamp)


def _file_name(sensor: str) -> str:
    return "TotalAcceleration.csv" if sensor == "totalacceleration" else f"{sensor.title()}.csv"


def _hourly_tables(db: Database, session: PhoneSession, sensor: str, speeds_only: bool) -> Iterator[pl.DataFrame]:
    query = (
        "SELECT DISTINCT CAST(first / ?1 AS INTEGER) * ?1, CAST(last / ?1 AS INTEGER) * ?1 + ?1 FROM chunks "
        "WHERE session = ?2 AND sensor = ?3"
    )
    hours = readings.merged(map(tuple, db.rows(query, _HOUR, session.id, sensor)))
    for hour in readings.pieces(hours, _HOUR) if sensor in MOTION else [(0, math.inf)]:
        samples = readings.samples(db, session, sensor, [hour])
        columns = dict(zip(FIELDS[sensor], np.ascontiguousarray(samples["values"].T), strict=True))
        table = pl.DataFrame({"time": np.ascontiguousarray(samples["time"])} | columns, nan_to_null=True)
        if sensor == "location" and speeds_only:
            table = _without_positions(table)
        yield _with_elapsed(table, session)


def _with_elapsed(table: pl.DataFrame, session: PhoneSession) -> pl.DataFrame:
    elapsed = (pl.col("time") / 1e9 - (session.first or 0)).round(6)
    return table.insert_column(1, elapsed.alias("seconds_elapsed"))


def _remove_stale(out: Path, name: str, written: Collection[Path]) -> None:
    """Remove a person's outdated session folders, as when a late message has changed a session's start and name."""
    for place in (RECORDINGS, SET_ASIDE):
        for stamp in list((out / place / name).glob(f"*/{_STAMP}")):
            if stamp.parent not in written:
                shutil.rmtree(stamp.parent)


def _write_answers(folder: Path, kept: Sequence[_Stored], classes: Sequence[str], target: Path) -> None:
    """Write a person's answers as a file for `--labels`, in seconds from each recording's first sample."""
    rows = []
    with Database(folder) as db:
        given = answers(db, classes)
        for one in kept:
            lead = next(sensor for sensor in ACCELERATION if sensor in one.sensors)
            query = "SELECT min(first), max(last) FROM chunks WHERE session = ? AND sensor = ?"
            first, last = db.rows(query, one.session.id, lead)[0]
            rows += [
                (one.name, round(max(start - first, 0), 3), round(min(end, last) - first, 3), label)
                for session, start, end, label in given
                if session == one.session.id and start < last
            ]
    file = target / f"{folder.name}.csv"
    if rows:
        write_csv(file, pl.DataFrame(rows, ["recording", "start", "end", "label"], orient="row"))
    else:
        file.unlink(missing_ok=True)


def _write_notes(folder: Path, aside: Sequence[_Stored]) -> None:
    """Write what a summary needs to know of a person, beside their recordings and answers."""
    with Database(folder) as db:
        zone, doubt = db.person["time_zone"], signs.caution(db)
    cautions = [f"{doubt} Check them on the organiser's page: wrong signs turn the data over."] if doubt else []
    if aside:
        names = first_few([one.name.partition("/")[2] for one in aside])
        cautions.append(f"Sessions without the motion that the model needs are in {SET_ASIDE}, uncounted: {names}.")
    WearerNotes(zone, cautions).write(folder)
