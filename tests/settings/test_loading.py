from dataclasses import fields
from pathlib import Path

import pytest
import yaml

from har_al import InputError
from har_al.experiments.settings import PretrainSettings, RunSettings, TrainSettings
from har_al.learners import MLP
from har_al.parts import describe
from har_al.queries import Entropy
from har_al.settings.loading import SHARED_NAMES, from_flags, from_keywords, presets

PLACES = {"data": "d", "out": Path("o")}


def parse(flags="", kind=RunSettings):
    return from_flags(kind, f"--data d --out o {flags}".split(), "har-al")


@pytest.fixture
def config(tmp_path):
    def config(text, encoding="utf-8"):
        (tmp_path / "my.yaml").write_text(text, encoding)
        return f"--config {tmp_path / 'my.yaml'}"

    return config


@pytest.mark.parametrize("kind", [RunSettings, TrainSettings, PretrainSettings])
def test_the_command_lines_defaults_are_pythons(kind):
    assert describe(parse(kind=kind)) == describe(kind(**PLACES))


def test_the_default_preset_is_the_default():
    assert describe(parse("--preset default")) == describe(RunSettings(**PLACES))


@pytest.mark.parametrize("preset", presets())
def test_a_presets_settings_survive_being_written_down(config, preset):
    kind = PretrainSettings if preset == "encoder" else RunSettings
    settings = describe(parse(f"--preset {preset}", kind))
    assert describe(parse(config(yaml.safe_dump(settings)), kind)) == settings


def test_flags_outrank_a_config_which_outranks_a_preset(config):
    mine = config("budget: 20\nseeds: 4\nerror-rate: 0.1\nlearner: {init_args: {steps: 7, dropout: 0.5}}")
    settings = parse(f"--learner.dropout 0.25 --budget=30 {mine} --preset mlp")
    assert (settings.budget, settings.seeds, settings.error_rate) == (30, (4,), 0.1)
    assert (type(settings.learner), settings.learner.steps, settings.learner.dropout) == (MLP, 7, 0.25)


def test_dotted_names_reach_into_the_part_that_is_named_beside_them(config):
    assert parse(config("learner.steps: 3\nlearner: MLP")).learner == MLP(steps=3)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("budget:", "budget"),
        ("reading:", "reading"),
        ("trainer: {devices: }", "trainer.devices"),
        ("learner: {class_path: MLP, init_args: {steps: null}}", "learner.steps"),
    ],
)
def test_a_setting_left_empty_is_named(config, text, name):
    with pytest.raises(InputError, match=f"Setting '{name}' is empty or null"):
        parse(config(text))


def test_python_takes_objects_names_and_dicts():
    given = {"learner": MLP(steps=3), "query": "Entropy", "labeller": None, "reading": {"acc_unit": "mg"}}
    settings = from_keywords(RunSettings, "forest", None, **PLACES, **given)
    assert (settings.learner, settings.query, settings.labeller) == (MLP(steps=3), Entropy(), None)
    assert settings.reading.acc_unit == "mg"


def test_a_file_may_hold_another_commands_settings(config):
    assert parse(config("budget: 20\noverlap: 0.25"), TrainSettings).overlap == 0.25


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_in_any_unicode(config, encoding):
    assert parse(config("project: día\r\n", encoding)).project == "día"


def test_a_config_in_a_code_page_is_not_guessed_at(config):
    with pytest.raises(InputError, match=r"my\.yaml is not Unicode text, from byte 10 on\. Save it as UTF-8"):
        parse(config("project: día", "cp1252"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("budgte: 3", "Unknown setting 'budgte'. Did you mean 'budget'?"),
        ("budget: many", "Setting 'budget': Expected a whole number. Got many."),
        ("budget: [1", "is not valid YAML"),
        ("- budget", "must hold settings"),
        ("budget: 30\nbudget: 50", "sets 'budget' twice, in lines 1 and 2"),
        ("learner:\n  class_path: MLP\n  class_path: CNN", "sets 'class_path' twice, in lines 2 and 3"),
        ("learner: {class_path: MLP, init_args: {step: 1}}", "'step' is not accepted"),
        ("learner: {class_path: MLP, steps: 1}", "put the settings under init_args"),
        ("learner: {class_path: , init_args: {steps: 1}}", "Setting 'learner'"),
        ("learner: {class_path: MLP.}", "There is no class 'MLP.'"),
        ("preset: mlp", "Give --preset on the command line."),
        ("batch: 2.5", "Setting 'batch': Expected a whole number. Got 2.5."),
        ("trainer: cpu", "Setting 'trainer': Expected a group of settings. Got cpu."),
        ("provenance: {version: 99}", "has format version 99"),
    ],
)
def test_a_bad_config_is_named(config, text, message):
    with pytest.raises(InputError) as refusal:
        parse(config(text))
    assert "my.yaml" in str(refusal.value)
    assert message in str(refusal.value)


def test_the_names_that_a_command_may_ignore_in_a_preset_are_those_of_run():
    assert {field.name for field in fields(RunSettings)} == SHARED_NAMES
