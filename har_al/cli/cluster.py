"""`har-al cluster`: cluster windows without labels, and print the scores."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from har_al.clustering.command import CLUSTERS, ClusterSettings, run
from har_al.results.files import REPORT
from har_al.settings.loading import from_flags

_COLUMNS = {
    "silhouette": ("Silhouette", ".3f"),
    "noise_share": ("Noise", ".1%"),
    "ari": ("ARI", ".3f"),
    "nmi": ("NMI", ".3f"),
    "matched_accuracy": ("Matched accuracy", ".1%"),
}


def cluster(flags: Sequence[str]) -> None:
    settings = from_flags(ClusterSettings, flags, "har-al cluster")
    findings = run(settings)
    scores = findings.scores
    shown = {name: look for name, look in _COLUMNS.items() if any(scores[name])}
    table = Table(box=box.SIMPLE_HEAD)
    for heading in ("Clusters", *(heading for heading, _ in shown.values())):
        table.add_column(heading, justify="right")
    for row in scores.iter_rows(named=True):
        cells = ("-" if row[name] is None else format(row[name], form) for name, (_, form) in shown.items())
        table.add_row(f"{'chosen: ' * (row['chosen'] and len(scores) > 1)}{row['clusters']}", *cells)
    if findings.dataset.note:
        print(findings.dataset.note)
    Console().print(table)
    print(f"Clusters: {settings.out / CLUSTERS}")
    print(f"Report:   {settings.out / REPORT}")
