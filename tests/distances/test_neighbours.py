import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

from har_al.distances import Cosine, Euclidean, nearest, neighbours
from har_al.distances.kmeans import k_means
from har_al.distances.neighbours import nearest_others
from har_al.learners.trainer import seeded

POINTS = torch.randn(200, 7, generator=torch.Generator().manual_seed(0))
DISTANCES = pytest.mark.parametrize(("distance", "metric"), [(Euclidean(), "euclidean"), (Cosine(), "cosine")])


@DISTANCES
def test_distances_agree_with_scipy(distance, metric):
    np.testing.assert_allclose(distance(POINTS[:50], POINTS[50:]), cdist(POINTS[:50], POINTS[50:], metric), atol=1e-5)


@DISTANCES
def test_neighbours_agree_with_scikit_learn_across_chunks(distance, metric, monkeypatch):
    monkeypatch.setattr(neighbours, "CHUNK_CELLS", 1000)
    distances, ids = NearestNeighbors(n_neighbors=4, metric=metric).fit(POINTS[50:]).kneighbors(POINTS[:50])
    found = nearest(POINTS[:50], POINTS[50:], 4, distance)
    np.testing.assert_array_equal(found.ids, ids)
    np.testing.assert_allclose(found.distances, distances, atol=1e-5)


def test_a_point_is_not_its_own_neighbour_even_among_duplicates():
    found = nearest_others(torch.zeros(30, 2), 5)
    assert found.ids.shape == (30, 5)
    assert (found.ids != torch.arange(30)[:, None]).all()
    expected = NearestNeighbors(n_neighbors=5).fit(POINTS).kneighbors(return_distance=False)
    np.testing.assert_array_equal(nearest_others(POINTS, 5).ids, expected)


def test_too_few_points_give_as_many_neighbours_as_there_are():
    assert nearest(POINTS[:3], POINTS[:2], 5).ids.shape == (3, 2)
    assert nearest(POINTS[:3], POINTS[:0], 5).ids.shape == (3, 0)
    assert nearest_others(POINTS[:1], 5).ids.shape == (1, 0)


def test_k_means_finds_two_far_apart_blobs():
    truth = torch.arange(200) % 2
    with seeded(0):
        assert adjusted_rand_score(truth, k_means(POINTS + 20 * truth[:, None], 2)) == 1
