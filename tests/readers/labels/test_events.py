"""BORIS's exports, old and new, and other tables of starts and stops."""

import pytest

from har_al.errors import InputError, InputWarning
from har_al.reports.inspection import inspect

pytestmark = pytest.mark.filterwarnings("error")
BOUTS = [(2.0, 12.0, "sit"), (20.0, 30.0, "walk"), (40.0, 45.0, "sit")]
EVENTS = sorted(
    [
        (25, "sneeze", "POINT"),
        *((at, bout[2], kind) for bout in BOUTS for at, kind in zip(bout, ("START", "STOP"), strict=False)),
    ]
)


def old_events(subject="", observation="p01"):
    top = f"Observation id\t{observation}\n\nTime offset (s)\t0.0\n\nTime\tMedia file path\tSubject\tBehavior\tStatus\n"
    return top + "".join(f"{at:.3f}\tC:/videos/x.mp4\t{subject}\t{label}\t{kind}\n" for at, label, kind in EVENTS)


def new_events(subjects=("No focal subject",), observation="p01", media="x.mp4"):
    top = "Observation id,Observation date,Time offset (s),Subject,Behavior,Behavior type,Time,Media file name\n"
    rows = (
        f"{observation},2024-04-01 15:00:00,0,{one},{label},{kind},{at},{media}\n"
        for at, label, kind in EVENTS
        for one in subjects
    )
    return top + "".join(rows)


def aggregated():
    top = "Observation id;Subject;Behavior;Behavior type;Start (s);Stop (s);Duration (s)\n"
    rows = [f"p01;No focal subject;{label};STATE;{start};{end};{end - start}\n" for start, end, label in BOUTS]
    return top + "".join(rows) + "p01;No focal subject;sneeze;POINT;25.0;25.0;NA\n"


@pytest.fixture
def two(read, recording):
    return lambda text, **settings: read(text, [recording("p01"), recording("p02")], **settings)


@pytest.mark.parametrize(
    "text",
    [
        old_events(),
        old_events("p01", "visit 1"),
        new_events(),
        new_events(observation="1", media="v/p01.mp4"),
        aggregated(),
    ],
    ids=["old", "old by subject", "new", "new by media", "aggregated"],
)
def test_states_become_intervals_on_the_recording_that_is_named(two, text):
    assert two(text) == [("p01", *bout) for bout in BOUTS]


def test_the_files_name_counts_if_nothing_in_it_names_a_recording(two):
    assert two(new_events(observation="visit 1"), name="p02.csv") == [("p02", *bout) for bout in BOUTS]


def test_several_subjects_are_people_or_must_be_chosen_among(two):
    assert two(new_events(["p01", "p02"])) == [(name, *bout) for name in ("p01", "p02") for bout in BOUTS]
    with pytest.raises(InputError, match=r"several subjects.*--coding\.tier to one of: 'child', 'parent'"):
        two(new_events(["child", "parent"]))
    assert two(new_events(["child", "parent"]), tier="Child") == [("p01", *bout) for bout in BOUTS]


def test_any_table_of_starts_and_stops_is_paired_and_a_lone_one_is_reported(read):
    with pytest.warns(InputWarning, match="lines 2, 5: a start without a stop"):
        rows = read("time,activity,event\n1,walk,stop\n2,sit,start\n12,sit,stop\n20,walk,start\n")
    assert [row[1:] for row in rows] == BOUTS[:1]


def test_inspect_reads_a_label_file_alone_or_on_its_recordings(cli, tmp_path):
    (tmp_path / "events.tsv").write_text(old_events())
    (tmp_path / "p01.csv").write_text("time,x,y,z\n" + "".join(f"{at / 10},0,0,1\n" for at in range(500)))
    alone = inspect("events.tsv")
    assert (alone["format"], alone["labels"], alone["last"]) == ("BORIS export", {"sit": 2, "walk": 1}, "45 s")
    assert "1 point event left out" in cli.succeeds("inspect events.tsv").out
    assert inspect("p01.csv", labels="events.tsv")["labelled"] == [list(bout) for bout in BOUTS]
    shown = cli.succeeds("inspect p01.csv --labels events.tsv --coding.shift 10 --plot p.png").out
    assert "40% of the time: sit from 12 s to 22 s" in shown
    assert "outside the recording" in shown
