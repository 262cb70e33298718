"""One set's learning curves and ceilings, each kept on disk once it has been measured."""

import argparse
import copy
import json
import time
import warnings
from collections.abc import Callable
from dataclasses import astuple, replace
from functools import cache
from typing import Any

import numpy as np
import torch

from benchmarks.networks.variants import LINEAR, NETWORKS, VARIANTS
from benchmarks.panel.sets import SETS, load_set
from benchmarks.panel.trials import Trials
from benchmarks.shipped.make import unseen
from har_al import InputWarning
from har_al.datasets import split
from har_al.experiments.settings import RunSettings
from har_al.files import write_text
from har_al.learners import PretrainedCNN
from har_al.settings.loading import from_keywords

BUDGET = 100
ANSWERS = tuple(range(10, BUDGET + 1, 10))


def run_set(args: argparse.Namespace, name: str) -> dict[str, Any]:
    """For each preset and variant, as `cnn` or `cnn/random`, a curve for each seed; and `cnn/all`, its ceiling."""
    warnings.simplefilter("ignore", InputWarning)
    folds, found = cache(lambda: split(load_set(args.data, name), args.split)), {}

    def settings_of(preset: str, variant: str | None = None) -> RunSettings:
        settings = from_keywords(RunSettings, preset, None, data="-", out="-", budget=BUDGET)
        settings = unseen(settings, args.models, SETS[name].folder)
        return VARIANTS[variant].change(settings) if variant else settings

    @cache
    def prepared(preset: str, variant: str | None, fold: int) -> Trials:
        return Trials(folds()[fold], settings_of(preset, variant), days=False)

    def curve(preset: str, variant: str | None, seed: int) -> dict[str, Any]:
        own = variant if variant and VARIANTS[variant].prepares else None
        trials = copy.copy(prepared(preset, own, seed % len(folds())))
        trials.settings = settings_of(preset, variant)
        points = [trials.measure(loop) for loop in trials.rounds(seed) if loop.answers in ANSWERS]
        return {measure: [point[measure] for point in points] for measure in points[0] if measure != "advice"}

    def ceiling(preset: str, frozen: bool) -> tuple[float, ...]:
        trials, settings = prepared(preset, None, 0), settings_of(preset)
        settings = replace(settings, learner=replace(settings.learner, freeze=True)) if frozen else settings
        return astuple(trials.evaluator.all_labels(settings, torch.as_tensor(np.flatnonzero(trials.prepared.worn))))

    def kept(key: str, measure: Callable[..., Any], *arguments: Any) -> Any:
        if not (path := args.out / (args.split or "test") / name / f"{key.replace('/', '-')}.json").exists():
            began = time.process_time()
            write_text(path, json.dumps(measure(*arguments)))
            print(f"{name}: {key}, {time.process_time() - began:.0f} s", flush=True)
        return json.loads(path.read_text())

    for preset in (*NETWORKS, *LINEAR):
        for variant in (None, *(args.variants if preset in NETWORKS else ())):
            key = f"{preset}/{variant}" if variant else preset
            found[key] = [kept(f"{key}/{seed}", curve, preset, variant, seed) for seed in args.seeds]
        if not args.no_ceiling:
            found[f"{preset}/all"] = kept(f"{preset}/all", ceiling, preset, False)
            if isinstance(settings_of(preset).learner, PretrainedCNN):
                found["frozen/all"] = kept("frozen/all", ceiling, preset, True)
        prepared.cache_clear()
    return found
