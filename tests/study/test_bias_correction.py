import numpy as np
import pytest
from scipy.stats import binomtest

from har_al.active.spot_checks import draw
from har_al.ledger.spot_checks import ANY, SpotCheck
from har_al.study.bias_correction import checks_to_halve, restricted, share_intervals
from har_al.study.spot_checks import accuracy, precision_and_recall, weights

CLASSES = ["sit", "lie", "walk", "run"]
ALONE = [[name] for name in CLASSES]
JOINT = np.array([[420, 50, 20, 0], [90, 260, 0, 0], [25, 5, 85, 10], [0, 0, 8, 27]])  # Model's label by true one.
MODEL, TRUTH = (np.repeat(index.ravel(), JOINT.ravel()) for index in np.indices(JOINT.shape))


def spot_check(count, random, models=(MODEL,)):
    checks = []
    for number in range(count):
        model = models[number * len(models) // count]
        window, detail = draw(model, np.ones(len(model), bool), CLASSES, checks, random)
        checks.append(
            SpotCheck(CLASSES[TRUTH[window]], detail["stood"], detail["stood"], detail["shares"], detail["weight"])
        )
    return checks


def estimate(checks, activities=ALONE):
    return share_intervals(checks, CLASSES, activities)


def test_rare_classes_get_more_than_their_share_and_only_eligible_windows_are_drawn():
    random = np.random.default_rng(0)
    assert sum(check.stood == "run" for check in spot_check(100, random)) in (10, 11)  # Of 3.5% of the time.
    assert {draw(MODEL, np.arange(1000) == 7, CLASSES, [], random)[0] for _ in range(5)} == {7}
    assert draw(MODEL, np.zeros(1000, bool), CLASSES, [], random) is None


def test_intervals_hold_the_truth_while_the_model_changes(monkeypatch):
    monkeypatch.setattr("har_al.study.bias_correction._DRAWS", 500)
    random, true = np.random.default_rng(0), JOINT.sum(axis=0) / 1000
    models = MODEL, np.where(np.arange(1000) % 3, MODEL, TRUTH)
    found = np.array([estimate(spot_check(100, random, models)) for _ in range(150)])
    values, low, high = found.T
    assert values.mean(axis=1) == pytest.approx(true, abs=0.008)  # The model alone is off by 0.045.
    assert (((true >= low.T) & (true <= high.T)).mean(axis=0) > 0.9).all()
    alone = [np.ptp(binomtest(round(100 * share), 100).proportion_ci(method="wilson")) for share in true]
    assert ((high - low).mean(axis=1) < alone).all()


def test_many_checks_give_the_true_precision_recall_and_accuracy():
    checks = spot_check(1500, np.random.default_rng(0))
    precision, recall = precision_and_recall(checks, ["lie"])
    assert precision.low < 260 / 350 < precision.high < precision.low + 0.1
    assert recall.low < 260 / 315 < recall.high < recall.low + 0.1
    assert accuracy(checks).value == pytest.approx(0.792, abs=0.025)


def test_the_further_checks_that_are_named_halve_the_interval():
    checks = spot_check(100, np.random.default_rng(0))
    (_, low, high), more = estimate(checks)[0], checks_to_halve(checks, CLASSES, ALONE)[0]
    assert 250 <= more <= 400
    _, new_low, new_high = estimate(checks * round(1 + more / 100))[0]
    assert (new_high - new_low) / (high - low) == pytest.approx(0.5, abs=0.05)


def test_a_group_is_surer_than_the_classes_that_it_joins():
    sit, lie, both = estimate(spot_check(100, np.random.default_rng(0)), [["sit"], ["lie"], ["sit", "lie"]])
    assert both.value == pytest.approx(sit.value + lie.value)
    assert both.high - both.low < sit.high - sit.low


def test_cant_tell_and_checks_outside_the_days():
    shares = {"sit": 0.8, "walk": 0.2}
    said = [("sit", "sit"), ("lie", "sit"), (None, "sit"), ("walk", "walk"), ("walk", "walk")]
    checks = [SpotCheck(label, stood, stood, shares, 1.0) for label, stood in said]
    assert weights(checks).tolist() == pytest.approx([0.4, 0.4, 0, 0.1, 0.1])
    assert [one.value for one in estimate(checks)] == pytest.approx([0.4, 0.4, 0.2, 0])
    kept = {"sit": 0.5, "walk": 1.0}.get
    part = restricted(checks, [True, False, True, True, True], kept)
    assert [one.value for one in estimate(part)] == pytest.approx([2 / 3, 0, 1 / 3, 0])
    assert estimate(restricted(checks, [False, False, True, False, False], kept)) is None


def test_the_checks_of_the_first_release_are_a_plain_sample():
    checks = [SpotCheck(label, "sit", ANY, {ANY: 1.0}, 1.0) for label in ["sit"] * 30 + ["walk"] * 10]
    assert estimate(checks)[0].value == pytest.approx(0.75)
    assert accuracy(checks)[1:] == pytest.approx(binomtest(30, 40).proportion_ci(method="wilson"))


def test_a_dozen_checks_give_intervals_that_hold_a_confusion_which_none_of_them_met(monkeypatch):
    monkeypatch.setattr("har_al.study.bias_correction._DRAWS", 500)
    random, true = np.random.default_rng(0), JOINT.sum(axis=0) / 1000
    _, low, high = np.array([estimate(spot_check(12, random)) for _ in range(200)]).T
    assert (((true >= low.T) & (true <= high.T)).mean(axis=0) > 0.92).all()
