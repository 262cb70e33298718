import json
import random

import numpy as np
import polars as pl
import pytest
from phone_messages import NINE, fix, message

import har_al
from har_al.datasets.arrays import GRAVITY
from har_al.serve import readings, recordings

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")


def only(folder, pattern):
    (file,) = folder.glob(pattern)
    return pl.read_csv(file)


def test_any_order_repeats_gaps_and_restarts_give_each_sample_once(server):
    seconds = [*range(6), *range(9, 14)]
    bodies = [message(second) for second in seconds * 2] + [message(second, "s2") for second in range(20, 25)]
    rebatched = json.loads(message(2))
    rebatched["payload"] = rebatched["payload"][10:] + json.loads(message(3))["payload"][:10]
    random.Random(0).shuffle(bodies)
    server.push(*bodies, json.dumps(rebatched))
    first, second = har_al.load(server.write()).recordings
    assert (first.name, second.name) == ("ann/2024-03-05_09-00-00", "ann/2024-03-05_09-00-20")
    assert [(segment.start, len(segment.samples)) for segment in first.segments] == [(0, 150), (9, 125)]
    numbers = [number for second in seconds for number in range(25 * second, 25 * second + 25)]
    samples = GRAVITY * np.concatenate([segment.samples for segment in first.segments])
    assert samples == pytest.approx(np.array([(number / 1024, 0.25, 9.25) for number in numbers]), abs=1e-4)
    server.work()
    assert server.row()["hours"] * 3600 == pytest.approx(16)


def test_a_count_that_restarts_within_a_session_is_no_repeat(server):
    server.push(message(0), message(1).replace('"messageId": 1', '"messageId": 0'))
    assert len(only(server.write(), "ann/*/Accelerometer.csv")) == 50


def test_a_late_first_message_renames_its_recording_and_leaves_no_copy(server):
    server.push(message(1), message(2))
    server.write()
    server.push(message(0))
    assert [folder.name for folder in (server.write() / "ann").iterdir()] == ["2024-03-05_09-00-00"]


@pytest.mark.parametrize(
    ("gravity", "fields", "signs", "flipped"),
    [
        ((0, 4, 9), {}, "auto", False),
        ((0, -4, -9), {}, "auto", True),
        ((0, -4, -9), {"accuracy": 3}, "auto", False),
        ((9.75, 0, 0), {}, "auto", False),
        ((9.75, 0, 0), {}, "ios", True),
        ((0, -4, -9), {}, "android", False),
    ],
    ids=["standardised iPhone", "iPhone", "Android face down", "no telling", "told iPhone", "told Android"],
)
def test_all_phones_get_androids_signs(server, gravity, fields, signs, flipped):
    sensors = "accelerometer", "gravity", "gyroscope"
    server.push(*(message(second, sensors=sensors, gravity=gravity, **fields) for second in (2, 1, 0)))
    server.write()
    server.manage("POST", "people/ann/signs", signs=signs).raise_for_status()
    sample = har_al.load(server.write()).recordings[0].segments[0].samples[0]
    total = (-1 if flipped else 1) * np.add(gravity, (0, 0.25, -0.5)) / GRAVITY
    assert sample == pytest.approx([*total, 0, 0.25, -0.5], abs=1e-5)
    assert server.row()["flipped"] == flipped


def test_the_server_and_the_readers_see_what_was_replayed(server, day):
    (original,) = day.recordings
    server.manage("POST", "people/ann/signs", signs="ios")
    server.play(original, batch=120, platform="ios")
    (read,) = har_al.load(server.write()).recordings
    session = readings.sessions(server.db())[1]
    loaded = recordings.load(server.db(), session, [(NINE, NINE + 3600)], original.channels, 25)
    for copy in (read, recordings.with_track_and_steps(server.db(), session, loaded)):
        assert copy.segments[0].samples == pytest.approx(original.segments[0].samples, abs=1e-5)
        assert copy.companions.track.latitude == pytest.approx(original.companions.track.latitude)
        assert np.ptp(copy.companions.steps.total) == pytest.approx(np.ptp(original.companions.steps.total), abs=1)


def test_total_acceleration_is_preferred_where_android_sends_it(server):
    server.push(*(message(second, sensors=["totalacceleration", "accelerometer"]) for second in range(3)))
    loaded = recordings.load(server.db(), readings.sessions(server.db())[1], [(0, 2 * NINE)], ["acc_z"], 25)
    assert loaded.segments[0].samples == pytest.approx(-0.5 / GRAVITY)


def test_every_sensor_of_an_android_phone_is_read_back_though_a_fix_is_years_out(server):
    sensors = "totalacceleration", "accelerometer", "gravity", "gyroscope", "magnetometer"
    for second in range(12):
        more = [fix(second), ("barometer", {"pressure": 1000.5}), ("pedometer", {"steps": 2 * second})]
        body = json.loads(message(second, sensors=sensors, more=more, accuracy=3))
        body["payload"].append({"name": "location", "time": 10**18, "values": fix(0)[1]})
        server.push(json.dumps(body).replace("-0.5", "9.75"))
    assert readings.changed_spans(server.db(), 0, 1000, 10) == {1: [(NINE, NINE + 20)]}
    (recording,) = har_al.load(server.write()).recordings
    first = dict(zip(recording.channels, recording.segments[0].samples[0], strict=True))
    assert [first[name] for name in ("acc_z", "gyro_y", "mag_y", "pressure")] == pytest.approx(
        [9.75 / GRAVITY, 0.25, 0.25, 1000.5]
    )
    assert recording.companions.track.speed[-1] == 5


def test_unlike_sessions_are_set_aside_so_that_the_folder_stays_readable(server, caplog):
    with_gyroscope = "accelerometer", "gravity", "gyroscope"
    server.push(*(message(second, sensors=with_gyroscope) for second in range(4)))
    server.push(*(message(second) for second in range(4)), to="bob")
    server.push(*(message(second, "s2", sensors=["accelerometer"]) for second in range(9, 13)), to="bob")
    server.push(message(20, "s3", sensors=(), more=[fix(0)]), to="bob")
    dataset = har_al.load(server.write())
    assert (dataset.people, len(dataset.recordings), len(dataset.channels)) == (("ann", "bob"), 2, 3)
    aside = sorted(f"{file.parts[-3]}/{file.name}" for file in server.out.glob("set-aside/*/*/*.csv"))
    assert aside == ["ann/Gyroscope.csv", "bob/Accelerometer.csv", "bob/Location.csv"]
    assert "set-aside" in caplog.text


def test_the_wearer_is_told_which_sensor_to_turn_on_and_nothing_is_lost_meanwhile(server):
    server.push(message(0, sensors=["accelerometer"]))
    server.work()
    assert "Turn on Gravity" in server.state()["notice"] == server.row()["notice"]
    assert len(only(server.write(), "ann/*/Accelerometer.csv")) == 25
    server.push(message(5, "s2"))
    server.work()
    assert server.state()["notice"] is None


@pytest.mark.parametrize("payload", [[], [{"name": "test"}], [{"name": "microphone", "values": {"dBFS": -50}}]])
def test_the_apps_test_and_unknown_sensors_are_accepted_and_not_kept(server, payload):
    server.push(json.dumps({"payload": payload}))
    state = server.state()
    assert (state["status"], state["sending"], "sends no motion" in state["notice"]) == ("unusable", False, True)
    assert not readings.sessions(server.db())


def test_a_bad_message_gets_its_cause_in_a_reply_that_the_app_shows(server):
    good = message(0, more=[fix(0), ("annotation", {"text": "walking"})])
    faults = {
        good[:-9]: "not valid JSON",
        "[" * 100_000: "not valid JSON",
        b"\xff\xfe\x00": "not valid JSON",
        "[]": "'payload'",
        '{"payload": [7]}': "Reading 0",
        good.replace('"sessionId": "s"', '"sessionId": null'): "sessionId",
        good.replace('"messageId": 0', '"messageId": "x"'): "messageId",
        good.replace(f"{NINE}000000000", f"{NINE}000"): "nanoseconds",
        good.replace(f"{NINE}000000000", f"{NINE + 4 * 10**7}000000000"): "clock has jumped",
        **{good.replace("0.25", bad, 1): "numbers for x, y, z" for bad in ("null", "NaN", '"0.25"', "true", "[1]")},
        good.replace("0.25", "1e300", 1): "larger than any sensor",
        good.replace("51.5", "151.5"): "latitude",
        good.replace('"walking"', "7"): "annotation's text",
    }
    for body, cause in faults.items():
        reply = server.http.post(server.addresses["ann"], content=body)
        assert (reply.status_code, cause in reply.text) == (499, True), reply.text
    assert not readings.last_chunk(server.db())
    refused = server.row()["refused"]
    assert ("annotation's text" in refused["cause"], refused["times"]) == (True, len(faults))


@pytest.mark.parametrize("speeds_only", [False, True])
def test_other_commands_read_the_folder_without_flags(start, day, cli, no_report, speeds_only):
    server = start(speeds_only=speeds_only)
    server.play(day.recordings[0], batch=120)
    riding = [message(second, "b", more=[fix(second)], sensors=("accelerometer", "gravity")) for second in range(70)]
    server.push(*riding, message(3, "b", more=[("annotation", {"text": "Cycling"})]), to="bob")
    folder = server.write()
    assert "GPS fixes    70" in cli.succeeds("inspect", folder).out
    cli.succeeds("weak-label", folder, "--out", "weak.csv")
    weak = pl.read_csv("weak.csv")
    assert weak.filter(recording="bob/2024-03-05_09-00-00")["label"].to_list() == ["transportation"]
    labelled = har_al.load(folder, labels=server.out / "answers")
    assert labelled.labels.table.rows() == [("bob/2024-03-05_09-00-00", 8, 28, "cycling")]
    if speeds_only:
        cli.succeeds(
            "train", "--data", folder, "--labels", "weak.csv", "--out", "model", "--representation", "Features"
        )
        cli.succeeds("predict", "model", folder, "--out", "predicted.csv")
        assert pl.read_csv("predicted.csv")["recording"].n_unique() == 2
        cli.succeeds("summary", "model", folder, "--out", "summary")
        assert pl.read_csv("summary/days.csv")["person"].to_list() == ["ann", "bob"]
