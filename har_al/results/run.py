"""Read a run's folder, and summarise its trials."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from pathlib import Path
from statistics import median_high
from typing import Any, Self

import numpy as np
import polars as pl
import yaml
from numpy.typing import NDArray

from har_al.errors import require
from har_al.evaluation.sample_size import small_sample_warnings
from har_al.evaluation.statistics import FoldAndSeed
from har_al.parsing import FAST_LOADER, check_yaml
from har_al.results.breakdowns import read_breakdown
from har_al.results.curves import hold_last, last_points, summary
from har_al.results.files import (
    CONFIG,
    CURVE,
    RESULTS,
    CurvePoint,
    PseudoLabelCounts,
    Results,
    Score,
    read_curve,
    read_labels,
    reading,
)

NOT_YET = Results(command="run", data="", note="", classes=[], split="", protocol="")


def is_run(folder: Path) -> bool:
    return (folder / CURVE).exists() or (folder / RESULTS).exists()


def is_called(name: str, run: str, method: str) -> bool:
    """Whether `name` is that of a run, of its method, or of the variant that a sweep's method comes from.

    >>> is_called("forest", "forest, data=hapt, query=Margin", "forest, query=Margin")
    True
    """
    return name in (run, method) or bool(re.match(rf"{re.escape(name)}, [\w.]+=", method))


def short_names(folders: Sequence[Path]) -> list[str]:
    """Each folder's name, with as many of its parents as it takes to tell it from the others.

    >>> short_names([Path("runs/hapt/mlp"), Path("runs/harth/mlp"), Path("runs/hapt/cnn")])
    ['hapt/mlp', 'harth/mlp', 'cnn']
    """

    def name(folder: Path) -> str:
        tails = (folder.parts[-depth:] for depth in range(1, len(folder.parts)))
        unique = (tail for tail in tails if sum(other.parts[-len(tail) :] == tail for other in folders) == 1)
        return Path(*next(unique, folder.parts)).as_posix()

    return [name(folder) for folder in folders]


@dataclass(frozen=True, eq=False)
class Run:
    """The results in a run's folder so far, whether or not the run has ended.

    Attributes:
        method, data: The names of its row and its column in a table of methods by data sets, once those are known.
        more_folders: The folders of further trials, if it was `merged` from several.
    """

    name: str
    folder: Path
    results: Results
    rounds: list[CurvePoint]
    config: str
    method: str = ""
    data: str = ""
    more_folders: tuple[Path, ...] = ()

    @classmethod
    def load(cls, folder: Path, name: str) -> Self:
        require(
            is_run(folder),
            f"{folder} is not a run: it holds no {CURVE} or {RESULTS}. "
            "Name the --out folder of `run`, `train` or `sweep`.",
        )
        with reading(folder / CONFIG):
            config = (folder / CONFIG).read_text(encoding="utf-8") if (folder / CONFIG).exists() else ""
        results = Results.load(folder) if (folder / RESULTS).exists() else NOT_YET
        return cls(name, folder, results, read_curve(folder), config)

    def merged(self, others: Sequence[Self]) -> Self:
        """Add the trials of runs that differ from this one only in their folds and seeds."""
        runs = self, *others
        parts = [run.results for run in runs]
        folds = sorted({fold for part in parts for fold in part.all_labels})
        scores = {fold: Score.mean(part.all_labels.get(fold) for part in parts) for fold in folds}
        results = replace(
            self.results,
            flags=list(dict.fromkeys(flag for part in parts for flag in part.flags)),
            all_labels={fold: score for fold, score in scores.items() if score},
            trials=[trial for part in parts for trial in part.trials],
            tested={fold: people for part in parts for fold, people in part.tested.items()},
        )
        folders = tuple(folder for run in runs for folder in (run.folder, *run.more_folders))
        rounds = [point for run in runs for point in run.rounds]
        return replace(self, results=results, rounds=rounds, more_folders=folders[1:])

    def is_called(self, name: str) -> bool:
        return is_called(name, self.name, self.method)

    def breakdown(self, name: str) -> pl.DataFrame:
        """Read the scores by class or by person, for the trials that have ended."""
        rows = pl.concat(read_breakdown(folder, name) for folder in (self.folder, *self.more_folders))
        ended = pl.DataFrame(list(self.ended_trials), {"fold": pl.Int64, "seed": pl.Int64}, orient="row")
        return rows.join(ended, on=["fold", "seed"], how="semi", maintain_order="left")

    def labels(self) -> pl.DataFrame:
        """Read labels.csv. It is read on demand, because it is large."""
        return read_labels(self.folder)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The content of config.yaml, if it can be read."""
        check_yaml(self.config, str(self.folder / CONFIG), FAST_LOADER)
        with suppress(yaml.YAMLError, ValueError, TypeError):
            return dict(yaml.load(self.config, FAST_LOADER))
        return {}

    @property
    def source(self) -> str:
        """The path or name that the data was read from. It is empty for data that was given in Python."""
        return "" if (data := str(self.settings.get("data", ""))).startswith("<") else data

    @cached_property
    def comparison_key(self) -> tuple[Any, ...]:
        """The data, split and protocol, which comparable runs must share so that their folds hold the same people."""
        data = self.results.data
        with suppress(KeyError, TypeError):
            data = self.settings["provenance"]["fingerprints"]["data"]
        return data, self.results.split, self.results.protocol

    @cached_property
    def _ended(self) -> dict[FoldAndSeed, bool]:
        ended = {(trial.fold, trial.seed, trial.answers) for trial in self.results.trials if trial.finished}
        lasts = last_points(self.rounds)
        return {(last.fold, last.seed): (last.fold, last.seed, last.answers) in ended for last in lasts}

    @property
    def finished(self) -> bool:
        """Whether every trial that began has ended."""
        return any(trial.finished for trial in self.results.trials) and all(self._ended.values())

    @cached_property
    def ended_trials(self) -> dict[FoldAndSeed, list[CurvePoint]]:
        """The points of each trial that has ended, in order."""
        trials = defaultdict(list)
        for point in sorted(self.rounds, key=lambda point: (point.fold, point.seed, point.round)):
            if self._ended[point.fold, point.seed]:
                trials[point.fold, point.seed].append(point)
        return dict(trials)

    def curves_of(self, measure: str) -> dict[FoldAndSeed, NDArray[np.float64]]:
        """Rows of answers and a measure, for each trial that has ended and has that score."""
        rows = {
            trial: [(point.answers, score) for point in points if (score := getattr(point, measure)) is not None]
            for trial, points in self.ended_trials.items()
        }
        return {trial: np.array(curve, dtype=np.float64) for trial, curve in rows.items() if curve}

    @cached_property
    def curves(self) -> dict[FoldAndSeed, NDArray[np.float64]]:
        return self.curves_of("accuracy")

    @cached_property
    def points(self) -> list[CurvePoint]:
        """The curve points to average. Once the run has finished, a shorter trial is extended to the end."""
        return hold_last(self.rounds) if self.finished else self.rounds

    @cached_property
    def milestones(self) -> list[dict[str, Any]]:
        return summary(self.points).to_dicts()

    @cached_property
    def advice(self) -> list[str]:
        """The suggestions of the first trial's loop. The folder's model and labels are that trial's too."""
        return self.results.trials[0].advice if self.results.trials else []

    def has(self, measure: str) -> bool:
        """Whether a column of the curve holds more than blanks and zeros."""
        return any(getattr(point, measure) for point in self.rounds)

    @cached_property
    def all_labels(self) -> Score | None:
        """The score with all labels, averaged over the same folds as the curve."""
        end = max((point.answers for point in self.points), default=0)
        folds = {point.fold for point in self.points if point.answers == end}
        return Score.mean(score for fold, score in self.results.all_labels.items() if fold in folds)

    @cached_property
    def smoothed(self) -> Score | None:
        return Score.mean(trial.smoothed for trial in self.results.trials)

    @cached_property
    def stop(self) -> int | None:
        """The number of answers by which most trials would have stopped, if most would have."""
        stops = [math.inf if trial.stopped_at is None else trial.stopped_at for trial in self.results.trials]
        median = median_high(stops or [math.inf])
        return None if median == math.inf else int(median)

    @cached_property
    def confusion(self) -> NDArray[np.int64] | None:
        """The confusion matrix, summed over trials."""
        matrices = [trial.confusion for trial in self.results.trials if trial.confusion is not None]
        return np.sum(matrices, axis=0) if np.any(matrices) else None

    @cached_property
    def small_sample(self) -> list[str]:
        """Warnings that the scores rest on few test windows or people. Each fold counts once, whatever its seeds."""
        by_fold = {trial.fold: trial.confusion for trial in self.results.trials if trial.confusion is not None}
        if not by_fold:
            return []
        windows = dict(zip(self.results.classes, np.sum([*by_fold.values()], axis=(0, 2)).tolist(), strict=True))
        return [*small_sample_warnings(windows, len({one for fold in self.results.tested.values() for one in fold}))]

    @cached_property
    def pseudo_labels(self) -> dict[str, PseudoLabelCounts]:
        """Each class's counts of pseudo-labels, summed over trials. It is empty if there were none."""
        counts = [[astuple(one) for one in trial.pseudo_labels] for trial in self.results.trials if trial.pseudo_labels]
        if not counts or not (sums := np.sum(counts, axis=0))[:, 0].any():
            return {}
        return {name: PseudoLabelCounts(*row) for name, row in zip(self.results.classes, sums.tolist(), strict=True)}
