"""The results of clustering, as tables and a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.clustering.methods import Clusterer, Clusters, Points
from har_al.clustering.search import ClusterScores, Partition, agreement, best, contingency, medoid
from har_al.datasets import Dataset
from har_al.reports.figures.clusters import cluster_map, typical_windows
from har_al.reports.figures.style import COLOURS, data_url
from har_al.reports.rendering import render
from har_al.signals import Windows

MOST_SHOWN = len(COLOURS)
_SCORES = {"clusters": pl.Int64, "chosen": pl.Boolean} | dict.fromkeys(
    ("silhouette", "noise_share", *ClusterScores._fields), pl.Float64
)


@dataclass(frozen=True, eq=False)
class Findings:
    """The clusterings that were tried on the windows `ids`, with their scores and report.

    Attributes:
        truth: The class of each window that lies wholly inside one activity.
        vectors: The windows' feature vectors.
        points: The method's input: the vectors, or the raw signals.
    """

    dataset: Dataset
    windows: Windows
    ids: NDArray[np.intp]
    truth: NDArray[np.integer]
    vectors: Points
    points: Points
    method: Clusterer
    tried: Sequence[Partition]

    @property
    def clusters(self) -> Clusters:
        return self.tried[best(self.tried)].clusters

    @cached_property
    def scores(self) -> pl.DataFrame:
        """A table of scores, with a row for each number of clusters that was tried."""
        chosen = best(self.tried)
        rows = [
            (one.found, at == chosen, one.silhouette, one.noise_share, *agreement(one.clusters, self.truth))
            for at, one in enumerate(self.tried)
        ]
        return pl.DataFrame(rows, _SCORES, orient="row")

    def table(self) -> pl.DataFrame:
        """Return a table with each window's position in its recording, and its cluster."""
        return self.windows.with_clock(self.windows.table(self.ids).with_columns(cluster=self.clusters))

    def page(self) -> str:
        """Render a self-contained HTML report. If there are very many clusters, only the largest are described."""
        clusters, windows = self.clusters, self.windows
        members = [np.flatnonzero(clusters == number) for number in range(min(clusters.max() + 1, MOST_SHOWN))]
        examples = self.ids[[medoid(self.points, own, self.method.distance) for own in members]]
        titles = [f"Cluster {number}: {len(own) / len(clusters):.0%} of windows" for number, own in enumerate(members)]
        drawing = members and typical_windows(windows.signals(examples), titles, windows.channels, windows.rate)

        return render(
            "clusters.html",
            dataset=self.dataset,
            method=type(self.method).__name__,
            windows=len(clusters),
            scores=self.scores.to_dicts(),
            sizes=[len(own) for own in members],
            places=windows.table(examples).rows(),
            counts=contingency(clusters, self.truth, len(self.dataset.classes)).tolist(),
            map=data_url(cluster_map(self.vectors, clusters, self.truth, self.dataset.classes)),
            examples=drawing and data_url(drawing),
        )
