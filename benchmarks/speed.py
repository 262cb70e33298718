"""How many times as fast har-al is as its peers: side by side, on HAPT and the same cores.

    python benchmarks/speed.py --data FOLDER --json speed.json

It needs the `bench` extra, and takes about ten minutes, or one with --quick. har-al runs on a GPU if there is one.
The pool is HAPT's pure training windows, and both sides run in one process.

- Features: both sides take turns on the same recording's windows, filters included. TSFEL's functions are called
  directly, which is quicker than its own extractor.
- A round is each of those that ask ten questions. The peer fits 100 trees to the classic features; har-al fits twice,
  propagates, and syncs its ledger. What either side computes once for a pool (features, and our neighbours) counts only
  in the race from raw files.
- For a batch, both get the same points, 100 answers and the same linear model, and keep nothing between batches. For
  TypiClust, both run ten iterations of k-means from random centres, on a sample of the same size.
- From raw files, har-al starts with an empty cache, and so fits its representation. The peer borrows our reader and
  filters.
"""

import sys
from pathlib import Path

if not __package__:
    sys.path[0] = str(Path(__file__).parents[1])

import argparse
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from skactiveml import pool as strategies
from skactiveml.classifier import SklearnClassifier
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from benchmarks import dtw
from benchmarks.pages import markdown
from benchmarks.peers import ForestLoop, SampledKMeans, tsfel_features
from benchmarks.timing import Clock, Comparison, add_options, conditions, median_time
from har_al import ActiveLoop, load
from har_al.datasets import Dataset, split
from har_al.experiments import SimulatedAnnotator
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulation import round_size
from har_al.features import Classic, extract
from har_al.files import write_text
from har_al.learners import Identity, Network, TrainerSettings
from har_al.pool import Answers, Pool
from har_al.queries import BADGE, CoreSet, Query, TypiClust
from har_al.representations import Represented
from har_al.signals import WindowLabels, Windows

BUDGET, BATCH, REPEATS, FEATURE_REPEATS = 250, 10, 9, 3
DEVICE = TrainerSettings().device

WORK = {
    "features": ("The classic features, a window", "TSFEL"),
    "dtw": ("DTW, one window against 2,000", "The faster of tslearn and dtaidistance"),
    "round": ("A round: fit, propagate, query", "scikit-activeml, forest + margin"),
    "badge": ("BADGE, a batch of 10", "scikit-activeml"),
    "coreset": ("Core-set, a batch of 10", "scikit-activeml"),
    "typiclust": ("TypiClust, a batch of 10", "scikit-activeml"),
    "end_to_end": ("Raw files to a 250-answer model", "TSFEL + scikit-activeml"),
}


class Study(NamedTuple):
    """What a whole run took, in seconds, and how accurate its model is on the test people."""

    seconds: float
    accuracy: float


def timed(clock: Clock, call: Callable[[], Any]) -> tuple[float, Any]:
    began = clock()
    result = call()
    if DEVICE.type == "cuda":
        torch.cuda.synchronize()
    return clock() - began, result


def cut(side: Dataset) -> tuple[Windows, WindowLabels]:
    windows = side.windows()
    return windows, side.labels.on(windows, side.classes)


def filtered(windows: Windows) -> Windows:
    return Windows([Classic().prepare(recording) for recording in windows.recordings], windows.length, windows.hop)


def rounds(loop: ActiveLoop | ForestLoop, annotator: SimulatedAnnotator, clock: Clock) -> Iterator[float]:
    """Ask as `har-al run` does, up to the budget. Yields the seconds of each round with a full batch."""
    ids, labels = annotator.first_examples()
    while True:
        telling, _ = timed(clock, partial(loop.tell, ids, labels))
        if loop.answers >= BUDGET:
            return
        asking, ids = timed(clock, partial(loop.ask, round_size(loop.answers, RunSettings.batch, BUDGET)))
        labels = annotator.answer(ids)
        if len(ids) == BATCH:
            yield telling + asking


def pure_annotator(truth: WindowLabels, classes: Sequence[str]) -> SimulatedAnnotator:
    """For the peer, whose ids count the pure windows alone."""
    return SimulatedAnnotator(WindowLabels(truth.majority[truth.pure], truth.pure[truth.pure]), classes)


def in_turns(ours: Iterable[float], peer: Iterable[float]) -> Comparison:
    """Taking turns, both sides meet the same changes in the machine's pace."""
    return Comparison(*zip(*zip(ours, peer, strict=True), strict=True))


def our_study(data: str, folder: Path, clock: Clock) -> Study:
    """From an empty cache, so the representation is fitted too."""
    began = clock()
    (fold,) = split(load(data), "official")
    (windows, truth), classes = cut(fold.train), fold.train.classes
    loop = ActiveLoop(windows, classes, folder / "study", pool=np.flatnonzero(truth.pure))
    list(rounds(loop, SimulatedAnnotator(truth, classes), clock))
    model, seconds = loop.model, clock() - began
    windows, truth = cut(fold.test)
    predicted = model.classifier.predict(model.embedder(windows, DEVICE)).argmax(dim=1).cpu().numpy()
    return Study(seconds, np.mean((predicted == truth.majority)[truth.pure]))


def peer_study(data: str, threads: int, clock: Clock) -> Study:
    """It borrows our reading and filters, and describes the pure windows alone."""
    began = clock()
    (fold,) = split(load(data), "official")
    (windows, truth), classes = cut(fold.train), fold.train.classes
    features = tsfel_features(filtered(windows).signals(truth.pure), windows.rate, threads)
    loop = ForestLoop(features, classes, threads)
    list(rounds(loop, pure_annotator(truth, classes), clock))
    model, seconds = loop.fitted(), clock() - began
    windows, truth = cut(fold.test)
    predicted = model.predict(tsfel_features(filtered(windows).signals(truth.pure), windows.rate, threads))
    return Study(seconds, np.mean(predicted == truth.majority[truth.pure]))


def repeated(call: Callable[[], Any], repeats: int, clock: Clock) -> Iterator[float]:
    return (timed(clock, call)[0] for _ in range(repeats))


def compare_features(windows: Windows, threads: int, clock: Clock) -> Comparison:
    """The seconds for each window."""
    calls = (
        lambda: extract(Classic(), windows, DEVICE, cache=False),
        lambda: tsfel_features(filtered(windows).signals(), windows.rate, threads),
    )
    return in_turns(*((one / len(windows) for one in repeated(call, FEATURE_REPEATS, clock)) for call in calls))


def compare_batches(pool: Pool, clock: Clock, answers: int = 100) -> dict[str, Comparison]:
    """Both sides get the members' inputs as their points, and the same answers and model."""
    inputs, ids = pool.inputs[pool.members], torch.arange(len(pool.members), device=pool.members.device)
    given = Answers(torch.searchsorted(pool.members, pool.answers.ids[:answers]), pool.answers.labels[:answers])
    windows = pool.windows.subset(np.isin(np.arange(len(pool.windows)), pool.members.cpu().numpy()))
    points, labels = inputs.cpu().numpy(), np.full(len(inputs), np.nan)
    labels[given.ids.cpu().numpy()] = given.labels.cpu().numpy()
    model = SklearnClassifier(LogisticRegression(), classes=range(pool.n_classes)).fit(points, labels)
    network = Network(Identity(inputs.shape[1]), pool.n_classes).eval()
    weights = {"weight": model.estimator_.coef_, "bias": model.estimator_.intercept_}
    network.head.load_state_dict({name: torch.as_tensor(values) for name, values in weights.items()})
    candidates, network = ids[~torch.isin(ids, given.ids)], network.to(inputs.device)
    pairs = {
        "badge": (BADGE(), partial(strategies.Badge(random_state=0).query, clf=model, fit_clf=False)),
        "coreset": (CoreSet(), strategies.CoreSet(random_state=0).query),
        "typiclust": (
            TypiClust(),
            strategies.TypiClust(random_state=0, cluster_algo=SampledKMeans, k=TypiClust.k).query,
        ),
    }

    def anew(query: Query) -> object:
        represented = Represented(windows, pool.represented.embedder, inputs.device, inputs=inputs)
        return query.select(Pool(represented, network, pool.n_classes, ids, candidates, given, given), BATCH)

    found = {}
    for name, (ours, peer) in pairs.items():
        calls = partial(anew, ours), partial(peer, points, labels, batch_size=BATCH)
        found[name] = in_turns(*(repeated(call, REPEATS, clock) for call in calls))
    return found


def compare_loops(data: str, folder: Path, threads: int, clock: Clock) -> dict[str, Comparison]:
    """Rounds and batches, for which the peer is given our classic features."""
    (fold,) = split(load(data), "official")
    (windows, truth), classes = cut(fold.train), fold.train.classes
    loop = ActiveLoop(windows, classes, folder / "rounds", pool=np.flatnonzero(truth.pure))
    peer = ForestLoop(extract(Classic(), windows).numpy()[truth.pure].astype(float), classes, threads)
    found = in_turns(
        rounds(loop, SimulatedAnnotator(truth, classes), clock), rounds(peer, pure_annotator(truth, classes), clock)
    )
    return {"round": found} | compare_batches(loop.outcome.pool, clock)


def compare_studies(data: str, folder: Path, threads: int, clock: Clock) -> tuple[dict[str, Comparison], str]:
    """The features and the whole run, and a sentence on the two models' accuracy."""
    ours, peer = our_study(data, folder, clock), peer_study(data, threads, clock)
    first = load(data).windows()
    features = compare_features(Windows(first.recordings[:1], first.length, first.hop), threads, clock)
    note = f"The 250-answer models get {ours.accuracy:.1%} (har-al) and {peer.accuracy:.1%} of the test windows right."
    return {"features": features, "end_to_end": Comparison([ours.seconds], [peer.seconds])}, note


def table(found: dict[str, Comparison]) -> str:
    rows = [[*WORK[name], *map(median_time, one), one.with_spread(), len(one.ours)] for name, one in found.items()]
    return markdown(["Work", "Peer", "har-al", "The peer", "Times as fast", "Repeats"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    at_hand = os.environ.get("HAR_AL_TEST_DATA")
    parser.add_argument("--data", type=Path, default=at_hand, required=not at_hand, help="HAPT, or a folder with it.")
    parser.add_argument("--json", type=Path, help="Write the medians of how many times as fast har-al is to this file.")
    parser.add_argument("--quick", action="store_true", help="Leave out the two comparisons that wait for TSFEL.")
    add_options(parser)
    args = parser.parse_args()

    hapt = str(args.data / "hapt" if (args.data / "hapt").is_dir() else args.data)
    how = conditions(args.threads, args.clock) + " har-al ran on the GPU." * (DEVICE.type == "cuda")
    found, tables = {}, {}
    torch.set_num_threads(args.threads)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(args.threads):
        os.environ["HAR_AL_CACHE"] = folder
        if not args.quick:  # First, while the cache is empty.
            found, note = compare_studies(hapt, Path(folder), args.threads, args.clock)
            tables["whole-run-speed"] = f"{table(found)}\n\n{how} {note}"
        found |= (loops := compare_loops(hapt, Path(folder), args.threads, args.clock))
        tables["speed"] = f"{table(loops)}\n\n{how}"
    found["dtw"] = dtw.against_faster_peer(dtw.compare(threads=args.threads, clock=args.clock))
    print(*tables.values(), table({"dtw": found["dtw"]}), sep="\n\n")
    if args.json:
        write_text(args.json, json.dumps({name: found[name].speed_up for name in WORK if name in found}, indent=2))


if __name__ == "__main__":
    main()
