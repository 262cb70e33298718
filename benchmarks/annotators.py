"""What stretch answers and fallible annotators do to the default recipe, on the panel and the days.

    python -m benchmarks.annotators --data FOLDER [--sets harth harth-days] [--write]

The annotators are simulated. These figures chose the page's default, so they leave the test people alone: each seed
is scored on another third of the training people. Finished trials are kept under --out.
"""

import argparse
import json
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from benchmarks.pages import fill, markdown
from benchmarks.panel.runs import settings_of
from benchmarks.panel.sets import DAYS, PANEL, SETS, load_set
from benchmarks.panel.trials import Trials
from har_al import ActiveLoop, InputWarning
from har_al.datasets import split
from har_al.experiments.simulation import SimulatedTeam, round_size
from har_al.files import write_text

BUDGET, BATCH = 50, 5
_FALLIBLE = {"error_rate": 0.15, "mistakes": "look-alike", "annotators": 3}
ARMS: dict[str, dict[str, Any]] = {
    "One window": {},
    "Stretch, as proposed": {"stretches": "proposed"},
    "Stretch, edges corrected": {"stretches": "corrected"},
    "One window, uniform mistakes": _FALLIBLE | {"mistakes": "uniform"},
    "One window, look-alike mistakes": _FALLIBLE,
    "Stretch as proposed, look-alike mistakes": _FALLIBLE | {"stretches": "proposed"},
}


def trial(prepared: Trials, changes: dict[str, Any], seed: int) -> dict[str, Any]:
    settings = replace(prepared.settings, **changes)
    with TemporaryDirectory() as folder:
        loop = ActiveLoop(prepared.prepared, prepared.classes, folder, settings, seed=seed)
        team = SimulatedTeam(settings, loop, prepared.truth, prepared.classes)
        while loop.answers < BUDGET and team.answer(round_size(loop.answers, settings.batch, BUDGET)):
            pass
        scores, given = prepared.measure(loop), loop.ledger.timeline()
        return {
            "accuracy": scores["accuracy"],
            "macro_f1": scores["macro_f1"],
            "minutes": (given["end"] - given["start"]).sum() / 60,
        }


def measured(args: argparse.Namespace, name: str) -> list[dict[str, Any]]:
    """A row for each seed and arm of one set."""
    folds, rows = [], []
    for seed in args.seeds:
        if not (path := args.out / f"{name}-{seed}.json").exists():
            folds = folds or split(load_set(args.data, name), "validation")
            prepared = Trials(folds[seed % len(folds)], settings_of("release-0.2", BUDGET, [BATCH]), days=name in DAYS)
            write_text(path, json.dumps({arm: trial(prepared, changes, seed) for arm, changes in ARMS.items()}))
        rows += [{"set": name, "seed": seed, "arm": arm} | one for arm, one in json.loads(path.read_text()).items()]
    print(name, flush=True)
    return rows


def table(rows: pl.DataFrame) -> str:
    """The means of each arm, and its difference in macro-F1 from the first over all trials, with a standard error."""
    gain = pl.col("macro_f1") - pl.col("macro_f1").first().over("set", "seed")
    lines = []
    for (arm,), own in rows.with_columns(gain=100 * gain).group_by("arm", maintain_order=True):
        groups = [own.filter(pl.col("set").is_in(list(sets))) for sets in (PANEL, DAYS)]
        means = [
            f"{100 * one[name].mean():.1f}" if len(one) else "" for one in groups for name in ("accuracy", "macro_f1")
        ]
        by_set = own.group_by("set").agg(pl.col("gain").mean())["gain"]
        error = (own["gain"].std() or 0) / len(own) ** 0.5
        gains = [f"{own['gain'].mean():+.1f} ± {error:.1f}", f"{(by_set > 0).sum()} of {len(by_set)}"]
        lines.append([arm, *means, *(gains if lines else ["", ""]), f"{own['minutes'].mean():.0f}"])
    scores = [f"{group}: {score}" for group in ("Panel", "Days") for score in ("accuracy", "macro-F1")]
    return markdown(["An answer covers", *scores, "Change in macro-F1", "Sets that gain", "Minutes labelled"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="As for benchmarks.panel, which composes the sets.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/annotators"))
    parser.add_argument("--sets", nargs="+", default=list(SETS), choices=list(SETS), metavar="NAME")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--write", action="store_true", help="Put the table into the manual.")
    args = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    rows = [row for name in args.sets for row in measured(args, name)]
    print(text := table(pl.DataFrame(rows, infer_schema_length=None)))
    if args.write:
        fill({"annotators": text})


if __name__ == "__main__":
    main()
