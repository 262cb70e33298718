# ruff: noqa: E402
import gc
import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # Read when torch loads. On data this small, threads only cost time.
os.environ.setdefault("POLARS_MAX_THREADS", "1")  # It still leaves groups in a random order.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # Where a test does use threads, idle ones would spin.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
gc.disable()  # Until the tests are collected: importing makes little garbage.

import hashlib
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import Mock

import numpy as np
import polars as pl
import pytest
import torch
from scipy.spatial.transform import Rotation
from sklearn.neighbors import KNeighborsClassifier

from har_al.active import Recipe
from har_al.cli import main
from har_al.datasets import simulate
from har_al.learners import (
    CNN,
    MLP,
    Classifier,
    Committee,
    Linear,
    NaiveBayesEM,
    Neural,
    RandomForest,
    ScikitLearn,
    TransductiveSVM,
)
from har_al.learners.trainer import seeded
from har_al.pool import Answers, Pool
from har_al.representations import Features, Represented, slow
from har_al.signals import Recording, Segment, Windows
from har_al.signals.channels import unit


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since the tests of SLURM and of the pages mostly wait."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_finish():
    gc.freeze()  # Or every full collection would scan the libraries again.
    gc.set_threshold(20_000)
    gc.enable()


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no worker is left to finish alone."""
    slow = ("tests/slurm/", "tests/test_notebooks", "tests/annotate/", "tests/sweeps/", "tests/distributed/")
    slow += ("tests/test_manual", "tests/test_packaging", "tests/test_real_data", "tests/deploy/", "tests/study/")
    items.sort(key=lambda item: not item.nodeid.startswith(slow))


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Keep every test, and every process it starts, off the network and out of the user's folders."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HAR_AL_CACHE", str(home / "cache"))
        patch.setenv("HAR_AL_OFFLINE", "1")
        patch.setenv("WANDB_MODE", "offline")
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        for folder in ("CACHE", "CONFIG", "DATA"):
            patch.setenv(f"WANDB_{folder}_DIR", str(home / "wandb"))
        yield


@pytest.fixture(scope="session", autouse=True)
def eigenproblems_solved_once():
    """Many tests fit the default representation to the same few windows, and its eigenproblem is most of that work."""
    solve, solved = slow.slow_directions, {}

    def remembered(signal, noise, count):
        if not signal.is_cpu:
            return solve(signal, noise, count)
        key = hashlib.sha1(torch.stack([signal, noise]).numpy()).digest(), count
        solved[key] = solved.get(key) or solve(signal, noise, count)
        return tuple(part.clone() for part in solved[key])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slow, "slow_directions", remembered)
        yield


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("HAR_AL_TEST_DATA"):
        pytest.skip("needs the real recordings: set HAR_AL_TEST_DATA to their folder")
    return Path(os.environ["HAR_AL_TEST_DATA"])


@pytest.fixture(scope="session")
def study():
    """Three simulated people, p1 to p3, with 92 windows each. The default split tests on p3."""
    return simulate(people=3, minutes=2, rate=25)


@pytest.fixture(scope="session")
def write_tables():
    """Write a data set as a user's folder of tables."""

    def write(dataset, folder, labelled=True):
        folder.mkdir(parents=True, exist_ok=True)
        for recording in dataset.recordings:
            (segment,) = recording.segments
            times = np.arange(len(segment.samples)) / recording.rate
            labels = np.full(len(times), "", dtype=object)
            for _, start, end, label in dataset.labels.table.filter(recording=recording.name).rows():
                labels[(start <= times) & (times < end)] = label
            table = pl.DataFrame(segment.samples, [f"{name} ({unit(name)})" for name in recording.channels])
            table = table.with_columns(time=times, **({"label": pl.Series(list(labels))} if labelled else {}))
            table.write_csv(folder / f"{recording.name}.csv")
        return folder

    return write


@pytest.fixture(scope="session")
def tables(study, write_tables, tmp_path_factory):
    return write_tables(study, tmp_path_factory.mktemp("tables"))


@pytest.fixture(scope="session")
def miscalibrated():
    """Add 400 s at rest in 20 orientations and 180 s on a table, and then a wrong gain and offset."""

    def miscalibrated(recording, seed=0):
        random, rate = np.random.default_rng(seed), round(recording.rate)
        poses = [*Rotation.random(20, random_state=0).apply([0, 0, 1]), *[[0, 0, 1]] * 9]
        still = np.repeat(poses, 20 * rate, axis=0) + random.normal(0, 0.002, (len(poses) * 20 * rate, 3))
        samples = np.vstack([recording.segments[0].samples, np.pad(still, ((0, 0), (0, len(recording.channels) - 3)))])
        samples[:, :3] = samples[:, :3] * random.uniform(0.88, 1.12, 3) + random.uniform(-0.15, 0.15, 3)
        return replace(recording, segments=(Segment(0.0, samples.astype(np.float32)),))

    return miscalibrated


@pytest.fixture(scope="session")
def quick_recipe():
    return Recipe(representation=Features())


@pytest.fixture(
    params=[
        Linear(),
        MLP(steps=30, learning_rate=0.02),
        CNN(steps=30, learning_rate=0.05, widths=(8, 16), batch_size=16),
        Neural(
            {"class_path": "Encoder", "init_args": {"widths": [8, 16]}}, steps=30, learning_rate=0.05, batch_size=16
        ),
        RandomForest(trees=10),
        ScikitLearn(KNeighborsClassifier(3)),
        NaiveBayesEM(),
        TransductiveSVM(),
        Committee(),
    ],
    ids=lambda learner: type(learner).__name__,
)
def each_learner(request):
    return request.param


@pytest.fixture(scope="session")
def contents():
    """The bytes of every file under a folder, to show that nothing was touched."""
    return lambda folder: {
        path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"
    }


class Ending(NamedTuple):
    status: int
    out: str
    err: str


class CommandLine:
    """`har-al` in this process. Words are split at spaces, except in paths."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *words):
        self.capsys.readouterr()
        try:
            status = main([part for word in words for part in (word.split() if isinstance(word, str) else [str(word)])])
        except SystemExit as ending:
            status = ending.code
        return Ending(status, *self.capsys.readouterr())

    def succeeds(self, *words):
        ending = self(*words)
        assert ending.status == 0, ending.err
        return ending

    def refuses(self, *words):
        """The message, which must be one line and the last."""
        status, out, err = self(*words)
        assert (status, out, err.count("har-al: error: ")) == (2, "", 1), err
        assert "Traceback" not in err
        before, _, message = err.splitlines()[-1].partition("har-al: error: ")
        assert not before
        return message


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return CommandLine(capsys)


class SmallDisk(NamedTuple):
    path: Path

    def leave(self, room):
        """Fill the disk until this many bytes are free."""
        (filler := self.path / "filler").write_bytes(b"")
        filler.write_bytes(bytes(max(0, shutil.disk_usage(self.path).free - room)))


@pytest.fixture
def small_disk(tmp_path):
    """A real file system of 8 MB."""
    (place := tmp_path / "disk").mkdir()
    if (
        not shutil.which("mount")
        or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "small", place]).returncode
    ):
        pytest.skip("needs the right to mount a small file system")
    yield SmallDisk(place)
    subprocess.run(["umount", "--lazy", place], check=True)


@pytest.fixture
def no_doubts(monkeypatch):
    """Skip the search for doubted answers, which fits five more models."""
    monkeypatch.setattr("har_al.experiments.experiment._doubts", lambda loop: [])


@pytest.fixture
def no_report(monkeypatch, no_doubts):
    """Skip the report, whose figures take longer than a small run."""
    monkeypatch.setattr("har_al.experiments.experiment.report", lambda folders: None)


@pytest.fixture
def jobs_in_process(monkeypatch, no_report):
    """Run a sweep's jobs in this process, without any figures. Lists the name of each as it starts."""
    started = []

    def start(job, *_):
        started.append(job.name)
        with monkeypatch.context() as patch:
            for name, value in job.environment.items():
                patch.setenv(name, value)
            status = main(["run", "--config", str(job.folder / "job.yaml"), "--out", str(job.folder)])
        return Mock(returncode=status)

    monkeypatch.setattr("har_al.jobs.job.Job.start", start)
    monkeypatch.setattr("har_al.sweeps.command.report", lambda folders: None)
    return started


@pytest.fixture
def own_module(tmp_path):
    """Write a user's own `mine.py`, and forget it afterwards."""
    yield (tmp_path / "mine.py").write_text
    sys.modules.pop("mine", None)


class Given(Classifier):
    """Stands in for both an embedder and a classifier, and returns what it was given."""

    def __init__(self, values):
        super().__init__()
        self.values = values

    def forward(self, *_):
        return self.values


@pytest.fixture
def pool_at():
    """A pool of consecutive windows at these points, with `answers` as {id: class} and these probabilities."""

    def pool_at(points, answers=None, probs=None):
        points = torch.as_tensor(points, dtype=torch.float32).reshape(len(points), -1)
        probs = torch.full((len(points), 2), 0.5) if probs is None else torch.as_tensor(probs, dtype=torch.float32)
        recording = Recording("r", "p", 8.0, ("x",), (Segment(0.0, np.zeros((8 * len(points), 1), np.float32)),))
        represented = Represented(Windows([recording], 8, 8), Given(points), points.device)
        told = Answers(*torch.tensor(list((answers or {}).items()), dtype=torch.long).reshape(-1, 2).T)
        ids = torch.arange(len(points))
        members, candidates = ids.to(points.device), ids[~torch.isin(ids, told.ids)].to(points.device)
        told = Answers(*(column.to(points.device) for column in told))
        return Pool(represented, Given(probs), probs.shape[1], members, candidates, told, told)

    with seeded(0):
        yield pool_at
