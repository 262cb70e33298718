"""One known signal, written in many ways, must read back as itself or be refused."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

import har_al
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.readers.column_names import Role, parse_column
from har_al.readers.recordings import read_sensors

pytestmark = pytest.mark.filterwarnings("error")

COUNT = 200
TIMES = np.arange(COUNT) / 50
WAVES = np.sin(2 * np.pi * TIMES[:, None] * [1, 2, 1.5, 1, 2, 0.5] + np.arange(6))
VALUES = (WAVES * [0.3, 0.2, 0.5, 1, 2, 1] + [0, 0, 1, 0, 0, 0]).round(4)
CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
LABELS = ["walk"] * 100 + [""] * 25 + ["café"] * 75
BOUTS = [("r", 0, 2, "walk"), ("r", 2.5, 4, "café")]
START = datetime(2024, 3, 14, 23, 59, 58)


def lines(times=TIMES, values=VALUES, header=("time", *CHANNELS, "label"), labels=LABELS):
    rows = ([time, *row, label] for time, row, label in zip(times, values, labels, strict=True))
    return [",".join(map(str, row)) for row in (header, *rows)]


def text(rows=None):
    return "".join(f"{line}\n" for line in rows or lines())


def stamped(pattern, start=START):
    return [f"{start + timedelta(seconds=time):{pattern}}" for time in TIMES]


def with_cell(line, column, cell):
    rows = [row.split(",") for row in lines()]
    rows[line - 1][column] = cell
    return text([",".join(row) for row in rows])


def with_column(name, cells):
    return text([f"{cell},{row}" for cell, row in zip([name, *cells], lines(), strict=True)])


@pytest.fixture
def read(tmp_path):
    def read(content, channels=None, **settings):
        path = tmp_path / "r.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sensors({"": path}, channels, Reading(**settings)).named(path.stem, path.stem)

    return read


def assert_is_the_signal(contents, atol=1e-5):
    (recording,) = contents.recordings
    (segment,) = recording.segments
    assert (recording.rate, recording.channels, segment.start) == (50.0, CHANNELS, 0)
    np.testing.assert_allclose(segment.samples, VALUES, atol=atol)
    assert contents.labels.table.rows() == BOUTS


DIALECTS = {
    "plain": text(),
    "bom": text().encode("utf-8-sig"),
    "utf-16": text().encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "cp1252": text().encode("cp1252"),
    "decomposed accent": text().replace("é", "e\u0301", 1),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "tabs": text().replace(",", "\t"),
    "aligned with spaces": text().replace(",", "   "),
    "decimal commas": text().replace(",", ";").replace(".", ","),
    "quoted decimal commas": text(['"' + row.replace(",", '","').replace(".", ",") + '"' for row in lines()]),
    "padded quotes": text(['"' + row.replace(",", '", "') + '"' for row in lines()]),
    "typographic minus": text().replace("-0", "\u22120"),
    "titles": 'Study "A\nStart time,12:00\n\n' + text(),
    "blank rows": text().replace("\n", "\n\n,,,,,,,\n"),
    "comments": text([*lines()[:9], "# battery low", *lines()[9:]]),
    "header again": text([*lines()[:9], lines()[0], *lines()[9:]]),
    "row of units": text([lines()[0], "s,g,g,g,rad/s,rad/s,rad/s,", *lines()[1:]]),
    "row of dashes": text([lines()[0], ",-,-,-,-,-,-,", *lines()[1:]]),
    "padded with zeros": text().replace("walk", "walk\0\0"),
    "subject spelled two ways": with_column("subject", ["Zoe\u0308"] + ["Zoë"] * (COUNT - 1)),
    "no last line ending": text()[:-1],
    "zeros at the end": text() + "\0" * 99,
    "columns reversed": text([",".join(row.split(",")[::-1]) for row in lines()]),
    "newest first": text([lines()[0], *lines()[:0:-1]]),
    "unnamed index": with_column("", range(COUNT)),
    "wrapping counter": with_column("pkt", np.arange(COUNT) % 64),
    "text column": with_column("note", ["ok"] * COUNT),
    "second label column": with_column("activity_id", [3] * COUNT),
    "second time column": text([f"{row},{'seconds_elapsed' if not at else at / 50}" for at, row in enumerate(lines())]),
    "late start": text(lines(times=TIMES + 1234.5)),
    "milliseconds": text(lines(times=np.arange(COUNT) * 20)),
    "nanoseconds since boot": text(lines(times=np.arange(COUNT) * 20_000_000 + 2 * 10**12)),
    "time of day across midnight": text(lines(times=stamped("%H:%M:%S.%f"))),
    "m/s2 and deg/s": text(lines(values=VALUES * np.repeat([9.80665, 180 / np.pi], 3))),
    "mg": text(lines(values=VALUES * np.repeat([1000, 1], 3))),
    "units in the header": text(
        lines(
            values=VALUES * np.repeat([9.80665, 180 / np.pi], 3),
            header=["Time (s)", *(f"Accel-{a} (m/s²)" for a in "XYZ"), *(f"Gyro {a} [°/s]" for a in "XYZ"), "Activity"],
        )
    ),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_dialect_reads_as_the_signal_without_a_warning(read, dialect):
    assert_is_the_signal(read(DIALECTS[dialect]))


@pytest.mark.parametrize(
    ("times", "clock"),
    [
        (stamped("%Y-%m-%dT%H:%M:%S.%f"), START),
        (stamped("%d.%m.%Y %H:%M:%S.%f"), START),
        (stamped("%d/%m/%Y %H:%M:%S.%f"), START),
        (stamped("%m/%d/%y %I:%M:%S.%f %p"), START),
        (stamped("%Y-%m-%dT%H:%M:%S.%fZ"), START.replace(tzinfo=UTC)),
        (stamped("%Y-%m-%d %H:%M:%S.%f-03:30"), START.replace(tzinfo=timezone(-timedelta(hours=3.5)))),
        (TIMES + START.replace(tzinfo=UTC).timestamp(), START.replace(tzinfo=UTC)),
        ((TIMES * 1000).round().astype(int) + 1710460798000, START.replace(tzinfo=UTC)),
    ],
)
def test_a_clock_is_kept(read, times, clock):
    contents = read(text(lines(times=times)))
    assert_is_the_signal(contents)
    assert contents.recordings[0].clock.isoformat() == clock.isoformat()


def test_the_date_may_have_its_own_column(read):
    contents = read(text(lines(times=stamped("%Y-%m-%d,%H:%M:%S.%f"), header=["Date", "Time", *CHANNELS, "label"])))
    assert_is_the_signal(contents)
    assert contents.recordings[0].clock == START


@pytest.mark.parametrize(
    ("content", "setting", "value"),
    [
        (text(lines(times=stamped("%d/%m/%Y %H:%M:%S.%f", datetime(2024, 2, 1)))), "day_first", True),
        (text([row.partition(",")[2] for row in lines()]), "rate", 50),
        (text(lines(times=range(COUNT))), "rate", 50),
        (text(lines(times=TIMES / 3600)), "time_unit", "h"),
        (text().replace("acc_x", "acc_x (volts)"), "acc_unit", "g"),
        (text(lines(values=VALUES * np.repeat([512, 1], 3))), "counts_per_g", 512),
        (text(lines(values=VALUES * np.repeat([9.80665, 1], 3))).replace("acc_x", "acc_x (g)"), "acc_unit", "m/s2"),
    ],
    ids=lambda value: str(value)[:9],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(read, content, setting, value):
    with pytest.raises(InputError, match=f"--reading.{setting}"):
        read(content)
    assert_is_the_signal(read(content, **{setting: value}))


def test_acceleration_without_gravity_is_not_taken_for_g_though_its_size_is_one(read):
    content = text(lines(values=WAVES * 0.8))
    with pytest.raises(InputError, match=r"--reading\.acc_unit"):
        read(content)
    assert read(content, acc_unit="m/s2").units.gravity == {"acc": False}


def test_a_comma_before_three_digits_is_not_guessed_at(read):
    content = "time;acc_x;acc_y;acc_z\n" + "".join(f"{20 * row};5;7;1,020\n" for row in range(20))
    with pytest.raises(InputError, match=r"line 2, column 'acc_z'.*--reading\.decimal_comma"):
        read(content)
    assert read(content, decimal_comma=False).recordings[0].segments[0].samples[0] == pytest.approx(
        [0.005, 0.007, 1.02]
    )


def test_a_code_page_is_shown_and_can_be_set(read):
    content = text().replace("walk", "走路").encode("gbk")
    assert any("--reading.encoding" in guess for guess in read(content).guesses)
    assert read(content, encoding="gbk").labels.table["label"].to_list() == ["走路", "café"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (lines()[0], "header but no rows"),
        (text(lines()[:2]), "two different times"),
        (text(lines()[1:]), "no header"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04" + bytes(range(256)), "damaged or incomplete archive"),
        ("Title\n\n" + with_cell(40, 2, "oops"), "line 42, column 'acc_y': 'oops' is not a number"),
        (with_cell(40, 2, "1e99"), "line 40, column 'acc_y'.*too large"),
        (with_cell(40, 0, "noon"), "line 40, column 'time'"),
        (with_cell(40, 2, "0,5"), "line 40: there are more cells"),
        (with_cell(40, 7, '"walk'), "line 40: a quotation mark"),
        (text().encode().replace(b"walk", b"w\xe4lk", 1), "line 2: a character is not UTF-8"),
        (text(lines(times=[*stamped("%F %T.%f")[:-1], "2024-02-30 00:00:00"])), "line 201, column 'time'"),
        (text().replace("gyro_x", "AccX"), "'acc_x' and 'AccX' both mean"),
        (text(lines(times=np.arange(COUNT) % 110 / 50)), "line 112: time goes back"),
        (text(lines(times=TIMES % 2.01)), "line 103: time goes back"),
        (with_column("sensor", ["hip", "arm"] * 100), "line 3, column 'sensor'"),
        (with_column("subject", ["a"] * 199 + [""]), "line 201, column 'subject'"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=rf"r\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (text([*lines()[:50], lines()[51], lines()[50], *lines()[52:]]), "line 52: earlier"),
        (text([lines()[0], *np.random.default_rng(0).permutation(lines()[1:])]), "sorted"),
        (text([*lines()[:50], *lines()[49:]]), "line 51: the same time"),
        (text() + "4.0,0.3,0.", "line 202: the file breaks off"),
        (text() + "4.0,0,0,1,0,0,0,ca", "line 202: the file breaks off"),
        (with_cell(40, 1, ""), "line 40: empty cells"),
        (with_cell(40, 1, "N/A"), "line 40: empty cells"),
        (with_cell(40, 0, ""), "line 40: no time"),
        (text() + "1e15,0,0,1,0,0,0,walk\n", "line 202: the time is far"),
        (text([lines()[0], "-1e15,0,0,1,0,0,0,walk", *lines()[1:]]), "line 2: the time is far"),
        (text(lines(times=stamped("%F %T"))), "share a time"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_repair_gives_the_signal_and_says_so(read, content, warning):
    with pytest.warns(InputWarning, match=warning):
        assert_is_the_signal(read(content), atol=0.03)


def test_a_coarse_clock_may_start_part_way_through_a_second(read):
    with pytest.warns(InputWarning, match="share a time"):
        contents = read(text(lines(times=stamped("%F %T", START + timedelta(seconds=0.4)))))
    assert_is_the_signal(contents)
    assert contents.recordings[0].clock == START + timedelta(seconds=0.4)


def test_a_gap_splits_the_recording_and_its_labels(read):
    contents = read(text(lines(times=TIMES + 3600 * (TIMES >= 1))))
    assert [(part.start, len(part.samples)) for part in contents.recordings[0].segments] == [(0, 50), (3601, 150)]
    assert contents.labels.table.rows()[:2] == [("r", 0, 1, "walk"), ("r", 3601, 3602, "walk")]


def test_a_long_run_of_empty_cells_is_a_gap(read):
    values = VALUES.copy()
    values[50:100, 4] = np.nan
    with pytest.warns(InputWarning, match="lines 52, .* gap"):
        (recording,) = read(text(lines(values=values))).recordings
    assert [(part.start, len(part.samples)) for part in recording.segments] == [(0, 50), (2, 100)]


def test_a_slow_channel_is_carried_along(read):
    with pytest.warns(InputWarning, match="filled in"):
        (recording,) = read(with_column("Pressure (hPa)", [1000 + t if t % 1 == 0 else "" for t in TIMES])).recordings
    assert recording.channels == (*CHANNELS, "pressure")
    np.testing.assert_allclose(recording.segments[0].samples[:, -1], 1000 + TIMES.clip(max=3))


def test_labels_are_kept_as_written(read):
    labels = np.repeat(["NA", "01", "1", "None", "'=1+1"], 40)
    assert read(text(lines(labels=labels))).labels.table["label"].to_list() == ["NA", "01", "1", "None", "=1+1"]


def test_a_subject_column_separates_people_whose_times_repeat(read):
    rows = [f"{person},{row}" for row in lines()[1:] for person in ("01", "02")]
    contents = read(text([f"subject,{lines()[0]}", *rows]))
    assert [(one.name, one.person, one.rate) for one in contents.recordings] == [("r/01", "01", 50), ("r/02", "02", 50)]
    np.testing.assert_allclose(contents.recordings[1].segments[0].samples, VALUES, atol=1e-6)


def test_one_axis_gets_its_whole_sensors_unit_and_other_sensors_are_not_read(read):
    content = text(lines(values=VALUES * 1000)) + "4,0,0,1000,oops,0,0,\n"
    (recording,) = read(content, channels=["acc_y"]).recordings
    np.testing.assert_allclose(recording.segments[0].samples[:-1, 0], VALUES[:, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("header", "role", "name"),
    [
        ("ACCX", Role.AXIS, "acc_x"),
        ("wz", Role.AXIS, "gyro_z"),
        ("x-axis (deg/s)", Role.AXIS, "gyro_x"),
        ("Acceleration [y]", Role.AXIS, "acc_y"),
        ("acc2_z", Role.AXIS, "2_acc_z"),
        ("left_wrist_x", Role.AXIS, "left_wrist_acc_x"),
        ("Linear Acceleration x (m/s^2)", Role.AXIS, "linear_acc_x"),
        ("gravity_x", Role.AXIS, "gravity_x"),
        ("electrodermal_activity", Role.OTHER, "electrodermal_activity"),
        ("uv_index", Role.OTHER, "uv_index"),
        ("Unnamed: 0", Role.COUNTER, "unnamed_0"),
        ("SubjectID", Role.PERSON, "subject_id"),
    ],
)
def test_column_names(header, role, name):
    assert parse_column(header)[:2] == (role, name)


def test_a_first_row_of_zeros_is_a_sample_and_not_a_row_of_units(tmp_path):
    rows = "".join(f"{at / 50},0,0,1\n" for at in range(1, 200))
    (path := tmp_path / "zeros.csv").write_text(f"time,x,y,z\n0,0,0,0\n{rows}")
    assert har_al.inspect(path)["samples"] == 200
