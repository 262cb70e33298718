import logging

import polars as pl
import pytest

from har_al import files, progress
from har_al.errors import InputError


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    def write_half():
        with files.replacing(path) as scratch:
            scratch.write_text("ne")
            raise OSError("disk full")

    files.write_text(path := tmp_path / "deep" / "a.txt", "old")
    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert {one.name: one.read_text() for one in path.parent.iterdir()} == {"a.txt": "old"}


def test_formulas_are_guarded_and_come_back(tmp_path):
    names = ["=1+1", "@home", "'=quoted", "-1", "walk", "'tis"]
    files.write_csv(tmp_path / "a.csv", pl.DataFrame({"label": names}))
    stored = pl.read_csv(tmp_path / "a.csv")
    assert stored["label"].to_list() == ["'=1+1", "'@home", "''=quoted", "-1", "walk", "'tis"]
    assert stored.select(files.unguarded(pl.col("label"))).to_series().to_list() == names


@pytest.mark.parametrize("found", [0, 3, None, "1"])
def test_an_unknown_format_version_is_refused(tmp_path, found):
    with pytest.raises(InputError, match=f"has format version {found}, and this har-al reads up to version 2"):
        files.check_version(tmp_path, found, 2)


def test_progress_is_silent_until_work_turns_out_long(monkeypatch, caplog):
    clock = [0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    with caplog.at_level(logging.INFO, "har_al"):
        for _ in progress.track(range(7), "Counting"):
            clock[0] += 2
    assert caplog.messages == ["Counting: 3 of 7", "Counting: 6 of 7"]


def test_headings_and_categories_are_guarded_too(tmp_path):
    table = pl.DataFrame({"=a": pl.Series(["=b"], dtype=pl.Categorical), "c": pl.Series(["@d"], dtype=pl.Enum(["@d"]))})
    files.write_csv(tmp_path / "a.csv", table.with_columns(e=-1.5))
    assert (tmp_path / "a.csv").read_text() == "'=a,c,e\n'=b,'@d,-1.5\n"


def test_every_table_is_marked_as_unicode_if_any_part_needs_it(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_BLOCK", 7)
    parts = [pl.DataFrame({"label": [name]}) for name in ("sit", "stand", "går")]
    files.write_csv_parts(tmp_path / "a.csv", parts)
    files.write_csv_parts(tmp_path / "b.csv", parts[:2])
    assert (tmp_path / "a.csv").read_bytes() == "\ufefflabel\nsit\nstand\ngår\n".encode()
    assert (tmp_path / "b.csv").read_bytes() == b"label\nsit\nstand\n"
    files.check_table(tmp_path / "a.csv", "--out", "labels", "label\n")
