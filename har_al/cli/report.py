"""`har-al report`: write an HTML report on runs, a sweep or an annotation folder."""

import argparse
from collections.abc import Sequence

import har_al


def report(flags: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("har-al report", description="Write one page about a run, or comparing several.")
    parser.add_argument("folders", nargs="+", metavar="DIR", help="The --out of a run or a sweep, or of annotate.")
    parser.add_argument("--out", metavar="FILE", help="By default report.html, in DIR if there is only one.")
    parser.add_argument("--target", type=float, metavar="ACCURACY", help="An accuracy to count the answers to.")
    parser.add_argument("--baseline", metavar="NAME", help="The run to compare with. By default, a Random one.")
    print(f"Report: {har_al.report(**vars(parser.parse_args(flags)))}")
