"""Copy the results of the benchmarks' sweeps from their `paper` folders into the manual.

    python -m benchmarks.tables

It needs the finished sweeps panel and days under runs/benchmarks, and takes networks and annotators if they are there.
"""

import argparse
from pathlib import Path

import polars as pl

from benchmarks.pages import DOCS, fill, markdown
from har_al.reports.figures.comparisons import curves_by_data_set
from har_al.results.score_table import ScoreTable
from har_al.results.sweep import Sweep

ANSWERS = 50
BASELINES = ("random questions", "forest + margin")


def read(sweep: Path, name: str) -> pl.DataFrame:
    return pl.read_csv(sweep / "paper" / f"{name}.csv")


def means(rows: pl.DataFrame, *by: str) -> pl.DataFrame:
    return rows.group_by(by, maintain_order=True).agg(pl.selectors.float().mean())


def percent(shares: pl.Series | tuple[float, ...]) -> list[str]:
    return [f"{100 * share:.1f}" for share in shares]


def by_data_set(sweep: Path) -> str:
    """The paper's table on its side, followed by what the tests conclude."""
    cells, lines = read(sweep, "table"), []
    for (data,), own in cells.group_by("data", maintain_order=True):
        best = own["rank"].min()
        marked = [
            f"**{mean}**" if rank == best else mean
            for mean, rank in zip(percent(own["mean"]), own["rank"], strict=True)
        ]
        lines.append([data, *map("±".join, zip(marked, percent(own["sd"]), strict=True))])
    overall = means(cells, "method")
    lines += [["Mean", *percent(overall["mean"])], ["Mean rank", *(f"{rank:.1f}" for rank in overall["rank"])]]
    conclusion = (sweep / "paper" / "notes.txt").read_text(encoding="utf-8").splitlines()[1]
    return f"{markdown(['', *overall['method']], lines)}\n\n{conclusion}"


def timelines(*sweeps: Path) -> str:
    """The default's scores on every set."""
    rows = means(pl.concat(read(one, "results") for one in sweeps).filter(method="default", answers=ANSWERS), "data")
    shown = rows.select("data", "timeline_accuracy", "timeline_macro_f1", "misallocated", "bout_ratio").rows()
    head = [f"{ANSWERS} answers", "Accuracy, %", "Macro-F1, %", "Misallocated, %", "Bouts"]
    return markdown(head, [[data, *percent(shares), f"{bouts:.2f}"] for data, *shares, bouts in shown])


def headline(*sweeps: Path) -> str:
    """The default's scores on every set, beside its baselines' macro-F1."""
    rows = means(pl.concat(read(one, "results") for one in sweeps).filter(answers=ANSWERS), "data", "method")
    f1 = rows.pivot("method", index="data", values="timeline_macro_f1").select("data", "default", *BASELINES)
    own = rows.filter(method="default").select("data", "timeline_accuracy", "bout_ratio")
    shown = f1.join(own, on="data", maintain_order="left").rows()
    head = [f"{ANSWERS} answers", "Macro-F1, %", "Random questions", "Forest + margin", "Accuracy, %", "Bouts"]
    return markdown(head, [[data, *percent(shares), f"{bouts:.2f}"] for data, *shares, bouts in shown])


def by_method(sweep: Path, answers: tuple[int, ...], column: str) -> str:
    """Each method's mean over the data sets: the paper's score, and the timelines' macro-F1 at some answers."""
    rounds, cells = read(sweep, "results"), read(sweep, "table")
    columns = [means(rounds.filter(answers=at), "method")["timeline_macro_f1"] for at in answers]
    overall = means(cells, "method")
    rows = zip(overall["method"], *map(percent, [overall["mean"], *columns]), strict=True)
    return markdown(["Macro-F1, %", column, *(f"At {at}" for at in answers)], rows)


def all_labels(sweep: Path) -> str:
    rows = means(read(sweep, "all_labels").filter(pl.col("method") != "random questions"), "method")
    scores = ([title, *percent(rows[name])] for name, title in {"accuracy": "Accuracy", "macro_f1": "Macro-F1"}.items())
    return markdown(["All labels, %", *rows["method"]], scores)


def draw_curves(sweep: Path) -> None:
    stored = Sweep.load(sweep)
    figure = curves_by_data_set(ScoreTable.of(stored.runs(sweep), stored.metric))
    figure.savefig(DOCS / "images" / "learning-curve.png", dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=Path, default=Path("runs/benchmarks"))
    runs = parser.parse_args().runs
    panel, days, networks, annotators = (runs / name for name in ("panel", "days", "networks", "annotators"))
    tables = {"panel": by_data_set(panel), "all-labels": all_labels(panel)}
    tables |= {"timelines": timelines(panel, days), "headline": headline(panel, days)}
    if networks.exists():
        tables["networks"] = by_method(networks, (ANSWERS, 100), "Over the curve")
    if annotators.exists():
        tables["annotators"] = by_method(annotators, (), f"At {ANSWERS} answers")
    print(*tables.values(), sep="\n\n")
    fill(tables)
    draw_curves(panel)


if __name__ == "__main__":
    main()
