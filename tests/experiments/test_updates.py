"""`train` on weak labels, and on a new day from yesterday's model."""

from dataclasses import replace

import polars as pl
import pytest

import har_al
from har_al import InputError, InputWarning, Model
from har_al.datasets import loading
from har_al.datasets.simulated.free_living import simulate_days
from har_al.labellers import StepsAndGPS
from har_al.learners import CNN, MLP, Linear, RandomForest
from har_al.signals import Intervals


@pytest.fixture
def diary(study, tmp_path):
    """A file of the study's labels of some classes, as `old=new`."""

    def diary(**names):
        rows = study.labels.table.filter(pl.col("label").is_in(list(names)))
        rows.with_columns(pl.col("label").replace(names)).write_csv(path := tmp_path / f"{'-'.join(names)}.csv")
        return path

    return diary


@pytest.fixture
def recalls(study):
    def recalls(done):
        model, windows = Model.load(done.out), study.windows()
        truth, pure = study.labels.on(windows, model.classes)
        right = model.probabilities(windows).argmax(dim=1).numpy() == truth
        return {name: right[pure & (truth == at)].mean() for at, name in enumerate(model.classes)}

    return recalls


@pytest.mark.parametrize(
    "learner",
    [Linear(), MLP(steps=40, learning_rate=0.01), CNN(steps=40, learning_rate=0.02, widths=(8, 16)), RandomForest(10)],
    ids=lambda learner: type(learner).__name__,
)
def test_days_of_one_activity_add_to_a_model_and_take_nothing_away(train, diary, recalls, learner):
    done = train("first", labels=diary(sitting="sitting", walking="walking"), learner=learner, labeller=None)
    for day in ("running", "sitting"):
        done = train(day, labels=diary(**{day: day}), learner=learner, labeller=None, init_from=done.out)
    found = recalls(done)
    assert list(found) == ["sitting", "walking", "running"]
    assert min(found.values()) > 0.9


@pytest.mark.filterwarnings("ignore:.*not among the classes so far")
def test_other_classes_get_a_new_head_unless_asked_to_remember(train, diary):
    first, other = train("first").out, diary(sitting="still", running="moving")
    assert set(Model.load(train("new", labels=other, init_from=first).out).classes) == {"still", "moving"}
    assert len(Model.load(train("both", labels=other, init_from=first, remember=True).out).classes) == 7
    shared = diary(sitting="sitting", walking="moving")
    assert len(Model.load(train("told", labels=shared, init_from=first, remember=False).out).classes) == 2


def test_a_model_can_keep_no_examples_and_an_update_then_warns(train, diary):
    first = train("first", memory=0).out
    assert Model.load(first).memory is None
    with pytest.warns(InputWarning, match="kept no examples, so it may forget"):
        train(labels=diary(sitting="sitting"), init_from=first)


def test_one_activity_and_no_model_is_a_clear_refusal(train, diary):
    with pytest.raises(InputError, match=r"has only sitting.*enough to update a model given by --init-from"):
        train(labels=diary(sitting="sitting"))


def test_weak_labels_are_learned_from_and_the_datas_own_only_scored_by(train, monkeypatch):
    days = simulate_days(people=2, days=1, minutes=40, rate=12)
    wrong = replace(days, labels=Intervals(days.labels.table.with_columns(label=pl.lit("sitting"))))
    done = []
    for name, data in (("right", days), ("wrong", wrong)):
        monkeypatch.setitem(loading.BUILT_IN, "simulated-days", lambda data=data: data)
        done.append(train(name, "simulated-days", preset="release-0.2", weak_labeller=StepsAndGPS(), overlap=0))
    done[0].assert_learned_as(done[1])
    assert set(done[0].labels["source"]) == {"StepsAndGPS", "GraphPropagation", "model"}
    assert done[0].curve["auto_accuracy"][0] > 0.8
    assert done[0].curve["answers"][0] == (done[0].labels["source"] == "StepsAndGPS").sum()
    assert set(har_al.weak_label(days)["label"]) == set(Model.load(done[0].out).classes)
