"""Regenerate the tables of docs/results/networks.md. All of them take about an hour on one core.

    python -m benchmarks.deep --data FOLDER [--tables step hapt]

FOLDER is as for benchmarks.panel. What has been measured is kept under --out, so the command resumes; delete that
folder after changing the code. To choose settings, use --split validation, which leaves the manual alone.
"""

import argparse
import json
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from benchmarks.deep import panel, parts, step
from benchmarks.pages import fill
from benchmarks.panel.sets import PANEL, load_set
from har_al import InputWarning
from har_al.datasets import split
from har_al.files import write_text

TABLES = "step", "hapt", "panel", "backbones", "additions", "transfer"
TARGETS = "hapt", "selfback-wrist-spliced"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt, harth and panel.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/deep"))
    parser.add_argument("--tables", nargs="+", default=TABLES, choices=TABLES)
    parser.add_argument("--sets", nargs="+", default=list(PANEL), choices=list(PANEL), help="For the panel's table.")
    parser.add_argument("--split", choices=["validation"], help="Test the panel on a third of its training people.")
    args = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    data = cache(partial(load_set, args.data))

    def kept(name: str, measure: Callable[[], Any]) -> Any:
        if not (path := args.out / f"{name}.json").exists():
            write_text(path, json.dumps(measure()))
        return json.loads(path.read_text(encoding="utf-8"))

    def trial(name: str, preset: str) -> dict[str, float]:
        key = f"{name}-{args.split or 'test'}-{preset}"
        return kept(key, lambda: panel.trial(split(data(name), args.split)[0], preset))

    measures = {
        "step": step.table,
        "hapt": lambda: panel.on_hapt(data("hapt"), args.out / "hapt"),
        "backbones": lambda: parts.backbones(data("hapt")),
        "additions": lambda: parts.additions(data("hapt")),
        "transfer": lambda: parts.transfer({name: data(name) for name in PANEL}, TARGETS, args.out),
    }
    for title in args.tables:
        if title == "panel":
            table = panel.table({name: {preset: trial(name, preset) for preset in panel.PRESETS} for name in args.sets})
        else:
            table = kept(title, measures[title])
        print(table, end="\n\n", flush=True)
        if not args.split:
            fill({f"deep-{title}": table})


if __name__ == "__main__":
    main()
