import warnings
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl
import pytest
import scipy.signal

import har_al
from har_al.datasets import simulate
from har_al.errors import InputWarning
from har_al.readers import Reading


@pytest.fixture(scope="module")
def model(study, quick_recipe, tmp_path_factory):
    loop = har_al.ActiveLoop(study.windows(), study.classes, tmp_path_factory.mktemp("model"), quick_recipe)
    loop.import_labels(study.labels)
    loop.save()
    return loop.out / "model.ckpt"


def stranger():
    everyone = simulate(people=4, minutes=2, rate=25)
    return everyone.subset(everyone.recordings[3:])


@pytest.fixture
def recording(write_tables, tmp_path):
    return write_tables(stranger(), tmp_path / "new", labelled=False) / "p4.csv"


def test_a_stranger_is_labelled(cli, model, write_tables, tmp_path):
    write_tables(stranger(), tmp_path / "new" / "day1", labelled=False)
    assert cli.succeeds("predict", model, "new --out p.csv").out == "92 windows labelled: p.csv\n"
    rows, data = pl.read_csv("p.csv"), stranger()
    assert rows.columns == ["recording", "start", "end", "label", "confidence"]
    assert rows.row(1)[:3] == ("day1/p4", 1.28, 3.84)
    majority, pure = data.labels.on(data.windows(), data.classes)
    assert (rows["label"] == pl.Series(data.classes).gather(majority)).filter(pure).mean() > 0.8


@pytest.mark.parametrize("rate", [30, 100])
def test_the_same_movement_at_another_rate_gets_the_same_labels(model, recording, rate):
    model = replace(har_al.Model.load(model), context=None)  # Which would tip a doubtful bout as a whole.
    expected, table = har_al.predict(model, recording), pl.read_csv(recording).drop("time")
    samples = scipy.signal.resample(table.to_numpy(), len(table) * rate // 25)
    pl.DataFrame(samples, table.columns).with_columns(time=pl.int_range(pl.len()) / rate).write_csv(recording)
    rows = har_al.predict(model, recording)
    assert rows["start"].to_list() == expected["start"].to_list()
    assert (rows["label"] == expected["label"]).mean() > 0.9


def test_columns_may_come_in_any_order_with_others_among_them(model, recording):
    expected, table = har_al.predict(model, recording), pl.read_csv(recording)
    table.select(reversed(table.columns)).with_columns(pressure=1013.0).write_csv(recording)
    assert har_al.predict(model, recording).rows() == expected.rows()


def test_a_device_worn_upside_down_is_warned_of_until_it_is_turned(model, recording):
    pl.read_csv(recording).with_columns(-pl.col("^.*_[xz].*$")).write_csv(recording)
    with pytest.warns(InputWarning, match=r"'p4' \(acc has -z up, not z\)"):
        har_al.predict(model, recording)
    with warnings.catch_warnings(action="error", category=InputWarning):
        har_al.predict(model, recording, reading=Reading(axes={"p4": "-x,y,-z"}))


def test_a_table_is_not_written_under_a_workbooks_name(cli, model, recording):
    assert "End m.xlsx in .csv" in cli.refuses("predict", model, recording, "--out p.csv --minutes m.xlsx")


def test_a_missing_channel_is_named(cli, model, recording, tmp_path):
    pl.read_csv(recording).drop("gyro_z (rad/s)").write_csv(recording)
    assert "p4.csv lacks gyro_z" in cli.refuses("predict", model, recording, "--out p.csv")
    assert not (tmp_path / "p.csv").exists()


def test_a_file_with_a_clock_gets_a_time_column(cli, model, recording):
    began = datetime(2024, 3, 9, 23, 59, 59)
    times = pl.Series([began + timedelta(milliseconds=40 * sample) for sample in range(3000)])
    pl.read_csv(recording).with_columns(time=times).write_csv(recording)
    for _ in range(2):
        cli.succeeds("predict", model, recording, "--out p.csv")
    rows = pl.read_csv("p.csv", try_parse_dates=True)
    assert (rows.columns[-1], rows["time"][1]) == ("time", datetime(2024, 3, 10, 0, 0, 0, 280_000))


def test_bouts_tile_the_recording_and_smoothing_makes_them_fewer(cli, model, recording):
    windows = har_al.predict(model, recording)
    cli.succeeds("predict", model, recording, "--out p.csv --bouts")
    bouts = pl.read_csv("p.csv")
    assert bouts["label"].to_list() == windows["label"].rle().struct["value"].to_list()
    assert [*bouts["start"], windows["end"][-1]] == [0, *bouts["end"]]
    cli.succeeds("predict", model, recording, "--out p.csv --bouts --smooth 1000")
    assert pl.read_csv("p.csv").select("start", "end").rows() == [(0, windows["end"][-1])]


def test_only_earlier_predictions_are_replaced(cli, model, recording):
    for precious in (recording, model, model.with_name("labels.csv")):
        before = precious.read_bytes()
        assert "something other than predictions" in cli.refuses("predict", model, recording, "--out", precious)
        assert precious.read_bytes() == before
