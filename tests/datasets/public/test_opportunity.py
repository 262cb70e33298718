import re

import numpy as np
import pytest

from har_al.datasets import load, split
from har_al.datasets.public import opportunity
from har_al.errors import InputError, InputWarning


@pytest.fixture
def rows():
    """Ten seconds in which each sensor's column holds its own number, and the wearer stands, pauses and sits."""
    rows = np.tile(np.arange(1.0, 251), (300, 1))
    rows[:, 0], rows[:, 243] = np.round(np.arange(300) * 100 / 3), np.repeat([1, 0, 4], [120, 30, 150])
    return rows


def write(path, rows):
    path.write_text("".join(" ".join(f"{value:.0f}" for value in row) + "\n" for row in rows).replace("nan", "NaN"))
    return path


def test_columns_units_and_labels(tmp_path, rows):
    dataset = load(write(tmp_path / "S2-ADL3.dat", rows))
    values = dict(zip(dataset.channels, dataset.recordings[0].segments[0].samples[0], strict=True))
    assert (dataset.people, dataset.rate, len(values)) == (("S2",), 30, 133)
    expected = {"hip_acc_x": 0.005, "imu_back_gyro_z": 0.043, "shoe_left_acc_x": 0.109, "shoe_right_compass": 134}
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    assert dataset.labels.table.rows() == [("S2-ADL3", 0, 4, "stand"), ("S2-ADL3", 5, 10, "sit")]


def test_within_person_is_the_challenge_s_protocol(tmp_path, rows):
    for person in "12":
        for session in ("ADL1", "ADL2", "ADL3", "ADL4", "ADL5", "Drill"):
            write(tmp_path / f"S{person}-{session}.dat", rows[:90])
    _, fold = split(load(tmp_path, channels=["hip"]), "within-person")
    assert [one.name for one in fold.train.recordings] == ["S2-Drill", "S2-ADL1", "S2-ADL2", "S2-ADL3"]
    assert [one.name for one in fold.test.recordings] == ["S2-ADL4", "S2-ADL5"]


def test_a_failed_sensor_is_dropped_and_holes_are_filled(tmp_path, rows):
    rows[:, 5] = np.arange(300) ** 2
    rows[200:, 4] = rows[150:160, 5] = rows[:, 200] = np.nan
    with pytest.warns(InputWarning, match=r": hip_acc_x\.$"):
        (recording,) = load(write(tmp_path / "S1-Drill.dat", rows), channels=["hip"]).recordings
    np.testing.assert_allclose(recording.segments[0].samples[:, 0], np.arange(300) ** 2 / 1000, rtol=1e-5)


def test_a_jump_in_time_is_a_gap(tmp_path, rows):
    dataset = load(write(tmp_path / "S1-Drill.dat", np.delete(rows, slice(180, 210), axis=0)))
    assert [(part.start, len(part.samples)) for part in dataset.recordings[0].segments] == [(0, 180), (7, 90)]
    assert dataset.labels.table.select("start", "end").rows() == [(0, 4), (5, 6), (7, 10)]


@pytest.mark.parametrize(("column", "value"), [(0, 0), (0, np.nan), (243, 3), (243, np.nan)])
def test_a_damaged_row_is_named(tmp_path, rows, column, value):
    rows[6, column] = value
    with pytest.raises(InputError, match=r"S1-Drill\.dat, row 7"):
        load(write(tmp_path / "S1-Drill.dat", rows))


def test_a_file_that_breaks_off_is_named(tmp_path, rows):
    path = write(tmp_path / "S1-Drill.dat", rows)
    path.write_text(path.read_text()[:-500])
    with pytest.raises(InputError, match=r"S1-Drill\.dat, (row|line) 300"):
        load(path)


def test_the_channels_follow_the_owners_list_of_columns(real_data):
    listed = (real_data / "opportunity" / "column_names.txt").read_text()
    columns = re.findall(r"Column: \d+ \S+ (\S+) (\S+); value = (.*), unit = (.*)", listed)[:133]
    for name, (place, measure, formula, unit) in zip(opportunity.CHANNELS, columns, strict=True):
        own = {"L-SHOE": "shoe_left", "R-SHOE": "shoe_right"}.get(place, place.lower())
        assert name.removeprefix("imu_").startswith(re.sub("_$", "_low", own).replace("^", "_up") + "_")
        assert name[-1] == measure[-1].lower()
        assert ("acc_" in name) == (unit.strip() == "milli g")
        assert bool(re.search("euler|compass", name)) == ("1000" not in formula and "milli" not in unit)
