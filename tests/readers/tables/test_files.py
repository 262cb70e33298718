"""Archives, workbooks and Parquet: their limits, and their faults."""

import gzip
import zipfile
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers.tables import archives
from har_al.readers.tables.files import read_table

pytestmark = pytest.mark.filterwarnings("error")

START = datetime(2024, 5, 1, 8)
FRAME = pl.DataFrame({"time": np.arange(400) / 50, "x": np.sin(np.arange(400)).round(4) / 4, "y": 0.0, "z": 1.0})
CSV = FRAME.write_csv().encode()


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def names(path):
    return [(one.name, one.person) for one in load(path).recordings]


def test_a_zipped_study_reads_as_its_folder(tmp_path):
    members = {"study/anna/mon.csv": CSV, "study\\ben.csv.gz": gzip.compress(CSV), "__MACOSX/study/._ben.csv": b"\1"}
    path = zipped(tmp_path / "all.zip", **members)
    assert names(path) == [("anna/mon", "anna"), ("ben", "ben")]
    assert names(tmp_path) == [("all/anna/mon", "all"), ("all/ben", "all")]
    assert names(path / "study/anna/mon.csv") == [("mon", "mon")]


def test_each_sheet_of_samples_is_a_recording(tmp_path):
    dated = FRAME.with_columns(time=pl.Series([START + timedelta(seconds=time) for time in FRAME["time"]]))
    with xlsxwriter.Workbook(tmp_path / "anna.xlsx") as book:
        dated.write_excel(book, "Day 1.5")
        dated.with_columns(pl.col("time").dt.time()).write_excel(book, "Day 2")
    first, second = load(tmp_path).recordings
    assert (first.name, first.person, first.clock, second.name) == ("anna/Day 1.5", "anna", START, "anna/Day 2")
    assert first.fingerprint == second.fingerprint == load(FRAME).recordings[0].fingerprint


def test_a_file_is_known_by_its_content(tmp_path):
    (tmp_path / "text.xls").write_bytes(CSV)
    (tmp_path / "packed.csv").write_bytes(gzip.compress(CSV))
    FRAME.write_excel(tmp_path / "book.csv")
    assert len({one.fingerprint for one in load(tmp_path).recordings}) == 1


def test_a_fault_in_a_sheet_is_named_by_its_row(tmp_path):
    FRAME.with_columns(FRAME["y"].cast(pl.String).scatter(7, "oops")).write_excel(tmp_path / "r.xlsx", position="B3")
    with pytest.raises(InputError, match=r"r\.xlsx, row 11, column 'y': 'oops'"):
        load(tmp_path / "r.xlsx")


def test_a_gzip_file_that_breaks_off_gives_its_whole_rows(tmp_path):
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(CSV, compresslevel=0)[: -8 - len(b"0.0,1.0\n")])
    with pytest.warns(InputWarning, match="breaks off") as caught:
        samples = load(tmp_path / "r.csv.gz").recordings[0].segments[0].samples
    assert "line 401" in str(caught[-1].message)
    np.testing.assert_allclose(samples, FRAME[:-1, 1:])


@pytest.mark.parametrize("suffix", ["zip", "xlsx", "parquet"])
def test_a_container_that_breaks_off_is_refused(tmp_path, suffix):
    path = tmp_path / f"r.{suffix}"
    {"zip": lambda path: zipped(path, a=CSV), "xlsx": FRAME.write_excel, "parquet": FRAME.write_parquet}[suffix](path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=rf"r\.{suffix} is a damaged or incomplete"):
        load(path)


@pytest.mark.parametrize("suffix", ["csv.gz", "zip", "xlsx", "gt3x", "parquet"])
def test_nothing_unpacks_beyond_the_limit(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(archives, "ALWAYS_UNPACKED", 10**6)
    path, content = tmp_path / f"r.{suffix}", CSV + b"0,0,0,1\n" * 1_200_000
    if suffix == "parquet":
        FRAME[:1].select(pl.all().repeat_by(10**6).explode()).write_parquet(path)
    elif suffix == "csv.gz":
        path.write_bytes(gzip.compress(content))
    else:
        zipped(path, **{"log.csv": content})
    with pytest.raises(InputError, match="unpacks to over 1 MB and over 100 times its size"):
        load(path)


def test_a_zip_in_a_zip_is_not_unpacked(tmp_path):
    inner = zipped(tmp_path / "inner.zip", **{"a.csv": CSV}).read_bytes()
    with pytest.raises(InputError, match=r"holds no recordings, only outer\.zip/inner\.zip"):
        load(zipped(tmp_path / "outer.zip", **{"inner.zip": inner}))


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "r.xlsx") as book:
        FRAME.write_excel(book, "Data")
        book.get_worksheet_by_name("Data").write("XFD1048576", "end")
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns, over the limit"):
        load(tmp_path / "r.xlsx")


@pytest.mark.parametrize("header", ["time", "time,", "time "])
def test_a_table_may_have_one_column(tmp_path, header):
    (tmp_path / "steps.csv").write_text(f"{header}\n0.25\n0.75\n")
    assert read_table(tmp_path / "steps.csv", lambda row: row.count("time"), "time")[0].to_list() == ["0.25", "0.75"]
