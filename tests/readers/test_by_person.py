"""Units, clocks and zones that differ by person, between files or within a table."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from writers import G, Motion

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

MOTION = Motion.random(0, 20, seconds=5)


def table(subject="p1", acc=1.0, gyro=None, **others):
    columns = {f"acc_{axis}": acc * values for axis, values in zip("xyz", MOTION.acc.T, strict=True)}
    if gyro:
        columns |= {f"gyro_{axis}": gyro * values for axis, values in zip("xyz", MOTION.gyro.T, strict=True)}
    return pl.DataFrame({"time": 1.75e9 + MOTION.times, **columns, "subject": subject, **others})


def assert_all_alike(dataset, truth=MOTION.acc):
    for recording in dataset.recordings:
        np.testing.assert_allclose(recording.segments[0].samples, truth, atol=1e-4)


def test_each_person_of_a_table_has_their_own_unit():
    assert_all_alike(load(pl.concat([table("p1"), table("p2", G), table("p3", G), table("p4", 1000)])))
    with pytest.warns(InputWarning, match="rad/s for 'p1', and in deg/s for the others"):
        dataset = load(pl.concat([table("p1", gyro=1), table("p2", gyro=180 / np.pi)]))
    assert_all_alike(dataset, np.hstack([MOTION.acc, MOTION.gyro]))


def test_a_header_that_is_wrong_for_one_person_names_them():
    mixed = pl.concat([table("p1"), table("p2", G)]).rename({"acc_x": "acc_x (g)"})
    with pytest.raises(InputError, match=r"data \('p2'\): at rest.*too much for g"):
        load(mixed)
    for key in ("p2", "data/p2"):
        assert_all_alike(load(mixed, reading=Reading(overrides={key: {"acc_unit": "m/s2"}})))
    with pytest.warns(InputWarning) as said:
        load(mixed.rename({"acc_x (g)": "acc_x (m/s2)"}))
    assert ["'p1'" in str(one.message) and "--reading.overrides" in str(one.message) for one in said] == [True] * 2


@pytest.mark.parametrize("in_one_table", [True, False])
def test_each_person_has_their_own_zone_and_clock(tmp_path, in_one_table):
    if in_one_table:
        pl.concat([table("p1"), table("p2"), table("p3")]).write_csv(tmp_path / "all.csv")
    for person in () if in_one_table else ("p1", "p2", "p3"):
        table().drop("subject").write_csv(tmp_path / f"{person}.csv")
    overrides = {"p2": {"time_zone": "Asia/Tokyo"}, "p3": {"clock_offset": -40}}
    dataset = load(tmp_path, reading=Reading(time_zone="Europe/Oslo", overrides=overrides))
    assert [f"{one.clock:%T}" for one in dataset.recordings] == ["17:06:40", "00:06:40", "17:06:00"]


def test_a_column_may_give_each_persons_zone():
    dataset = load(pl.concat([table("p1", timezone="Europe/Oslo"), table("p2", timezone="Asia/Tokyo")]))
    assert [f"{one.clock:%T}" for one in dataset.recordings] == ["17:06:40", "00:06:40"]


def test_overrides_as_flags(cli, tmp_path):
    table(acc=300).drop("subject").write_csv(tmp_path / "101.csv")
    assert "acc in counts" in cli.succeeds("inspect . --reading.overrides", Path("{101: {counts_per_g: 300}}")).out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"unit": "g"}, "has 'unit', which is not one of rate, acc_unit"),
        ({"acc_unit": "kg"}, "--reading.acc_unit must be one of"),
        ({"rate": "fast"}, "has 'fast' for rate"),
        ({"day_first": "perhaps"}, "has 'perhaps' for day_first"),
        ("g", "must hold settings"),
    ],
)
def test_faulty_overrides(changes, message):
    with pytest.raises(InputError, match=f"--reading.overrides for 'p2'.*{message}"):
        Reading(overrides={"p2": changes})


def test_overrides_for_nobody_are_named(tmp_path):
    table().write_csv(tmp_path / "all.csv")
    with pytest.warns(InputWarning, match="--reading.overrides names no person or recording here: p9"):
        load(tmp_path, reading=Reading(overrides={"p1": {"acc_unit": "g"}, "p9": {"acc_unit": "g"}}))


def test_people_in_a_column_that_is_misspelled_or_unknown():
    names = pl.Series("subject", ["P1"] + ["p1"] * 99)
    with pytest.warns(InputWarning, match="row 0: 'P1' is taken to be the same person as 'p1'"):
        assert_all_alike(load(table().with_columns(names)))
    with pytest.raises(InputError, match="column 'subject': 'pl' is in this row alone"):
        load(table().with_columns(names.replace("P1", "pl")))
    with pytest.warns(InputWarning, match=r"column 'ID' has 2 values.*\{ID: subject\}"):
        load(table(ID=[7] * 50 + [9] * 50).drop("subject"))


def test_a_clock_that_is_put_into_another_season_takes_that_seasons_offset():
    winter = table().with_columns(time=1704103200 + MOTION.times)  # 2024-01-01 10:00 UTC
    (one,) = load(winter, reading=Reading(time_zone="Europe/Oslo", clock_offset=182 * 86400)).recordings
    assert one.clock.isoformat() == "2024-07-01T12:00:00+02:00"
