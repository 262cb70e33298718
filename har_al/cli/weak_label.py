"""`har-al weak-label`: label recordings by a rule, by default from their steps and GPS."""

from collections.abc import Sequence

import polars as pl

from har_al.errors import require
from har_al.experiments.commands import labelled_by_rule
from har_al.experiments.settings import WeakLabelSettings
from har_al.settings.loading import from_flags


def weak_label(flags: Sequence[str]) -> None:
    named = {flag.partition("=")[0] for flag in flags}
    require(named & {"--out", "--help", "-h"}, "Name a file for the labels with --out.")
    settings = from_flags(WeakLabelSettings, _with_data_flag(flags), "har-al weak-label", weak_labeller="StepsAndGPS")
    rows, dataset = labelled_by_rule(settings, settings.data, settings.out)
    recorded = sum(len(part.samples) for one in dataset.recordings for part in one.segments) / dataset.rate / 60
    minutes = rows.group_by("label").agg(minutes=(pl.col("end") - pl.col("start")).sum() / 60).sort("label")
    if dataset.note:
        print(dataset.note)
    for label, amount in minutes.rows():
        print(f"{amount:10,.1f} min  {label}")
    print(f"{min(1, sum(minutes['minutes']) / recorded):.0%} of {recorded:,.1f} minutes labelled: {settings.out}")


def _with_data_flag(flags: Sequence[str]) -> list[str]:
    """Insert `--data` before the first positional argument, unless that flag is given.

    >>> _with_data_flag(["--out", "weak.csv", "days"])
    ['--out', 'weak.csv', '--data', 'days']
    """
    taken = False
    for at, word in enumerate(flags):
        if not (word.startswith("-") or taken or "--data" in flags):
            return [*flags[:at], "--data", *flags[at:]]
        taken = word.startswith("--") and "=" not in word
    return list(flags)
