import numpy as np
import pytest
import torch
from sklearn.neighbors import NearestNeighbors

import har_al
from har_al.active import PreparedPool
from har_al.distances.landmarks import approximate_nearest


def recall(queries, points, k=10):
    exact = NearestNeighbors(n_neighbors=k).fit(points).kneighbors(queries, return_distance=False)
    return (approximate_nearest(queries, points, k).ids.numpy()[:, :, None] == exact[:, None]).any(axis=2).mean()


@pytest.fixture(scope="module")
def cloud():
    """Points of six dimensions, turned into 40. They form no clusters, so cells cut through neighbourhoods."""
    generator = torch.Generator().manual_seed(0)
    return torch.randn(9000, 6, generator=generator) @ torch.randn(6, 40, generator=generator)


def test_it_finds_most_true_neighbours(cloud):
    assert 0.95 < recall(cloud[:3000], cloud[3000:]) < 1


def test_it_finds_most_true_neighbours_in_real_recordings(real_data):
    inputs = PreparedPool.fit(har_al.load(real_data / "hapt").windows()).represented.inputs
    assert recall(inputs[1::3], inputs[::3]) > 0.97


def test_distances_are_those_of_the_ids_and_rise(cloud):
    distances, ids = approximate_nearest(cloud[:500], cloud[500:2500], 5)
    np.testing.assert_allclose(distances, (cloud[:500, None] - cloud[500:2500][ids]).norm(dim=2), atol=1e-3)
    assert (distances.diff() >= 0).all()
    assert (ids.sort().values.diff() > 0).all()


def test_it_neither_follows_nor_moves_the_generator(cloud):
    found = []
    for seed in (1, 2):
        with torch.random.fork_rng():
            state = torch.manual_seed(seed).get_state()
            found.append(approximate_nearest(cloud[:500], cloud[500:2500], 10).ids)
            assert torch.equal(torch.get_rng_state(), state)
    assert torch.equal(*found)


@pytest.mark.parametrize(("count", "k"), [(1, 3), (5, 10), (1000, 10), (1000, 400)])
def test_identical_or_few_points_give_as_many_neighbours_as_there_are(count, k):
    distances, ids = approximate_nearest(torch.ones(7, 3), torch.ones(count, 3), k)
    assert ids.shape == (7, min(count, k))
    assert not distances.any()
