import pytest
import torch
from sklearn.metrics import f1_score

from har_al.stopping import Both, ClassificationChange, MaxConfidence, OverallUncertainty, Snapshot
from har_al.stopping.stable import agreement


def history(confidences, predictions=None):
    predictions = predictions or [[0, 1]] * len(confidences)
    return [
        Snapshot(40 + at, torch.tensor(predicted), torch.tensor(confidence))
        for at, (confidence, predicted) in enumerate(zip(confidences, predictions, strict=True))
    ]


def test_max_confidence_watches_the_least_certain_window_and_overall_uncertainty_the_mean():
    one_stays_unsure = history([[0.5, 0.5 + 0.05 * at] for at in range(10)])
    assert MaxConfidence()(one_stays_unsure)
    assert not OverallUncertainty()(one_stays_unsure)
    mean_stays = history([[0.7 - 0.02 * at, 0.7 + 0.02 * at] for at in range(10)])
    assert OverallUncertainty()(mean_stays)
    assert not MaxConfidence()(mean_stays)


def test_the_spread_must_have_settled_as_well_as_the_mean():
    calming = history([[value] * 2 for value in [0.6, 0.8, 0.7, 0.6, 0.8] + [0.7] * 10])
    assert [OverallUncertainty()(calming[:rounds]) for rounds in (9, 10, 15)] == [False, False, True]


def test_agreement_is_scikit_learn_s_macro_f1():
    first, second = torch.randint(0, 4, (2, 200), generator=torch.Generator().manual_seed(0)).short() * 2
    assert agreement(first, second) == pytest.approx(f1_score(first, second, average="macro"))


def test_both_needs_both():
    rule = Both(OverallUncertainty(), ClassificationChange())
    steady, rising = [[0.9, 0.9]] * 10, [[0.5 + 0.05 * at] * 2 for at in range(10)]
    assert rule(history(steady))
    assert not rule(history(rising))
    assert not rule(history(steady, [[0, 1]] * 9 + [[1, 1]]))
