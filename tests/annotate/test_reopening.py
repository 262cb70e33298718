"""A study that was open before is served at once, while its settings and recordings are read behind the page."""

import os
import shutil
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from har_al import InputError
from har_al.annotate.api import ServerState
from har_al.annotate.command import serving
from har_al.annotate.keeper import Keeper
from har_al.annotate.learning import Learning
from har_al.annotate.reopening import FILE, reopened, signature
from har_al.annotate.settings import AnnotateSettings, locked_folder
from har_al.annotate.startup import Study
from har_al.ledger import Ledger
from har_al.ledger.actions import Act, Answer
from har_al.representations import Features

FLAGS = ["--out", "out", "--config", "mine.yaml"]


def answer(session, start, label):
    session.answer(Act(uuid.uuid4().hex, "Ana", {"tab": "a"}, Answer("p1", start, start + 2.56, label)))


@pytest.fixture
def settings(unlabelled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HAR_AL_CACHE", str(tmp_path / "cache"))
    (tmp_path / "mine.yaml").write_text("seed: 0")
    (tmp_path / "diary.csv").write_text("recording,start,end,label\np2,10,20,c\n")
    data = shutil.copytree(unlabelled, tmp_path / "data")
    files = {"diary": "diary.csv", "labels": "diary.csv"}
    return AnnotateSettings(
        data=str(data), out=tmp_path / "out", classes=("a", "b"), representation=Features(), **files
    )


@pytest.fixture
def earlier(settings):
    """A session that was killed, with an answer and a new name that its last model didn't see."""
    keeper, study, learning = Keeper(settings, FLAGS), Study(settings, {}), Learning()
    session, windows = study.session, study.session.store.windows
    answer(session, 0, "a"), answer(session, 64, "b")
    for recording in windows.recordings:
        learning.add_recording(recording)
    learning.prepare(settings, windows.length, windows.hop)
    session.use_fit(fit := learning.refit(tuple(session.store.classes)))
    keeper.keep_samples(study)
    keeper.keep_fit(fit)
    answer(session, 32, "a")
    session.change(Act("rename", "Ana", {"rename": "a", "to": "z"}))
    return study


def test_the_page_s_server_imports_no_pytorch():
    program = "import sys, har_al.cli.annotate, har_al.annotate.command; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_it_shows_what_the_earlier_session_would_and_then_goes_on_with_the_real_study(earlier, settings, connect):
    def shown(client):
        question, stretch = client.question(), {"recording": "p2", "start": 5, "end": 60}
        views = {path: client.look(path, **stretch) for path in ("study", "signals", "timeline", "day", "examples")}
        state = {key: one for key, one in client.look("state").items() if key not in ("sitting", "revision", "advice")}
        return views | state | question

    (then := ServerState()).show(earlier)
    with serving(then, 0) as address, connect(address) as client:
        expected = shown(client)
    state = ServerState()
    with (
        reopened(FLAGS) as early,
        serving(state, 0) as address,
        connect(address) as client,
        ThreadPoolExecutor() as pool,
    ):
        state.study, sitting = early.study, state.session_id
        assert shown(client) == expected
        assert (expected["preparing"], expected["fitted"], bool(expected["suggestion"])) == (False, -1, True)
        with pytest.raises(InputError, match="Another har-al is working"), locked_folder(settings.out):
            pass
        client.answer(client.question(), "b")
        assert len(Ledger(settings.out / "ledger.sqlite").contents().answers) == 4
        waiting, download = client.question(), pool.submit(client.get, "files/answers.csv")
        state.show(Study(settings, {}, early))
        assert len(pl.read_csv(download.result().content)) == 4
        assert (client.question(), state.session_id) == (waiting, sitting)


CHANGES = {
    "a recording": lambda root: os.utime(next((root / "data").glob("p1.*")), (0, 0)),
    "a new file": lambda root: (root / "data/p9.csv").touch(),
    "the labels": lambda root: (root / "diary.csv").write_text("recording,start,end,label\n"),
    "the config": lambda root: (root / "mine.yaml").write_text("seed: 10"),
    "no stored config": lambda root: (root / "out/config.yaml").unlink(),
    "another ledger": lambda root: Ledger(root / "new").path.replace(root / "out/ledger.sqlite"),
    "no cache": lambda root: shutil.rmtree(root / "cache"),
    "short samples": lambda root: os.truncate(next((root / "cache/samples").iterdir()), 1200),
    "damage": lambda root: os.truncate(root / "out" / FILE, 1000),
}


@pytest.mark.usefixtures("earlier")
def test_any_change_leads_to_the_usual_start(tmp_path, tmp_path_factory):
    before = shutil.copytree(tmp_path, tmp_path_factory.mktemp("before"), dirs_exist_ok=True)
    with reopened([*FLAGS, "--seed", "1"]) as other:
        assert other is None
    for name, change in CHANGES.items():
        with reopened(FLAGS) as same, reopened(FLAGS) as second:
            assert (bool(same), second) == (True, None)
        change(tmp_path)
        with reopened(FLAGS) as changed:
            assert changed is None, name
        (tmp_path / "data/p9.csv").unlink(missing_ok=True)
        shutil.copytree(before, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize(("data", "out"), [("study/data", "study"), ("data", "data/study"), ("data", "study")])
def test_a_changed_diary_in_the_data_folder_is_noticed_and_the_study_s_own_files_are_not(tmp_path, data, out):
    data, out = tmp_path / data, tmp_path / out
    for folder in (data, out):
        folder.mkdir(parents=True, exist_ok=True)
    (data / "diary.csv").write_text("recording,start,end,label\n")
    before = signature(FLAGS, [str(data)], out)
    (out / "labels.csv").write_text("recording,start,end,label\n")
    assert signature(FLAGS, [str(data)], out) == before
    (data / "diary.csv").write_text("recording,start,end,label\np2,10,20,c\n")
    assert signature(FLAGS, [str(data)], out) != before


@pytest.mark.usefixtures("earlier")
def test_recordings_that_turn_out_to_differ_end_the_early_session_and_keep_its_answers(settings, tmp_path):
    with reopened(FLAGS) as early:
        state = ServerState()
        state.study, sitting = early.study, state.session_id
        answer(early.study.session, 16, "b")
        next((tmp_path / "data").glob("p3.*")).unlink()
        state.show(study := Study(settings, {}, early))
        with pytest.raises(InputError, match="not stored"):
            answer(early.study.session, 48, "b")
    assert (len(study.session.store.answers), state.session_id != sitting) == (4, True)
