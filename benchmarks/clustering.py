"""The adjusted Rand index (ARI) on HAPT, beside Bota et al.'s on UCI HAR.

    python -m benchmarks.clustering --data FOLDER

FOLDER holds `hapt`.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev

from benchmarks.pages import markdown
from har_al.clustering import DBSCAN, Clusterer, DTWKMeans, GaussianMixture, KMeans, MiniBatchKMeans, Spectral
from har_al.clustering.command import ClusterSettings, find
from har_al.clustering.findings import Findings
from har_al.clustering.search import agreement
from har_al.settings.loading import from_keywords

SEEDS = (0, 1, 2)
PUBLISHED = {KMeans(): 52.1, MiniBatchKMeans(): 50.7, Spectral(): 57.8, GaussianMixture(): 49.8, DBSCAN(): 16.4}


def ari(findings: Findings, method: Clusterer) -> str:
    """Over seeds, with as many clusters as there are classes."""
    count = len(findings.dataset.classes)
    scores = [100 * agreement(method(findings.points, count, seed), findings.truth).ari for seed in SEEDS]
    return f"{fmean(scores):.1f} ± {stdev(scores):.1f}"


def tables(hapt: Path) -> dict[str, str]:
    own, papers = (
        from_keywords(ClusterSettings, preset, None, data=hapt, out="unused", protocol="pure")
        for preset in (None, "bota-2019")
    )
    dataset, seconds = own.load()
    found = {"`--preset bota-2019`": find(dataset, seconds, papers), "Default": find(dataset, seconds, own)}
    rows = [
        [f"`{type(method).__name__}`", published, *(ari(findings, method) for findings in found.values())]
        for method, published in PUBLISHED.items()
    ]
    default = found["Default"]
    signals = replace(default, points=default.windows.signals(default.ids))
    rows.append(["`DTWKMeans`, on signals", "", "", ari(signals, DTWKMeans())])
    chosen = {name: findings.scores.filter("chosen").row(0, named=True) for name, findings in found.items()}
    return {
        "ari": markdown(["Method", "Bota et al.", *found], rows),
        "silhouette": markdown(
            ["Representation", "Clusters chosen", "Silhouette", "ARI, %"],
            [
                [name, row["clusters"], f"{row['silhouette']:.2f}", f"{100 * row['ari']:.1f}"]
                for name, row in chosen.items()
            ],
        ),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt.")
    print(*tables(parser.parse_args().data / "hapt").values(), sep="\n\n")
