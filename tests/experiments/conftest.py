from pathlib import Path
from typing import NamedTuple

import polars as pl
import pytest
import torch

import har_al
from har_al.ledger import Ledger
from har_al.representations import Features
from har_al.results import Results


class Finished(NamedTuple):
    """What a command left in its folder."""

    out: Path

    @property
    def curve(self):
        return pl.read_csv(self.out / "curve.csv").drop("seconds")

    @property
    def results(self):
        return Results.load(self.out)

    @property
    def labels(self):
        return pl.read_csv(self.out / "labels.csv")

    def answers(self, trial="fold0-seed0"):
        return Ledger(self.out / "trials" / trial / "ledger.sqlite").answers()

    def assert_learned_as(self, other):
        """The same questions, answers, labels and model."""
        assert self.answers().rows() == other.answers().rows()
        assert self.labels.rows() == other.labels.rows()
        mine, theirs = (torch.load(one.out / "model.ckpt", weights_only=True) for one in (self, other))
        assert _plain(mine) == _plain(theirs)

    def assert_same_as(self, other):
        self.assert_learned_as(other)
        assert (self.curve.rows(), self.results) == (other.curve.rows(), other.results)


def _plain(value):
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, torch.Tensor) else value


@pytest.fixture
def finished(tmp_path):
    return lambda name: Finished(tmp_path / name)


@pytest.fixture
def run(tables, finished, no_report):
    """A small run into the folder `name`."""

    def run(name="out", data=tables, **settings):
        har_al.run(data, finished(name).out, **{"representation": Features(), "budget": 9} | settings)
        return finished(name)

    return run


@pytest.fixture
def train(tables, finished, no_report):
    def train(name="out", data=tables, **settings):
        har_al.train(data, finished(name).out, **{"representation": Features()} | settings)
        return finished(name)

    return train
