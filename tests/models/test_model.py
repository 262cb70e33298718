import pickle
from dataclasses import replace
from pathlib import Path

import pytest
import torch
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from har_al import ActiveLoop, InputError, Model
from har_al.learners import ScikitLearn


@pytest.fixture
def train(study, quick_recipe, tmp_path):
    def train(**parts):
        loop = ActiveLoop(study.windows(), study.classes, tmp_path, replace(quick_recipe, labeller=None, **parts))
        loop.import_labels(study.labels)
        loop.save()
        return loop

    return train


@pytest.fixture
def checkpoint(train, tmp_path):
    train()
    return tmp_path / "model.ckpt"


def edit(checkpoint, change):
    stored = torch.load(checkpoint, weights_only=True)
    change(stored)
    torch.save(stored, checkpoint)


def test_every_learner_predicts_the_same_after_a_round_trip(train, each_learner):
    loop = train(learner=each_learner)
    torch.load(loop.out / "model.ckpt", weights_only=True)
    torch.testing.assert_close(Model.load(loop.out).probabilities(loop.windows), loop.outcome.pool.probs.cpu())


@pytest.mark.parametrize(
    "estimator", [make_pipeline(StandardScaler(), SVC()), HistGradientBoostingClassifier(max_iter=2)], ids=["svc", "gb"]
)
def test_scikit_learns_own_classes_need_no_trust(train, estimator):
    loop = train(learner=ScikitLearn(estimator))
    torch.testing.assert_close(Model.load(loop.out).probabilities(loop.windows), loop.outcome.pool.probs.cpu())


def test_a_checkpoint_says_what_it_reads_and_knows(checkpoint, study):
    stored = torch.load(checkpoint, weights_only=True)
    assert (stored["version"], stored["rate"], stored["length"], stored["hop"]) == (3, 25, 64, 32)
    assert (stored["channels"], stored["classes"]) == ([*study.channels], [*study.classes])
    assert stored["units"] == ["g"] * 3 + ["rad/s"] * 3


def test_other_windows_are_refused(checkpoint, study):
    with pytest.raises(InputError, match=r"windows of 2\.56 s at 25 Hz, but these are 4 s at 25 Hz"):
        Model.load(checkpoint).probabilities(study.windows(4))


def test_a_function_within_an_estimator_needs_trust(train):
    loop = train(learner=ScikitLearn(make_pipeline(FunctionTransformer(abs), SVC())))
    with pytest.raises(InputError, match=r"add --trust builtins\.abs$"):
        Model.load(loop.out)
    assert Model.load(loop.out, trust=["builtins.abs"]).classes == loop.classes


def test_an_untrusted_class_is_not_even_imported(checkpoint, own_module, monkeypatch, tmp_path):
    own_module("open(__file__ + '.ran', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    edit(checkpoint, lambda stored: stored["classifier"]["call"].update(class_path="mine.Model"))
    with pytest.raises(InputError, match=r"add --trust mine\.Model$"):
        Model.load(checkpoint)
    assert not (tmp_path / "mine.py.ran").exists()


@pytest.mark.parametrize("path", ["har_al.files.Path", "har_al.files.os.getcwd", "har_al.files.cache_folder"])
def test_only_parts_are_built_even_from_our_own_modules(checkpoint, path):
    edit(checkpoint, lambda stored: stored["classifier"].update(call={"class_path": path, "init_args": {}}))
    with pytest.raises(InputError, match="is no part"):
        Model.load(checkpoint)


def test_a_pickled_call_is_not_made(checkpoint, tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    edit(checkpoint, lambda stored: stored.update(extra=Touch()))
    with pytest.raises(InputError, match="no har-al checkpoint"):
        Model.load(checkpoint)
    assert not (tmp_path / "ran").exists()


def test_a_newer_format_asks_for_an_upgrade(checkpoint):
    edit(checkpoint, lambda stored: stored.update(version=99))
    with pytest.raises(InputError, match=r"format version 99.*Upgrade"):
        Model.load(checkpoint)


def test_damage_is_noticed(checkpoint):
    whole = checkpoint.read_bytes()
    weight = torch.load(checkpoint, weights_only=True)["classifier"]["state"]["head.weight"].numpy().tobytes()
    for damaged in (b"", whole[:-200], whole.replace(weight, weight[::-1]), pickle.dumps({"format": "har-al model"})):
        checkpoint.write_bytes(damaged)
        with pytest.raises(InputError, match=r"model\.ckpt is damaged"):
            Model.load(checkpoint)
