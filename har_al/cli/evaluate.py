"""`har-al evaluate`: score a saved or shipped model on labelled recordings."""

from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from har_al.cli.experiments import TIMELINE
from har_al.experiments import model_evaluation
from har_al.parsing import Parser, explained, underscored


def evaluate(flags: Sequence[str]) -> None:
    parser = Parser.of("har-al evaluate", "MODEL DATA --out DIR [settings]")
    parser.add_argument("model", help="A checkpoint, a run's folder, or a starter model: thigh, wrist or trunk.")
    parser.add_argument("data", help="A folder or file of labelled recordings, or a data set's name.")
    parser.add_argument("--out", required=True, metavar="DIR", help="The folder for the tables.")
    parser.add_argument("--labels", metavar="FILE", help="Labels to use in place of the data's own.")
    parser.add_argument("--trust", nargs="+", default=[], help="Classes from outside har-al that the model may use.")
    added: set[str | int] = {"model", "data", "out", "labels", "trust"}
    parser.add_function_arguments(model_evaluation.evaluate, skip=added, as_group=False)
    with explained():
        settings = vars(parser.instantiate(parser.parse_args(underscored(flags))))
    result = model_evaluation.evaluate(**settings)

    numbers = (Column(heading, justify="right") for heading in ("Windows", "Precision", "Recall", "F1"))
    table, scores = Table("Class", *numbers, box=box.SIMPLE_HEAD), result.scores.row(0, named=True)
    for name, windows, *shares in result.by_class.rows():
        table.add_row(Text(name), f"{windows:,}", *("-" if one is None else f"{one:.1%}" for one in shares))
    Console().print(table)
    print("Pure windows, each judged alone: {accuracy:.1%} accuracy, {macro_f1:.1%} macro-F1.".format(**scores))
    if scores["bout_ratio"] is not None:
        print(TIMELINE.format(**scores))
    print(f"Scores: {Path(settings['out'], model_evaluation.SCORES)}")
