from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from har_al.active import PreparedPool
from har_al.distances import DTW, TAM, Cosine
from har_al.labellers import NearestNeighbours, ReverseNeighbours
from har_al.pool import Answers
from har_al.signals import UNKNOWN, Recording, Segment, Windows


def as_dict(found):
    return dict(zip(found.ids.tolist(), found.labels.tolist(), strict=True))


def test_an_answer_labels_its_nearest_and_the_nearer_answer_wins(pool_at):
    pool = pool_at([0, 1, 6, 10, 11, 50, 51], {0: 0, 3: 1, 5: UNKNOWN})
    assert as_dict(NearestNeighbours(k=2).label(pool)) == {1: 0, 2: 1, 4: 1}


def test_neighbours_follow_the_distance_that_is_set(pool_at):
    pool = pool_at([[1, 0], [1, 1], [9, 0]], {0: 1})
    assert as_dict(NearestNeighbours(k=1).label(pool)) == {1: 1}
    assert as_dict(NearestNeighbours(k=1, distance=Cosine()).label(pool)) == {2: 1}


def test_reverse_neighbours_are_those_with_no_nearer_label(pool_at, monkeypatch):
    monkeypatch.setattr("har_al.labellers.neighbours.CHUNK_CELLS", 600)
    monkeypatch.setattr("har_al.labellers.neighbours.LABELLED_AT_ONCE", 7)
    points = torch.randn(300, 3)
    pool = pool_at(points, {at: at % 2 for at in range(40)})
    pool = replace(pool, fresh=Answers(*(column[:5] for column in pool.answers)))
    nearest = cdist(points[40:], points[:40]).argmin(axis=1)
    expected = {at: label % 2 for at, label in enumerate(nearest, 40) if label < 5}
    found = as_dict(ReverseNeighbours(cap=1).label(pool))
    assert len(found) > 10
    assert found == expected


def test_the_cap_is_a_share_of_the_pairs(pool_at):
    pool = pool_at(range(10), {0: 0})  # Of 45 pairs, 9 are one apart and 8 are two apart.
    assert [len(ReverseNeighbours(cap=cap).label(pool).ids) for cap in (0.1, 0.3, 1)] == [1, 2, 9]


def test_a_window_nearest_to_a_cant_tell_gets_no_label(pool_at):
    assert as_dict(ReverseNeighbours(cap=1).label(pool_at([0, 1, 4, 5], {0: 0, 3: UNKNOWN}))) == {1: 0}


def test_warping_compares_samples_and_only_once_an_answer(study, quick_recipe, monkeypatch):
    windows = study.windows()
    recipe, ids = replace(quick_recipe, labeller=NearestNeighbours(k=3, distance=DTW())), torch.arange(len(windows))
    rounds = PreparedPool.fit(windows, recipe).rounds(recipe, ("a", "b"), ids, 0, {})
    signals = torch.from_numpy(windows.signals())
    nearest = DTW()(signals[[7]], signals)[0].argsort()[1:4]
    first = rounds.learn(Answers(ids[[7]], ids[[1]])).pseudo_labels
    assert as_dict(first) == dict.fromkeys(nearest.tolist(), 1)
    monkeypatch.setattr(DTW, "__call__", lambda *_: pytest.fail("warped again"))
    assert as_dict(rounds.learn(Answers(ids[[7]], ids[[1]])).pseudo_labels) == as_dict(first)


def test_a_signal_at_another_level_is_not_nearest_for_needing_no_warping(quick_recipe):
    angle = np.linspace(0, 4 * np.pi, 32)
    answer, lagging, other, flat = np.sin(angle), np.sin(angle - 0.5), 9 + np.sin(3 * angle), 0 * angle
    samples = np.concatenate([answer, other, lagging, flat]).astype(np.float32)[:, None]
    windows = Windows([Recording("r", "p", 16.0, ("x",), (Segment(0.0, samples),))], 32, 32)
    signals, ids = torch.from_numpy(windows.signals()), torch.arange(3)
    assert TAM()(signals[:1], signals[1:2]) == 0
    assert TAM().prepare(signals)[3].eq(0).all()

    recipe = replace(quick_recipe, labeller=NearestNeighbours(k=1, distance=TAM()))
    rounds = PreparedPool.fit(windows, recipe).rounds(recipe, ("a", "b"), ids, 0, {})
    assert as_dict(rounds.learn(Answers(ids[[0]], ids[[1]])).pseudo_labels) == {2: 1}
