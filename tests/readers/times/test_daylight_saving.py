"""Summer time, against the time zone database, and times that are simply wrong."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading

pytestmark = pytest.mark.filterwarnings("error")

OSLO = ZoneInfo("Europe/Oslo")
SPRING, AUTUMN = datetime(2024, 3, 31, 1, tzinfo=UTC), datetime(2024, 10, 27, 1, tzinfo=UTC)


def local(change, seconds):
    return [(change + timedelta(seconds=second - 8)).astimezone(OSLO) for second in seconds]


def table(times):
    return pl.DataFrame({"time": times, "x": np.sin(np.arange(len(times))) / 4, "y": 0.0, "z": 1.0})


@pytest.mark.parametrize("change", [SPRING, AUTUMN], ids=["spring", "autumn"])
@pytest.mark.parametrize("spelling", ["local", "zoned", "unix"])
def test_a_recording_runs_on_through_a_change_and_shows_local_time(change, spelling):
    seconds = np.arange(400) / 25
    moments = local(change, seconds)
    if spelling == "local":
        with pytest.warns(InputWarning, match="row 200: the clock is changed by an hour"):
            dataset = load(table([f"{moment:%F %T.%f}" for moment in moments]))
    else:
        times = [moment.isoformat() if spelling == "zoned" else moment.timestamp() for moment in moments]
        dataset = load(table(times), reading=Reading(time_zone="Europe/Oslo" if spelling == "unix" else None))
    assert dataset.fingerprint == load(table(seconds)).fingerprint
    windows = dataset.windows(seconds=2, overlap=0)
    shown = [moment.replace(tzinfo=None) for moment in local(change, windows.start)]
    assert windows.with_clock(windows.table())["time"].to_list() == shown


@pytest.mark.parametrize("moment", [datetime(2024, 3, 31, 14), datetime(2024, 7, 1, 2), datetime(2024, 3, 31, 2, 20)])
def test_an_hour_missing_at_another_time_is_a_gap(moment):
    times = [moment + timedelta(seconds=row / 25 - 8 + 3600 * (row >= 200)) for row in range(400)]
    assert [segment.start for segment in load(table(times)).recordings[0].segments] == [0, 3608]


def test_rows_with_wild_times_create_no_samples_and_a_leap_of_years_is_refused():
    seconds, wild = np.arange(400) / 25, np.arange(400) >= 398
    assert [len(one.samples) for one in load(table(seconds + 1e7 * wild)).recordings[0].segments] == [398, 2]
    with pytest.raises(InputError, match=r"row 398: time leaps by 31\.6 years from row 397"):
        load(table(seconds + 1e9 * wild))


def test_a_wrong_unit_of_time_cannot_multiply_the_samples():
    with pytest.raises(InputError, match="too slowly to be brought to 50 Hz"):
        load(table(np.arange(400) * 20), rate=50, reading=Reading(time_unit="s"))
