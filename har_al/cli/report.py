"""`har-al report`: write an HTML report on runs, a sweep or an annotation folder."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

import har_al
from har_al.cli.score_table import print_score_table
from har_al.results.collection import collect
from har_al.results.score_table import METRICS
from har_al.results.sweep import SWEEP


def report(flags: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        "har-al report",
        description="Write one page about a run. For several, compare them, and write a paper's table too.",
    )
    parser.add_argument("folders", nargs="+", metavar="DIR", help="The --out of a run or a sweep, or of annotate.")
    parser.add_argument("--out", metavar="FILE", help="By default report.html, in DIR if there is only one.")
    parser.add_argument("--target", type=float, metavar="ACCURACY", help="An accuracy to count the answers to.")
    parser.add_argument(
        "--baseline", metavar="NAME", help="The run or method to compare with. By default, a Random one."
    )
    parser.add_argument(
        "--metric", metavar="NAME", help=f"The table's score: {', '.join(METRICS)}. By default the first."
    )
    parser.add_argument(
        "--at", metavar="N|area", help="The table's answers, or the area under the curve. By default the budget."
    )
    parser.add_argument(
        "--paper", metavar="DIR", help="The folder for LaTeX and PDFs. By default paper, beside the page."
    )
    given = parser.parse_args(flags)
    page = har_al.report(**vars(given))
    if given.folders[1:] or Path(given.folders[0], SWEEP).exists():
        table = collect(given.folders, given.target, given.baseline, given.metric, given.at).table
        if table and table.cells:
            with redirect_stdout(sys.stderr):  # Scripts read the page's path from the output's only line.
                print_score_table(table)
    print(f"Report: {page}")
