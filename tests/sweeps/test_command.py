import html
import os
import re
from pathlib import Path
from unittest.mock import Mock

import polars as pl
import pytest
import yaml

import har_al
from docs.tools.examples import code
from har_al.experiments.settings import RunSettings
from har_al.jobs.launcher import Launcher
from har_al.queries import Margin, Random
from har_al.representations import Combined, Contrastive, Features
from har_al.settings.loading import from_keywords
from har_al.sweeps.grid import Combination
from har_al.sweeps.plan import Plan

DYING = """
import os, pathlib, signal
from har_al.queries import Margin

class Dying(Margin):
    def score(self, pool):
        pathlib.Path("threads").write_text(os.environ.get("OMP_NUM_THREADS", ""))
        if len(pool.answers.ids) > 5 and not pathlib.Path("mended").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        return super().score(pool)
"""


@pytest.fixture
def small(tables):
    return {"data": str(tables), "representation": "Features", "budget": 7, "workers": 1}


@pytest.fixture
def sweep(cli, small):
    """The words of a command that sweeps `small` with this YAML after it."""

    def words(text, **settings):
        Path("sweep.yaml").write_text(yaml.safe_dump(small | settings) + text, encoding="utf-8")
        return "sweep --config sweep.yaml --out out"

    return words


def test_a_killed_worker_fails_only_its_own_run_which_then_resumes(cli, sweep, own_module, monkeypatch, caplog):
    own_module(DYING)
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(5), raising=False)
    words = sweep("variants: {'=<b>$x$/..': {query: Margin}, dying: {query: mine.Dying}}", budget=9, workers=2)
    status, out, err = cli(words)
    assert (status, "Finished: 1 runs" in out, Path("threads").read_text()) == (1, True, "2")
    assert "1 of 2 runs failed" in err
    assert "dying/fold0-seed0: Ended by signal 9" in err
    assert Path(re.search("Log: (.*)", err)[1]).is_file()
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "dying:</b> 1 of 1 trials failed" in page
    assert html.escape("=<b>$x$/..") in page
    assert pl.read_csv("out/summary.csv")["name"].to_list() == ["'=<b>$x$/.."]

    Path("mended").touch()
    Path("threads").unlink()
    caplog.clear()
    cli.succeeds(words)
    assert "[1/1] dying/fold0-seed0 finished" in caplog.messages
    assert Path("threads").read_text() == "2"  # As before, though it runs alone: threads change the rounding.
    unbroken, resumed = pl.read_csv("out/curves.csv").drop("seconds").partition_by("name", include_key=False)
    assert resumed.rows() == unbroken.rows()


def test_its_runs_add_up_to_one_run_of_all_the_folds_and_seeds(small, tmp_path, tables, jobs_in_process):
    shared = {"split": "loso", "seeds": [4, 1], "folds": [2, 1]}
    swept = har_al.sweep(small, tmp_path / "swept", grid={"query": [Random()]}, **shared)
    plain = har_al.run(tables, tmp_path / "plain", representation=Features(), budget=7, query=Random(), **shared)
    assert swept.drop("name", "seconds").rows() == plain.drop("seconds").rows()
    assert set(plain["fold"]) == {1, 2}
    assert har_al.Model.load(tmp_path / "swept" / "runs" / "query=Random" / "fold2-seed1").classes


def test_a_grid_grows_and_only_what_is_new_runs(cli, sweep, jobs_in_process, contents):
    cli.succeeds(sweep("grid: {query: [Random]}"))
    before = contents(Path("out/runs"))
    grown = sweep("grid: {query: [Margin, Random], seeds: [0, 1]}\ntarget: 0.5")
    assert re.search(r"query=Margin +2 ", cli.succeeds(grown).out)
    cli.succeeds(grown, "--project other")
    names = ["query=Random/fold0-seed0", "query=Margin/fold0-seed0", "query=Margin/fold0-seed1"]
    assert jobs_in_process == [*names, "query=Random/fold0-seed1"]
    assert before.items() <= contents(Path("out/runs")).items()
    summary = pl.read_csv("out/summary.csv").select("name", "trials", "baseline", "pairs", "target")
    assert summary.rows() == [("query=Margin", 2, "query=Random", 2, 0.5), ("query=Random", 2, None, None, 0.5)]

    before = contents(Path("out"))
    assert "error_rate was 0.0 and is now 0.5" in cli.refuses(grown, "--error-rate 0.5")
    assert "may only grow" in cli.refuses(grown, "--budget 6")
    assert contents(Path("out")) == before


def test_a_run_that_uses_up_its_pool_has_finished(cli, sweep, jobs_in_process):
    for _ in range(2):
        cli.succeeds(sweep("", pool_size=2, budget=30))
    assert (len(jobs_in_process), pl.read_csv("out/curves.csv")["answers"].max()) == (1, 7)


def test_from_python_a_failure_is_raised_after_the_rest_have_run(small, tmp_path, jobs_in_process):
    with pytest.raises(RuntimeError, match="1 of 2 runs failed"):
        har_al.sweep(small, tmp_path, variants={"raw": {"representation": "Raw"}, "fine": {}})
    assert set(pl.read_csv(tmp_path / "curves.csv")["name"]) == {"fine"}


def test_a_class_that_other_processes_cannot_import_is_refused(small, tmp_path, monkeypatch):
    kind = type("Mine", (Margin,), {"__module__": "__main__"})
    monkeypatch.setattr("__main__.Mine", kind, raising=False)
    with pytest.raises(har_al.InputError, match="Move it to a module"):
        har_al.sweep(small, tmp_path, grid={"query": [kind()]})


@pytest.mark.parametrize(("preset", "folds"), [("forest", [[0]]), ("contrastive", [[0], [1], [2]]), ("cnn", [])])
def test_features_are_prepared_once_and_pretraining_once_a_fold(tables, tmp_path, preset, folds):
    arms = {
        query: Combination(
            from_keywords(RunSettings, preset, None, data=tables, out=tmp_path, split="loso", query=query)
        )
        for query in ("Random", "Margin")
    }
    launcher = Mock(workers=2, unstarted=Launcher(2).unstarted)
    Plan.of(arms, tmp_path, "group").submit(launcher)
    (first,) = launcher.submit.call_args_list[0].args
    assert [yaml.safe_load(job.inputs["job.yaml"])["folds"] for job in first] == folds


def test_the_preparation_leaves_the_runs_nothing_to_cache(small, tmp_path, jobs_in_process, monkeypatch):
    monkeypatch.setenv("HAR_AL_CACHE", str(tmp_path / "cache"))
    both = Combined((Features(), Contrastive(steps=2)), (1.0, 1.0))
    har_al.sweep(small, tmp_path / "out", representation=both, seeds=[0, 1], budget=5, workers=2)
    (ready,), cached = tmp_path.glob("out/preparation/*/finished"), list(tmp_path.glob("cache/*/*.npz"))
    assert {path.parent.name for path in cached} >= {"features", "weights"}
    assert max(path.stat().st_mtime_ns for path in cached) <= ready.stat().st_mtime_ns
    assert len(jobs_in_process) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {budget: [7, 3]}", "In 'budget=3': --budget 3 is less than one answer for each"),
        ("grid: {folds: [0, 1]}", "the holdout split has 1"),
        ("variants: {a: , A: }", "would share a folder"),
        ("baseline: Random", "baseline must be one of ['default']"),
        ("target: 90", "from 0 to 1"),
        ("trainer.num_nodes: 2", "That needs `slurm`"),
        ("slurm: {partiton: gpu}", "Did you mean 'partition'"),
        ("slurm: {time: 2:00}", "3 minutes or more, not 2:00"),
        ("slurm: {time: 2h}", "minutes, or as in 2:00:00"),
        ("slurm: {options: {nodes: 2}}", "Set trainer.num_nodes instead"),
        ('slurm: {partition: "a\\nb"}', "one line of text"),
        ("slurm: {partition: gpu}", "There is no SLURM here"),
        ("slurm:", "There is no SLURM here"),
        ("slurm.time: 2:00:00", "There is no SLURM here"),
    ],
)
def test_nothing_starts_unless_all_is_in_order(cli, sweep, monkeypatch, text, message):
    monkeypatch.setenv("PATH", "")
    assert message in cli.refuses(sweep(text))
    assert not Path("out").exists()


def test_the_manual_s_files_are_understood(cli, tables, monkeypatch):
    monkeypatch.setenv("PATH", "")
    Path("sweep.yaml").write_text("".join(code("how-to/run-sweeps.md", "yaml")[::2]))
    assert "There is no SLURM here" in cli.refuses("sweep --config sweep.yaml --out out --data", tables)


def test_a_flag_brings_a_cluster_s_sweep_home(cli, sweep, jobs_in_process):
    cli.succeeds(sweep("slurm: {partition: gpu}"), "--local true")
    assert jobs_in_process == ["default/fold0-seed0"]


def test_a_folder_of_something_else_is_left_alone(cli, sweep):
    Path("out").mkdir()
    Path("out/report.html").write_text("mine")
    assert "holds report.html, which this would replace" in cli.refuses(sweep(""))
    assert "--config" in cli.refuses("sweep --out out")
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]
