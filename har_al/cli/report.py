"""`har-al report`: write an HTML report on runs, a sweep or an annotation folder."""

import argparse
from collections.abc import Sequence

import har_al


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
        "--metric", metavar="NAME", help="The table's score, a column of curve.csv. By default macro_f1."
    )
    parser.add_argument(
        "--at", metavar="N|area", help="The table's answers, or the area under the curve. By default the budget."
    )
    parser.add_argument(
        "--paper", metavar="DIR", help="The folder for LaTeX and PDFs. By default paper, beside the page."
    )
    print(f"Report: {har_al.report(**vars(parser.parse_args(flags)))}")
