"""One sweep under a real SLURM, which is disturbed as a cluster would disturb it."""

import json
import sys
from types import SimpleNamespace

import polars as pl
import pytest
import yaml

from har_al import Model

MINE = """
import os, pathlib, time
from har_al.queries import Margin

class Stalling(Margin):
    "Margin, but a job's first two lives each hang in a later round."

    def score(self, pool):
        life = int(os.environ.get("SLURM_RESTART_COUNT", 0))
        if life < 2 and len(pool.answers.ids) >= 7 + 4 * life:
            pathlib.Path(f"stalled{life}").touch()
            time.sleep(900)
        return super().score(pool)

class Broken(Margin):
    def score(self, pool):
        raise ZeroDivisionError("no scores today")
"""

USER = """
import json, pathlib, subprocess, time
from har_al.cli import main

def sweep(config, *flags):
    try:
        return main(["sweep", "--config", config, "--out", "my sweep", *flags])
    except SystemExit as ending:
        return ending.code

def ask(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()

def until(condition):
    deadline = time.monotonic() + 400
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.3)

def ids():
    return {str(path): path.read_text() for path in pathlib.Path().rglob("job.id")}

try:
    seen = {"refused": sweep("first.yaml", "--slurm.partition", "nowhere")}
    seen["left"], first = sweep("first.yaml", "--slurm.wait", "false"), ids()
    run = pathlib.Path("my sweep/runs/requeued/fold0-seed0")
    job = (run / "job.id").read_text().strip()
    seen["again"], seen["same_ids"] = sweep("first.yaml", "--slurm.wait", "false"), ids() == first
    seen["changed"] = sweep("first.yaml", "--budget", "15")
    seen["job"], seen["rounds"] = ask("scontrol", "show", "job", job), []
    for life, blow in enumerate([["scontrol", "requeue"], ["scancel", "--signal=USR2"]]):  # The second is a time-out's.
        until(pathlib.Path(f"stalled{life}").exists)
        seen["rounds"].append((run / "curve.csv").read_text().count("\\n") - 1)
        ask(*blow, job)
        until(lambda: ask("squeue", "--noheader", "--format=%T", "--jobs", job) == ["PENDING"])
        time.sleep(2)  # SLURM refuses a job that starts again within the second in which its credential was revoked.
        ask("scontrol", "update", f"JobId={job}", "StartTime=now")
    seen["grown"], seen["kept_ids"] = sweep("grown.yaml"), first.items() <= ids().items()
    pathlib.Path("seen.json").write_text(json.dumps(seen))
finally:
    name = "--name=har-al-" + json.loads(pathlib.Path("my sweep/sweep.json").read_text())["id"]
    ask("scancel", name)
    until(lambda: not ask("squeue", "--noheader", name))  # SLURM may not shut down while a job is starting or ending.
"""

ODD = "$(touch mark) 50% 'x'"


@pytest.fixture(scope="module")
def swept(under_slurm, tables, tmp_path_factory):
    here = tmp_path_factory.mktemp("cluster")
    first = {
        "data": str(tables),
        "representation": "Features",
        "learner": {"class_path": "MLP", "init_args": {"steps": 4}},
        "query": "Margin",
        "budget": 13,
        "reference_limit": 1,
        "baseline": "unbroken",
        "variants": {"unbroken": {}, "requeued": {"query": "mine.Stalling"}},
        "slurm": {"time": "1:00:00", "setup": ["touch set-up"], "options": {"comment": "two words"}},
    }
    more = {ODD: {"query": "mine.Broken"}, "two tasks": {"trainer": {"accelerator": "cpu", "devices": 2}}}
    (here / "first.yaml").write_text(yaml.safe_dump(first))
    (here / "grown.yaml").write_text(yaml.safe_dump(first | {"variants": first["variants"] | more}))
    (here / "mine.py").write_text(MINE)
    done = under_slurm(sys.executable, "-P", "-c", USER, cwd=here, timeout=1500)
    assert done.returncode == 0, done.stderr
    seen = json.loads((here / "seen.json").read_text())
    return SimpleNamespace(here=here, out=here / "my sweep", err=done.stderr, **seen)


def test_a_job_that_is_requeued_and_then_times_out_ends_as_an_unbroken_one(swept):
    broken, unbroken = (swept.out / "runs" / name / "fold0-seed0" for name in ("requeued", "unbroken"))
    curves = [pl.read_csv(run / "curve.csv").drop("seconds").rows() for run in (broken, unbroken)]
    assert (swept.rounds, len(curves[0])) == ([2, 4], 5)
    assert curves[0] == curves[1]
    assert (broken / "labels.csv").read_bytes() == (unbroken / "labels.csv").read_bytes()
    ours, theirs = (Model.load(run).classifier.state_dict() for run in (broken, unbroken))
    assert all(ours[name].equal(theirs[name]) for name in theirs)


def test_what_is_queued_is_neither_submitted_twice_nor_changed(swept):
    assert (swept.left, swept.again, swept.same_ids, swept.kept_ids) == (0, 0, True, True)
    assert swept.changed == 2
    assert "is in the queue with other settings" in swept.err


def test_the_options_reach_slurm_and_its_refusal_reaches_the_user(swept):
    assert {"TimeLimit=01:00:00", "Comment=two", "words", "Requeue=1"} <= set(swept.job)
    assert (swept.here / "set-up").exists()
    assert swept.refused == 2
    assert "SLURM refused the jobs: sbatch: error: invalid partition" in swept.err


def test_the_runs_wait_for_one_job_to_fill_the_cache(swept):
    (preparation,) = swept.out.glob("preparation/*")
    ready = (preparation / "finished").stat().st_mtime
    assert all(ready <= path.stat().st_mtime for path in swept.out.glob("runs/*/*/config.yaml"))


def test_a_failed_run_is_reported_and_the_rest_are_compared(swept):
    assert swept.grown == 1
    assert "1 of 4 runs failed" in swept.err
    assert f"{ODD}/fold0-seed0: ZeroDivisionError: no scores today" in swept.err
    assert not list(swept.here.rglob("mark"))
    summary = pl.read_csv(swept.out / "summary.csv").sort("name")
    assert summary.select("name", "pairs").rows() == [("requeued", 1), ("two tasks", 1), ("unbroken", None)]
    assert summary["area_gain"][0] == 0


def test_a_run_on_two_devices_gets_two_tasks(swept):
    (job,) = (path.read_text().strip() for path in swept.out.glob("runs/two-tasks*/*/job.id"))
    assert len(list(swept.out.glob(f"slurm/{job}_*_result.pkl"))) == 2
