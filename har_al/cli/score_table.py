"""Print a table of methods by data sets."""

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from har_al.results.score_table import PrintedScore, ScoreTable


def print_score_table(scores: ScoreTable) -> None:
    """Print the paper's table on its side, since a terminal has more room for data sets in rows."""
    body = scores.body()
    columns = (Column(Text(method), justify="right", overflow="fold") for method in body)
    table = Table(Column("", overflow="fold"), *columns, box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading, *entries in zip(scores.head(), *body.values(), strict=True):
        table.add_row(Text(heading), *map(_entry, entries))
    Console().print(table)
    print(scores.caption(), *([scores.ranking.conclusion()] if scores.ranking else []), sep="\n")


def _entry(entry: PrintedScore | None) -> Text:
    if entry is None:
        return Text("-")
    return Text(" ± ".join(filter(None, [entry.value, entry.deviation])), "bold" if entry.is_best else "")
