import re
import shutil
import socket
import ssl
import struct
import subprocess
import tempfile
from urllib.parse import urlsplit

import pytest
from phone_messages import NINE, fix, message

from har_al.serve import api, readings
from har_al.serve.settings import ServeSettings


def routes(router, token):
    for route in router.routes:
        path = route.path.format(token=token, name="bob", format="onnx")
        yield from ((method, path) for method in route.methods)


def everything_in(folder):
    return b"".join(file.read_bytes() for file in folder.rglob("*") if file.is_file())


def test_it_listens_on_loopback_and_elsewhere_wants_tls_or_a_proxy(cli, tmp_path):
    assert ServeSettings(out=tmp_path).host == "127.0.0.1"
    words = "serve", "--people", "ann", "--out", "out"
    assert "--tls-cert" in cli.refuses(*words, "--host", "0.0.0.0")
    assert "https://" in cli.refuses(*words, "--host", "0.0.0.0", "--proxy", "http://study.example.org")
    assert "PEM" in cli.refuses(*words, "--tls-cert", "missing.pem")
    assert not (tmp_path / "out").exists()


def test_it_serves_https_with_a_certificate(start, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    words = [*making.split(), "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run(words, check=True, capture_output=True)
    server = start(tls_cert=str(cert), tls_key=str(key), client={"verify": ssl.create_default_context(cafile=cert)})
    assert server.addresses["ann"].startswith("https://127.0.0.1:")
    server.push(message(0))


def test_behind_a_proxy_the_addresses_are_the_proxys(start):
    server = start(proxy="https://study.example.org/north/")
    assert server.addresses["ann"].startswith("https://study.example.org/north/push/")
    assert server.organiser.startswith("https://study.example.org/north/organiser/")


def test_a_token_reaches_nothing_of_anothers_nor_the_organisers(server):
    origin, _, ann = server.addresses["ann"].partition("/push/")
    organiser = server.organiser.rpartition("/")[2]
    refused = [*routes(api.organisers, ann), *routes(api.wearers, organiser), *routes(api.wearers, ann[:-1])]
    assert len(refused) > 20
    for method, path in refused:
        assert server.http.request(method, origin + path, content=message(0)).status_code == 404, path
    server.push(*map(message, range(25)), to="bob")
    server.work()
    question = server.state("bob")["question"]
    assert server.answer(question, "walking", "ann").status_code == 400
    own = server.http.get(f"{server.addresses['ann']}/state").text
    assert "bob" not in own
    assert (server.state()["contact"], server.state("bob")["question"]) == (None, question)
    assert server.http.get(f"{origin}/static/..%2Fapi.py").status_code == 404
    assert server.http.get(server.addresses["ann"]).headers["Cache-Control"] == "no-store"
    assert server.out.stat().st_mode & 0o077 == 0


def test_tokens_outlast_a_restart_and_so_does_a_withdrawal(start):
    server = start()
    added = server.manage("POST", "people", name="Zoë 2").json()["address"]
    withdrawn, organiser = server.addresses["bob"], server.organiser
    server.manage("DELETE", "people/bob/token").raise_for_status()
    assert server.http.post(withdrawn, content=message(0)).status_code == 404
    before = server.addresses["ann"]
    server = start()
    now = server.addresses["ann"], server.addresses["Zoë 2"], server.organiser
    assert [urlsplit(one).path for one in now] == [urlsplit(one).path for one in (before, added, organiser)]
    assert server.addresses["bob"] is None
    renewed = server.manage("POST", "people/ann/token").json()["address"]
    assert [server.http.get(address).status_code for address in (now[0], renewed)] == [404, 200]


@pytest.mark.parametrize("name", ["../up", "a/b", ".hidden", "", "<b>", "x" * 41, "ANN", "\u0301a", "a\u202eb"])
def test_a_name_that_could_not_be_a_folder_of_its_own_is_refused(server, name):
    assert server.manage("POST", "people", name=name).status_code == 400
    assert sorted(folder.name for folder in (server.out / "people").glob("[!.]*")) == ["ann", "bob"]


def test_names_in_any_script_are_taken_once_however_their_accents_are_coded(server):
    for name in ("प्रिया शर्मा", "น้ำ", "தமிழ்", "علی\u200cمردی", "O'Neil", "Zoe\u0308"):
        server.manage("POST", "people", name=name).raise_for_status()
        assert server.manage("GET", f"people/{name}/qr.svg").status_code == 200
    assert "enrolled already" in server.manage("POST", "people", name="Zo\u00eb").text


def test_a_large_request_is_refused_before_it_is_read(start):
    server = start(max_message_kb=64)
    address = urlsplit(server.addresses["ann"])
    for path, status in ((address.path, b" 499 "), (f"{address.path}/answer", b" 413 ")):
        with socket.create_connection((address.hostname, address.port)) as connection:
            connection.sendall(f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: 70000\r\n\r\n".encode())
            assert status in connection.recv(100)
    unstated = server.http.post(server.addresses["ann"], content=iter([b" " * 40_000] * 2))
    assert (unstated.status_code, "64 kB" in unstated.text) == (499, True)
    server.push(iter([message(0).encode()]))


def test_too_many_requests_are_refused_for_that_person_alone(start):
    server = start(max_requests=0.001)
    server.push(message(0))
    refused = server.http.post(server.addresses["ann"], content=message(1))
    assert (refused.status_code, "0.001 a second" in refused.text) == (499, True)
    assert 900 < int(refused.headers["Retry-After"]) <= 1000
    assert (server.state()["status"], server.http.get(f"{server.addresses['ann']}/state").status_code) == (
        "refused",
        429,
    )
    server.push(message(0), to="bob")


def test_a_full_disk_is_never_answered_with_200(server):
    db = server.db()
    db.rows(f"PRAGMA max_page_count = {db.value('PRAGMA page_count') + 3}")
    replies = [server.http.post(server.addresses["ann"], content=message(second)) for second in range(30)]
    stored = [second for second, reply in enumerate(replies) if reply.status_code == 200]
    assert (replies[0].status_code, replies[-1].status_code, "disk is full" in replies[-1].text) == (200, 507, True)
    samples = readings.samples(db, readings.sessions(db)[1], "accelerometer", [(0, 2 * NINE)])
    assert (samples["time"][::25] // 10**9 - NINE).tolist() == stored
    assert "disk is full" in server.row()["refused"]["cause"]
    db.rows("PRAGMA max_page_count = 100000")
    server.push(message(29))


@pytest.mark.parametrize("by", ["wearer", "flag"])
def test_positions_can_be_erased_leaving_the_speeds(start, by):
    server = start()
    server.push(*(message(second, more=[fix(second)]) for second in range(3)))
    server.write()
    traces = struct.pack("<d", -0.127625), b"-0.127625"
    assert all(trace in everything_in(server.out) for trace in traces)
    if by == "wearer":
        server.http.post(f"{server.addresses['ann']}/speeds-only").raise_for_status()
    else:
        server = start(speeds_only=True)
    (file,) = server.out.glob("recordings/ann/*/Location.csv")
    before = file.read_text().splitlines()
    assert [line.split(",")[2] for line in before] == ["speed (m/s)", *["5.0"] * 3]
    server.push(message(3, more=[fix(3)]))
    assert not any(trace in everything_in(server.out) for trace in traces)
    server = start()
    server.push(message(4, more=[fix(4)]))
    (file,) = server.write().glob("ann/*/Location.csv")
    assert [line.split(",")[2] for line in file.read_text().splitlines()] == ["speed (m/s)", *["5.0"] * 5]
    assert file.read_text().splitlines()[:4] == before
    assert not any(trace in everything_in(server.out) for trace in traces)


def test_a_deleted_person_leaves_nothing(start, bout, tmp_path, monkeypatch):
    monkeypatch.setenv("HAR_AL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    server = start()
    server.push(message(0, more=[("annotation", {"text": "walking"})]), *map(message, range(1, 30)))
    server.play(bout("walking", 70), NINE + 100)
    server.push(message(0), to="bob")
    server.work()
    server.write()
    assert all(map(list, map(server.out.glob, ["people/ann/model.ckpt", "recordings/ann/*", "answers/ann.csv"])))
    server.manage("DELETE", "people/ann").raise_for_status()
    assert server.http.post(server.addresses["ann"], content=message(0)).status_code == 404
    server.work()
    server.write()
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert {name for name in left if not re.search("/(bob|.removed)/", name)} - {"out/.lock"} == {
        "out/people/.serving",
        "out/config.yaml",
        "out/people/.organiser-token",
    }
    assert not re.search(rb"\bann\b", everything_in(tmp_path))
    assert (server.row(), server.row("bob")["sending"]) == (None, True)
    server = start(people=("Ann", "bob"))
    assert list(server.addresses) == ["bob"]
    server.manage("POST", "people", name="ann").raise_for_status()
    assert start().row()["hours"] == 0


def test_a_persons_folder_moves_to_another_server_with_their_token(start, tmp_path):
    server = start()
    server.push(message(0))
    path = urlsplit(server.addresses["ann"]).path
    start(out=tmp_path / "second", people=("cy",))
    shutil.move(tmp_path / "out/people/ann", tmp_path / "second/people")
    second = start(out=tmp_path / "second", people=())
    assert urlsplit(second.addresses["ann"]).path == path
    assert second.row()["contact"]
