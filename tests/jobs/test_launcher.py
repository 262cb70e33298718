"""Real processes are given simulated GPUs: each only notes which it may see."""

import pytest

from har_al.jobs.job import LOG, Job
from har_al.jobs.launcher import Launcher
from har_al.jobs.settings import JobSettings
from har_al.learners import TrainerSettings

NOTE = """
import os, pathlib, sys, time
print(os.environ.get("CUDA_VISIBLE_DEVICES", "all"))
pathlib.Path(sys.argv[1]).touch()
while not pathlib.Path(sys.argv[2]).exists():
    time.sleep(0.01)
"""


@pytest.fixture
def gpus_seen(tmp_path, monkeypatch):
    """Run a job for each (trainer, the job whose start it waits for)."""
    (tmp_path / "note.py").write_text(NOTE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)

    def run(workers, gpus, plan):
        jobs = []
        for at, (trainer, awaited) in enumerate(plan):
            (folder := tmp_path / str(at)).mkdir()
            arguments = "note", f"{folder}.begun", f"{tmp_path / str(awaited)}.begun"
            jobs.append(Job(str(at), folder, arguments, {}, "", trainer.processes, 1, {}, trainer.takes_any_gpu))
        Launcher.of(JobSettings(workers=workers), tmp_path, "", gpus).submit(jobs)
        return [(job.folder / LOG).read_text().strip() for job in jobs]

    return run


def test_each_worker_has_a_gpu_of_its_own_and_the_next_job_takes_the_one_that_is_free(gpus_seen):
    assert gpus_seen(3, 3, [(TrainerSettings(), awaited) for awaited in (3, 2, 3, 3)]) == ["0", "1", "2", "1"]


def test_the_gpus_are_among_those_that_a_scheduler_gave_and_are_shared_evenly(gpus_seen, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5,GPU-ab,7")
    plan = [(TrainerSettings(devices=count), 3) for count in (2, 1, 1, 2)]
    assert gpus_seen(4, 3, plan) == ["5,GPU-ab", "7", "5", "GPU-ab,7"]


def test_a_job_that_chooses_for_itself_is_left_to(gpus_seen):
    trainers = TrainerSettings(devices=[1]), TrainerSettings(devices="auto"), TrainerSettings("cpu")
    assert gpus_seen(3, 2, [(trainer, 0) for trainer in trainers]) == ["all"] * 3


@pytest.mark.parametrize(("gpus", "workers"), [(0, 4), (2, 4), (8, 8)])
def test_by_default_no_gpu_is_left_without_a_worker(monkeypatch, tmp_path, gpus, workers):
    monkeypatch.setattr("har_al.jobs.launcher.cores", lambda: 16)
    assert Launcher.of(JobSettings(), tmp_path, "", gpus).workers == workers
