from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import torch
from sklearn.metrics import cohen_kappa_score

import har_al
from har_al import ActiveLoop, InputError, Model
from har_al.labellers import GraphPropagation
from har_al.models import HiddenMarkovModel, TimeContext
from har_al.models.context import persistence
from har_al.signals import Recording, Segment, Windows


def grid(*counts):
    segments = tuple(Segment(1e4 * at, np.zeros((4 * count + 4, 1), np.float32)) for at, count in enumerate(counts))
    return Windows([Recording("a", "a", 4, ("x",), segments)], 8, 4)


def by_enumeration(evidence, transitions):
    steps, states = evidence.shape
    totals = np.zeros_like(evidence)
    for path in map(np.array, product(range(states), repeat=steps)):
        totals[range(steps), path] += evidence[range(steps), path].prod() * transitions[path[:-1], path[1:]].prod()
    return totals / totals.sum(axis=1, keepdims=True)


def test_the_posterior_is_the_sum_over_all_paths_within_each_segment():
    random = np.random.default_rng(0)
    probs, transitions = random.dirichlet(np.ones(3), 9), random.random((3, 3))
    found = HiddenMarkovModel(torch.tensor(transitions), 0.7)(torch.tensor(probs), grid(5, 1, 3))
    expected = [by_enumeration((part + 1e-4) ** 0.7, transitions) for part in np.split(probs, [5, 6])]
    assert np.allclose(found, np.concatenate(expected), atol=1e-5)


def test_flicker_goes_and_real_short_bouts_stay():
    wavering = torch.tensor([[0.7, 0.3, 0, 0]] * 9 + [[0.2, 0.8, 0, 0]] * 2).repeat(20, 1)
    alternating = torch.tensor([[0, 0, 0.97, 0.03]] * 9 + [[0, 0, 0.03, 0.97]] * 2).repeat(20, 1)
    probs, windows = torch.cat([wavering, alternating]), grid(440)
    labels = TimeContext().fit(probs, windows)(probs, windows).argmax(dim=1)
    assert labels[:215].unique().tolist() == [0]
    assert labels[220:].equal(alternating.argmax(dim=1))


def test_classes_that_change_with_most_windows_get_no_context():
    labels, windows = np.random.default_rng(0).choice(3, 400, p=[0.6, 0.2, 0.2]), grid(400)
    for repeats in (1, 10):
        probs = torch.eye(3)[labels.repeat(repeats)[:400]]
        predicted = probs.argmax(dim=1)
        assert persistence(probs, windows) == pytest.approx(cohen_kappa_score(predicted[:-2], predicted[2:]))
        assert (TimeContext().fit(probs, windows) is None) == (repeats == 1)


def test_windows_without_neighbours_have_no_context():
    assert TimeContext().fit(torch.full((3, 2), 0.5), grid(1, 1, 1)) is None


@pytest.mark.parametrize("settings", [{"changes": -1}, {"floor": 0}, {"evidence": 0}])
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError, match=f"context.{next(iter(settings))}"):
        TimeContext(**settings)


def test_it_is_saved_with_the_model_and_predict_uses_it_unless_told_to_smooth(study, quick_recipe, tmp_path):
    windows = study.windows()
    recipe = replace(quick_recipe, labeller=GraphPropagation(), context=TimeContext())
    loop = ActiveLoop(windows, study.classes, tmp_path, recipe)
    loop.import_labels(study.labels)
    loop.save()
    model = Model.load(tmp_path)
    alone = model.probabilities(windows)
    together = loop.model.context(alone, windows)
    assert not torch.allclose(alone, together, atol=0.05)
    assert np.allclose(har_al.predict(model, study)["confidence"], together.amax(dim=1), atol=1e-3)
    assert np.allclose(har_al.predict(model, study, smooth=0.1)["confidence"], alone.amax(dim=1), atol=1e-3)
