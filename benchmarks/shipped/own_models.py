"""Count the recordings that a model of the default recipe flags as unlike its training data.

    python -m benchmarks.shipped.own_models --data DATA

It needs the encoders of `benchmarks.shipped.make`. A model learns from a set's training people, and labels its test
people: as they are, with two sensors swapped, and from other sets' sensors at other places.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import har_al
from benchmarks.pages import markdown
from benchmarks.shipped import no_answers
from benchmarks.shipped.make import unseen_encoder
from har_al.datasets import Dataset, split
from har_al.experiments import SimulatedAnnotator
from har_al.signals.chunks import transformed

SETS = {
    "HARTH, both sensors": ("harth", None, "harth", None),
    "HARTH, thigh": ("harth", "thigh", "harth", "thigh"),
    "SENS, free living": ("panel/sens-free", "acc", "", "thigh"),
    "HAPT": ("hapt", "acc", "", "trunk"),
    "WISDM, spliced": ("composed/wisdm-wrist-spliced", "acc", "panel/wisdm-wrist", "wrist"),
    "SelfBACK, spliced": ("composed/selfback-wrist-spliced", "acc", "panel/selfback-wrist", "wrist"),
}
"""Each set's folder and sensor, the set that its encoder must be made without, and its placement."""

OTHERS = 3  # Recordings from each set at another placement.


def tables(data: Path, models: Path, tuning: bool) -> dict[str, str]:
    @cache
    def sides(name: str) -> tuple[Dataset, Dataset]:
        folder, sensor, *_ = SETS[name]
        fold = split(har_al.load(data / folder, channels=sensor), "validation" if tuning else None)[0]
        return fold.train, fold.test

    rows = []
    for name, (*_, without, placement) in SETS.items():
        train, test = sides(name)
        loop = har_al.ActiveLoop(
            train.windows(), train.classes, recipe=har_al.Recipe(encoder=unseen_encoder(models, without))
        )
        loop.tell(*SimulatedAnnotator(train.labels.on(loop.windows, train.classes), train.classes).first_examples())
        elsewhere = [other for other, (*_, place) in SETS.items() if placement and place not in (None, placement)]
        groups = (
            test.recordings,
            [] if placement else [transformed(one, lambda x: np.roll(x, 3, axis=1)) for one in test.recordings],
            [
                replace(one, channels=train.channels)
                for other in elsewhere
                for one in sides(other)[1].recordings[:OTHERS]
            ],
        )
        model = loop.model
        flagged = ([bool(model.label(one).doubts) for one in group] for group in groups)
        rows.append([name, *(f"{sum(each)} of {len(each)}" if each else "" for each in flagged)])
    return {"own-warnings": markdown(["Recordings flagged", "Ordinary", "Sensors swapped", "Another placement"], rows)}


if __name__ == "__main__":
    no_answers.main(__doc__, tables)
