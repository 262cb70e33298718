"""`har-al summary`: write a study's tables and report."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from har_al.errors import require
from har_al.parsing import explained, underscored
from har_al.settings.loading import parser_for
from har_al.study.served import is_served
from har_al.study.settings import SummarySettings, summary_settings
from har_al.study.summary import summarise


def summary(flags: Sequence[str]) -> None:
    if {"-h", "--help"} & set(flags):
        whole = parser_for(SummarySettings, "har-al summary")
        _add_places(whole)
        whole.parse_args(["--help"])
    places = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    _add_places(places)
    places.add_argument("--config")
    with explained():
        given, rest = places.parse_known_args(underscored(flags))
    require(given.data, "Name the model and the recordings first, as in: har-al summary MODEL DATA --out DIR")
    require(given.out, "Name a folder for the results with --out.")
    done = summarise(given.model, given.data, Path(given.out), summary_settings(given.model, given.config, {}, rest))
    if done is None:
        print("Files are in SLURM's queue. The same command writes the tables once they have left it.")
        return
    included, valid = done.people["included"].sum(), done.days["valid"].sum()
    print(f"People included: {included} of {len(done.people)}. Valid days: {valid} of {len(done.days)}.")
    if done.nights is not None and len(done.nights):
        print(f"Valid nights: {done.nights['valid'].sum()} of {len(done.nights)}.")
    if is_served(given.model):
        print("The error of the minutes is unknown.")
    elif not done.estimates["minutes"].count():
        print("The error of the minutes is unknown. Spot checks in `har-al annotate` measure it.")
    print(f"Summary: {done.page}")


def _add_places(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", nargs="?", help="thigh, wrist, trunk, a checkpoint, a folder with answers, or a server's folder."
    )
    parser.add_argument("data", nargs="?", help="A folder or file of recordings.")
    parser.add_argument("--out", metavar="DIR", help="The folder for the tables. The same one again resumes.")
