"""The benchmarks still fit the package. Nothing here judges a time."""

import importlib
import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from har_al.datasets import simulate

ROOT = Path(__file__).parents[1]
MODULES = sorted(".".join(path.relative_to(ROOT).with_suffix("").parts) for path in ROOT.glob("benchmarks/**/*.py"))


@pytest.mark.parametrize("name", MODULES)
def test_a_benchmark_imports_and_says_what_it_is(name):
    assert importlib.import_module(name).__doc__


def test_the_speed_benchmark_runs_both_sides_and_writes_every_ratio(tmp_path, monkeypatch, capsys):
    from benchmarks import dtw, peers, speed

    small = replace(simulate(people=3, minutes=3, rate=25), test_people=("p3",))
    monkeypatch.setattr(speed, "load", lambda data: small)
    monkeypatch.setattr(speed, "BUDGET", 60)
    monkeypatch.setattr(speed, "REPEATS", 1)
    monkeypatch.setattr(peers, "RandomForestClassifier", partial(peers.RandomForestClassifier, 40))
    monkeypatch.setattr(peers, "OF_SAMPLES_AND_RATE", "spectral_centroid")
    monkeypatch.setattr(peers, "OF_SAMPLES", "calc_mean calc_std")
    monkeypatch.setattr(dtw, "compare", partial(dtw.compare, pool=4))
    monkeypatch.setenv("HAR_AL_CACHE", str(tmp_path))  # The benchmark sets it, and this puts it back.
    monkeypatch.setattr("sys.argv", ["speed", "--data", str(tmp_path), "--json", str(tmp_path / "speed.json")])
    speed.main()

    ratios = json.loads((tmp_path / "speed.json").read_text())
    assert list(ratios) == ["features", "dtw", "round", "badge", "coreset", "typiclust", "end_to_end"]
    accuracies = [float(word[:-1]) for word in capsys.readouterr().out.split() if word.endswith("%")]
    assert len(accuracies) == 2
    assert min(accuracies) > 80
