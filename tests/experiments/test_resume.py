import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import filelock
import pytest
import yaml

import har_al
from har_al import InputError
from har_al.learners import MLP, Linear
from har_al.results.breakdowns import BREAKDOWNS
from har_al.stopping import StablePredictions

DOOMED = """
import os, signal, sys
from har_al.cli import main
from har_al.ledger import Ledger

def append_and_die(ledger, answers, then=None, append=Ledger.append):
    append(ledger, answers, then)
    if answers["round"][0] == 3:
        os.kill(os.getpid(), signal.SIGKILL)

Ledger.append = append_and_die
main(sys.argv[1:])
"""


@pytest.fixture
def no_doubts():
    """Here they are searched for, since a resumed run must doubt the same answers."""


def test_a_killed_run_ends_as_an_unbroken_one(cli, tables, finished, no_report):
    flags = "--representation Features --learner MLP --learner.steps 4 --query BALD --budget 13 --batch 2"
    flags += " --reference-limit 2 --out"
    killed = subprocess.run([sys.executable, "-c", DOOMED, "run", "--data", tables, *flags.split(), "killed"])
    assert killed.returncode == -signal.SIGKILL
    assert (len(finished("killed").answers()), finished("killed").curve["answers"].to_list()) == (9, [5, 7])
    for out in ("killed", "unbroken"):
        cli.succeeds("run --data", tables, flags, out)
    finished("killed").assert_same_as(finished("unbroken"))


@pytest.mark.parametrize(
    "settings",
    [
        {"seeds": [0, 1], "budget": 7, "stopping": StablePredictions(min_answers=6, span=1, tolerance=1)},
        {"learner": MLP(steps=1), "warm_start": True, "labeller": "NearestNeighbours", "final_pseudo_labels": True},
    ],
    ids=["two seeds", "rounds that remember"],
)
def test_a_run_survives_a_crash_before_each_write(run, monkeypatch, settings):
    """Each attempt dies at the first write of a result that no earlier attempt died at."""
    unbroken, write, tried = run("unbroken", **settings), Path.replace, set()

    def crash_once(scratch, path):
        curve = path.with_name("curve.csv")
        moment = path.name, curve.read_text().count("\n") if curve.exists() else 0
        if path.parent.name == "out" and path.name != "config.yaml" and moment not in tried:
            tried.add(moment)
            raise KeyboardInterrupt
        return write(scratch, path)

    monkeypatch.setattr(Path, "replace", crash_once)
    for _ in range(30):
        with suppress(KeyboardInterrupt):
            broken = run(**settings)
            break
    assert {name for name, _ in tried} == {"results.json", "curve.csv", "labels.csv", "model.ckpt", *BREAKDOWNS}
    broken.assert_same_as(unbroken)
    assert all((broken.out / name).read_bytes() == (unbroken.out / name).read_bytes() for name in BREAKDOWNS)


def test_a_finished_run_is_left_as_it_is(run, contents):
    before = contents(run().out)
    assert contents(run().out) == before


def test_a_larger_budget_continues(run):
    before = (run(budget=7, error_rate=0.3).out / "curve.csv").read_text()
    continued = run(budget=21, error_rate=0.3)
    assert continued.results.trials[0].doubts
    assert (continued.out / "curve.csv").read_text().startswith(before)
    continued.assert_same_as(run("at once", budget=21, error_rate=0.3))


def test_changed_settings_are_refused_by_name_and_nothing_is_touched(run, train, contents, study, write_tables):
    out = run(learner=Linear(penalty=0.5)).out
    before, fewer = contents(out), write_tables(study.subset(study.recordings[:2]), out.with_name("fewer"))
    changes = {
        "learner.penalty was 0.5 and is now 2": {"learner": Linear(penalty=2)},
        "learner was har_al.learners.Linear and is now har_al.learners.MLP": {"learner": MLP()},
        "protocol was continuous and is now pure": {"protocol": "pure"},
        "budget was 9 and is now 8, but may only grow": {"budget": 8},
        "the content of data has changed": {"data": fewer},
    }
    for message, change in changes.items():
        with pytest.raises(InputError, match=f"was begun differently: {message}"):
            run(**{"learner": Linear(penalty=0.5)} | change)
    with pytest.raises(InputError, match="holds the results of `run`"):
        train()
    assert contents(out) == before


def test_moved_data_devices_and_logging_dont_count(run, tables, tmp_path):
    run(budget=5)
    moved = shutil.copytree(tables, tmp_path / "moved")
    assert run(data=moved, trainer={"accelerator": "cpu"}, project="other").curve["answers"][-1] == 9


def test_a_folder_with_someone_elses_files_is_refused(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "labels.csv").write_text("an hour's work")
    with pytest.raises(InputError, match=r"holds labels\.csv, which this would replace"):
        run()
    assert (tmp_path / "out" / "labels.csv").read_text() == "an hour's work"


def test_a_folder_in_use_is_refused(run, tmp_path):
    with filelock.FileLock(tmp_path / "out" / ".lock"), pytest.raises(InputError, match="Another har-al is working"):
        run()


def test_a_mended_command_may_use_the_folder_of_a_refused_one(run):
    with pytest.raises(InputError, match="needs a model with dropout"):
        run(query="BALD")
    assert run(query="Margin").curve["answers"][-1] == 9


def test_the_written_config_repeats_the_run_from_anywhere(cli, tables, finished, no_report, monkeypatch, tmp_path):
    monkeypatch.chdir(tables.parent)
    cli.succeeds(
        f"run --data {tables.name} --representation Features --representation.scaling standard",
        "--channels acc --budget 8",
        "--learner ScikitLearn --learner.estimator sklearn.svm.SVC --learner.estimator.C 3 --labeller null",
        "--query Blend --query.first Density --query.second Margin --error-rate 0.3 --window 3 --out",
        tmp_path / "first",
    )
    monkeypatch.chdir(tmp_path)
    cli.succeeds("run --config first/config.yaml --out again")
    first, again = finished("first"), finished("again")
    assert (again.answers().rows(), again.curve.rows()) == (first.answers().rows(), first.curve.rows())
    assert again.labels.rows() == first.labels.rows()
    configs = [yaml.safe_load((one.out / "config.yaml").read_text()) for one in (first, again)]
    provenance, _ = (config.pop("provenance") for config in configs)
    assert configs[0] == configs[1]
    assert provenance["fingerprints"] == {"data": har_al.load(tables, channels=["acc"]).fingerprint}
    assert {"har-al", "torch"} <= provenance["libraries"].keys()


def test_a_built_in_data_set_is_not_mistaken_for_a_folder_of_its_name(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "simulated").mkdir()
    har_al.pretrain("simulated", "simulated", representation="Raw")
    assert yaml.safe_load((tmp_path / "simulated" / "config.yaml").read_text())["data"] == "simulated"


def test_a_finished_run_says_that_nothing_was_run(run, caplog):
    with caplog.at_level("INFO", "har_al"):
        run()
        assert "nothing was run" not in caplog.text
        run()
    assert "nothing was run" in caplog.text
