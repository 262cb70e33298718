"""Ordinary mistakes and their mending, through the API: names, label files, classes, summaries and damaged folders."""

import os

import polars as pl
import pytest

import har_al
from har_al.annotate.exports import folder_labels
from har_al.annotate.startup import user
from har_al.ledger import Ledger
from har_al.ledger.imports import file_changes
from har_al.signals import Intervals


def stretch(start, end, recording="p1"):
    return {"recording": recording, "start": start, "end": end}


def keys(state):
    return {one["name"]: one["key"] for one in state["classes"]}


@pytest.fixture
def teach(study):
    def teach(client, **body):
        for name, start, end, label in study.labels.table.filter(recording="p1").rows():
            client.answer(stretch(start, end, name), label, **body)
        return client

    return teach


def test_a_name_that_is_typed_late_or_in_other_letters_is_one_annotator(serve_page):
    client = serve_page(double_coding=1.0)
    client.answer(first := client.question(tab="a", who=user()), "sitting", tab="a")
    client.answer(client.question(tab="b", who=None), "sitting", tab="b")  # Somebody else, who gives no name.
    assert client.question(tab="a", who="Ana")["start"] != first["start"]
    client.answer(first, "walking", tab="a", who="Ana")
    client.answer(first, "running", tab="c", who=" ANA")
    team = client.look("agreement")
    assert (team["annotators"], team["pairs"], team["conflicts"]) == ({"Ana": 3, user(): 1}, 0, [])
    assert client.answer(first, "sitting", tab="c", who="Anna")["conflicts"] == 1
    assert client.change("name", tab="c", who="Ana", same_as="anna")["conflicts"] == 0
    assert client.change("undo", tab="c") == {"change": "took “anna” for their own name"}


def test_removing_a_class_leaves_kappa_as_it_was(serve_page):
    client = serve_page()
    for at, labels in enumerate(["sitting sitting", "walking walking", "running sitting", "walking running"]):
        for who, label in zip(("Ana", "Bo"), labels.split(), strict=True):
            client.answer(stretch(10 * at, 10 * at + 5), label, who=who)
    before = client.look("agreement")["kappa"]
    client.change("rename", old="running", new=None)
    assert client.look("agreement")["kappa"] == before < 0.5


def test_a_corrected_label_file_replaces_its_earlier_version(serve_page, tmp_path):
    def imported(name, *rows):
        (tmp_path / name).write_text("\n".join(["recording,start,end,label", *rows]))
        serve_page(labels=str(tmp_path / name))
        return [
            ",".join(f"{one:g}" if isinstance(one, float) else one for one in row[:4])
            for row in ledger.timeline().rows()
        ]

    ledger, first = Ledger(tmp_path / "out/ledger.sqlite"), ["p1,0,50,sitting", "p2,0,20,walking"]
    ledger.append(
        Intervals.from_rows([("p1", 0, 50, "sitting"), ("p2", 0, 20, "walking")]).table.with_columns(
            confidence=1.0, source=pl.lit("imported"), round=1
        )
    )
    assert (imported("diary.csv", *first), ledger.acts()) == (first, [])  # As an earlier release stored them.
    moved = Intervals.from_rows([("p1", 5, 9, "sitting")])
    assert [len(file_changes(ledger.contents(), moved, "diary.csv", ["p1", "p2"], last)[1]) for last in (0, 1)] == [
        0,
        2,
    ]
    assert imported("diary.csv", "p1,0,50,running", "p2,0,9,walking") == ["p1,0,50,running", "p2,0,9,walking"]
    assert imported("diary.csv", "p1,10,30,sitting") == ["p1,10,30,sitting"]
    assert imported("moved.csv", "p1,10,30,sitting") == ["p1,10,30,sitting"]
    assert imported("moved.csv", *first) == first
    assert imported("other.csv", "p3,0,9,running") == [*first, "p3,0,9,running"]
    assert imported("diary-2.csv", first[0], "p2,5,15,walking") == [first[0], "p2,5,15,walking", "p3,0,9,running"]


def test_two_classes_that_swap_names_keep_their_keys_and_their_time(serve_page, teach, unlabelled, tmp_path):
    def minutes():
        rows, days = (
            folder_labels(tmp_path / "out").table,
            har_al.summary(tmp_path / "out", unlabelled, tmp_path / "s").days,
        )
        return [
            (
                rows.filter(label=name).select(pl.col("end") - pl.col("start")).sum().item(),
                days[f"minutes_{name}"].sum(),
            )
            for name in ("sitting", "walking")
        ]

    client = teach(serve_page())
    before, was = keys(client.send_json("jobs/save")), minutes()
    for old, new in (("sitting", "x"), ("walking", "sitting"), ("x", "walking")):
        state = client.change("rename", old=old, new=new)
    assert keys(state) == before | {"sitting": before["walking"], "walking": before["sitting"]}
    with pytest.warns(har_al.InputWarning, match="answers have changed"):
        assert minutes() == was[::-1]
    merged = keys(client.change("rename", old="climbing_stairs", new="standing", id="merge"))
    assert merged.items() < keys(state).items()
    assert keys(serve_page().look("state"))["standing"] == before["standing"]


@pytest.mark.parametrize("name", ["can't tell", "Cant_Tell", "not worn"])
def test_an_answer_that_is_always_on_offer_is_no_class(serve_page, name):
    with pytest.raises(har_al.InputError, match="always on offer"):
        serve_page(classes=("a", name))
    client = serve_page()
    for path, body in (("class", {"name": name}), ("rename", {"old": "sitting", "new": name})):
        assert "always on offer" in client.post(path, json=body | {"id": "1"}).json()["error"]


def test_saving_makes_the_summary_again_unless_it_is_the_users_own(serve_page, teach, unlabelled, tmp_path):
    def answered():
        return pl.read_csv(tmp_path / "out/summary/bouts.csv").filter(recording="p2")["answered_seconds"].sum()

    client = teach(serve_page())
    client.answer(stretch(30, 31, "p2"), "not_worn")
    client.session.wait_for_job("save")
    har_al.summary(tmp_path / "out", unlabelled, tmp_path / "out/summary", valid_hours=1)
    assert "may be older than the answers" in client.send_json("jobs/save")["note"]
    while "Minutes a day" not in client.get("files/summary.html").text:
        pass
    assert answered() == 1
    client.change("undo")
    assert (client.send_json("jobs/save")["note"], answered()) == (None, 0)


@pytest.mark.parametrize("damage", [lambda path: os.truncate(path, 0), os.remove], ids=["empty", "missing"])
def test_a_lost_ledger_is_refused_and_its_copy_is_left_alone(serve_page, teach, cli, unlabelled, tmp_path, damage):
    (client := teach(serve_page())).answer(stretch(5, 30), "running")
    client.answer(stretch(40, 45), None)
    client.send_json("jobs/save")
    out = tmp_path / "out"
    copy, labels = (out / "answers.csv").read_bytes(), Ledger(out / "ledger.sqlite").timeline().drop("source")
    serve_page(out=tmp_path / "elsewhere")
    damage(out / "ledger.sqlite")
    for command in (
        f"annotate --data {unlabelled} --out {out}",
        f"summary {out} {unlabelled} --out s",
        f"export {out} --format elan --out a.eaf",
    ):
        assert f"--labels {out / 'given_labels.csv'}" in cli.refuses(command)
    assert (out / "answers.csv").read_bytes() == copy
    serve_page(out=tmp_path / "again", labels=str(out / "given_labels.csv"))
    assert folder_labels(tmp_path / "again", only_given=True).table.equals(Intervals(labels).merged().table)


def test_on_a_full_disk_no_answer_is_lost_and_the_message_names_the_cause(serve_page, teach, small_disk):
    out = small_disk.path / "out"
    client = teach(serve_page(out=out))
    count, copy = client.send_json("jobs/save")["answers"], (out / "answers.csv").read_bytes()
    small_disk.leave(0)
    body = stretch(0, 9, "p2") | {"id": "1", "label": "sitting"}
    assert f"{out / 'ledger.sqlite'}: database or disk is full" in client.post("answer", json=body).json()["error"]
    for method, path in (("POST", "jobs/save"), ("GET", "files/answers.csv")):
        small_disk.leave(0)
        response = client.request(method, path)
        assert f"Can't write {out}" in response.json()["error"]
        assert "no space is left" in response.json()["error"]
    assert (out / "answers.csv").read_bytes() == copy
    small_disk.leave(5_000_000)
    assert client.send_json("answer", **body)["answers"] == client.send_json("jobs/save")["answers"] == count + 1


def test_a_misspelt_class_goes_with_the_label_file_s_correction(serve_page, tmp_path):
    for name in ("wlaking", "walking"):
        (tmp_path / "diary.csv").write_text(f"recording,start,end,label\np1,0,20,{name}\n")
        state = serve_page(classes=("a", "b"), labels=str(tmp_path / "diary.csv")).look("state")
        assert list(keys(state)) == ["a", "b", name]
