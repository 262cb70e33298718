"""`har-al sweep`: run a grid of settings, and print a comparison of the results."""

import sys
from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from har_al.cli.score_table import print_score_table
from har_al.errors import require
from har_al.evaluation.statistics import Estimate
from har_al.results.comparison import Comparison
from har_al.results.files import REPORT
from har_al.settings.config_file import read_config
from har_al.settings.loading import layer_flags, parser_for
from har_al.sweeps.command import run
from har_al.sweeps.grid import SweepSettings


def sweep(flags: Sequence[str]) -> None:
    if {"-h", "--help"} & set(flags):
        parser = parser_for(SweepSettings, "har-al sweep")
        parser.description = "Run the `grid` or `variants` of a YAML file. A flag of `har-al run` holds for all runs."
        parser.parse_args(["--help"])
    preset, config, rest = layer_flags(flags)
    require(config, "Name the sweep's YAML file with --config.")
    file = read_config(Path(config or "")) | ({"preset": preset} if preset else {})
    outcome = run(file, f"{config}: ", rest)
    if len(outcome.table.data_sets) > 1 and outcome.table.cells:
        print_score_table(outcome.table)
    elif outcome.comparison:
        Console().print(_table(outcome.comparison))
    print(f"Finished: {outcome.finished} runs")
    if outcome.queued:
        print(f"Queued:   {outcome.queued} runs. The same command again brings the report up to date.")
    print(f"Report:   {outcome.out / REPORT}")
    if outcome.failed:
        print(f"har-al: {outcome.failures()}", file=sys.stderr)
        raise SystemExit(1)


def _table(comparison: Comparison) -> Table:
    end = comparison.end
    target = f"{comparison.target:.1%}" if comparison.has_one_target else "target"
    headings = ("Trials", "Area", f"At {end}", f"To {target}", "Area gain", "p")
    table = Table(
        Column("Run", overflow="fold"),
        *(Column(heading, justify="right", no_wrap=True) for heading in headings),
        box=box.SIMPLE_HEAD,
        caption="Gains are points above the baseline, ± a 95% confidence interval.",
        collapse_padding=True,
    )
    for one, p in zip(comparison.standings, comparison.adjusted("area"), strict=True):
        answers = f">{end}" if one.answers is None else str(one.answers)
        table.add_row(
            Text(one.name),
            str(one.scores["area"].trials),
            *(f"{score.mean:.1%}" for score in one.scores.values()),
            answers if comparison.has_one_target else f"{answers} to {one.target:.0%}",
            _points(one.gains["area"]) if one.gains else "-",
            "-" if p is None else f"{p:.2g}",
        )
    return table


def _points(gain: Estimate) -> str:
    return f"{100 * gain.mean:+.1f}" + ("" if gain.margin is None else f" ± {100 * gain.margin:.1f}")
