"""The preset `deep` beside `release-0.2`, its teacher: on the panel from a cold start, and on HAPT."""

import time
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean

import har_al
from benchmarks.pages import markdown
from benchmarks.panel.sets import PANEL
from benchmarks.panel.trials import Trials
from har_al.datasets import Dataset, Fold
from har_al.experiments.settings import RunSettings
from har_al.settings.config_file import presets
from har_al.settings.loading import from_keywords

PRESETS, BUDGET = ("release-0.2", "deep"), 100
COLUMNS = {
    "accuracy": f"{BUDGET} answers: timeline accuracy",
    "macro_f1": "Timeline macro-F1",
    "window_accuracy": "Window accuracy",
    "all_accuracy": "All labels: window accuracy",
    "all_macro_f1": "Window macro-F1",
}


def trial(fold: Fold, preset: str) -> dict[str, float]:
    settings = from_keywords(RunSettings, PRESETS[0], presets()[preset], data="-", out="-", budget=BUDGET)
    trials = Trials(fold, settings, days=False)
    for loop in trials.rounds(seed=0):
        if loop.answers == BUDGET:
            found, best = trials.measure(loop), trials.evaluator.all_labels(settings, loop.outcome.pool.members)
    found |= {"all_accuracy": best.accuracy, "all_macro_f1": best.macro_f1}
    return {name: found[name] for name in COLUMNS}


def table(found: Mapping[str, Mapping[str, Mapping[str, float]]]) -> str:
    """From each set's trial of each preset."""

    def cells(sets: list[str]) -> list[str]:
        means = ([fmean(found[name][preset][column] for name in sets) for preset in PRESETS] for column in COLUMNS)
        return [" → ".join(f"{100 * mean:.1f}" for mean in pair) for pair in means]

    rows = [[PANEL[name].title, *cells([name])] for name in found]
    return markdown(["`release-0.2` → `deep`, %", *COLUMNS.values()], [*rows, ["**Mean**", *cells(list(found))]])


def on_hapt(hapt: Dataset, out: Path) -> str:
    began = time.process_time()
    last = har_al.run(hapt, out, preset=PRESETS[0], config=presets()["deep"]).row(-1, named=True)
    row = [last["answers"], f"{100 * last['accuracy']:.1f}", f"{(time.process_time() - began) / 60:.1f}"]
    return markdown(["HAPT, answers", "Window accuracy, %", "Minutes for the whole command, on one core"], [row])
