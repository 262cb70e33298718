import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from har_al.queries import BADGE, CoreSet, Coverage, TypiClust, diversity
from har_al.queries.base import weighted_sample
from har_al.queries.coverage import gaussian_similarities, herd


def blobs(*sizes):
    cluster = torch.arange(len(sizes)).repeat_interleave(torch.tensor(sizes))
    return torch.randn(len(cluster), 8) + 30 * torch.eye(8)[cluster], cluster


def test_similarities_are_gaussian_in_every_band():
    points = np.random.default_rng(0).normal(size=(300, 3))
    found = gaussian_similarities(torch.tensor(points), torch.tensor(2.0))
    np.testing.assert_allclose(found, np.exp(-cdist(points, points, "sqeuclidean") / 8))


def test_herding_is_greedy_in_total_cover():
    random = np.random.default_rng(0)
    points, covered = random.normal(size=(30, 2)), random.random(30) / 2
    similarity, expected = np.exp(-cdist(points, points)), []
    for _ in range(5):
        expected.append(max(range(30), key=lambda new: np.max([covered, *similarity[[*expected, new]]], axis=0).sum()))
    assert herd(torch.tensor(similarity), torch.tensor(covered), torch.ones(30), 5).tolist() == expected


def test_from_a_cold_start_coverage_visits_every_cluster_even_a_rare_one(pool_at):
    points, cluster = blobs(200, 100, 100, 30)
    assert sorted(cluster[Coverage().select(pool_at(points), 4)].tolist()) == [0, 1, 2, 3]


def test_coverage_leaves_a_cluster_that_the_model_is_sure_of_unless_a_class_is_missing(pool_at):
    points, cluster = blobs(100, 100, 200)
    probs = torch.tensor([[1.0, 0, 0], [0.5, 0.5, 0], [1, 0, 0]])[cluster]
    query = Coverage(sample=80)
    assert cluster[query.select(pool_at(points, {0: 0, 1: 1, 2: 2}, probs), 3)].tolist() == [1, 1, 1]
    assert 2 in cluster[query.select(pool_at(points, {0: 0, 1: 1}, probs), 2)]


@pytest.mark.parametrize(("patience", "expected"), [(6, 2), (0, 1)])
def test_a_cant_tell_hides_no_cluster_while_a_class_is_sought(pool_at, patience, expected):
    points, cluster = blobs(30, 30, 200)
    points[60] = points[60:].mean(dim=0)
    pool = pool_at(points, {0: 0, 60: -1}, torch.tensor([[1.0, 0, 0]]).expand(260, 3))
    assert cluster[Coverage(patience=patience).select(pool, 1)] == expected


def test_core_set_takes_the_furthest_point_each_time(pool_at):
    assert CoreSet().select(pool_at([0, 1, 4, 9, 10, 6.5], {0: 0}), 3).tolist() == [4, 2, 5]


def test_badge_measures_distances_between_the_real_gradients(pool_at, monkeypatch):
    monkeypatch.setattr(diversity, "weighted_sample", torch.argmax)
    points, head = torch.randn(40, 5), torch.nn.Linear(5, 3, bias=False)
    losses = torch.nn.functional.cross_entropy(head(points), head(points).argmax(dim=1), reduction="none")
    gradients = np.stack([torch.autograd.grad(loss, head.weight, retain_graph=True)[0].flatten() for loss in losses])
    expected = [np.linalg.norm(gradients, axis=1).argmax()]
    for _ in range(4):
        expected.append(cdist(gradients, gradients[expected]).min(axis=1).argmax())
    assert BADGE().select(pool_at(points, probs=head(points).softmax(dim=1).detach()), 5).tolist() == expected


def test_typiclust_takes_the_middle_of_the_cluster_without_an_answer(pool_at):
    line = torch.linspace(-5, 5, 21)
    assert TypiClust().select(pool_at(torch.cat([line, line + 100]), {3: 0}), 1).tolist() == [31]


@pytest.mark.usefixtures("pool_at")  # For its seed.
def test_draws_follow_the_weights():
    draws = torch.cat([weighted_sample(torch.tensor([1.0, 3, 0, -1])) for _ in range(2000)])
    np.testing.assert_allclose(draws.bincount(minlength=4) / 2000, [0.25, 0.75, 0, 0], atol=0.03)
