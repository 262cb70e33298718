import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist
from sklearn.semi_supervised import LabelSpreading

from har_al.distances import Graph, Space
from har_al.distances.graph import Edges
from har_al.distances.landmarks import LandmarkSpace
from har_al.distances.space import cross_person_edges
from har_al.signals import Recording, Segment, Windows


def grid(*counts):
    """Windows that don't overlap, in one segment for each count."""
    segments = tuple(Segment(100.0 * at, np.zeros((8 * n, 1), np.float32)) for at, n in enumerate(counts))
    return Windows([Recording("r", "p", 8.0, ("x",), segments)], 8, 8)


def test_spreading_agrees_with_scikit_learn():
    points = torch.randn(40, 2, generator=torch.Generator().manual_seed(0))
    labels = np.r_[0, 1, 2, 0, np.full(36, -1)]
    reference = LabelSpreading(gamma=1, alpha=0.9, max_iter=5000, tol=1e-9).fit(points.double(), labels)
    first, second = torch.triu_indices(40, 40, offset=1)
    graph = Graph(40, Edges(first, second, (-(points[first] - points[second]).square().sum(dim=1)).exp()))
    arrived = graph.spread(torch.tensor(labels[:, None] == np.arange(3)).float(), alpha=0.9)
    np.testing.assert_allclose(arrived / arrived.sum(dim=1, keepdim=True), reference.label_distributions_, atol=1e-3)


@pytest.mark.parametrize("alpha", [0, 1e-9, 0.5, 0.95, 0.999])
def test_spreading_along_a_chain_reaches_the_exact_solution(alpha):
    chain, seeds = Graph(200, Edges(torch.arange(199), torch.arange(1, 200), torch.ones(199))), torch.eye(200)[:, ::70]
    exact = torch.linalg.solve(torch.eye(200).double() - alpha * chain.affinity.to_dense(), seeds.double())
    assert (chain.spread(seeds, alpha) - exact).norm() < 1e-3 * exact.norm()


def test_links_in_time_stop_at_a_gap_and_weaken_at_a_jump():
    space = Space(torch.tensor([0.0, 1, 2, 30, 31, 32, 33])[:, None], grid(5, 2))
    _, in_time = space.edges(k=1, time_weight=2.0)
    assert list(zip(in_time.first.tolist(), in_time.second.tolist(), strict=True)) == [
        (0, 1),
        (1, 2),
        (2, 3),
        (3, 4),
        (5, 6),
    ]
    usual = 2 * np.exp(-0.5)
    np.testing.assert_allclose(in_time.weights, [usual, usual, 0, usual, usual], atol=1e-6)
    assert space.unsteadiness.tolist() == [1, 1, 28, 28, 1, 1, 1]


def test_windows_without_neighbours_in_time_still_make_a_finite_graph():
    space = Space(torch.zeros(3, 2), grid(1, 1, 1))
    assert space.unsteadiness.tolist() == [0, 0, 0]
    assert (space.graph(10, 1.0).spread(torch.eye(3)[:, :1], 0.9) > 0).all()


def test_cross_person_edges_go_to_the_nearest_of_other_people():
    points, people = torch.randn(60, 4, generator=torch.Generator().manual_seed(0)), torch.arange(60) % 3
    distances = np.where(people[:, None] == people, np.inf, cdist(points, points))
    assert cross_person_edges(points, people, 2).second.view(60, 2).tolist() == distances.argsort()[:, :2].tolist()


def test_with_too_few_others_the_remaining_edges_weigh_nothing():
    people = torch.tensor([0, 0, 0, 1])
    first, second, weights = cross_person_edges(torch.zeros(4, 2), people, 3)
    assert torch.equal(weights > 0, people[first] != people[second])


@pytest.mark.parametrize("kind", [Space, LandmarkSpace])
def test_an_answer_reaches_another_person_only_by_cross_person_edges(kind):
    segments = (Segment(0.0, np.zeros((8 * 90, 1), np.float32)),)
    windows = Windows([Recording(name, name, 8.0, ("x",), segments) for name in "ab"], 8, 8)
    points = torch.randn(180, 2, generator=torch.Generator().manual_seed(0)) + 30 * (torch.arange(180) // 90)[:, None]
    apart, joined = (kind(points, windows).graph(10, 0, k).spread(torch.eye(180)[:, :1], 0.95)[90:] for k in (0, 3))
    assert not apart.any()
    assert joined.all()


def test_asking_for_more_neighbours_searches_again():
    space = Space(torch.arange(30.0)[:, None] ** 2, grid(30))
    assert space.neighbours(2).ids[0].tolist() == [1, 2]
    assert space.neighbours(15).ids[0].tolist() == list(range(1, 16))
