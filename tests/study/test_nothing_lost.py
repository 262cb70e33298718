"""Kills, files that change, damaged files and a full disk."""

import itertools
import multiprocessing
import os
import random
import re
import shutil
import signal
from pathlib import Path

import polars as pl
import pytest

import har_al
from har_al.datasets.sources import Files
from har_al.study import table_set

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")


def shown(out):
    return {path.name: path.read_bytes() for path in Path(out).iterdir() if path.is_file()}


@pytest.mark.parametrize("had_files", [True, False])
@pytest.mark.parametrize("has_links", [True, False])
def test_stopped_before_any_system_call_a_set_of_files_is_not_mixed(tmp_path, monkeypatch, had_files, has_links):
    def write(out, text):
        (out / "work").mkdir(parents=True, exist_ok=True)
        with table_set.replacing_all(out, "abc", out / "work") as new:
            for name in "abc":
                (new / name).write_bytes(text)

    def watched(call):
        def watching(*arguments, **keywords):
            shutil.copytree(
                out, copy := tmp_path / f"copy{next(numbers)}", symlinks=True, copy_function=shutil.copyfile
            )
            copies.append(copy)
            return call(*arguments, **keywords)

        return watching

    out, copies, numbers = tmp_path / "out", [], itertools.count()
    if not has_links:
        monkeypatch.setattr(table_set, "_has_links", lambda work: False)
    if had_files:
        write(out, b"old")
    with monkeypatch.context() as patch:
        for name in ("replace", "link", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        write(out, b"new")
    assert len(copies) > 6
    for copy in copies:
        assert len(set((found := shown(copy)).values())) <= 1
        assert len(found) in ((3,) if had_files else (0, 3)) or not has_links
        write(copy, b"next")
        assert shown(copy) == dict.fromkeys("abc", b"next")
        assert not any(path.is_symlink() for path in copy.rglob("*"))


KILLED = """
import signal, sys, warnings, har_al
from har_al.study import summary
warnings.simplefilter("ignore")
model, data, out, seconds, hours = sys.argv[1:]
write = summary._write
def timed(*arguments):
    signal.setitimer(signal.ITIMER_REAL, float(seconds))  # Its signal has no handler, so it kills as SIGKILL does.
    write(*arguments)
summary._write = timed
har_al.summary(model, data, out, valid_hours=float(hours), groups={hours: ["sitting"]})
"""


def test_killed_at_random_moments_while_it_writes_it_leaves_one_whole_set(trained, tables, tmp_path):
    context, out, sets = multiprocessing.get_context("forkserver"), tmp_path / "out", {}
    context.set_forkserver_preload(["har_al.annotate.command", "har_al.serve.command"])

    def run(hours, seconds):
        words = ["", *map(str, (trained, tables, out, seconds, hours))]
        (process := context.Process(target=exec, args=(f"import sys; sys.argv = {words}\n{KILLED}", {}))).start()
        process.join()
        return process.exitcode

    for hours in (0, 1):
        assert run(hours, 0) == 0
        sets[hours] = shown(out)
    draw, span, killed = random.Random(0), 1.0, 0
    while killed < 20:
        status = run(1 - (shown(out) == sets[1]), seconds := draw.uniform(0.001, span))
        assert status in (0, -signal.SIGALRM)
        assert shown(out) in sets.values()
        killed, span = (killed + 1, span) if status else (killed, seconds)
    assert run(0, 0) == 0
    assert not list(out.rglob("*.partial"))


def test_a_file_that_changes_while_it_is_read_is_read_again(trained, tables, tmp_path, monkeypatch):
    data, read = shutil.copytree(tables, tmp_path / "data"), Files.read
    whole, changes = (data / "p1.csv").stat(), [pl.read_csv(data / "p1.csv").head(1500)]

    def changing(source, *arguments):
        if source.name == "p1.csv" and changes:
            changes.pop().write_csv(data / "p1.csv")
        return read(source, *arguments)

    monkeypatch.setattr(Files, "read", changing)
    assert har_al.summary(trained / "model.ckpt", data, tmp_path / "out").days["wear_minutes"][0] == 1
    shutil.copy(tables / "p1.csv", data)
    os.utime(data / "p1.csv", ns=(whole.st_atime_ns, whole.st_mtime_ns))  # As when it is restored from a backup.
    assert har_al.summary(trained / "model.ckpt", data, tmp_path / "out").days["wear_minutes"][0] == 2


def test_the_same_command_mends_a_truncated_model(cli, tables, no_report):
    command = "train --data", tables, "--out study --representation Features"
    cli.succeeds(*command)
    before = har_al.predict("study", tables)
    os.truncate("study/model.ckpt", 1000)
    assert "repeat the command that made it" in cli.refuses("summary study", tables, "--out out")
    assert "trained again" in cli.succeeds(*command).err
    assert har_al.predict("study", tables).equals(before)


def test_on_a_full_disk_the_message_names_the_cause_and_the_old_tables_stay(cli, trained, tables, small_disk):
    out = small_disk.path / "out"
    cli.succeeds("summary", trained, tables, "--out", out)
    before, failed = shown(out), 0
    for room in (0, 20_000, *range(size := (trained / "model.ckpt").stat().st_size, size + 200_000, 50_000)):
        small_disk.leave(room)
        try:
            har_al.summary(trained, tables, out, valid_hours=1)
        except OSError as error:
            failed += 1
            assert re.match(rf"Can't write {out}.*no space is left", str(error))  # noqa: PT017
            assert shown(out) == before
    assert failed >= 2
    small_disk.leave(0)
    assert "no space is left" in cli.refuses("summary", trained, tables, "--out", small_disk.path / "new")
    with pytest.raises(OSError, match=r"model\.ckpt: no space"):
        har_al.Model.load(trained).save(small_disk.path / "model.ckpt")
