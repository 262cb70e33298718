"""The trials of several recipes on one set, each kept on disk once it has finished."""

import argparse
import hashlib
import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.panel.ablations import ABLATIONS
from benchmarks.panel.sets import DAYS, SETS, load_set
from benchmarks.panel.trials import Trials
from benchmarks.shipped.make import unseen
from har_al import InputWarning
from har_al.datasets import Fold, split
from har_al.experiments.settings import RunSettings
from har_al.files import write_text
from har_al.parts import describe
from har_al.settings.config_file import presets
from har_al.settings.loading import from_keywords
from har_al.signals.resample import resample

_UNUSED = ("trainer", "reading", "coding", "logger", "project", "log_model", "log_memory")


def settings_of(recipe: str, budget: int, batch: list[int]) -> RunSettings:
    preset = recipe if recipe in presets() else None
    config = None if preset or recipe in ABLATIONS else recipe
    changes = ABLATIONS[recipe][1] if recipe in ABLATIONS else {}
    return from_keywords(RunSettings, preset, config, data="-", out="-", budget=budget, batch=batch, **changes)


def at_rate(fold: Fold, rate: float | None) -> Fold:
    """The fold with its test recordings resampled to `rate` and back, as `predict` would read a slower device's."""
    if rate is None or fold.test is None:
        return fold
    slower = tuple(resample(resample(one, rate), one.rate) for one in fold.test.recordings)
    return replace(fold, test=replace(fold.test, recordings=slower))


def run_set(args: argparse.Namespace, name: str) -> dict[str, list[dict[str, Any]]]:
    """For each recipe, a trial for each seed."""
    warnings.simplefilter("ignore", InputWarning)
    folds, found = [], {}
    side = (args.split or "test") + (f"-at-{args.test_rate:g}" if args.test_rate else "")
    for recipe in args.recipes:
        settings, prepared = unseen(settings_of(recipe, args.budget, args.batch), args.models, SETS[name].folder), None
        settings = replace(settings, careful=args.careful)
        parts = {part: value for part, value in describe(settings).items() if value and part not in _UNUSED}
        folder = args.out / f"{Path(recipe).stem}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:8]}"
        paths = {seed: folder / f"{name}-{side}-{seed}.json" for seed in args.seeds}
        for seed, path in paths.items():
            if not path.exists():
                folds = folds or split(load_set(args.data, name, args.compose), args.split)
                if prepared is None or len(folds) > 1:
                    prepared = Trials(at_rate(folds[seed % len(folds)], args.test_rate), settings, days=name in DAYS)
                write_text(path, json.dumps(prepared.trial(seed)))
        found[recipe] = [json.loads(path.read_text()) for path in paths.values()]
        print(f"{name}: {recipe}", flush=True)
    return found
