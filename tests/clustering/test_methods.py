import tracemalloc

import numpy as np
import polars as pl
import pytest
from sklearn import cluster
from sklearn.datasets import make_blobs, make_circles
from sklearn.metrics import adjusted_rand_score, silhouette_score

from har_al.clustering import DBSCAN, DTWKMeans, GaussianMixture, KMeans, MiniBatchKMeans, Spectral
from har_al.clustering.methods import NOISE
from har_al.clustering.search import agreement, best, medoid, partitions, silhouette
from har_al.distances import Euclidean
from har_al.errors import InputError
from har_al.signals import UNKNOWN

each_method = pytest.mark.parametrize(
    "method",
    [KMeans(), MiniBatchKMeans(), Spectral(sample=200), GaussianMixture(sample=200), DBSCAN(20, sample=200)],
    ids=lambda method: type(method).__name__,
)


def blobs(count):
    points, truth = make_blobs(count, centers=10 * np.eye(4), random_state=0)
    return points.astype(np.float32), truth


@each_method
def test_the_silhouette_finds_four_blobs_and_a_seed_repeats_it(method):
    points, truth = blobs(600)
    tried = partitions(points, method, [2, 4, 6], seed=0)
    clusters = tried[best(tried)].clusters
    kept = clusters != NOISE
    assert adjusted_rand_score(truth[kept], clusters[kept]) == 1
    assert kept.mean() > 0.9
    assert tried[best(tried)].silhouette == pytest.approx(silhouette_score(points[kept], clusters[kept]), abs=1e-4)
    assert (np.diff(np.bincount(tried[-1].clusters[kept])) <= 0).all()
    np.testing.assert_array_equal(partitions(points, method, [6], seed=0)[0].clusters, tried[-1].clusters)


@each_method
def test_memory_does_not_grow_with_the_square_of_the_pool(method):
    points, _ = blobs(30_000)
    tracemalloc.start()
    try:
        assert method(points, 4, 0).shape == (30_000,)
        assert tracemalloc.get_traced_memory()[1] < 30 * points.nbytes
    finally:
        tracemalloc.stop()


@each_method
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("points", [np.zeros((40, 3), np.float32), blobs(4)[0]], ids=["all alike", "very few"])
def test_hopeless_points_still_get_an_answer(method, points):
    assert {len(one.clusters) for one in partitions(points, method, [2, 3, 50], seed=0)} == {len(points)}


def test_spectral_clustering_separates_rings():
    points, truth = make_circles(900, noise=0.03, factor=0.3, random_state=0)
    assert adjusted_rand_score(truth, Spectral(5, sample=400)(points.astype(np.float32), 2, 0)) == 1


def test_dbscan_on_a_small_pool_is_scikit_learn_s():
    points, _ = blobs(400)
    expected = cluster.DBSCAN(1.5, min_samples=6).fit_predict(points)
    assert NOISE in expected
    np.testing.assert_array_equal(DBSCAN(5, radius=1.5)(points, 0, 0), expected)


def test_dtw_k_means_groups_by_shape_wherever_it_falls():
    rng = np.random.default_rng(0)
    truth, time = np.arange(60) % 2, np.arange(32) - rng.integers(6, 20, (60, 1))
    bumps = np.exp(-(time**2)) + truth[:, None] * np.exp(-((time - 6) ** 2))
    signals = (bumps[:, None] + rng.normal(0, 0.01, (60, 2, 32))).astype(np.float32)
    assert adjusted_rand_score(truth, DTWKMeans(sample=20)(signals, 2, 0)) == 1
    assert adjusted_rand_score(truth, KMeans()(signals.reshape(60, -1), 2, 0)) < 0.5


def test_dtw_k_means_reads_the_signals(cli, tables):
    """It is in this file so that one worker compiles tslearn's code for both tests."""
    flags = "--method DTWKMeans --method.sample 30 --method.iterations 2 --clusters 3 --channels acc --out out"
    cli.succeeds("cluster --data", tables, flags)
    assert pl.read_csv("out/scores.csv")["ari"].item() > 0.2


def test_agreement_by_hand():
    """The best matching is not the greedy one, which would give cluster 0 to class 0."""
    clusters, truth = np.array([0, 0, 0, 0, 0, 1, 1, NOISE, 1]), np.array([0, 0, 0, 1, 1, 0, 0, 1, UNKNOWN])
    ari, _, matched = agreement(clusters, truth)
    together, by_cluster, by_class, pairs = 5, 11, 13, 28
    chance = by_cluster * by_class / pairs
    assert (ari, matched) == pytest.approx(((together - chance) / ((by_cluster + by_class) / 2 - chance), 4 / 8))
    assert agreement(np.array([0, 1, 2, 3]), np.array([0, 0, 1, 1])).nmi == pytest.approx(2 / 3)
    assert agreement(np.full(4, NOISE), np.array([0, 0, 1, 1])).matched_accuracy == 0


def test_scores_that_are_undefined_are_left_out():
    assert agreement(np.array([0, 1]), np.full(2, UNKNOWN)) == (None, None, None)
    assert silhouette(np.ones((3, 3)), np.array([0, 0, NOISE])) is None


def test_the_typical_window_is_the_middle_member():
    assert medoid(np.float32([[5], [0], [9], [4], [1], [30]]), np.array([1, 2, 3, 4, 5]), Euclidean()) == 3


def test_settings_that_cannot_work_are_named():
    with pytest.raises(InputError, match=r"method\.radius must be above 0"):
        DBSCAN(radius=0.0)
    with pytest.raises(InputError, match=r"method\.sample is 3"):
        GaussianMixture(sample=3)(blobs(20)[0], 4, 0)
    with pytest.raises(InputError, match="4 windows are too few for 4 clusters"):
        partitions(blobs(4)[0], KMeans(), [4], seed=0)
