"""The command: its folder, its processes, and what it comes to on real recordings."""

import itertools
import os
import random
import signal
import threading
from contextlib import suppress

import httpx
import polars as pl
import psutil
import pytest

import har_al
from har_al.annotate.settings import AnnotateSettings, locked_folder
from har_al.datasets import split
from har_al.experiments.settings import RunSettings
from har_al.ledger import Ledger
from har_al.settings.loading import from_flags


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_sigkill_loses_no_acknowledged_answer_and_doubles_none(launch, until, unlabelled, tmp_path):
    def give(number):
        client.answer({"recording": "p1", "start": 1, "end": 5 + number / 1000}, "ab"[number % 2], id=str(number))

    def stored():
        return [round(1000 * (end - 5)) for end in Ledger(tmp_path / "out/ledger.sqlite").answers()["end"]]

    moments, owed = random.Random(0), 0
    for _ in range(10):
        process, client = launch("--data", unlabelled, "--classes", "a", "b", "--out", tmp_path / "out")
        until(lambda client=client: "answers" in client.look("state"))
        children = psutil.Process(process.pid).children()
        give(max(owed - 1, 0))
        threading.Timer(moments.uniform(0.02, 0.3), process.kill).start()
        with suppress(httpx.TransportError):
            for owed in itertools.count(max(owed, 1)):  # noqa: B020
                give(owed)
        process.join()
        assert stored() in (list(range(owed)), list(range(owed + 1)))
        assert children
        until(lambda children=children: all(map(gone, children)))


def test_a_dead_worker_is_replaced_and_ctrl_c_saves(launch, cli, unlabelled, tmp_path):
    out = tmp_path / "out"
    process, client = launch("--data", unlabelled, "--classes", "a", "b", "--preset", "forest", "--out", out)
    client.refitted()
    assert "Another har-al is working" in cli.refuses("annotate --data", unlabelled, "--out", out)
    listening = [one.laddr.ip for one in psutil.Process(process.pid).net_connections() if one.status == "LISTEN"]
    assert listening == ["127.0.0.1"]
    (worker,) = psutil.Process(process.pid).children()
    worker.kill()
    client.change("class", name="c")
    for label in "abc":
        client.answer(client.question(), label)
    client.refitted()  # This one may have gone to the dying worker.
    assert client.send_json("jobs/refit")["failure"] is None
    os.killpg(process.pid, signal.SIGINT)
    process.join()
    assert process.exitcode == 0
    assert sorted(pl.read_csv(out / "labels.csv").filter(source="person")["label"]) == ["a", "b", "c"]
    assert len(har_al.predict(out / "model.ckpt", unlabelled)) == 3 * 92
    again = from_flags(AnnotateSettings, ["--config", str(out / "config.yaml"), "--out", "again"], "")
    assert from_flags(RunSettings, ["--config", str(out / "config.yaml"), "--out", "run"], "").query == again.query
    assert (again.classes, type(again.learner).__name__) == (("a", "b", "c"), "RandomForest")
    assert "results of `annotate`" in cli.refuses("run --data simulated --out", out)

    process, client = launch("--data", unlabelled, "--classes", "a", "b", "--preset", "forest", "--out", out)
    assert not client.look("state")["preparing"]  # The same command shows the study at once.
    client.answer(client.question(), "c")
    assert client.refitted()["answers"] == 4
    client.send_json("jobs/save")
    assert len(pl.read_csv(out / "labels.csv").filter(source="person")) == 4


@pytest.mark.usefixtures("no_report")
def test_a_folder_of_anything_but_a_person_s_answers_is_refused_untouched(cli, contents, tables, study, tmp_path):
    cli.succeeds("run --data", tables, "--representation Features --budget 5 --out run")
    (tmp_path / "own").mkdir()
    (tmp_path / "own/labels.csv").write_text("mine")
    before = contents(tmp_path)
    for out, message in {
        "run": "results of `run`",
        "run/trials/fold0-seed0": "simulated annotator",
        "own": "holds labels.csv",
        "own/labels.csv": "must be a folder",
    }.items():
        assert message in cli.refuses("annotate --data", tables, "--classes a b --out", out)
    assert contents(tmp_path) == before
    loop = har_al.ActiveLoop(study.windows(), ["a", "b"], "notebook")
    loop.tell([0], ["a"])
    loop.save()
    with locked_folder(tmp_path / "notebook") as last:
        assert last == {}


def test_bad_settings_end_the_command(cli, unlabelled, monkeypatch):
    assert "must all differ" in cli.refuses("annotate --data", unlabelled, "--classes a a --out out")
    for words, message in [(("nowhere --classes a b",), "no file or folder"), ((unlabelled,), "two or more classes")]:
        status, _, err = cli("annotate --port 0 --out out --data", *words)
        assert (status, message in err.splitlines()[-1]) == (2, True)
    monkeypatch.setattr("har_al.cli.annotate.find_spec", lambda name: None)
    assert "har-al[annotate]" in cli.refuses("annotate --data", unlabelled, "--classes a b --out out")


@pytest.mark.usefixtures("no_report")
def test_a_truthful_script_ends_where_the_simulated_run_does(real_data, launch, oracle, tmp_path):
    process, client = launch("--data", real_data / "hapt", "--out", tmp_path / "page")
    (fold,) = split(har_al.load(real_data / "hapt"), "official")
    truth = oracle(fold.train)
    for _ in range(50):
        client.refitted()
        client.answer(question := client.question(), truth(question))
    client.send_json("jobs/save")
    process.kill()

    model, windows = har_al.Model.load(tmp_path / "page"), fold.test.windows()
    labels, pure = fold.test.labels.on(windows, model.classes)
    accuracy = (model.probabilities(windows).argmax(dim=1).numpy() == labels)[pure].mean()
    simulated = har_al.run(real_data / "hapt", tmp_path / "run", start="cold", batch=[1], budget=50)["accuracy"][-1]
    print(f"Through the API: {accuracy:.2%}. Simulated: {simulated:.2%}.")
    assert accuracy == pytest.approx(simulated, abs=0.02)
