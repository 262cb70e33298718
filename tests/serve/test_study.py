"""A replayed study of simulated wearers, from the phones to the tables."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from phone_messages import NINE, message

import har_al
from har_al.signals import Segment

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")

PRIYA = "प्रिया शर्मा.2"


def begun_in_the_hand(recording):
    """The recording after a second in which its phone's screen faces the wearer."""
    samples = recording.segments[0].samples.copy()
    samples[:25, :3] = 0, 0.6, 0.8
    return replace(recording, segments=(Segment(0.0, samples),))


def test_a_study_with_restarts_an_overlap_a_deletion_and_a_changed_sign_ends_in_the_minutes_sent(start, bout, cli):
    people = "ann", "bob", PRIYA, "gone"
    sitting, walking = begun_in_the_hand(bout("sitting", 240)), begun_in_the_hand(bout("walking", 120))
    server = start(people=people)
    server.http.post(f"{server.addresses['bob']}/time-zone", json={"time_zone": "Pacific/Honolulu"})
    for name in ("ann", "gone"):
        server.play(sitting, to=name, batch=60)
    server.play(sitting, to="bob", batch=60, platform="ios")
    server.write()
    server.manage("DELETE", "people/gone").raise_for_status()

    server = start(people=people)
    server.play(walking, NINE + 300, batch=60)
    server.play(walking, NINE + 360, batch=60)  # A second session overlaps it by a minute.
    upside_down = replace(walking, segments=(Segment(0.0, -walking.segments[0].samples),))
    server.play(upside_down, NINE + 3540, to="bob", batch=60, platform="ios")  # Standardised, across his midnight.
    server.play(bout("walking", 50), to=PRIYA)
    server.push(message(900, "t", sensors=["accelerometer"]), to=PRIYA)
    server.work()
    with server.db().transaction():
        server.db().rows("INSERT INTO annotations VALUES (1, ?, 'cycling')", (NINE + 100) * 10**9)
    assert [server.row(name)["hours"] * 60 for name in people[:3]] == pytest.approx([7, 6, 50 / 60], abs=0.01)

    server = start(people=people)
    folder, out = server.write(), server.out / "summary"
    first, second = (one.segments[0].samples[0, :3] for one in har_al.load(folder / "bob", calibrate=False).recordings)
    assert np.array([first, second]) == pytest.approx(np.array([[0, 0.6, 0.8]] * 2), abs=1e-4)
    assert f"Name {folder}" in cli.refuses("summary", server.out, folder / "ann", "--out", out)
    cli.succeeds("summary", server.out, folder, "--out", out)
    days = pl.read_csv(out / "days.csv")
    sent = [("ann", "2024-03-05", 7), ("bob", "2024-03-04", 5), ("bob", "2024-03-05", 1), (PRIYA, "2024-03-05", 5 / 6)]
    assert days["person", "day", "wear_minutes"].rows() == [(*day, pytest.approx(own, abs=0.01)) for *day, own in sent]
    assert days["minutes_walking"][:3].to_list() == pytest.approx([3, 1, 1], abs=0.1)
    assert days["minutes_sitting"][:3].to_list() == pytest.approx([4 - 1 / 3, 4, 0], abs=0.1)
    assert days["minutes_cycling"][:3].to_list() == [pytest.approx(1 / 3, abs=0.001), None, None]
    assert days["minutes_stairs"].is_null().to_list() == [True, True, True, False]
    assert days.select(pl.sum_horizontal("minutes_walking", "minutes_stairs"))[3].item() == pytest.approx(
        5 / 6, abs=0.1
    )
    bouts = pl.read_csv(out / "bouts.csv").filter(person="ann", label="cycling")
    assert len(bouts.filter(pl.col("start") <= 105, pl.col("end") >= 125)) == 1
    page = (out / "summary.html").read_text(encoding="utf-8")
    said = f"A starting model labels {PRIYA}", "bob: The signs", "set-aside", "still running", "a personal model"
    assert ([text for text in said if text not in page], "har-al annotate" in page) == ([], False)

    (out / "mine.txt").write_text("A user's own file.")
    server.manage("DELETE", "people/bob").raise_for_status()
    assert [file.name for file in out.iterdir()] == ["mine.txt"]


def test_the_organisers_page_makes_the_summary(server, bout):
    assert "No phone has sent" in server.manage("GET", "summary.html").text
    server.play(bout("walking", 30))
    reply = server.manage("GET", "summary.html")
    while "Making the summary" in reply.text:
        reply = server.manage("GET", "summary.html?since=0")
    assert "A starting model labels ann" in reply.text
    assert "no usable motion: bob" in reply.text
    assert pl.read_csv(server.out / "summary/days.csv")["person", "wear_minutes"].rows() == [("ann", 0.5)]
