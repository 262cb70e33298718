import json
from collections import defaultdict

import numpy as np
import polars as pl
import pytest
import wandb
from lightning.pytorch.utilities import rank_zero_only
from wandb.proto.wandb_internal_pb2 import Record

from har_al import Model, pretrain, sweep
from har_al.learners import MLP
from har_al.representations import Contrastive, MultiTask

BLOCK, HEADER = 32 * 1024, 7


def records(path):
    """By kind, what an offline run would upload. Its file is a LevelDB log of protocol buffers."""
    data, position, pieces, found = path.read_bytes(), HEADER, b"", defaultdict(list)
    while position + HEADER <= len(data):
        if (left := -position % BLOCK) < HEADER:
            position += left
        size, kind = int.from_bytes(data[position + 4 : position + 6], "little"), data[position + 6]
        position += HEADER + size
        pieces += data[position - size : position]
        if kind in (1, 4):  # A whole record, or its last piece.
            record, pieces = Record.FromString(pieces), b""
            found[record.WhichOneof("record_type")].append(getattr(record, record.WhichOneof("record_type")))
    return found


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


@pytest.fixture
def offline_wandb():
    yield
    wandb.teardown()


def test_an_offline_run_holds_the_curve_the_config_the_confusion_and_the_model(run, offline_wandb):
    run(logger="wandb", project="trial", budget=7, batch=[2])
    done = run(logger="wandb", project="trial", budget=11, batch=[2])
    first, resumed = map(records, sorted(done.out.glob("wandb/offline-run-*/*.wandb")))
    assert (first["run"][0].project, first["run"][0].run_id) == ("trial", resumed["run"][0].run_id)
    assert ("*", "answers") in [(metric.glob_name, metric.step_metric) for metric in resumed["metric"]]

    history = [values(row.item) for part in (first, resumed) for row in part["history"]]
    columns = ["answers", "accuracy", "macro_f1", "auto_share"]
    points = [tuple(row[name] for name in columns) for row in history if "accuracy" in row]
    assert points == done.curve.select(columns).rows()
    assert [point[0] for point in points] == [5, 7, 9, 11]

    config = values(item for change in resumed["config"] for item in change.update)
    assert (config["budget"], config["seed"]) == (11, 0)
    assert config["representation"]["class_path"] == "har_al.representations.Features"

    chart = sorted(done.out.glob("wandb/offline-run-*/files/media/table/confusion*.json"))[-1]
    cells, classes = json.loads(chart.read_text())["data"], done.results.classes
    expected = np.ndenumerate(done.results.trials[0].confusion)
    assert cells == [[classes[true], classes[guess], count] for (true, guess), count in expected]

    (artifact,) = (artifact for artifact in resumed["artifact"] if artifact.type == "model")
    (entry,) = artifact.manifest.contents
    assert Model.load(entry.local_path).classifier.head.weight.equal(Model.load(done.out).classifier.head.weight)


def test_a_sweep_is_one_group_and_a_resumed_run_continues_its_curve(tables, tmp_path, jobs_in_process, offline_wandb):
    config = {"data": tables, "representation": "Features", "logger": "wandb", "workers": 1}
    sweep(config, tmp_path / "study", budget=7, grid={"query": ["Random"]})
    curves = sweep(config, tmp_path / "study", budget=9, grid={"query": ["Random", "Margin"]})
    logged, groups = defaultdict(list), set()
    for part in map(records, sorted(tmp_path.rglob("offline-run-*/*.wandb"))):
        run = part["run"][0]
        groups.add(run.run_group)
        rows = [values(row.item) for row in part["history"]]
        key = run.job_type, run.display_name, run.run_id
        logged[key] += [(row["answers"], row["accuracy"]) for row in rows if "accuracy" in row]
    assert [group.partition("-")[0] for group in groups] == ["study"]
    assert [key[:2] for key in logged] == [(name, f"{name}/fold0-seed0") for name in ("query=Margin", "query=Random")]
    for (name, _, _), points in logged.items():
        assert points == curves.filter(name=name).select("answers", "accuracy").rows()
        assert [answers for answers, _ in points] == [5, 7, 9]


def test_a_run_that_was_deleted_on_the_server_goes_on_under_one_new_id(run, monkeypatch, caplog, offline_wandb):
    (deleted,), init = runs_in(run(logger="wandb", log_model=False, budget=5).out), wandb.init

    def server(**settings):
        if settings["id"] == deleted:
            raise wandb.errors.CommError(f"run {deleted} was previously created and deleted; try a new run id")
        return init(**settings)

    monkeypatch.setattr(wandb, "init", server)
    for budget in (7, 9):
        done = run(logger="wandb", log_model=False, budget=budget)
    (new,) = runs_in(done.out).keys() - {deleted}
    assert done.curve["answers"].to_list() == [5, 7, 9]
    assert caplog.text.count(f"The rest goes to {new}") == 1


def test_by_default_the_curve_goes_to_lightnings_csv_logger_alone(run):
    done = run()
    logged = pl.read_csv(done.out / "trials" / "fold0-seed0" / "logs" / "version_0" / "metrics.csv")
    assert logged.select("answers", "accuracy").rows() == done.curve.select("answers", "accuracy").rows()
    assert not (done.out / "wandb").exists()


def runs_in(folder):
    return {part["run"][0].run_id: part for part in map(records, sorted(folder.rglob("offline-run-*/*.wandb")))}


def test_each_seed_has_its_own_run_beside_the_users_with_losses_by_step(run, tmp_path, monkeypatch, offline_wandb):
    monkeypatch.setenv("WANDB_PROJECT", "from-variable")
    monkeypatch.setattr(rank_zero_only, "rank", 1)  # As Lightning sets it where SLURM_PROCID is 1.
    own = wandb.init(dir=tmp_path / "own")
    done = run(logger="wandb", log_model=False, seeds=[0, 1], budget=5, learner=MLP(steps=3), labeller=None)
    assert wandb.run is own
    own.log({"still": "open"})
    own.finish()
    trials = runs_in(done.out)
    assert [name.partition("-")[2] for name in sorted(trials)] == ["fold0-seed0", "fold0-seed1"]
    for part in trials.values():
        assert part["run"][0].project == "from-variable"
        assert ("train_loss", "train_step") in [(metric.name, metric.step_metric) for metric in part["metric"]]
        assert {"lr", "train_loss", "train_step"} <= values(part["history"][0].item).keys()
        assert "model" not in [artifact.type for artifact in part["artifact"]]
    assert (done.out / "trials" / "fold0-seed1" / "logs" / "version_0" / "metrics.csv").exists()


def test_under_a_sweeps_agent_its_run_gets_the_mean_of_the_seeds(run, monkeypatch, offline_wandb):
    monkeypatch.setenv("WANDB_SWEEP_ID", "sweep")
    monkeypatch.setenv("WANDB_RUN_ID", "agents")
    done = run(logger="wandb", seeds=[0, 1], budget=5)
    found = runs_in(done.out)
    assert (len(found), found["agents"]["run"][0].sweep_id) == (3, "sweep")
    assert values(found["agents"]["history"][0].item)["accuracy"] == pytest.approx(done.curve["accuracy"].mean())


@pytest.mark.parametrize(
    "method", [{"representation": Contrastive(40, 4, widths=(4,))}, {"multitask": MultiTask(40, 4, widths=(4,))}]
)
def test_the_loss_of_pretraining_is_logged_by_step_even_if_its_weights_are_cached(
    tables, tmp_path, method, offline_wandb
):
    for name in ("first", "again"):
        pretrain(tables, tmp_path / name, logger="wandb", **method)
        (part,) = runs_in(tmp_path / name).values()
        rows = [values(row.item) for row in part["history"]]
        assert [row["train_step"] for row in rows if row["train_loss"] > 0] == [20, 40]
        assert ("train_loss", "train_step") in [(metric.name, metric.step_metric) for metric in part["metric"]]
