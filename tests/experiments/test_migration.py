"""What earlier releases stored keeps its meaning under today's defaults."""

import shutil
from pathlib import Path

import pytest
import yaml

import har_al
from har_al import Recipe
from har_al.active import HeadStart
from har_al.experiments.settings import PretrainSettings, RunSettings
from har_al.features import Gravity, Grouped, Posture
from har_al.labellers import GraphPropagation, SelfTraining
from har_al.learners import CNN, MLP, Linear
from har_al.models import TimeContext
from har_al.parts import describe
from har_al.queries import Coverage, LearnableMargin, VariationRatio
from har_al.representations import Combined, Contrastive, Features, Slow
from har_al.results import read_curve
from har_al.settings.loading import from_flags
from har_al.stopping import StablePredictions
from har_al.sweeps.grid import arms

STORED = Path(__file__).parents[1] / "stored"
RELEASED = {
    "representation": Combined(),
    "learner": Linear(),
    "labeller": GraphPropagation(),
    "query": Coverage(),
    "stopping": StablePredictions(),
    "head_start": HeadStart(),
    "wear": None,
    "sample": None,
    "context": None,
    "calibrate": False,
}
PARTS = Slow(Grouped(), balance=0.5, block=1500), Features(Gravity(), "centre"), Features(Posture(), "centre")
SECOND = {
    "representation": Combined(PARTS, (1.0, 0.5, 0.5)),
    "learner": Linear(draw_by_weight=True),
    "labeller": GraphPropagation(),
    "query": Coverage(LearnableMargin(), avoid=0.5),
    "context": TimeContext(),
    "open_set": False,
}


def parts(settings, names=RELEASED):
    return describe({name: getattr(settings, name) for name in names})


def begun(folder, version=1):
    folder.mkdir(parents=True)
    (folder / "config.yaml").write_text(yaml.safe_dump({"provenance": {"version": version}}))
    return str(folder)


def test_the_preset_is_each_class_as_it_comes():
    assert parts(from_flags(RunSettings, ["--data", "x", "--out", "y", "--preset", "release-0.1"], "")) == describe(
        RELEASED
    )


def test_a_config_of_the_second_release_and_its_preset_keep_its_defaults():
    preset = from_flags(RunSettings, ["--data", "x", "--out", "y", "--preset", "release-0.2"], "")
    stored = from_flags(RunSettings, ["--config", str(STORED / "version-2/run/config.yaml"), "--out", "y"], "")
    assert parts(preset, SECOND) == describe(SECOND)
    assert (stored.query, stored.context, stored.open_set) == (SECOND["query"], TimeContext(), False)
    assert len(stored.representation.parts) == len(PARTS)


def test_a_stored_config_gains_none_of_the_later_defaults():
    settings = from_flags(RunSettings, ["--config", str(STORED / "version-1/run/config.yaml"), "--out", "y"], "")
    same = RELEASED.keys() - {"representation"}
    assert parts(settings, same) == describe({name: RELEASED[name] for name in same})
    slow, _ = settings.representation.parts
    assert (slow.dimensions, slow.balance, slow.block) == (4, 0, None)


def test_a_folder_keeps_the_defaults_that_it_began_with(tmp_path):
    old, new = (["--data", "x", "--out", begun(tmp_path / str(version), version)] for version in (1, 2))
    assert parts(from_flags(RunSettings, old, "")) == describe(RELEASED)
    assert parts(from_flags(RunSettings, new, ""), SECOND) == describe(SECOND)
    assert describe(from_flags(PretrainSettings, new, "").representation.parts) == describe([*PARTS, Contrastive()])
    assert from_flags(RunSettings, [*old, "--wear", "Wear"], "").wear == Recipe.wear
    assert describe(from_flags(PretrainSettings, old, "").representation.parts[:2]) == describe(Combined.parts)


@pytest.mark.parametrize(
    ("preset", "own"),
    [("cnn", {"learner": CNN()}), ("mlp", {"learner": MLP(), "representation": Features(scaling="standard")})],
)
def test_a_network_preset_means_what_it_did_in_an_older_folder_and_by_its_older_name(tmp_path, preset, own):
    def settings(name, out):
        return from_flags(RunSettings, ["--data", "x", "--out", out, "--preset", name], "")

    then = own | {"query": VariationRatio(), "labeller": SelfTraining(0.98, 0.02), "sample": None, "batch": (6, 10)}
    then |= {"space": "model", "open_set": False}
    for found in (settings(preset, begun(tmp_path / "2", 2)), settings(f"{preset}-0.2", "new")):
        assert (parts(found, then), found.context) == (describe(then), TimeContext())
    first = settings(preset, begun(tmp_path / "1", 1))
    assert (parts(first, then), first.context) == (describe(then), None)
    assert (settings(preset, "new").query, settings(preset, "new").teacher) == (Recipe.query, None)


def test_flags_for_the_parts_that_a_preset_once_had_still_work(tmp_path):
    flags = ["--data", "x", "--preset", "cnn", "--query.passes", "5", "--labeller.threshold", "0.9", "--out"]
    for out in ("new", begun(tmp_path / "old", 2)):
        with pytest.warns(har_al.InputWarning, match="earlier recipe"):
            settings = from_flags(RunSettings, [*flags, out], "")
        assert (settings.learner.steps, settings.query, settings.labeller.threshold) == (200, VariationRatio(5), 0.9)
    with pytest.raises(har_al.InputError, match="head_steps"):
        from_flags(RunSettings, ["--data", "x", "--out", "y", "--preset", "cnn", "--learner.head_steps", "0"], "")


def test_a_sweep_keeps_them_too(tmp_path):
    (tmp_path / "sweep.json").touch()
    begun(tmp_path / "runs" / "default" / "fold0-seed0")
    assert parts(arms({"data": "x"}, "", [], str(tmp_path))["default"].settings) == describe(RELEASED)


@pytest.mark.usefixtures("no_report")
def test_the_command_that_began_a_run_carries_it_on_again_and_again(tmp_path):
    run = shutil.copytree(STORED / "version-1/run", tmp_path / "run")
    slow = {"class_path": "Slow", "init_args": {"dimensions": 4}}
    gravity = {"class_path": "Features", "init_args": {"features": "Gravity", "scaling": "centre"}}
    given = {"class_path": "Combined", "init_args": {"parts": [slow, gravity], "weights": [1.0, 0.7]}}
    for budget in (10, 12):
        har_al.run(STORED / "recordings", run, representation=given, memory=2, protocol="pure", budget=budget)
    first, *_, last = read_curve(run)
    assert (first.bout_ratio, last.answers, last.bout_ratio > 0) == (None, 12, True)
    assert har_al.Model.load(run).context is None
