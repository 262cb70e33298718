"""The runs behind the tables of docs/results/accuracy.md that judge each window alone."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import har_al
from har_al.features import Gravity, Rich
from har_al.learners import CNN
from har_al.queries import Random
from har_al.representations import Combined, Contrastive, Features

Job = Callable[..., object]

SEEDS = [0, 1, 2, 3, 4]
DATA_SETS = {"hapt": "HAPT", "harth": "HARTH, thigh", "watch": "Watch"}


RELEASED, SECOND = {"preset": "release-0.1"}, {"preset": "release-0.2"}

_RICH = Combined((Features(Rich()), Features(Gravity(), "centre")), Combined.weights)
_WITH_ENCODER = Combined((*Combined.parts, Contrastive()), (*Combined.weights, 0.5))
RECIPES: dict[str, tuple[str, dict[str, Any]]] = {
    "released": ("`release-0.1`", RELEASED),
    "forest": ("Forest + margin", {"preset": "forest"}),
    "rich-forest": ("Forest + margin, our features", {"preset": "forest", "representation": _RICH}),
}


def do(out: Path, name: str, job: Job) -> str:
    job(out=out / name)
    return name


@dataclass(frozen=True)
class Bench:
    """Where the data lies and where the runs go. A run's name is its folder under `out`."""

    data: Path
    out: Path

    def source(self, name: str) -> dict[str, Any]:
        if name == "watch":
            return {"data": name}
        return {"data": self.data / name} | ({"channels": ["thigh"]} if name == "harth" else {})

    def checkpoints(self) -> dict[str, Job]:
        """Both are fitted on HAPT's training people alone."""
        return {
            "checkpoint/pretrained": partial(har_al.pretrain, **self.source("hapt"), representation=_WITH_ENCODER),
            "checkpoint/trained": partial(har_al.train, **self.source("hapt"), **RELEASED, labeller=None),
        }

    def runs(self) -> dict[str, Job]:
        hapt = self.source("hapt") | {"seeds": SEEDS, "budget": 250}
        pure, brief = hapt | {"protocol": "pure"}, {"seeds": SEEDS[:3], "budget": 50} | RELEASED
        runs = {
            "hapt/pure-cnn": pure | {"preset": "cnn-0.2", "seeds": [0]},
            "hapt/pure-mlp": pure | {"preset": "mlp-0.2", "seeds": [0]},
            "hapt/pure": pure | SECOND,
            "hapt/pure-forest": pure | {"preset": "forest"},
            "hapt/continuous": hapt | SECOND,
            "hapt/continuous-cold": hapt | SECOND | {"start": "cold"},
            "hapt/continuous-random": hapt | SECOND | {"query": Random()},
            "hapt/continuous-forest": hapt | {"preset": "forest"},
            "hapt/continuous-forest-random": hapt | {"preset": "forest", "query": Random()},
            "hapt/kfold": pure | RELEASED | {"split": "kfold", "seeds": [0]},
        }
        for data in DATA_SETS:
            holdout = self.source(data) | {"seeds": SEEDS, "budget": 50}
            runs |= {f"at-50/{data}-{name}": holdout | recipe for name, (_, recipe) in RECIPES.items()}
            runs[f"wrong/{data}"] = holdout | RELEASED | {"error_rate": 0.1}

        pretrained, trained = ({"init_from": self.out / name} for name in self.checkpoints())
        cnn = pure | brief | {"learner": CNN(), "labeller": None, "budget": 30, "batch": 24}
        newcomer = brief | {"data": self._hapt_test_people(), "split": "within-person", "start": "cold", "budget": 12}
        runs |= {
            "start/cnn-afresh": cnn,
            "start/cnn-tuned": cnn | pretrained,
            "start/cnn-frozen": cnn | pretrained | {"learner": CNN(freeze=True)},
            "start/person-afresh": newcomer,
            "start/person-pretrained": newcomer | pretrained,
            "start/person-trained": newcomer | trained,
        }
        return {name: partial(har_al.run, **settings) for name, settings in runs.items()}

    def _hapt_test_people(self) -> Path:
        """A copy of HAPT with only the people whom the checkpoints never met."""
        hapt, copy = self.data / "hapt", self.out / "hapt-test-people"
        if not copy.exists():
            strangers = {int(person.removeprefix("user")) for person in har_al.load(hapt).test_people}
            others = (f"*_user{person:02}.txt" for person in set(range(1, 31)) - strangers)
            shutil.copytree(hapt, copy, ignore=shutil.ignore_patterns(*others))
        return copy
