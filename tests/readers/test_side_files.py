"""GPS tracks and step tables, through the recording that they lie beside."""

import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from har_al import InputError, InputWarning, load
from har_al.readers import Reading
from har_al.readers.side_files import SideFiles
from har_al.readers.times.alignment import Timebase

pytestmark = pytest.mark.filterwarnings("error::har_al.InputWarning")

EIGHT = datetime(2024, 3, 15, 8, tzinfo=UTC)
UNIX = int(EIGHT.timestamp())
POINT = '<trkpt lat="{}" lon="4.3"><time>2024-03-15T08:0{}:00Z</time>{}</trkpt>'
GPX = '<?xml version="1.0"?><gpx version="{}" xmlns:a="urn:a"><trk><trkseg>{}</trkseg></trk></gpx>'


@pytest.fixture
def beside(tmp_path):
    """The companions in a file of these lines, for a recording of ten minutes."""

    def beside(name, *lines, clock=EIGHT, origin=0.0, zone=None):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return SideFiles((tmp_path / name,), Timebase(origin, clock, 600, zone), Reading())

    return beside


def by_minute(steps, minutes):
    return steps.between(60.0 * np.arange(minutes), 60.0 * np.arange(1, minutes + 1)).round(3).tolist()


@pytest.mark.parametrize(
    "lines",
    [
        [
            '"Time (s)";"Latitude (°)";"Longitude (°)";"Velocity (m/s)";"Horizontal Accuracy (m)"',
            "0E0;5,21E1;4,3E0;NaN;1,4E3",
            "6E1;5,22E1;4,3E0;2E0;5E0",
        ],
        [
            "time,seconds_elapsed,speedAccuracy,verticalAccuracy,horizontalAccuracy,speed,longitude,latitude",
            f"{UNIX}000000000,3,9,9,1400,-1,4.3,52.1",
            f"{UNIX + 60}000000000,63,9,9,5,2,4.3,52.2",
        ],
        [
            "Date,Time,LAT,LNG,speed_kmh,hdop",
            "15.03.2024,09:01:00+01:00,52.2,4.3,7.2,1",
            "15.03.2024,09:00:30+01:00,0,0,0,",
            "15.03.2024,09:00:00+01:00,52.1,4.3,,280",
            "15.03.2024,09:01:00+01:00,52.9,4.3,7.2,50",
        ],
        ["time (ms)\tlat\tlon\tSpeed [mph]\taccuracy", "0\t52.1\t4.3\t\t1400", "60000\t52.2\t4.3\t4.47387\t5"],
        ["time,lat,lon,speed,accuracy", "08:00:00,52.1,4.3,,1400", "08:01:00,52.2,4.3,2,5"],
    ],
    ids=["phyphox", "Sensor Logger", "untidy logger", "other units", "times of day"],
)
def test_tracks_read_alike(beside, lines):
    expected = [[0, 60], [52.1, 52.2], [4.3, 4.3], [np.nan, 2], [1400, 5]]
    np.testing.assert_allclose(beside("Location.csv", *lines).track, expected, atol=1e-5)


def test_speeds_without_a_unit_are_checked_against_the_positions(beside):
    rows = [f"{second},{52 + 5 * second / 111_195},4,18" for second in range(10)]
    with pytest.warns(InputWarning, match="3.6 times .* taken to be in km/h"):
        assert beside("gps.csv", "time,lat,lon,speed", *rows).track.speed == pytest.approx([5] * 10)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,lat,lon", "0,52,4", "1,5206.1,4"], r"line 3, column 'lat': '5206.1' is no latitude"),
        (["time,lat,lon,speed (ft/min)", "0,52,4,1"], "no unit of speed"),
        (["time,lat,lon,speed (cm/s)", "0,52,4,140"], "no unit of speed"),
        (["time,lat,lon", "0,52,4", "540000,52,4"], "Put their unit in the header"),
        (["lat,lon", "52,4"], "has no times"),
        (["time,north,east", "0,52,4"], "time,latitude,longitude"),
    ],
)
def test_a_faulty_track_is_refused_with_its_mend(beside, lines, message):
    with pytest.raises(InputError, match=message):
        _ = beside("gps.csv", *lines).track


@pytest.mark.parametrize(("unit", "ticks", "uptime"), [("ms", 10**3, 2_000_000), ("ns", 10**9, 2000)])
def test_a_phones_uptime_in_a_stated_unit_is_no_unix_time(beside, unit, ticks, uptime):
    rows = [f"{(uptime + second) * ticks},52,4" for second in (0, 60)]
    track = beside("gps.csv", f"time ({unit}),lat,lon", *rows, clock=None, origin=uptime).track
    assert track.time.tolist() == [0, 60]


def test_speeds_without_positions_are_a_track_if_their_unit_is_stated(beside):
    rows = "0,36,5", "10,-1,5", "20,72,8"
    track = beside("Location.csv", "time,speed (km/h),horizontalAccuracy", *rows).track
    assert (track.time.tolist(), track.speed.tolist(), track.accuracy.tolist()) == ([0, 20], [10, 20], [5, 8])
    assert track.leg_speeds == pytest.approx([15])
    with pytest.raises(InputError, match="latitude"):
        _ = beside("Location.csv", "time,speed,horizontalAccuracy", *rows).track


def test_a_track_without_fixes_is_none(beside):
    assert beside("Location.csv", "").track is None
    assert beside("Location.csv", "time,latitude,longitude").track is None


def test_clocks_that_leave_something_open(beside):
    lines, local = ["time,lat,lon", "2024-03-15T08:01:00Z,52,4"], datetime(2024, 3, 15, 9)
    assert beside("gps.csv", *lines, clock=local, zone="Europe/Oslo").track.time == [60]
    assert beside("gps.csv", lines[0], "2024-03-15 09:01:00,52,4", zone="Europe/Oslo").track.time == [60]
    assert beside("gps.csv", lines[0], "45366.37569444444,52,4", clock=local).track.time == [60]
    with pytest.warns(InputWarning, match="set --reading.time_zone"):
        assert beside("gps.csv", *lines, clock=local).track.time == [-3540]
    with pytest.warns(InputWarning, match="taken to start at the same moment"):
        assert beside("gps.csv", *lines, clock=None).track.time == [0]


@pytest.mark.parametrize(
    ("version", "extras"),
    [
        ("1.0", "<speed>2</speed><hdop>1</hdop>"),
        ("1.1", "<extensions><a:Point><a:speed>2</a:speed><a:accuracy>5</a:accuracy></a:Point></extensions>"),
    ],
)
def test_gpx(beside, version, extras):
    pytest.importorskip("gpxpy")
    track = beside("day.gpx", GPX.format(version, POINT.format(52.1, 0, "") + POINT.format(52.2, 1, extras))).track
    np.testing.assert_allclose(track, [[0, 60], [52.1, 52.2], [4.3, 4.3], [np.nan, 2], [np.nan, 5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "aa">]><gpx>&a;</gpx>', "DOCTYPE"),
        ("<gpx>" * 40 + "</gpx>" * 40, "nested more than 32"),
        (GPX.format("1.1", '<trkpt lat="1" lon="2"/>'), "no track points with times"),
        (GPX.format("1.1", POINT.format("north", 0, "")), "not valid GPX"),
        (GPX.format("1.1", POINT.format(52, 0, ""))[:-20], "not valid XML"),
    ],
)
def test_faulty_gpx_is_refused(beside, text, message):
    pytest.importorskip("gpxpy")
    with pytest.raises(InputError, match=message):
        _ = beside("day.gpx", text).track


def test_gpx_names_its_extra(beside, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpxpy", None)
    with pytest.raises(InputError, match="`gps` extra"):
        _ = beside("day.gpx", "<gpx/>").track


@pytest.mark.parametrize(
    "lines",
    [
        ["time,steps", "0,100", "60,0", "120,20"],
        ["time,Steps", "120,20", "0,100", "60,0", "60,0"],
        ["time,steps", "0,5000", "60,5100", "120,5100", "180,5120"],
        ["time;steps", "0;5.000", "60;5.100", "120;5.100", "180;5.120"],
        ["time,total steps", "0,0", "60,100", "120,100", "180,120"],
        ["time,step_count", "0,5000", "60,5100", "120,5098", "180,20"],
        [
            "startDate,endDate,value",
            *(f"2024-03-15 08:0{at}:00Z,2024-03-15 08:0{at}:50Z,{n}" for at, n in ((0, 100), (2, 20))),
        ],
        ["time,source", *(f"{second},hip" for second in [*np.arange(1, 101) / 2, *(121 + np.arange(20) / 2)])],
        ["time", *(f"{second}" for second in [*np.arange(1, 101) / 2, *(121 + np.arange(20) / 2)])],
    ],
    ids=["counts", "untidy", "total", "grouped", "named total", "revised and reset", "intervals", "events", "times"],
)
def test_step_tables_read_alike(beside, lines):
    assert by_minute(beside("day_steps.csv", *lines).steps, 4) == [100, 0, 20, 0]


def test_counts_that_could_be_a_total_are_warned_of_until_named(beside):
    rows = ["0,0", "60,100", "120,100"]
    with pytest.warns(InputWarning, match="Name it 'total steps' if it is a running total"):
        assert by_minute(beside("steps.csv", "time,steps", *rows).steps, 3) == [0, 100, 100]
    assert by_minute(beside("steps.csv", "time,new steps", *rows).steps, 3) == [0, 100, 100]


def test_impossible_steps_are_refused(beside):
    with pytest.raises(InputError, match="line 3, column 'steps': '-4' is no number of steps"):
        _ = beside("steps.csv", "time,steps", "0,1", "60,-4").steps
    with pytest.raises(InputError, match="too many steps for its interval"):
        _ = beside("steps.csv", "time,steps", *(f"{at},{900 * (at % 2)}" for at in range(9))).steps


def test_side_files_follow_the_recordings_own_times_and_a_bad_one_stops_only_who_asks(tmp_path):
    samples = "".join(f"{500 + at / 25},0,0,1\n" for at in range(50))
    for day in ("day1", "day2"):
        (tmp_path / f"{day}.csv").write_text(f"time,acc_x,acc_y,acc_z\n{samples}")
    (tmp_path / "day1.gps.csv").write_text("time,lat,lon\n501,52,4\n")
    (tmp_path / "day2.gps.csv").write_text("time,lat,lon\n501,520,4\n")
    first, second = load(tmp_path).recordings
    assert (first.companions.track.time, first.companions.steps) == ([1], None)
    with pytest.raises(InputError, match=r"day2\.gps\.csv, line 2"):
        _ = second.companions.track
