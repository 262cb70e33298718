"""A summary's files as a SLURM array."""

import re
import sys

import numpy as np

import har_al

USER = """
import sys
from har_al.cli import main

command = ["summary", *sys.argv[1:], "--out", "on the cluster", "--slurm.time", "10"]
assert main([*command, "--slurm.wait", "false"]) == 0
assert main(command) == 0
"""


def test_files_are_queued_once_and_give_the_same_tables(under_slurm, study, write_tables, quick_recipe, tmp_path):
    data = write_tables(study.subset(study.recordings[:2]), tmp_path / "data")
    loop = har_al.ActiveLoop(har_al.load(data).windows(), ["one", "other"], tmp_path / "study", quick_recipe)
    loop.tell(np.arange(0, 160, 20), ["one", "other"] * 4)
    loop.save()
    ended = under_slurm(sys.executable, "-c", USER, "study", "data", cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr
    assert "Files are in SLURM's queue" in ended.stdout
    assert sum(map(int, re.findall(r"Submitted (\d+) jobs", ended.stderr))) == 2
    har_al.summary(tmp_path / "study", data, tmp_path / "here")
    for name in ("days.csv", "bouts.csv"):
        assert (tmp_path / "on the cluster" / name).read_bytes() == (tmp_path / "here" / name).read_bytes()
