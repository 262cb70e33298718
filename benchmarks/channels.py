"""Time and peak memory of the default recipe as sensors are added.

    python -m benchmarks.channels

Each size is simulated and measured in a process of its own, with an empty cache: six hours at 30 Hz, about as much as
Opportunity has, from the recordings to 20 answers and a saved model.
"""

import argparse
import os
import resource
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np

import har_al
from benchmarks.pages import markdown
from benchmarks.reading import apart
from har_al.datasets import Dataset, simulate
from har_al.signals import Segment


def with_devices(dataset: Dataset, count: int) -> Dataset:
    """The simulated device `count` times, each turned another way and with noise of its own."""
    random = np.random.default_rng(0)
    turns = [np.kron(np.eye(2), np.linalg.qr(random.normal(size=(3, 3)))[0]).astype(np.float32) for _ in range(count)]
    channels = tuple(f"device{at}_{name}" for at in range(count) for name in dataset.channels)
    recordings = []
    for one in dataset.recordings:
        samples = np.hstack([one.segments[0].samples @ turn for turn in turns])
        samples += 0.01 * random.standard_normal(samples.shape, dtype=np.float32)
        recordings.append(replace(one, channels=channels, segments=(Segment(0.0, samples),)))
    return replace(dataset, recordings=tuple(recordings))


def measure(devices: int) -> list[object]:
    from har_al.experiments import SimulatedAnnotator

    dataset = with_devices(simulate(people=4, minutes=90, rate=30), devices)
    with tempfile.TemporaryDirectory() as out:
        os.environ["HAR_AL_CACHE"], began = out, time.process_time()
        windows = dataset.windows()
        truth = dataset.labels.on(windows, dataset.classes)
        loop, annotator = har_al.ActiveLoop(windows, dataset.classes, out), SimulatedAnnotator(truth, dataset.classes)
        while loop.answers < 20:
            loop.tell(ids := loop.ask(4), annotator.answer(ids))
        loop.save()
        right = (loop.outcome.best_guess[0].cpu().numpy() == truth.majority)[truth.pure].mean()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return [len(dataset.channels), f"{time.process_time() - began:.0f}", f"{peak / 1e9:.2f}", f"{right:.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--devices", type=int, nargs="+", default=[1, 5, 11], help="Each has six channels.")
    rows = [apart(measure, devices) for devices in parser.parse_args().devices]
    print(markdown(["Channels", "Processor time, s", "Peak memory, GB", "Labelled right"], rows))


if __name__ == "__main__":
    main()
