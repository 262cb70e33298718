"""The `cluster` command, which clusters the windows of recordings and writes a folder of results."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl
import torch

from har_al.clustering.findings import Findings
from har_al.clustering.methods import Clusterer, KMeans
from har_al.clustering.search import partitions
from har_al.datasets import Dataset, Split, split
from har_al.errors import require
from har_al.features import Selection
from har_al.files import write_csv, write_text
from har_al.learners import TrainerSettings
from har_al.representations import Combined, Raw, Representation, Represented
from har_al.representations.selected import narrowed
from har_al.results.files import REPORT
from har_al.settings.base import Settings
from har_al.settings.loading import from_keywords
from har_al.settings.output_folder import output_folder
from har_al.signals import UNKNOWN

CLUSTERS, SCORES = "clusters.csv", "scores.csv"


@dataclass(frozen=True, kw_only=True)
class ClusterSettings(Settings):
    """The settings of `har-al cluster`.

    Args:
        split: Cluster only the training side of this split's first fold. By default, everything.
        method: KMeans, MiniBatchKMeans, Spectral, GaussianMixture, DBSCAN, DTWKMeans, or your own Clusterer.
        clusters: The number of clusters, or several numbers for the silhouette to choose among.
        representation: The features to cluster by. DTWKMeans compares raw windows instead.
        selection: Steps that narrow the representation to some of its features, without labels.
        protocol: `pure` keeps only windows wholly inside one known activity; `continuous` keeps all.
        seed: The seed for sampling and for the starting points.
        trainer: The device that the representation is computed on.
    """

    split: Split | None = None
    method: Clusterer = KMeans()
    clusters: tuple[int, ...] = tuple(range(2, 13))
    representation: Representation = Combined()
    selection: Sequence[Selection] = ()
    protocol: Literal["continuous", "pure"] = "continuous"
    seed: int = 0
    trainer: TrainerSettings = TrainerSettings()

    def __post_init__(self) -> None:
        require(min(self.clusters, default=0) >= 2, "--clusters is one or more numbers, each 2 or more.")
        require(0 <= self.seed < 2**32, f"--seed must be from 0 to {2**32 - 1}, not {self.seed}.")


def cluster(
    data: str | Path, out: str | Path, *, preset: str | None = None, config: str | Path | None = None, **settings: Any
) -> pl.DataFrame:
    """Cluster windows without labels, as `har-al cluster` does, and return the rows of `clusters.csv`.

    `scores.csv` gets a row for each number of clusters that was tried. Labels, where there are any, only score the
    result, on windows wholly inside one activity. Matched accuracy gives each class the one cluster that makes most
    windows right, and counts noise as wrong. The adjusted Rand index (ARI) and normalised mutual information (NMI)
    treat noise as one more cluster, and the silhouette leaves it out.
    """
    return run(from_keywords(ClusterSettings, preset, config, data=data, out=out, **settings)).table()


def run(settings: ClusterSettings) -> Findings:
    out, (dataset, seconds) = settings.out, settings.load()
    with output_folder("cluster", settings, {"data": dataset.fingerprint}, (CLUSTERS, SCORES)):
        findings = find(split(dataset, settings.split or "none")[0].train, seconds, settings)
        write_text(out / REPORT, findings.page())
        write_csv(out / CLUSTERS, findings.table())
        write_csv(out / SCORES, findings.scores)
    return findings


def find(dataset: Dataset, seconds: float, settings: ClusterSettings) -> Findings:
    windows = dataset.windows(seconds, settings.overlap)
    majority, pure = dataset.labels.on(windows, dataset.classes)
    kept = pure if settings.protocol == "pure" else slice(None)
    ids = np.arange(len(windows))[kept]
    require(len(ids), f"No window of '{dataset.name}' lies wholly in one labelled activity. Use --protocol continuous.")

    representation, trainer = settings.representation, settings.trainer
    represented = Represented(windows, representation.fit(windows, trainer), trainer.device)
    if settings.selection:
        represented = narrowed(represented, settings.selection, truth=None)
    points = vectors = represented.inputs.flatten(1).cpu().numpy()[kept]
    if settings.method.distance.reads_signals:
        points = Raw().fit(windows, trainer)(windows, torch.device("cpu")).numpy()[kept]

    tried = partitions(points, settings.method, settings.clusters, settings.seed)
    truth = np.where(pure, majority, UNKNOWN)[kept]
    return Findings(dataset, windows, ids, truth, vectors, points, settings.method, tried)
