"""Tables written in random dialects and containers must read back as the signal that was written."""

# ruff: noqa: RUF001
import csv
import gzip
import io
import random
import warnings
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers.tables import archives, fast_text, files
from har_al.readers.tables.text import guess_code_page

START = datetime(2024, 3, 14, 23, 59, 57)
UNIX = START.replace(tzinfo=UTC).timestamp()
TIMES = {
    "seconds": lambda t: round(t + 12, 3),
    "milliseconds": lambda t: round(1000 * t),
    "unix ms": lambda t: round(1000 * (UNIX + t)),
    "unix ns": lambda t: round(1000 * (UNIX + t)) * 10**6,
    "excel days": lambda t: round((UNIX + t) / 86_400 + 25_569, 11),
    "iso": lambda t: (START + timedelta(seconds=t)).isoformat(),
    "zoned": lambda t: f"{START + timedelta(seconds=t):%F %T.%f}+05:30",
    "german": lambda t: f"{START + timedelta(seconds=t):%d.%m.%Y %H:%M:%S,%f}",
    "american": lambda t: f"{START + timedelta(seconds=t):%m/%d/%Y %I:%M:%S.%f %p}",
    "colon": lambda t: f"{START + timedelta(seconds=t):%F %T:%f}"[:-3],
}
ACC = [("acc_{}", 1), ("Accel-{} (m/s²)", 9.80665), ("A{}", 9.80665), ("{}-axis [mg]", 1000), ("{}", 1)]
GYRO = [("gyro_{}", 1), ("Gyro {} (°/s)", 180 / np.pi), ("w{}", 180 / np.pi)]


def signal(count, rate):
    waves = np.sin(2 * np.pi * np.arange(count)[:, None] / rate * [1, 2, 1.5, 1, 2, 0.5] + np.arange(6))
    return waves * [0.3, 0.2, 0.5, 1, 2, 1] + [0, 0, 1, 0, 0, 0]


def rows_in(dialect, count, rate):
    """A header and rows of numbers and text, and how the times are spelled."""
    (acc, acc_scale), (gyro, gyro_scale) = dialect.choice(ACC), dialect.choice(GYRO)
    spelling, values = dialect.choice(list(TIMES)), signal(count, rate) * np.repeat([acc_scale, gyro_scale], 3)
    names = [name.format(axis) for name in (acc, gyro) for axis in "xyz"]
    columns = {
        dialect.choice(["time", "Timestamp"]): [TIMES[spelling](row / rate) for row in range(count)],
        **dict(zip(names, values.round(5).T.tolist(), strict=True)),
        "label": ["walk, fast"] * (count // 2) + ["café"] * (count - count // 2),
        **({"index": list(range(count))} if dialect.random() < 0.3 else {}),
    }
    order, case = dialect.sample(list(columns), len(columns)), dialect.choice([str, str.upper, str.lower])
    return [[case(name) for name in order], *map(list, zip(*(columns[name] for name in order), strict=True))], spelling


def as_text(dialect, rows):
    separator, mark = dialect.choice([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"])
    for _ in range(dialect.choice([0, 0, 3])):
        rows.insert(dialect.randrange(1, len(rows)), dialect.choice([[], [""] * len(rows[0]), ["# a remark"]]))
    rows = dialect.choice([[], [["Study of 2024"], [], ["Device", "7"]]]) + rows
    ending, text = dialect.choice(["\n", "\r\n"]), io.StringIO()
    quoting = dialect.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(
        [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    whole = text.getvalue().removesuffix(dialect.choice(["", ending]))
    return whole.encode(dialect.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def save(dialect, rows, folder, containers):
    path = folder / f"r.{dialect.choice(containers)}"
    if path.suffix == ".parquet":
        pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(path)
    elif path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            book.add_worksheet("Notes").write_row(0, 0, ["Recorded on a Thursday"])
            sheet, (top, left) = book.add_worksheet("Data"), dialect.choice([(0, 0), (3, 1)])
            for at, row in enumerate(rows):
                sheet.write_row(top + at, left, row)
    elif path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/samples.csv", as_text(dialect, rows))
    else:
        path.write_bytes((gzip.compress if path.suffix == ".gz" else bytes)(as_text(dialect, rows)))
    return path


@pytest.mark.filterwarnings("error", "ignore:.*not read.*r.xlsx/Notes")
@pytest.mark.parametrize("seed", range(50))
def test_a_random_dialect_reads_as_the_signal(tmp_path, seed):
    dialect = random.Random(seed)
    rate = dialect.choice([25, 50, 100])
    rows, spelling = rows_in(dialect, 6 * rate, rate)
    dataset = load(save(dialect, rows, tmp_path, ["csv", "tsv", "txt", "csv.gz", "zip", "xlsx", "parquet"]))
    (recording,) = dataset.recordings
    assert (recording.name, recording.rate, len(recording.segments)) == ("r", rate, 1)
    np.testing.assert_allclose(recording.segments[0].samples, signal(6 * rate, rate), atol=2e-5)
    labels = dataset.labels.table
    assert labels["label"].to_list() == ["walk, fast", "café"]
    np.testing.assert_allclose(labels["end"], [3, 6], atol=1e-3)
    if "seconds" not in spelling:
        assert abs(recording.clock.replace(tzinfo=None) - START) < timedelta(milliseconds=1)


def outcome(path):
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        try:
            dataset = load(path)
        except InputError as error:
            return str(error)
    return dataset.fingerprint, dataset.recordings[0].clock, [str(one.message) for one in caught]


@pytest.mark.parametrize("seed", range(18))
def test_the_short_cut_for_long_files_changes_nothing(tmp_path, monkeypatch, seed):
    dialect = random.Random(seed)
    rows, _ = rows_in(dialect, 3000, 50)
    rows[dialect.randrange(1, 3000)][dialect.randrange(8)] = ["", "N/A", "oops", "NaN", "1e+99", "two\nlines"][seed % 6]
    path = save(dialect, rows, tmp_path, ["csv"])
    path.write_bytes(path.read_bytes()[: dialect.choice([None, -6, -20])])
    blocks = archives.blocks
    monkeypatch.setattr(archives, "blocks", lambda path, size=archives.HEAD: blocks(path, size))
    monkeypatch.setattr(files, "SHORT", archives.HEAD)
    quick = outcome(path)
    monkeypatch.setattr(files, "read_typed", lambda *given: None)
    monkeypatch.setattr(files, "read_plain", lambda *given: None)
    assert quick == outcome(path)


def test_the_short_cut_is_taken_despite_a_remark_and_a_cut_row(tmp_path, monkeypatch):
    lines = [f"{row / 50};0,01;0,02;0,99".replace(".", ",") for row in range(9000)]
    (tmp_path / "r.csv").write_text("\n".join(["t;x;y;z", *lines[:5000], "# battery low", *lines[5000:]])[:-1])
    tables = []
    monkeypatch.setattr(files, "SHORT", archives.HEAD)
    monkeypatch.setattr(files, "read_typed", lambda *given: tables.append(fast_text.read_typed(*given)) or tables[0])
    with pytest.warns(InputWarning, match="line 9002: the file breaks off in this row, so 1 row"):
        (recording,) = load(tmp_path / "r.csv").recordings
    assert all(kind.is_float() for kind in tables[0].cells.dtypes)
    np.testing.assert_allclose(recording.segments[0].samples, np.tile([0.01, 0.02, 0.99], (8999, 1)))


@pytest.mark.parametrize("kept", range(1, 30, 2))
def test_a_file_cut_anywhere_in_its_last_row_gives_the_rows_before(tmp_path, kept):
    lines = [f"{row / 50:.2f},1.25E-2,2.50E-2,9.875E-1,9.5" for row in range(60)]
    text = "\n".join(["time,x,y,z,depth", *lines, lines[0].replace("0.00", "1.20")[:kept]])
    (tmp_path / "r.csv").write_text(text)
    with pytest.warns(InputWarning, match="line 62: the file breaks off"):
        assert load(tmp_path / "r.csv").recordings[0].segments[0].samples.shape == (60, 4)


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1252", "gå løpe Füße couché m/s² 20°C"),
        ("cp1250", "leżenie wejście stanie"),
        ("cp1254", "yürüme koşma kalış"),
        ("cp1251", "ходьба бег Сидя"),
        ("cp1253", "περπάτημα τρέξιμο"),
        ("cp1255", "הליכה ריצה ישיבה"),
        ("cp1256", "مشي جري جلوس"),
        ("cp874", "เดิน วิ่ง นั่ง"),
        ("cp932", "歩行 走る 座位"),
        ("cp949", "걷기 달리기 앉기"),
        ("cp950", "走路 跑步 坐著"),
        ("gbk", "走路 跑步 坐着"),
    ],
    ids=lambda value: value if value.isascii() else "",
)
def test_a_code_page_is_known_from_a_few_labels(page, words):
    assert guess_code_page("\n".join(f"0.1,{word}" for word in words.split()).encode(page)) == page
