"""Whose a row is and which day it is on, under any header."""

import pytest

from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.readers.labels.files import read_labels
from har_al.readers.times.local_time import in_local_time
from har_al.reports.inspection import inspect

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

BOTH = "{},date,start,end,label\n{},2025-03-13,09:00,09:20,sit\n{},2025-03-13,09:30,09:50,walk\n"
HOUR = 3600


@pytest.fixture
def pair(recording):
    return [recording(name, clock="2025-03-13 09:00") for name in ("p01", "p02")]


@pytest.fixture
def days(recording):
    """From Friday 08:00 to Sunday 12:00."""
    return [recording("p01", hours=52, clock="2025-03-14 08:00")]


@pytest.mark.parametrize(
    "header", ["ID", "TagID", "Study ID", "Participant No.", "pid", "Name", "Proband", "Teilnehmer-Nr", "Kuka", ""]
)
def test_a_column_of_people_under_any_name(read, pair, header):
    content = BOTH.format(header, "p01", "P02")
    assert read(content, pair) == [("p01", 0, 1200, "sit"), ("p02", 1800, 3000, "walk")]
    with pytest.warns(InputWarning, match="line 3: left out, as no recording is called 'P02'"):
        assert read(content, pair[:1]) == [("p01", 0, 1200, "sit")]


def test_people_whose_zeros_a_spreadsheet_removed(read, recording):
    people = [recording(name, clock="2025-03-13 09:00") for name in ("001", "002")]
    assert [row[0] for row in read(BOTH.format("ID", 1, 2), people)] == ["001", "002"]


def test_ids_that_name_nobody_are_never_passed_over(read, pair):
    with pytest.raises(InputError, match=r"column 'ID' seems to say whose .*'A7', 'B9'.*\{ID: notes\}"):
        read(BOTH.format("ID", "A7", "B9"), pair[:1])
    for ids in (("A7", "A7"), (1, 2)):
        with pytest.warns(InputWarning, match="column 'ID' .* may give the person, but is not used"):
            assert len(read(BOTH.format("ID", *ids), pair[:1])) == 2


def test_a_person_beside_a_recording_counts_too(read, recording):
    content = "person,recording,start,end,label\np01,monday,0,5,sit\np02,monday,5,9,walk\n"
    both = [recording("p01/monday"), recording("p02/monday")]
    assert read(content, both) == [("p01/monday", 0, 5, "sit"), ("p02/monday", 5, 9, "walk")]
    with pytest.warns(InputWarning, match="no recording of 'p02' is called 'monday'"):
        assert read(content, both[:1]) == [("p01/monday", 0, 5, "sit")]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("day", 1, 2),
        ("Study day", 0, 1),
        ("Day", "Day 1", "Day 2"),
        ("Day no.", "1.0", "2.0"),
        ("day", 14, 15),
        ("weekday", "Friday", "sat"),
        ("Tag", "Fr.", "Sa."),
        ("Jour", "vendredi", "samedi"),
        ("date", "Friday", "Saturday"),
        ("day", "2025-03-14", "2025-03-15"),
        ("Datum", "Fr. 14.03.2025", "15. März 2025"),
        ("fecha", "viernes 14 de marzo de 2025", "15-mar-25"),
    ],
)
def test_days_however_they_are_written(read, days, header, first, second):
    content = f"{header},start,end,label\n{first},09:00,10:00,sit\n{second},10:00,11:00,walk\n,23:00,01:00,lie\n"
    assert [(start / HOUR, end / HOUR) for _, start, end, _ in read(content, days)] == [(1, 2), (26, 27), (39, 41)]


def test_days_count_from_each_persons_first_recording(read, recording):
    clocks = {"p01/a": "2025-03-14 09:00", "p01/b": "2025-03-15 09:00", "p02/a": "2025-04-01 09:00"}
    people = [recording(name, clock=clock) for name, clock in clocks.items()]
    content = "id,day,time,label\np01,2,09:00,sit\np01,2,09:10,\np02,1,09:20,walk\np02,1,09:30,\n"
    assert read(content, people) == [("p01/b", 0, 600, "sit"), ("p02/a", 1200, 1800, "walk")]
    assert read("day,start,end,label\n2,09:00,09:10,sit\n", people, "p01_diary.csv") == [("p01/b", 0, 600, "sit")]


def test_days_that_are_not_understood(read, days):
    with pytest.warns(InputWarning) as said:
        read("day,start,end,label\nschool,09:00,10:00,sit\n", days)
    assert "column 'day' (as in 'school') may give the day, but is not used" in str(said[0].message)
    with pytest.raises(InputError, match="line 4, column 'day': 'last' is not a day like the others"):
        read("day,start,end,label\n1,9:00,10:00,a\n2,9:00,10:00,a\nlast,9:00,10:00,a\n", days)
    with pytest.raises(InputError, match="not a time of day, which column 'day' needs"):
        read("day,start (s),end (s),label\n1,0,5,a\n2,0,5,b\n", days)


@pytest.mark.parametrize(
    "header",
    [
        "date;début;fin;activité",
        "Date;Heure de début;Heure de fin;Activité",
        "Datum;Beginn;Ende;Tätigkeit",
        "Datum;Startzeit;Endzeit;Aktivität",
        "Datum;von;bis;Taetigkeit",
        "Fecha;Hora de inicio;Hora final;Actividad",
        "Data;Início;Fim;Atividade",
        "Data;Ora inizio;Ora fine;Attività",
        "Datum;Begintijd;Eindtijd;Activiteit",
        "Dato;Fra;Til;Aktivitet",
        "Data;Od;Do;Czynność",
        "Päivämäärä;Alkamisaika;Päättymisaika;Toiminta",
        "Date;Time started;Time ended;Activity",
    ],
)
def test_headers_in_other_languages(read, pair, header):
    assert read(f"{header}\n13.03.2025;09:00;09:20;x\n", pair[:1]) == [("p01", 0, 1200, "x")]


def test_any_other_header_is_a_setting(tmp_path, pair):
    (file := tmp_path / "diary.csv").write_text("Kezdet,Hossz,Mit\n09:00,20,x\n")
    with pytest.raises(InputError, match="no header"):
        read_labels(file, pair[:1])
    reading = Reading(columns={"kezdet": "start", "Hossz": "duration (min)", "Mit": "label"})
    assert read_labels(file, pair[:1], reading).classes.table.rows() == [("p01", 0, 1200, "x")]


def test_rows_about_a_whole_day_are_left_out(read, pair):
    for content in (
        "date,start,end,label\n2025-03-13,,,work\n,09:00,09:20,sit\n",
        "date,start,end,label\n2025-03-13,all day,-,work\n,09:00,09:20,sit\n",
        "date,time,label\n2025-03-13,,work\n,09:00,sit\n,09:20,\n",
    ):
        with pytest.warns(InputWarning, match="line 2: a label without times, so left out"):
            assert read(content, pair[:1]) == [("p01", 0, 1200, "sit")]
    with pytest.raises(InputError, match="line 3, column 'time'"):
        read("time,label\n09:00,sit\n,walk\n09:20,\n", pair[:1])


@pytest.mark.parametrize(("day", "hours"), [("2025-03-29", 24), ("2025-10-25", 26)])
def test_a_diary_follows_summer_time_and_a_device_does_not(read, recording, day, hours):
    device, content = recording("p01", hours=30, clock=f"{day} 08:00"), "day,start,end,label\n2,09:00,09:20,walk\n"
    assert read(content, [in_local_time(device, "Europe/London", device.covered, False)])[0][1] == hours * HOUR
    with pytest.warns(InputWarning, match="clocks in Europe changed during 'p01'.*--reading.time_zone"):
        assert read(content, [device])[0][1] == 25 * HOUR


def test_each_row_may_have_its_own_zone(read, recording):
    people = [recording(name, hours=9, clock="2025-06-01 06:00Z") for name in ("p01", "p02")]
    content = "id,start,end,label,time zone\np01,{0}9:00,{0}9:30,a,Europe/Oslo\np02,{0}9:00,{0}9:30,a,-04:00\n"
    assert [row[1] / HOUR for row in read(content.format("2025-06-01 "), people)] == [1, 7]
    with pytest.warns(InputWarning, match="column 'time zone' is not used"):
        read(content.format(""), people)


def test_inspect_shows_what_each_column_is_taken_for(cli, tmp_path):
    (tmp_path / "d.csv").write_text("TagID,Tag,von,bis,Aktivität,Mood\np01,1,09:00,09:20,sit,ok\n", encoding="utf-8")
    facts = inspect(tmp_path / "d.csv")
    assert facts["columns"] == {"label": "Aktivität", "start": "von", "end": "bis", "recording": "TagID", "day": "Tag"}
    shown = cli.succeeds("inspect d.csv").out
    assert "'TagID' as recording or person" in shown
    assert "Columns that are not used: 'Mood'" in shown


def test_time_with_two_labels_is_counted(read):
    with pytest.warns(InputWarning, match=r"lines 2, 3: .*left unlabelled \(40 s in all\)"):
        read("start,end,label\n0,100,sit\n60,200,walk\n")


def test_whoever_labelled_is_not_taken_for_the_wearer(read, pair):
    assert [row[0] for row in read("annotator,start,end,label\np01,0,5,sit\n", pair, "p02.csv")] == ["p02"]
    with pytest.raises(InputError, match="recording"):
        read("annotator,start,end,label\np01,0,5,sit\n", pair)


def test_a_count_of_rows_does_not_overrule_the_files_name(read, recording):
    people = [recording(name) for name in ("01", "02", "03")]
    with pytest.warns(InputWarning, match="column 'id'.*is not used"):
        rows = read("id,start,end,label\n1,0,5,a\n2,5,9,b\n3,9,12,c\n", people, "03.csv")
    assert [row[0] for row in rows] == ["03"] * 3


@pytest.mark.parametrize("day", ["1 Jun", "Jun 1", "1 juin"])
def test_a_date_without_a_year_is_no_day_of_the_study(read, days, day):
    with pytest.raises(InputError, match="line 2"):
        read(f"date,start,end,label\n{day},09:00,10:00,sit\n", days)


def test_days_of_the_month_run_over_its_end(read, recording):
    content = "day,start,end,label\n" + "".join(f"{day},09:00,10:00,sit\n" for day in (30, 31, 1, 2))
    rows = read(content, [recording("p01", hours=80, clock="2025-05-30 08:00")])
    assert [start / HOUR for _, start, _, _ in rows] == [1, 25, 49, 73]


def test_a_day_0_of_one_person_holds_for_all(read, recording):
    people = [recording(name, hours=30, clock="2025-03-13 08:00") for name in ("p01", "p02")]
    rows = read("id,day,start,end,label\np01,0,09:00,10:00,sit\np02,1,09:00,10:00,sit\n", people)
    assert [start / HOUR for _, start, _, _ in rows] == [1, 25]
