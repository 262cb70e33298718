"""What the pages are told about a phone: its status, its notices, its signs and its day."""

import time
from dataclasses import replace

import pytest
from phone_messages import NINE, fix, message

from har_al.serve import activity, readings, views

UP, DOWN, SIDEWAYS = (0, 4, 9), (0, -4, -9), (9.75, 0, 0)


def test_a_phone_is_sending_only_while_its_motion_is_stored(start, monkeypatch):
    server = start(max_message_kb=16)

    def status():
        row = server.row()
        assert row["sending"] == (row["status"] == "sending")
        return row["status"]

    assert status() == "new"
    server.push(message(0, sensors=(), more=[fix(0)]))
    assert (status(), "Accelerometer and Gravity" in server.state()["notice"]) == ("unusable", True)
    server.push(message(1, "s2"))
    assert (status(), server.state()["notice"]) == ("sending", None)
    server.manage("DELETE", "people/ann/token")
    assert status() == "withdrawn"
    server.addresses["ann"] = server.manage("POST", "people/ann/token").json()["address"]
    assert status() == "renewed"
    server.http.post(server.addresses["ann"], content=b" " * 20_000)
    server.push(message(2, "s2"))
    assert status() == "refused"
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + views.SENDING_FOR + 1)
    assert status() == "stopped"
    server.push(message(3, "s2", sensors=(), more=[fix(3)]))
    assert status() == "unusable"
    server.push(message(4, "s2"))
    assert (status(), server.row()["refused"]["times"]) == ("sending", 1)
    monkeypatch.setattr(time, "time", lambda: now + 90_000)
    assert server.row()["refused"] is None


def test_notices_refusals_and_failures_outlast_a_restart(start, bout):
    server = start()
    server.play(replace(bout("walking", 4), rate=1))
    (server.out / "people/bob/model.ckpt").write_text("damaged")
    server.push(message(0), to="bob")
    server.work()
    for _ in range(3):
        server.http.post(server.addresses["bob"], content="{")
    server = start()
    assert "Set Sensor Logger to 50 Hz" in server.state()["notice"]
    assert (server.row("bob")["refused"]["times"], "damaged" in server.row("bob")["failures"][0]) == (3, True)
    server.push(message(200))
    assert server.state()["notice"] is None


def test_overlapping_sessions_count_once(server, bout):
    server.play(bout("walking", 30))
    server.play(bout("sitting", 30), NINE + 10, platform="ios")
    server.work()
    assert server.row()["hours"] * 3600 == pytest.approx(40)
    assert sum(own for _, own in activity.minutes(server.db(), (NINE, NINE + 60))) == pytest.approx(40 / 60, abs=0.02)


def begin(server, number, gravity):
    """A session of one device, which begins `number` minutes after nine."""
    body = message(60 * number, f"s{number}", gravity=gravity)
    server.push(body.replace(f'"messageId": {60 * number}', '"messageId": 0'))


def flipped(server):
    return [session.flipped for session in readings.sessions(server.db()).values()]


def test_signs_are_guessed_for_each_session_and_a_change_is_pointed_out(server):
    for number, gravity in enumerate([SIDEWAYS, DOWN, SIDEWAYS, DOWN]):
        begin(server, number, gravity)
    assert (flipped(server), server.row()["signs_caution"]) == ([True] * 4, None)
    for number, gravity in enumerate([UP, SIDEWAYS], start=4):
        begin(server, number, gravity)
    assert flipped(server) == [True] * 4 + [False] * 2
    assert "seem to have changed in 1 session." in server.row()["signs_caution"]
    server.manage("POST", "people/ann/signs", signs="ios")
    assert (flipped(server), "unlike those chosen" in server.row()["signs_caution"]) == ([True] * 6, True)
    server.manage("POST", "people/ann/signs", signs="android", session=5)
    server.manage("POST", "people/ann/signs", signs="auto")
    assert (flipped(server), server.row()["signs_caution"]) == ([True] * 4 + [False] * 2, None)
    assert server.manage("POST", "people/ann/signs", signs="ios", session=99).status_code == 400


def test_a_late_first_message_that_changes_the_signs_has_its_session_classified_anew(server):
    server.push(*(message(second, gravity=DOWN) for second in range(2, 6)))
    server.work()
    assert ("could not be told" in server.row()["signs_caution"], flipped(server)) == (True, [False])
    server.push(message(0, gravity=DOWN))
    assert (flipped(server), server.db().person["classified_chunk"]) == ([True], 0)


def test_today_is_the_wearers(start, bout, monkeypatch):
    server = start()
    server.play(bout("walking", 30))
    server.work()
    monkeypatch.setattr(time, "time", lambda: NINE + 7200)
    address = f"{server.addresses['ann']}/time-zone"
    assert server.http.post(address, json={"time_zone": "../UTC"}).status_code == 400
    assert server.state()["minutes"]
    server.http.post(address, json={"time_zone": "Pacific/Honolulu"}).raise_for_status()  # 09:00 UTC is 23:00.
    assert start().state()["minutes"] == []
