"""What the server refuses. Every request here goes to the server that the test started."""

import shutil
import socket

import httpx
import pytest

from har_al.annotate.api import ServerState
from har_al.annotate.command import serving

ANSWER = {"id": "1", "recording": "p1", "start": 0, "end": 3, "label": "walking"}


def test_only_the_holder_of_the_address_is_served(serve_page):
    client = serve_page()
    with httpx.Client(base_url=client.origin, trust_env=False) as stranger:
        for path in ("/", "/page/main.js", "/api/state", "/api/files/answers.csv", "/?token=é", "/?token=" + "0" * 48):
            assert stranger.get(path).status_code == 403
        assert stranger.post("/api/answer", json=ANSWER).status_code == 403
        page = stranger.get(client.address)
        assert "default-src 'none'" in page.headers["Content-Security-Policy"]
        assert stranger.get("/api/state").status_code == 200  # By the cookie,
        assert stranger.get("/api/state", headers={"Sec-Fetch-Site": "same-site"}).status_code == 403  # in our page.
    for header in ("Host: example.test", "Host: localhost.example.test", "Origin: null", "Origin: http://127.0.0.1:1"):
        assert client.post("answer", json=ANSWER, headers=[header.split(": ")]).status_code == 403
    tunnelled = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert client.get("state", headers=tunnelled).json()["answers"] == 0


def test_no_file_is_served_but_the_page_the_results_and_the_videos(serve_page, unlabelled, tmp_path):
    data = shutil.copytree(unlabelled, tmp_path / "data")
    for name in ("p1.mp4", "private.mp4"):
        (data / name).write_bytes(bytes(range(200)))
    client = serve_page(data=str(data))
    part = client.get("video?recording=p1", headers={"Range": "bytes=10-12"})
    assert (part.status_code, part.content) == (206, bytes([10, 11, 12]))
    paths = ["page/..%2Fapi.py", "page/%2E%2E", "api/files/ledger.sqlite", "api/files/..%2Fdata%2Fp1.csv", "docs"]
    for path in (*paths, "api/video?recording=private", "api/video?recording=p2", "openapi.json"):
        assert client.get(f"{client.origin}/{path}").status_code == 404


def test_a_bad_request_is_explained_and_stores_nothing(serve_page):
    client = serve_page()
    for path, body, message in [
        ("answer", ANSWER | {"label": "flying"}, "no class 'flying'"),
        ("answer", ANSWER | {"recording": "p9"}, "no recording 'p9'"),
        ("answer", ANSWER | {"start": 500, "end": 600}, "no window from 500 to 600 s"),
        ("answer", ANSWER | {"end": -1}, "end must come after start"),
        ("answer", ANSWER | {"end": "nan"}, "end: "),
        ("answer", ANSWER | {"whom": "Ana"}, "whom: "),
        ("answer", {key: value for key, value in ANSWER.items() if key != "label"}, "label: Field required"),
        ("class", {"id": "1", "name": " Walking "}, "a class already"),
        ("class", {"id": "1", "name": "a\0b"}, "name: "),
        ("class", {"id": "1", "name": " "}, "name: "),
        ("undo", {"id": "1"}, "no answer of yours"),
        ("question", {"mode": "check"}, "no labels to check yet"),
    ]:
        response = client.post(path, json=body)
        assert (response.status_code, message in response.json()["error"]) == (400, True), response.text
    for broken in (b"{", b"\xff", b'{"id": "1", "name": "\\ud800"}'):
        assert client.post("class", content=broken, headers={"Content-Type": "application/json"}).status_code == 400
    assert client.get("signals?recording=p1&start=0&end=1e6").status_code == 400
    assert client.post("answer", json=ANSWER | {"id": "1" * 20_000}).status_code == 413
    assert client.post("answer", content=iter([b"{}"])).status_code == 411
    assert client.look("state")["revision"] == 0


@pytest.mark.parametrize("taken", [False, True], ids=["free", "taken"])
def test_it_listens_at_once_on_a_port_that_is_free(connect, taken):
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        serving(ServerState(), other.getsockname()[1] if taken else 0) as address,
        connect(address) as client,
    ):
        assert client.look("state")["preparing"]
        assert client.post("question").status_code == 503
