"""Clustering without labels: the methods, and the `cluster` command."""

from har_al.clustering.command import cluster
from har_al.clustering.methods import DBSCAN, Clusterer, DTWKMeans, GaussianMixture, KMeans, MiniBatchKMeans, Spectral

__all__ = ["DBSCAN", "Clusterer", "DTWKMeans", "GaussianMixture", "KMeans", "MiniBatchKMeans", "Spectral", "cluster"]
