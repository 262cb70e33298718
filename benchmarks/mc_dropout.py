"""How many times as fast as baal har-al scores HAPT's pool by BALD, with ten passes of the same network.

    python -m benchmarks.mc_dropout --data FOLDER --cpu-time

baal is not in the `bench` extra: `pip install --no-deps baal structlog`. Without it, the peer is a plain loop over the
passes. The peer gets whichever of `SETTINGS` is its fastest on a part of the pool, including baal's cache of layers
whose input repeats. The networks are each learner's default, after a few steps of training.
"""

import argparse
import copy
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor, nn
from torch.utils.data import TensorDataset

from benchmarks.pages import markdown
from benchmarks.speed import cut, in_turns, repeated
from benchmarks.timing import Clock, Comparison, add_options, conditions, median_time
from har_al import ActiveLoop, Recipe, load
from har_al.datasets import split
from har_al.experiments import SimulatedAnnotator
from har_al.learners import CNN, MLP, Neural, PretrainedCNN, TrainerSettings
from har_al.learners.network import dropout_on
from har_al.pool import Pool
from har_al.queries import BALD

LEARNERS = MLP(steps=5), CNN(steps=5), Neural(steps=5), PretrainedCNN(pretraining_steps=5, head_steps=5)
REPEATS, TRIAL_WINDOWS = 3, 1024
SETTINGS = [(32, "replicate"), (256, "replicate"), (256, "loop"), (256, "cache"), (1024, "cache")]
"""Batch sizes, and how baal repeats a batch. The first is its default."""


def baal_scorer(model: nn.Module, batch_size: int, how: str) -> Callable[[Tensor], Any]:
    import structlog
    from baal.active import heuristics
    from baal.bayesian import caching_utils, dropout
    from baal.modelwrapper import ModelWrapper, TrainingArgs

    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING))
    patched = dropout.patch_module(copy.deepcopy(model))
    patched = caching_utils.patch_module(patched) if how == "cache" else patched
    settings = TrainingArgs(batch_size=batch_size, use_cuda=False, workers=0, replicate_in_memory=how == "replicate")
    predict = partial(ModelWrapper(patched, settings).predict_on_dataset, iterations=BALD.passes, verbose=False)
    return lambda inputs: heuristics.BALD().get_uncertainties(predict(TensorDataset(inputs)))


def loop_scorer(model: nn.Module, batch_size: int, _: str) -> Callable[[Tensor], Any]:
    @torch.no_grad()
    def scores(inputs: Tensor) -> Tensor:
        with dropout_on(model):
            samples = [torch.stack([model(rows) for _ in range(BALD.passes)]) for rows in inputs.split(batch_size)]
        return BALD.measure(torch.cat(samples, dim=1))

    return scores


def compare(pool: Pool, scorer: Callable[..., Callable[[Tensor], Any]], clock: Clock) -> Comparison:
    inputs, trials = pool.inputs[pool.candidates], {}
    for one in (scorer(pool.model, *settings) for settings in SETTINGS):
        with suppress(AttributeError):  # baal's cache hides a layer's weights from a network that reads them.
            trials[one] = min(repeated(partial(one, inputs[:TRIAL_WINDOWS]), 2, clock))
    peer = min(trials, key=trials.__getitem__)

    def ours() -> Tensor:
        return BALD().score(replace(pool, model=copy.deepcopy(pool.model)))  # A copy has no cached embeddings.

    return in_turns(repeated(ours, REPEATS, clock), repeated(partial(peer, inputs), REPEATS, clock))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    at_hand = os.environ.get("HAR_AL_TEST_DATA")
    parser.add_argument("--data", type=Path, default=at_hand, required=not at_hand, help="A folder with HAPT in it.")
    add_options(parser)
    args = parser.parse_args()
    name, scorer = ("baal", baal_scorer) if find_spec("baal") else ("A plain loop", loop_scorer)
    (fold,) = split(load(args.data / "hapt"), "official")
    (windows, truth), classes, rows = cut(fold.train), fold.train.classes, []
    torch.set_num_threads(args.threads)
    with threadpool_limits(args.threads):
        for learner in LEARNERS:
            recipe = Recipe(learner=learner, labeller=None, trainer=TrainerSettings(accelerator="cpu"))
            loop = ActiveLoop(windows, classes, recipe=recipe, pool=np.flatnonzero(truth.pure))
            loop.tell(*SimulatedAnnotator(truth, classes).first_examples())
            found = compare(loop.outcome.pool, scorer, args.clock)
            rows.append([type(learner).__name__, *map(median_time, found), found.with_spread()])
    print(
        markdown(["Learner", "har-al", name, "Times as fast"], rows), conditions(args.threads, args.clock), sep="\n\n"
    )


if __name__ == "__main__":
    main()
