"""Personal models from replayed trips, scored on each person's later trips.

    python -m benchmarks.phones.trips --data FOLDER [--validate]

FOLDER holds `trips` and `trips-truth.csv`. With --validate the later trips are never used: the first half of each
earlier trip is replayed and the second half scored. Settings are chosen on that alone.
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np
import onnxruntime
import torch

from benchmarks.pages import markdown
from har_al import ActiveLoop, InputWarning, Model, load
from har_al.datasets import Dataset
from har_al.labellers import StepsAndGPS
from har_al.queries import Margin, Random, Scorer, Stream
from har_al.results.files import MODEL
from har_al.serve import protocol, readings, views
from har_al.serve.answers import record
from har_al.serve.classification import LiveClassifier
from har_al.serve.replay import Replay, ReplaySession, SimulatedWearer
from har_al.serve.service import STOPPED_AFTER, Service
from har_al.serve.settings import ServeSettings
from har_al.serve.training import PersonalTraining
from har_al.signals import Recording, Segment
from har_al.signals.resample import resample

RATE = 50
HOW = Replay(batch=30, start="2024-03-05T09:00Z")


@dataclass
class Case:
    """One person: the recordings to replay, those to score, and the model to start from."""

    name: str
    earlier: Dataset
    later: Dataset
    start: Path

    @cached_property
    def messages(self) -> list[protocol.Message]:
        starts = zip(self.earlier.recordings, HOW.starts(self.earlier.recordings), strict=True)
        sessions = (ReplaySession(recording, start, HOW) for recording, start in starts)
        return [protocol.parse(one.message(number)) for one in sessions for number in range(len(one))]

    def accuracy(self, checkpoint: Path) -> float:
        model, windows = Model.load(checkpoint), self.later.windows()
        truth = self.later.labels.on(windows, model.classes)
        return float((model.probabilities(windows).argmax(dim=1).numpy() == truth.majority)[truth.pure].mean())


def part(trips: Dataset, recordings: list[Recording], rate: float | None = None) -> Dataset:
    recordings = [resample(one, rate or one.rate) for one in recordings]
    return replace(trips, recordings=tuple(recordings), labels=trips.labels.within(recordings))


def half(recording: Recording, second: bool) -> Recording:
    """Half of a trip that has no gaps. The track is cut along with it."""
    samples = recording.segments[0].samples
    middle = len(samples) // 2
    if second:
        return replace(recording, segments=(Segment(middle / recording.rate, samples[middle:]),))
    track = recording.companions.track
    companions = SimpleNamespace(track=track.take(track.time < middle / recording.rate), steps=None)
    return replace(recording, segments=(Segment(0.0, samples[:middle]),), companions=companions)


def cases(data: Path, scratch: Path, validate: bool) -> Iterator[Case]:
    """A person's earlier trips are the first half by number, rounded up. They start from the others' earlier trips."""
    trips = load(data / "trips", labels=data / "trips-truth.csv", calibrate=False)
    own = {name: [one for one in trips.recordings if one.person == name] for name in trips.people}
    earlier = {name: found[: -(-len(found) // 2)] for name, found in own.items()}
    for name in trips.people:
        others = part(trips, [one for other in own if other != name for one in earlier[other]], RATE)
        loop = ActiveLoop(others.windows(), StepsAndGPS().classes, scratch / f"start-{name}")
        loop.import_labels(others.labels)
        loop.model.save(start := scratch / f"start-{name}.ckpt")
        played, scored = earlier[name], own[name][len(earlier[name]) :]
        if validate:
            played, scored = ([half(one, second) for one in played] for second in (False, True))
        yield Case(name, part(trips, played), part(trips, scored, RATE), start)


def in_process(served: object) -> Any:
    return SimpleNamespace(call=lambda method, *arguments: getattr(served, method)(*arguments))


def served(case: Case, scorer: Scorer | None, seed: int = 0, check: bool = False, **changes: Any) -> dict[str, float]:
    """Replay a case as one day, letting the server catch up after each message. With no scorer nothing is asked."""
    hours = sum(one.duration for one in case.earlier.recordings) / 3600
    query = Stream(scorer, 10, hours) if scorer else Stream(per_day=0)
    wearer = SimulatedWearer(case.earlier, HOW.starts(case.earlier.recordings))
    torch.manual_seed(seed)
    with TemporaryDirectory() as out:
        usual = {"people": (case.name,), "init_from": case.start, "query": query, "time_zone": "UTC"}
        settings = ServeSettings(out=Path(out), **usual | changes).resolved()
        with closing(Service(settings, in_process(LiveClassifier()), in_process(PersonalTraining()))) as service:
            (person,) = service.people
            for message in case.messages:
                readings.store(person.db, message)
                views.wearer(service, person)  # The page is open.
                service.classify()
                if question := views.wearer(service, person)["question"]:
                    record(
                        person.db, question["id"], wearer.label(question["start"], question["end"]), settings.classes
                    )
                service.train_next()
            with person.db.transaction():  # The phone stops, so that every arm's last model has seen all the trips.
                person.db.update(contact=person.db.person["contact"] - STOPPED_AFTER)
            service.train_next()
            row = views.for_organiser(service, person, "")
            assert not row["failures"], row["failures"]
            result = {"accuracy": case.accuracy(person.folder / MODEL), "answers": row["answers"]}
            result["declined"] = row["updates_declined"]
            if check:
                result["onnx"] = onnx_difference(service.convert(person, "onnx").result()[1], person.folder, case)
            return result


def onnx_difference(content: bytes, folder: Path, case: Case) -> float:
    """The largest difference between the download's probabilities and the server's, on the later trips."""
    windows = case.later.windows()
    (probs,) = onnxruntime.InferenceSession(content).run(None, {"windows": windows.signals()})
    return float(np.abs(probs - Model.load(folder / MODEL).probabilities(windows).numpy()).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--validate", action="store_true")
    given = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    torch.set_num_threads(1)
    with TemporaryDirectory() as scratch:
        people = list(cases(given.data, Path(scratch), given.validate))
        scores = {"Starting model": [[case.accuracy(case.start) for case in people]]}
        arms = {"Weak labels alone": None, "And 10 answers at random moments": Random()}
        for title, scorer in (arms | {"And 10 answers at chosen moments": Margin()}).items():
            for seed in range(given.seeds if scorer else 1):
                results = [
                    served(case, scorer, seed, check=isinstance(scorer, Margin) and not (seed or given.validate))
                    for case in people
                ]
                scores.setdefault(title, []).append([one["accuracy"] for one in results])
                print(title, seed, results, flush=True)
    rows = []
    for title, trials in scores.items():
        means = np.mean(trials, axis=1)
        spread = f"{means.min():.1%} to {means.max():.1%}" if len(trials) > 1 else ""
        rows.append([title, *(f"{one:.1%}" for one in (*np.mean(trials, axis=0), means.mean())), spread])
    print(markdown(["Model", *(case.name for case in people), "Mean", "Over seeds"], rows))


if __name__ == "__main__":
    main()
