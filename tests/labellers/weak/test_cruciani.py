import math

import numpy as np
import pytest

from har_al.labellers import Cruciani2018
from har_al.labellers.weak.epochs import GaitEpochs
from har_al.signals.gps_and_steps import Track

RULE = Cruciani2018()


def judged(cadences, speeds=None, accuracy=10.0):
    """The verdicts on minutes with these exact cadences and speeds."""
    edges, ones = 60.0 * np.arange(len(cadences) + 1), np.ones(len(cadences) + 1)
    track = speeds and Track(edges, np.cumsum([0, *speeds]) * 60 / 111_195, 0 * ones, np.nan * ones, accuracy * ones)
    epochs, labels, confidences = RULE.judge(
        GaitEpochs(edges[:-1], edges[1:], np.array(cadences), ones[1:], ones[1:]), track
    )
    return epochs, "".join("swrct."[label] for label in labels), confidences


@pytest.mark.parametrize(("accuracy", "weight"), [(5, 2), (10, 1), (100, 0.1)])
def test_steps_and_gps_are_averaged_by_the_accuracy_of_the_fixes(accuracy, weight):
    _, label, confidence = judged([110], [0.75], accuracy)
    assert label == "w"
    assert confidence == pytest.approx([(math.exp(-1 / 8) + weight * 0.5) / (1 + weight)], abs=1e-4)


def test_the_usual_cadences_get_labels_and_those_in_between_none():
    assert judged([0, 50, 90, 110, 130, 160, 180])[1] == "s.ww.rr"


def test_minutes_less_than_ten_steps_apart_are_one_interval_with_their_mean_speed():
    epochs, labels, _ = judged([100, 109, 101, 111, 0, 0], [1.4, 1.4, 1.4, 1.4, 0, 44])
    assert (epochs.start.tolist(), labels) == ([0, 180, 240], "wwt")


def test_cycling_next_to_transport_is_transport():
    assert judged([40, 60, 40, 60, 100, 40], [6, 6, 25, 6, 1.4, 6])[1] == "ttttwc"
