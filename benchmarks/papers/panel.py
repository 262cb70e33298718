"""The presets bota-2019 and davoudi-2014 beside the default, on the panel's seven sets and at the same budgets.

    python -m benchmarks.papers.panel --data FOLDER --write

The default starts cold with every window in the pool. Its trials are those of `python -m benchmarks.panel`, and are
read from --out if they are there. The presets keep their papers' two advantages: they begin with examples of every
class, which count as answers, and their pools hold only pure windows. All are tested on the same people.
Bota's self-training refits a forest to most of the pool twice a round, for minutes a trial, and so has one seed.

Finished trials under --out are kept, so the command resumes; delete that folder after changing the code.
"""

import argparse
import json
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.pages import fill, markdown
from benchmarks.panel.runs import run_set
from benchmarks.panel.sets import PANEL, load_set
from benchmarks.panel.trials import Trials
from benchmarks.shipped.make import MODELS
from har_al import ActiveLoop, InputWarning
from har_al.datasets import split
from har_al.experiments import SimulatedAnnotator
from har_al.experiments.evaluator import score
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulation import drawn_pool, round_size
from har_al.files import write_text
from har_al.models.sequence import MovingAverage
from har_al.settings.loading import from_keywords

BUDGETS = (50, 250)

Trial = dict[str, dict[str, float]]
"""The scores at each budget."""


class Method(NamedTuple):
    """A column of the table: a preset, and the settings in which it differs from it."""

    title: str
    preset: str
    changes: dict[str, Any]
    seeds: tuple[int, ...] = (0, 1, 2)


RELEASED = "release-0.2"
METHODS = {
    "bota": Method("Bota", "bota-2019", {"batch": (10,)}, seeds=(0,)),
    "bota-margin": Method("Bota, no self-training", "bota-2019", {"batch": (10,), "labeller": None}),
    "davoudi": Method("Davoudi", "davoudi-2014", {}),
}


class PresetTrials(Trials):
    """The trials of a paper's preset on one set, with the paper's start and pool."""

    def loops(self, seed: int) -> Iterator[ActiveLoop]:
        """The loop at each budget. A preset that asks nothing spends the budget on random examples of each class."""
        settings, annotator = self.settings, SimulatedAnnotator(self.truth, self.classes, seed=seed)
        asks = any(settings.batch)
        ids, labels = annotator.first_examples(1 if asks else BUDGETS[-1])
        ids, labels = ids[: BUDGETS[-1]], labels[: BUDGETS[-1]]
        with TemporaryDirectory() as folder:
            pool = drawn_pool(settings, self.truth, ids, seed)
            loop = ActiveLoop(self.prepared, self.classes, folder, settings, pool=pool, seed=seed)
            for budget in BUDGETS:
                if ids[owed := slice(loop.answers, budget)]:
                    loop.tell(ids[owed], labels[owed])
                while loop.answers < budget:
                    asked = loop.ask(round_size(loop.answers, settings.batch, budget))
                    loop.tell(asked, annotator.answer(asked))
                yield loop

    def scores(self, loop: ActiveLoop) -> dict[str, float]:
        """The timeline's scores after the preset's own smoothing, and the accuracy on pure windows without it."""
        model, settings = loop.outcome.pool.model, self.settings
        probs = model.predict(loop.outcome.pool.represented.embedder(self.test, settings.trainer.device))
        predicted = MovingAverage(settings.smooth, settings.vote)(probs, self.test).argmax(dim=1).cpu().numpy()
        predicted[~self.worn] = len(self.classes)
        return self.scorer(predicted)._asdict() | {"window_accuracy": score(self.evaluator.confusion(model)).accuracy}


def preset_trials(args: argparse.Namespace, name: str, key: str) -> list[Trial]:
    """One trial for each of the method's seeds."""
    method, prepared = METHODS[key], None
    paths = {seed: args.out / f"papers-{key}" / f"{name}-{seed}.json" for seed in method.seeds}
    for seed, path in paths.items():
        if not path.exists():
            began = time.process_time()
            if prepared is None:
                settings = from_keywords(RunSettings, method.preset, None, data="-", out="-", **method.changes)
                (fold,) = split(load_set(args.data, name, args.compose), None)
                finest = 1 - 1 / fold.train.recordings[0].rate  # A window of a second at every sample.
                prepared = PresetTrials(fold, replace(settings, overlap=min(settings.overlap, finest)), days=False)
            trial = {str(loop.answers): prepared.scores(loop) for loop in prepared.loops(seed)}
            write_text(path, json.dumps(trial))
            print(f"{name}: {key}, seed {seed}, {time.process_time() - began:.0f} s", flush=True)
    return [json.loads(path.read_text()) for path in paths.values()]


def released_trials(args: argparse.Namespace, name: str) -> list[Trial]:
    usual = {"recipes": [RELEASED], "seeds": [0, 1, 2], "budget": BUDGETS[-1], "batch": list(RunSettings.batch)}
    return run_set(
        argparse.Namespace(**vars(args), **usual, split=None, test_rate=None, models=MODELS, careful=False), name
    )[RELEASED]


def table(found: dict[str, dict[str, list[Trial]]]) -> str:
    """From the trials by column and then by set."""

    def row(title: str, sets: list[str], budget: int) -> list[object]:
        def mean(by_set: dict[str, list[Trial]], measure: str) -> str:
            return f"{100 * fmean(trial[str(budget)][measure] for name in sets for trial in by_set[name]):.1f}"

        measures = "accuracy", "macro_f1", "window_accuracy"
        return [title, budget, *(" / ".join(mean(by_set, one) for one in measures) for by_set in found.values())]

    groups = {source.title: [name] for name, source in PANEL.items()} | {"**Mean**": list(PANEL)}
    rows = [row(title, sets, budget) for budget in BUDGETS for title, sets in groups.items()]
    return markdown(["Accuracy / macro-F1 / window accuracy, %", "Answers", *found], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt, harth and panel.")
    parser.add_argument("--compose", type=Path, help="The script that writes the simulated sets into FOLDER/composed.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/panel"))
    parser.add_argument("--write", action="store_true", help="Put the table into the manual.")
    args = parser.parse_args()

    warnings.simplefilter("ignore", InputWarning)
    found = {f"`{RELEASED}`": {name: released_trials(args, name) for name in PANEL}}
    found |= {method.title: {name: preset_trials(args, name, key) for name in PANEL} for key, method in METHODS.items()}
    print(measured := table(found))
    if args.write:
        fill({"papers-on-the-panel": measured})


if __name__ == "__main__":
    main()
