from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier

from har_al.datasets import simulate, split
from har_al.errors import InputError
from har_al.signals import Intervals


def test_a_seed_fixes_everything_and_more_people_change_no_one():
    two = simulate(people=2, minutes=1)
    assert two.fingerprint == simulate(people=2, minutes=1).fingerprint != simulate(2, 1, seed=1).fingerprint
    assert two.recordings[1].fingerprint == simulate(people=3, minutes=1).recordings[1].fingerprint


def test_the_fingerprint_covers_labels_and_people():
    dataset = simulate(people=1, minutes=1)
    renamed = replace(dataset, recordings=(replace(dataset.recordings[0], person="other"),))
    assert len({one.fingerprint for one in (dataset, renamed, dataset.labelled(Intervals.from_rows()))}) == 3


def test_everyone_does_everything_in_two_minutes():
    dataset = simulate(people=20, minutes=2, rate=20)
    windows = dataset.windows()
    labels = dataset.labels.on(windows, dataset.classes)
    assert len(set(zip(windows.person[labels.pure], labels.majority[labels.pure], strict=True))) == 20 * 5
    assert not labels.pure.all()


def test_a_few_labels_are_not_enough_and_many_are():
    def examples(side):
        windows = side.windows()
        labels = side.labels.on(windows, side.classes)
        signals = windows.signals(np.flatnonzero(labels.pure))
        peak = np.abs(np.fft.rfft(signals, 512))[..., 6:].argmax(axis=2)
        return np.hstack([signals.mean(axis=2), signals.std(axis=2), peak]), labels.majority[labels.pure]

    (fold,) = split(simulate(people=12, minutes=3))
    (features, truth), test = examples(fold.train), examples(fold.test)
    first = np.unique(truth, return_index=True)[1]
    few, many = (
        ExtraTreesClassifier(30, random_state=0).fit(features[ids], truth[ids]) for ids in (first, slice(None))
    )
    assert few.score(*test) < 0.95
    assert many.score(*test) > 0.9


@pytest.mark.parametrize(
    ("seconds", "overlap"), [(0, 0.5), (float("nan"), 0.5), (0.05, 0.5), (2, 1), (2, -0.1), (99, 0)]
)
def test_impossible_windows(seconds, overlap):
    with pytest.raises(InputError, match=r"--window|--overlap"):
        simulate(people=1, minutes=1).windows(seconds, overlap)
