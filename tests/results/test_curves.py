import statistics

import pytest

from har_al.results import CurvePoint, hold_last, summary
from har_al.results.curves import mean_curve


def trial(accuracies, fold=0, seed=0):
    rounds = enumerate(accuracies.items())
    return [CurvePoint(fold, seed, at, answers, score, score, 0.5, None, 1.0) for at, (answers, score) in rounds]


def test_milestones_and_the_last_round_over_folds_and_seeds():
    lasts = {(0, 0): 0.7, (0, 1): 0.8, (1, 0): 0.96}
    points = [point for key, last in lasts.items() for point in trial({6: 0, 30: 0.5, 40: 0, 50: 0.6, 60: last}, *key)]
    table = summary(points)
    assert table.select("answers", "trials").rows() == [(30, 3), (50, 3), (60, 3)]
    assert table["accuracy"].to_list() == pytest.approx([0.5, 0.6, statistics.mean(lasts.values())])
    assert table["macro_f1_std"].to_list() == pytest.approx([0, 0, statistics.stdev(lasts.values())])


def test_a_trial_under_way_does_not_bend_the_mean():
    points = trial({6: 0.8, 30: 0.8, 50: 0.8}) + trial({6: 0.2, 30: 0.2}, seed=1)
    assert mean_curve(points).select("trials", "accuracy").rows() == [(1, 0.8)] * 3


def test_a_trial_that_ran_out_of_windows_can_keep_its_last_score():
    points = trial({6: 0.5, 30: 0.75, 50: 1.0}) + trial({6: 0.0, 20: 0.25}, fold=1)
    assert summary(hold_last(points)).select("answers", "trials", "accuracy").rows() == [(30, 2, 0.5), (50, 2, 0.625)]


def test_rounds_that_do_not_coincide_borrow_nothing_from_later_ones():
    points = trial({5: 0.0, 7: 0.5, 10: 1.0}) + trial({6: 0.5, 10: 1.0}, fold=1)
    assert mean_curve(points).select("answers", "accuracy").rows() == [(6, 0.25), (7, 0.5), (10, 1.0)]


def test_no_scores_and_no_points():
    assert summary(trial({12: None})).select("answers", "accuracy", "accuracy_std").rows() == [(12, None, None)]
    assert summary([]).is_empty()
    assert hold_last([]) == []
