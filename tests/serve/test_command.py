import os
import random
import re
import shutil
import signal
import socket
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import psutil
import pytest
from phone_messages import NINE, message
from web_fixtures import until

import har_al
from har_al.serve.command import _RestartingWorker
from har_al.serve.settings import open_folder, settings_from_flags
from har_al.study.served import WearerNotes
from har_al.web.worker import WorkerError

STORED = Path(__file__).parents[1] / "stored" / "served"


@pytest.fixture
def launch(fork, tmp_path):
    def launch(*words):
        process, printed = fork("serve", "--out", tmp_path / "out", "--port", 0, *words, logged=tmp_path / "log")
        return process, *re.findall(r"http://\S+", printed)

    return launch


def stop(process):
    os.kill(process.pid, signal.SIGTERM)
    process.join()
    assert process.exitcode == 0


def test_sigkill_at_random_moments_loses_no_acknowledged_sample_and_doubles_none(launch, tmp_path):
    rng, acknowledged = random.Random(0), set()
    waiting = rng.sample([*range(2000)] * 2, 4000)

    def send(address):
        with httpx.Client(trust_env=False) as http:
            while True:
                second = waiting.pop()
                try:
                    assert http.post(address, content=message(second)).status_code == 200
                except httpx.TransportError:
                    return
                acknowledged.add(second)
                waiting.append(second) if rng.random() < 0.2 else None

    for _ in range(4):
        process, _, address = launch("--people", "ann", "--max-requests", 10_000)
        phones = [threading.Thread(target=send, args=(address,)) for _ in range(3)]
        enough = len(acknowledged) + rng.randrange(1, 30)
        for phone in phones:
            phone.start()
        until(lambda enough=enough: len(acknowledged) >= enough)
        os.killpg(process.pid, signal.SIGKILL)
        for one in (process, *phones):
            one.join()
    stop(launch()[0])
    (file,) = (tmp_path / "out/recordings/ann").glob("*/Accelerometer.csv")
    table = pl.read_csv(file)
    numbers = ((table["time"] - NINE * 10**9) // 40_000_000).to_numpy()
    assert (np.diff(numbers) > 0).all()
    assert table["x"].to_numpy() == pytest.approx(numbers / 1024)
    seconds, counts = np.unique(numbers // 25, return_counts=True)
    assert acknowledged <= set(seconds.tolist())
    assert set(counts) == {25}


def test_from_a_cold_start_to_a_live_label_with_no_token_in_the_log(launch, cli, bout, write_tables, tmp_path):
    process, organiser, address = launch("--people", "ann", "--representation", "Features", "--labeller", "null")
    walk = write_tables(har_al.datasets.Dataset("walk", (bout("walking", 130),)), tmp_path / "walk", labelled=False)
    assert "Sent 13 messages" in cli.succeeds("replay", walk, address, "--speed", 0, "--batch", 10).out
    with httpx.Client(trust_env=False) as http:
        until(lambda: (state := http.get(f"{address}/state").json())["updated"] and state["live"]["label"] == "walking")
        assert [http.post(one, content="{").status_code for one in (address, f"{address}x")] == [499, 404]
    workers = [one for one in psutil.Process(process.pid).children() if "spawn_main" in " ".join(one.cmdline())]
    stop(process)
    assert (len(workers), any(worker.is_running() for worker in workers)) == (2, False)
    assert har_al.load(tmp_path / "out/recordings").recordings[0].duration == pytest.approx(130)
    tokens = [one.rpartition("/")[2] for one in (organiser, address)]
    unreachable = cli.refuses("replay", walk, address, "--speed", 0, "--patience", 0)
    logged = (tmp_path / "log").read_text()
    assert ("Can't reach" in unreachable, "Ready" in logged, "Traceback" in logged) == (True, True, False)
    assert not any(token in logged + unreachable for token in tokens)


def test_a_worker_that_died_is_replaced_until_the_server_stops():
    worker = _RestartingWorker("protocol:Message")
    worker._worker.end()
    assert worker.call("__repr__").startswith("Message(")
    worker.close()
    with pytest.raises(WorkerError, match="stopping"):
        worker.call("__repr__")


def test_settings_carry_over_to_the_next_start_except_those_of_the_network(tmp_path):
    out = ["--out", str(tmp_path / "out")]
    network = ["--host", "0.0.0.0", "--proxy", "https://study.example.org"]
    with open_folder(
        settings_from_flags([*out, *network, "--people", "a", "--query.per-day", "3", "--rate", "20"], "")
    ):
        pass
    again = settings_from_flags([*out, "--rate", "30"], "")
    assert (again.stream.per_day, again.rate, again.host, again.proxy) == (3, 30, "127.0.0.1", None)


def test_bad_settings_are_refused_with_their_mend(cli):
    Path("other/recordings").mkdir(parents=True)
    thigh = STORED.parent / "version-1" / "run"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refusals = {
            ("--port", taken.getsockname()[1], "--people", "a"): "another --port",
            (): "--people",
            ("--people", "a", "A"): "must all differ",
            ("--people", "a/b"): "names a folder",
            ("--people", "a", "--out", "other"): "holds recordings",
            ("--people", "a", "--out", thigh): "results of `run`",
            ("--people", "a", "--init-from", thigh, "--window", 9): "Leave out",
            ("--people", "a", "--channels", "gyro"): "acc_x",
            ("--people", "a", "--weak-labeller", "null"): "--classes",
            ("--people", "a", "--query", "CoreSet"): "Stream",
            ("--people", "a", "--time-zone", "London"): "Europe/London",
        }
        for words, mend in refusals.items():
            assert mend in cli.refuses("serve", "--out", "out", "--port", 0, *words)
    assert not Path("out").exists()


def test_a_stored_folder_of_version_3_is_served_with_its_signs_zone_and_deletion(start, tmp_path):
    out = shutil.copytree(STORED / "version-3", tmp_path / "stored")
    server = start(**vars(settings_from_flags(["--out", str(out), "--people", "ann", "gone"], "")))
    sessions = server.manage("GET", "people/ann/signs").json()["sessions"]
    assert [(one["flipped"], one["choice"]) for one in sessions] == [(False, "android"), (True, "auto")]
    assert server.row()["time_zone"] == WearerNotes.read(out / "people/ann").time_zone == "Asia/Kolkata"
    assert (list(server.addresses), server.db().value("SELECT count FROM failures")) == (["ann"], 1)


def test_a_stored_folder_of_version_2_is_served_with_its_orientations(start, tmp_path):
    out = shutil.copytree(STORED / "version-2", tmp_path / "stored")
    server = start(**vars(settings_from_flags(["--out", str(out)], "")))
    assert server.row()["hours"] * 3600 == pytest.approx(35)
    assert server.db().rows("SELECT z FROM orientations")[0][0] == pytest.approx(-0.9104, abs=1e-4)


def test_upgrading_counts_overlaps_once_and_reclassifies_a_phone_whose_signs_changed(start, tmp_path):
    out = shutil.copytree(STORED / "version-1", tmp_path / "stored")
    with closing(sqlite3.connect(out / "people/ann/phone.sqlite")) as db, db:
        db.execute("INSERT INTO sessions SELECT 2, device, 'second', first, last, 0, 0.9 FROM sessions")
        db.execute("INSERT INTO moments SELECT start, 2, seconds, label, score FROM moments")
        db.execute("UPDATE person SET seconds = 2 * seconds")
    person = start(**vars(settings_from_flags(["--out", str(out)], ""))).db().person
    assert (person["seconds"], person["classified_chunk"]) == (pytest.approx(30), 0)


def test_a_stored_folder_of_version_1_is_served_and_a_newer_one_refused(start, tmp_path):
    out = shutil.copytree(STORED / "version-1", tmp_path / "stored")
    settings = settings_from_flags(["--out", str(out)], "")
    server = start(**vars(settings))
    row = server.row()
    assert (row["answers"], row["hours"] * 3600, row["flipped"]) == (2, pytest.approx(30), True)
    assert server.addresses["ann"].endswith("/push/" + "0" * 32)
    (recording,) = har_al.load(server.write()).recordings
    assert recording.segments[0].samples[25] * 9.80665 == pytest.approx([-25 / 1024, 3.75, 9.5], abs=1e-4)
    assert len(recording.companions.track.time) == 30
    assert (out / "answers/ann.csv").read_text().count("walking") == 2
    start()
    with closing(sqlite3.connect(out / "people/ann/phone.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(har_al.InputError, match="Upgrade har-al"):
        start(**vars(settings))
