"""Public data sets by name, from a server on loopback that these tests start."""

import hashlib
import io
import logging
import socket
import stat
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from har_al.datasets import load
from har_al.datasets.public import catalog, download
from har_al.errors import InputError
from har_al.progress import Throttled
from har_al.readers.tables import archives


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


SAMPLES = "0 0 1\n" * 200
HAPT = {
    "RawData/acc_exp01_user01.txt": SAMPLES,
    "RawData/gyro_exp01_user01.txt": SAMPLES,
    "RawData/labels.txt": "1 1 5 1 200\n",
    "Train/X_train.txt": "0",
}
HARTH = "timestamp,back_x,back_y,back_z,thigh_x,thigh_y,thigh_z,label\n" + "".join(
    f"2019-01-12 00:00:{at / 50:06.3f},-1,0,0,-1,0,0,6\n" for at in range(200)
)
UCI_HAR = {"UCI HAR Dataset/train/y_train.txt": "5\n", "UCI HAR Dataset/train/subject_train.txt": "1\n"} | {
    f"UCI HAR Dataset/train/Inertial Signals/{sensor}_{axis}_train.txt": "  1.0e-001" * 128 + "\r\n"
    for sensor in ("total_acc", "body_gyro")
    for axis in "xyz"
}
OPPORTUNITY = "".join(f"{round(at * 100 / 3)}{' 0' * 242} 1{' 0' * 6}\n" for at in range(90))
ARCHIVES = {
    "hapt": zipped(HAPT),
    "harth": zipped({"harth/S006.csv": HARTH}),
    "opportunity": zipped({"OpportunityUCIDataset/dataset/S1-Drill.dat": OPPORTUNITY}),
    "uci-har": zipped({"UCI HAR Dataset.zip": zipped(UCI_HAR), "__MACOSX/._UCI HAR Dataset.zip": "no zip"}),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        self.send_response(server.status)
        if server.tells_length:
            self.send_header("Content-Length", str(len(server.content)))
        self.end_headers()
        self.wfile.write(server.content[: server.cut_at])
        server.carry_on.wait(5)

    def log_message(self, *_):
        pass


class Mirror(ThreadingHTTPServer):
    content, status, tells_length, cut_at = b"", 200, True, None

    def __init__(self, patch):
        super().__init__(("127.0.0.1", 0), Handler)
        self.patch, self.asked, self.carry_on = patch, [], threading.Event()
        self.carry_on.set()

    def offer(self, name, content=None):
        """Serve `content`, and make it the archive whose checksum is known, if one is."""
        self.content, source = content or ARCHIVES[name], catalog.SOURCES[name]
        checksum = source.sha256 and hashlib.sha256(self.content).hexdigest()
        self.patch.setitem(catalog.SOURCES, name, source._replace(sha256=checksum))


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache" / "datasets"


@pytest.fixture(autouse=True)
def mirror(tmp_path, cache, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Mirror(monkeypatch) as server:
        monkeypatch.setenv("HAR_AL_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("HAR_AL_CACHE", str(cache.parent))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("HAR_AL_OFFLINE", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.carry_on.set()
        server.shutdown()


def kept(cache):
    return sorted(path.name for path in cache.rglob("*") if path.is_file() and path.suffix != ".lock")


def refused(name, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(name)
    return str(refusal.value)


@pytest.mark.parametrize("name", catalog.SOURCES)
def test_each_is_downloaded_once_and_read(name, mirror):
    mirror.offer(name)
    dataset = load(name)
    assert (dataset.name, len(dataset.recordings), dataset.labels.table["label"][0][:5]) == (name, 1, "stand")
    assert load(name).fingerprint == dataset.fingerprint
    assert [download.HOST + path[1:] for path in mirror.asked] == [catalog.SOURCES[name].url]


@pytest.mark.parametrize("name", catalog.SOURCES)
def test_each_archive_is_read_from_a_path_under_any_name(name, mirror, tmp_path):
    (tmp_path / "mine.zip").write_bytes(ARCHIVES[name])
    assert load("mine.zip").name == name
    assert not mirror.asked


def test_a_folder_of_that_name_comes_first(mirror, tmp_path):
    zipfile.ZipFile(io.BytesIO(ARCHIVES["hapt"])).extractall(tmp_path / "hapt")
    assert load("hapt").people == ("user01",)
    assert not mirror.asked


def test_runs_that_start_together_download_once(mirror):
    mirror.offer("hapt")
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(catalog.fetch, ["hapt"] * 3))) == len(mirror.asked) == 1


def test_progress_is_shown(mirror, monkeypatch, caplog):
    mirror.offer("harth", zipped({"S006.csv": HARTH, "noise": np.random.default_rng(0).bytes(2_000_000)}))
    monkeypatch.setattr(download, "Throttled", lambda every: Throttled(0))
    with caplog.at_level(logging.INFO, "har_al"):
        catalog.fetch("harth")
    assert "Downloading: 1 of 2 MB" in caplog.messages


@pytest.mark.parametrize("name", ["hapt", "uci-har"])
@pytest.mark.parametrize(("tells_length", "cause"), [(True, "cut off"), (False, "not a whole zip")])
def test_a_cut_off_transfer_leaves_nothing_and_the_next_try_works(name, tells_length, cause, mirror, cache):
    mirror.offer(name)
    mirror.tells_length, mirror.cut_at = tells_length, len(mirror.content) - 30
    refused(name, cause)
    assert kept(cache) == []
    mirror.cut_at = None
    assert load(name).name == name


def test_a_wrong_checksum_leaves_nothing(mirror, cache):
    mirror.content = ARCHIVES["harth"]
    refused("harth", "does not have the SHA-256 checksum 2ab54d6b")
    assert kept(cache) == []


@pytest.mark.parametrize(("status", "cause"), [(404, "status 404"), (200, "not a whole zip")])
def test_a_web_page_is_not_taken_for_the_archive(status, cause, mirror, cache):
    mirror.status, mirror.content = status, b"<html>Log in to the guest network</html>"
    refused("opportunity", cause)
    assert kept(cache) == []


def test_a_stalled_or_endless_transfer_is_given_up(mirror, cache, monkeypatch):
    mirror.offer("hapt")
    monkeypatch.setattr(download, "MAX_BYTES", 100)
    refused("hapt", "went on past")
    monkeypatch.setattr(download, "TIMEOUT", 0.1)
    mirror.cut_at = 10
    mirror.carry_on.clear()
    refused("hapt", "fell silent")
    assert kept(cache) == []


@pytest.mark.parametrize("name", catalog.SOURCES)
def test_offline_it_says_what_to_put_where_and_then_uses_that(name, mirror, cache, monkeypatch):
    mirror.offer(name)
    url = catalog.SOURCES[name].url
    place = cache / url.rpartition("/")[2]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HAR_AL_MIRROR", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert f"Get {url} by other means and save it as {place}," in refused(name, "could not be reached")
        place.write_bytes(mirror.content)
        assert load(name).name == name


def test_downloading_can_be_forbidden(mirror, monkeypatch):
    monkeypatch.setenv("HAR_AL_OFFLINE", "1")
    refused("harth", r"HAR_AL_OFFLINE.*779/harth\.zip")
    assert not mirror.asked


def test_a_wrong_file_put_there_is_refused_but_not_replaced(mirror, cache):
    cache.mkdir(parents=True)
    (cache / "harth.zip").write_bytes(ARCHIVES["harth"])
    refused("harth", r"harth\.zip is damaged, or is not the archive")
    assert ((cache / "harth.zip").read_bytes(), mirror.asked) == (ARCHIVES["harth"], [])


def test_a_cache_that_cannot_be_made_is_named(cache):
    cache.parent.write_text("a file")
    refused("hapt", "Can't write to .*HAR_AL_CACHE")


def test_only_the_needed_files_are_unpacked_as_plain_files_inside_the_cache(mirror, cache, tmp_path):
    link = zipfile.ZipInfo("acc_exp04_user01.txt")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    strays = {"../../../acc_exp02_user01.txt": "", f"{tmp_path}/acc_exp03_user01.txt": "", link: str(tmp_path)}
    mirror.offer("hapt", zipped(HAPT | strays))
    folder = catalog.fetch("hapt")
    assert kept(folder) == [*(f"acc_exp0{n}_user01.txt" for n in "1234"), "gyro_exp01_user01.txt", "labels.txt"]
    assert list(tmp_path.rglob("*.txt")) == list(folder.rglob("*.txt"))
    assert not any(path.is_symlink() for path in folder.rglob("*"))


def test_the_size_limit_holds_across_a_zip_inside_a_zip(mirror, cache, monkeypatch):
    """Each layer shrinks less than the limit allows, but the two together shrink more."""
    inner = zipped({f"{n}/y_train.txt": "1\n" * 1500 for n in range(300)})
    mirror.offer("uci-har", zipped({"UCI HAR Dataset.zip": inner}))
    monkeypatch.setattr(archives, "ALWAYS_UNPACKED", 1000)
    refused("uci-har", r"smartphones\.zip unpacks to over")
    assert kept(cache) == ["human+activity+recognition+using+smartphones.zip"]


def test_an_archive_of_something_else_is_named(mirror):
    mirror.offer("opportunity", ARCHIVES["hapt"])
    refused("opportunity", r"recognition\.zip holds none of the data set's files")
