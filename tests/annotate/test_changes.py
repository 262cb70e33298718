"""Changes of classes, several annotators, unworn time and exports, through the API and the command line."""

import itertools
import random
import shutil
import threading
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import pytest

from har_al.annotate.settings import AnnotateSettings
from har_al.errors import InputError
from har_al.ledger import Ledger
from har_al.readers.labels.coding import Coding
from har_al.readers.labels.files import read_labels
from har_al.signals import Wear


def stretch(start, end, recording="p1"):
    return {"recording": recording, "start": start, "end": end}


def names(state):
    return [one["name"] for one in state["classes"]]


def table(client, name):
    return pl.read_csv(client.get(f"files/{name}").raise_for_status().content)


def test_sigkill_during_a_merge_loses_nothing(launch, until, unlabelled, tmp_path):
    """Merges and their undoing alternate without a pause, so that the kill lands in one."""

    def change(number):
        body = {"key": str(number - 1)} if number % 2 else {"old": "typo", "new": "b"}
        client.change("undo" if number % 2 else "rename", id=str(number), **body)

    moments, owed = random.Random(0), 0
    for _ in range(3):
        process, client = launch("--data", unlabelled, "--classes", "a", "b", "typo", "--out", tmp_path / "out")
        until(lambda client=client: "answers" in client.look("state"))
        for at, label in enumerate(["a", "typo", "b", "typo"]):
            client.answer(stretch(10 * at, 10 * at + 5), label, id=f"answer {at}")
        change(owed)
        threading.Timer(moments.uniform(0.05, 0.2), process.kill).start()
        with suppress(httpx.TransportError):
            for owed in itertools.count(owed + 1):  # noqa: B020
                change(owed)
        process.join()
        ledger = Ledger(tmp_path / "out/ledger.sqlite")
        stored = len(ledger.acts()) - 4
        assert stored in (owed, owed + 1)
        typo = "b" if stored % 2 else "typo"
        assert ledger.answers()["label"].to_list() == ["a", typo, "b", typo]


def test_an_older_model_is_read_in_the_classes_of_now(serve_page, study):
    client = serve_page()
    for name, start, end, label in study.labels.table.filter(recording="p1").rows():
        client.answer(stretch(start, end, name), label)
    client.refitted()
    client.worker.going.clear()

    def guessed():
        classes = names(client.look("state"))
        return [
            (start, classes[number]) for start, _, number in client.look("timeline", **stretch(0, 120, "p2"))["machine"]
        ]

    before = guessed()
    client.change("rename", old="sitting", new=None)
    client.change("rename", old="walking", new="strolling")
    assert guessed() == [(start, name.replace("walking", "strolling")) for start, name in before if name != "sitting"]


def test_a_wrong_stretch_is_doubted_once_and_reviewed_whole(serve_page, study):
    client, bouts = serve_page(), study.labels.table.filter(pl.col("end") - pl.col("start") > 8)
    wrong = bouts.filter(label="running").row(0)
    for name, start, end, label in bouts.rows():
        client.answer(stretch(start, end, name), "sitting" if (name, start) == wrong[:2] else label)
    doubts = client.send_json("jobs/doubts")["doubts"]
    question = client.question(mode="review")
    assert (question["recording"], *question["stretch"].values(), question["suggestion"]["label"]) == wrong
    assert client.answer(question | question["stretch"], "running")["doubts"] == doubts - 1
    client.change("undo")
    assert client.question(mode="review")["start"] == question["start"]


def test_a_renamed_class_keeps_its_key_and_coding_renames_one_too(serve_page):
    client = serve_page(classes=("wlaking", "a", "b"))
    client.answer(stretch(0, 5), "wlaking")
    client.change("rename", old="a", new="z")
    for _ in range(2):
        client = serve_page(classes=("wlaking", "a", "b"), coding=Coding(rename={"wlaking": "walking"}))
        assert names(client.look("state")) == ["walking", "z", "b"]
    assert table(client, "answers.csv")["label"].to_list() == ["walking"]


def test_the_set_share_goes_to_a_second_annotator_and_never_to_the_first_or_a_third(serve_page):
    def second_opinions(who):
        found = []
        while (question := client.question(tab=who, who=who))["blind"]:
            found.append((question["recording"], question["start"]))
            client.answer(question, "sitting", tab=who, who=who)
        return found

    client, asked = serve_page(double_coding=0.25), []
    for _ in range(12):
        client.answer(question := client.question(who="Ana"), "sitting", who="Ana")
        asked.append((question["recording"], question["start"]))
    assert not client.question(tab="released script")["blind"]
    assert (second_opinions("Ana"), second_opinions("Bo"), second_opinions("Cy")) == ([], asked[::4], [])
    client.answer(stretch(0, 3), "sitting", who="Ana")
    client.answer(stretch(0, 3), "sitting", who="Bo", unaided=False)
    assert client.look("agreement")["pairs"] == 3


def test_unworn_time_is_announced_shown_and_never_asked_about(serve_page, unlabelled, tmp_path):
    data = shutil.copytree(unlabelled, tmp_path / "data")
    worn = pl.read_csv(data / "p1.csv")
    *channels, time = worn.columns
    later = pl.DataFrame({time: 120 + np.arange(25 * 600) / 25}).with_columns(
        **worn.select(channels).row(0, named=True)
    )
    pl.concat([worn, later], how="diagonal").write_csv(data / "p1.csv")
    client = serve_page(data=str(data), wear=Wear(minutes=5))
    assert client.look("state")["unworn"] == {"p1": pytest.approx(1 / 6)}
    assert client.look("timeline", **stretch(0, 720))["machine"] == [pytest.approx([120, 720, -3], abs=2)]
    client.answer(stretch(300, 330), "sitting")
    client.answer(stretch(0, 5), "walking")
    client.refitted()
    for tab, mode in itertools.product(map(str, range(40)), ("ask", "check")):  # More than the queue holds.
        question = client.question(tab=tab, mode=mode)
        assert question["stretch"]["end"] < 122
    later = table(client, "labels.csv").filter(pl.col("start") > 120)
    assert later["label"].rle().struct["value"].to_list() == ["not_worn", "sitting", "not_worn"]


def test_the_command_exports_people_s_labels_as_they_are_now(serve_page, cli, study, tmp_path):
    def exported(*flags):
        cli.succeeds("export", tmp_path / "out", *flags)
        return read_labels(tmp_path / flags[0].split()[3], study.recordings).classes.table

    client = serve_page()
    client.answer(stretch(1, 9), "walking")
    client.answer(stretch(20, 29), "sitting")
    client.send_json("jobs/save")
    client.answer(stretch(40.5, 50.25), "running")  # After the last save.
    client.change("rename", old="walking", new="strolling")
    given = [("p1", 1, 9, "strolling"), ("p1", 20, 29, "sitting"), ("p1", 40.5, 50.25, "running")]
    assert exported("--format elan --out given.eaf --only-given").rows() == given
    everything = exported("--format label-studio --out all.json")
    assert given[2] in everything.rows()
    assert set(everything["label"]) == {"strolling", "sitting", "running"}
    assert (everything["end"] - everything["start"]).sum() > 3 * 118
    assert "gyro_x" in (tmp_path / "all.json").read_text()
    assert "must end in .eaf" in cli.refuses("export out --format elan --out labels.json")
    assert "has no labels" in cli.refuses("export nowhere --format elan --out labels.eaf")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"host": "0.0.0.0"}, "this machine's address"),
        ({"double_coding": 20}, "from 0 to 1"),
        ({"practice": True, "labels": "x"}, "give away"),
    ],
)
def test_settings_that_make_no_sense_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        AnnotateSettings(data="", out=Path(), **setting)
