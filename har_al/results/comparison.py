"""Compare runs: the area under each curve, the answers to reach a target, and paired differences from a baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import require
from har_al.evaluation.statistics import Estimate, FoldAndSeed, holm, paired
from har_al.results.run import Run

_IGNORED_SETTINGS = {
    "provenance",
    "query",
    "seeds",
    "folds",
    "budget",
    "reference_limit",
    "predictions",
    "logger",
    "project",
}
_MEASURES = ("area", "accuracy")
_SCHEMA = (
    {"name": pl.String, "trials": pl.Int64}
    | {f"{name}{part}": pl.Float64 for name in _MEASURES for part in ("", "_margin")}
    | {"target": pl.Float64, "answers_to_target": pl.Int64, "reached": pl.Int64}
    | {"baseline": pl.String, "pairs": pl.Int64}
    | {f"{name}_gain{part}": pl.Float64 for name in _MEASURES for part in ("", "_margin", "_p")}
)


def area(curve: NDArray[np.float64], start: int, end: int) -> float:
    """The mean height of a curve of (answers, score) rows. It is interpolated linearly, and flat after the last row.

    >>> area(np.array([[0, 0.0], [10, 1.0]]), start=5, end=15)
    0.875
    """
    at = np.unique(np.clip([start, *curve[:, 0], end], start, end))
    return float(np.trapezoid(np.interp(at, *curve.T), at) / (end - start))


def answers_to(target: float, curve: NDArray[np.float64], end: int) -> float:
    """Return the number of answers at the first round that scores `target`, or infinity if none does by `end`."""
    return min((answers for answers, score in curve if score >= target and answers <= end), default=math.inf)


def check_target(target: float | None) -> None:
    require(target is None or 0 < target <= 1, f"The target is an accuracy from 0 to 1, such as 0.9, not {target}.")


@dataclass(frozen=True)
class RunMeasures:
    """One run's measures in a comparison.

    Attributes:
        scores: By measure: `area`, and `accuracy` at the end of the span.
        answers: The median over trials of the answers to the target. None unless most reached it.
        reached: How many trials reached the target.
        unlike: The settings besides the query in which the baseline differs.
        gains: By measure, the paired difference from the baseline. Empty if they share no trial.
        target: The accuracy that `answers` counts to.
    """

    name: str
    scores: dict[str, Estimate]
    answers: int | None
    reached: int
    baseline: str | None
    unlike: list[str]
    gains: dict[str, Estimate]
    target: float


@dataclass(frozen=True)
class Comparison:
    """A comparison of the runs' finished trials, over the range of answers that all of them cover.

    Each data set may have a target of its own, and `target` is the lowest.
    """

    start: int
    end: int
    target: float
    standings: list[RunMeasures]

    @classmethod
    def of(cls, runs: Sequence[Run], target: float | None = None, baseline: str | None = None) -> Self | None:
        """Compare `runs`, or return None if their ranges of answers don't overlap.

        By default a data set's target is the final accuracy of its weakest baseline, or else of its weakest run, as a
        whole percent.
        """
        check_target(target)
        names = list(dict.fromkeys(run.method or run.name for run in runs))
        require(
            baseline is None or any(run.is_called(baseline) for run in runs),
            f"There is no run '{baseline}' to be the baseline. There are {names}.",
        )
        drawn = [run for run in runs if any(len(curve) > 1 for curve in run.curves.values())]
        start = int(max((curve[0, 0] for run in drawn for curve in run.curves.values()), default=0))
        end = int(min((max(curve[-1, 0] for curve in run.curves.values()) for run in drawn), default=0))
        if start >= end:
            return None
        values = {run: _values(run, start, end) for run in drawn}
        scores = {run: _known({name: Estimate.of(values[run][name]) for name in _MEASURES}) for run in drawn}
        baselines = {run: _baseline(run, drawn, baseline) for run in drawn}
        targets, standings = {}, []
        for data in {run.comparison_key[0] for run in drawn}:
            alike = [run for run in drawn if run.comparison_key[0] == data]
            lowest = min(scores[run]["accuracy"].mean for run in list(filter(None, map(baselines.get, alike))) or alike)
            targets[data] = target or math.floor(100 * lowest + 1e-9) / 100
        for run in drawn:
            own_target = targets[run.comparison_key[0]]
            needed = [answers_to(own_target, curve, end) for curve in run.curves.values()]
            median, other = median_high(needed), baselines[run]
            gains = {name: paired(values[run][name], values[other][name]) for name in _MEASURES} if other else {}
            standings.append(
                RunMeasures(
                    name=run.name,
                    scores=scores[run],
                    answers=None if median == math.inf else int(median),
                    reached=sum(map(math.isfinite, needed)),
                    baseline=other.name if other else None,
                    unlike=_unlike(run, other) if other else [],
                    gains=_known(gains),
                    target=own_target,
                )
            )
        return cls(start, end, min(targets.values()), standings)

    @property
    def has_one_target(self) -> bool:
        return all(one.target == self.target for one in self.standings)

    def adjusted(self, measure: str) -> list[float | None]:
        """The p-value of each run's gain, adjusted for the number of runs that were tested."""
        return holm([one.gains[measure].p if one.gains else None for one in self.standings])

    def table(self) -> pl.DataFrame:
        """Return the comparison as a table with a row for each run. A margin is half of a 95% confidence interval."""
        rows = []
        for at, one in enumerate(self.standings):
            row: dict[str, Any] = {"name": one.name, "target": one.target, "baseline": one.baseline}
            row |= {"answers_to_target": one.answers, "reached": one.reached}
            for name, score in one.scores.items():
                row |= {"trials": score.trials, name: score.mean, f"{name}_margin": score.margin}
            for name, gain in one.gains.items():
                row |= {"pairs": gain.trials, f"{name}_gain": gain.mean, f"{name}_gain_margin": gain.margin}
                row[f"{name}_gain_p"] = self.adjusted(name)[at]
            rows.append(row)
        return pl.DataFrame(rows, schema=_SCHEMA)


def _values(run: Run, start: int, end: int) -> dict[str, dict[FoldAndSeed, float]]:
    return {
        "area": {trial: area(curve, start, end) for trial, curve in run.curves.items()},
        "accuracy": {trial: float(curve[curve[:, 0] <= end][-1, 1]) for trial, curve in run.curves.items()},
    }


def _known(estimates: dict[str, Estimate | None]) -> dict[str, Estimate]:
    return {name: estimate for name, estimate in estimates.items() if estimate}


def _baseline(run: Run, runs: Sequence[Run], named: str | None) -> Run | None:
    """Choose a run's baseline among runs on the same folds: the `named` one, or the most similar random-query run."""
    offered = [one for one in runs if (one.is_called(named) if named else one.results.recipe.get("query") == "Random")]
    fair = [] if run in offered else [one for one in offered if one.comparison_key == run.comparison_key]
    return min(fair, key=lambda one: len(_unlike(run, one)), default=None)


def _unlike(run: Run, other: Run) -> list[str]:
    names = (run.settings.keys() & other.settings.keys()) - _IGNORED_SETTINGS
    return sorted(str(name) for name in names if run.settings[name] != other.settings[name])
