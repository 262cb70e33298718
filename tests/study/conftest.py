import shutil
from dataclasses import replace

import numpy as np
import pytest

import har_al
from har_al.active import Recipe
from har_al.datasets import Dataset
from har_al.representations import Features
from har_al.signals import Segment


@pytest.fixture(scope="session")
def trained(study, tables, tmp_path_factory):
    """The folder of a loop that was told every tenth window of `tables`. Copy it before changing it."""
    windows = har_al.load(tables).windows()
    recipe = Recipe(representation=Features(), labeller=None)
    loop = har_al.ActiveLoop(windows, study.classes, tmp_path_factory.mktemp("trained"), recipe)
    majority, pure = study.labels.on(windows, study.classes)
    ids = np.flatnonzero(pure)[::10]
    loop.tell(ids, [study.classes[label] for label in majority[ids]])
    loop.save()
    return loop.out


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "study")


@pytest.fixture
def dated(study):
    """A data set of one person's recordings, from (clock, changes, starts of segments of two minutes)."""

    def dated(*plans):
        model = study.recordings[0]
        recordings = [
            replace(
                model,
                name=f"ana/{number}",
                person="ana",
                clock=clock,
                clock_changes=changes,
                segments=tuple(Segment(start, model.segments[0].samples) for start in starts),
            )
            for number, (clock, changes, starts) in enumerate(plans)
        ]
        return Dataset("dated", tuple(recordings))

    return dated
