"""Random recordings, written in each device's layout, must read back as they were written."""

import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import writers
from writers import LAYOUTS, G, Motion

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.readers.devices.recognition import file_formats, table_formats
from har_al.readers.recordings import read_raw
from har_al.reports.inspection import inspect

pytestmark = pytest.mark.filterwarnings("error")
EXPECTED_WARNINGS = {"OMGUI saved by Excel": "only minutes and seconds", "shortened names": "taken to be acceleration"}


@pytest.fixture
def save(tmp_path):
    def save(content, name="r.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_recording_reads_back(save, name, seed):
    layout = LAYOUTS[name]
    motion = Motion.random([seed, len(name)], layout.rate)
    path = save(layout.write(motion), layout.file)
    with warnings.catch_warnings(record=True, action="always") as said:
        assert read_raw(path).format == layout.format
        (recording,) = load(path.parent).recordings
    assert EXPECTED_WARNINGS[name] in str(said[0].message) if name in EXPECTED_WARNINGS else not said
    (segment,) = recording.segments
    truth = np.hstack([motion.acc, motion.gyro]) if layout.has_gyro else motion.acc
    assert recording.channels == ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")[: truth.shape[1]]
    assert recording.rate == layout.rate
    np.testing.assert_allclose(segment.samples, truth, atol=layout.step / 2 + 1e-4)
    if layout.has_clock:
        assert abs(recording.clock.replace(tzinfo=None) - motion.start) < timedelta(milliseconds=1)
    else:
        assert recording.clock is None


@pytest.mark.parametrize("name", ["Physics Toolbox multi", "Shimmer", "Xsens DOT", "wrist in g", "WISDM header"])
@pytest.mark.parametrize("respell", [str.upper, lambda name: name.replace("_", " ").title()], ids=["capitals", "words"])
def test_a_format_is_known_with_its_columns_respelled_quoted_and_reversed(save, name, respell):
    layout = LAYOUTS[name]
    motion = Motion.random(0, layout.rate)
    lines = layout.write(motion).decode().splitlines()
    separator = next(mark for mark in "\t;," if lines[-1].count(mark) > 3)
    at = next(at for at, line in enumerate(lines) if line.count(separator) > 3)
    rows = [[cell.strip() for cell in line.split(separator) if cell.strip()][::-1] for line in lines[at:]]
    rows[0] = list(map(respell, rows[0]))
    content = "".join('"' + '"\t"'.join(row) + '"\n' for row in rows)
    (recording,) = load(save(content.encode(), layout.file)).recordings
    assert recording.channels[:3] == ("acc_x", "acc_y", "acc_z")
    np.testing.assert_allclose(recording.segments[0].samples[:, :3], motion.acc, atol=2e-4)


def test_every_format_has_a_writer_and_a_row_in_the_manual():
    names = {one.name for one in (*table_formats(), *file_formats())}
    assert names <= {layout.format for layout in LAYOUTS.values()}
    page = (Path(__file__).parents[3] / "docs/reference/formats.md").read_text(encoding="utf-8")
    assert not [name for name in names if name.split()[0] not in page]


def test_a_compressed_activpal_export_gets_its_repeated_samples_back(save):
    motion = Motion.random(0, 20, seconds=30)
    motion.acc[100:500] = motion.acc[100]
    (recording,) = load(save(writers.activpal_4(motion, rows=np.r_[:101, 500:600]))).recordings
    np.testing.assert_allclose(recording.segments[0].samples, motion.acc, atol=0.005)


def test_an_empatica_folder_is_one_recording(save):
    motion = Motion.random(0, 32)
    for name, content in {"EDA.csv": b"1709629200.0\n4.0\n0.1\n0.2\n", "tags.csv": b"", "info.txt": b"About"}.items():
        save(content, f"anna/{name}")
    study = save(writers.empatica(motion), "anna/ACC.csv").parents[1]
    for reading in (Reading(), Reading(rate=32, counts_per_g=64)):
        (recording,) = load(study, reading=reading).recordings
        assert recording.name == "anna"
        np.testing.assert_allclose(recording.segments[0].samples, motion.acc, atol=0.008)


def test_a_watchs_two_files_are_one_recording(save):
    motion = Motion.random(0, 50)
    save(writers.sensor_logger(motion, 1), "WatchAccelerometerUncalibrated.csv")
    (recording,) = load(save(writers.wrist_motion(motion, 1), "WristMotion.csv").parent).recordings
    np.testing.assert_allclose(recording.segments[0].samples[:, :3], motion.acc, atol=1e-4)


def test_an_iphone_beside_an_android_is_reported_and_can_be_turned(save):
    motion = Motion.random(0, 50)
    for platform, sign in (("android", 1), ("ios", -1)):
        save(f"version,platform,standardisation\n3,{platform},false\n".encode(), f"{platform}/Metadata.csv")
        study = save(writers.sensor_logger(motion, sign * G), f"{platform}/TotalAcceleration.csv").parents[1]
    with pytest.warns(InputWarning, match="ios.*opposite sign.*android_signs"):
        load(study)
    for recording in load(study, reading=Reading(android_signs=True)).recordings:
        np.testing.assert_allclose(recording.segments[0].samples, motion.acc, atol=1e-4)


def test_wisdms_people_restarts_and_stray_rows(save):
    motion = Motion.random(0, 20)
    runs = [writers.wisdm(motion, person=person) for person in (1, 2, 1)]
    content = runs[0].replace(b";\n", b";", 2).replace(b";", b";\n", 1) + b"2,Walking,0,0,0,0.0;\n" + runs[1] + runs[2]
    with pytest.warns(InputWarning, match="the time is 0"):
        dataset = load(save(content.replace(b";\n", b",;\n", 1)))
    assert [(one.name, one.person) for one in dataset.recordings] == [("r/1/1", "1"), ("r/1/2", "1"), ("r/2/1", "2")]
    for recording in dataset.recordings:
        np.testing.assert_allclose(recording.segments[0].samples, motion.acc, atol=1e-4)
    assert dataset.classes == ("Walking",)


MOTION = Motion.random(0, 30)
OTHER_KINDS = {
    "ActiLife epochs": (
        writers.actilife(MOTION, epoch="00:00:15", header="Axis1,Axis2,Steps"),
        "summary of each epoch",
    ),
    "bare epochs": (b"Date,Time,Axis1,Axis2,Axis3,Steps\n3/5/2024,09:00:00,223,72,267,24\n", "summary of each epoch"),
    "Biobank epochs": (b"time,enmoTrunc,xMean,yMean,zMean\n0,0.1,0,0,1\n30,0.1,0,0,1\n", "summary of each epoch"),
    "JSON": (b'[{"time": 0, "x": 0.1, "y": 0.2, "z": 0.9}]', "is JSON.*Convert its samples to CSV"),
    "XML": (b'<?xml version="1.0"?>\n<HealthData/>', "is XML"),
    "agd": (b"SQLite format 3\0" + bytes(range(99)), r"\.agd"),
    "FIT": (b"\x0e\x10\xd9\x07\x01\x02\x03\x04.FIT" + bytes(range(99)), "Garmin"),
    "uncalibrated": (writers.shimmer(MOTION).replace(b"_CAL", b"_UNCAL"), "export calibrated"),
    "GPS": (b"time,lat,lon,lux\n0,50,8,1\n1,50,8,2\n", "GPS or steps, and none that har-al knows as acceleration"),
}


@pytest.mark.parametrize("name", OTHER_KINDS)
def test_a_sound_file_of_another_kind_is_called_what_it_is(save, name):
    content, message = OTHER_KINDS[name]
    with pytest.raises(InputError, match=message):
        inspect(save(content))


def test_a_folder_of_epochs_says_so(save):
    with pytest.raises(InputError, match=r"holds no recordings.*summary of each epoch"):
        load(save(OTHER_KINDS["ActiLife epochs"][0]).parent)


def test_epochs_among_recordings_are_not_passed_over_in_silence(save):
    save(writers.actilife(MOTION), "anna.csv")
    with pytest.warns(InputWarning, match=r"not read.*ben\.csv.*summary of each epoch"):
        load(save(OTHER_KINDS["ActiLife epochs"][0], "ben.csv").parent)


def test_a_labelled_recording_of_other_sensors_is_no_diary(save):
    path = save(writers.text("time,left,right,label\n", MOTION.times, MOTION.acc[:, :2], ["sit"] * len(MOTION.acc)))
    assert inspect(path, channels=["left", "right"])["rate_hz"] == 30


def test_a_stated_year_first_format_holds_when_the_day_is_set_to_come_first(save):
    path = save(LAYOUTS["ActiLife year first"].write(MOTION))
    assert load(path, reading=Reading(day_first=True)).recordings[0].clock == MOTION.start
