"""Distances between windows, nearest neighbours, and graphs of them."""

from har_al.distances.base import Cosine, Distance, Euclidean
from har_al.distances.dtw import DTW, TAM
from har_al.distances.graph import Graph
from har_al.distances.neighbours import Neighbours, nearest
from har_al.distances.space import Space

__all__ = ["DTW", "TAM", "Cosine", "Distance", "Euclidean", "Graph", "Neighbours", "Space", "nearest"]
