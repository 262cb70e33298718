"""Rank methods over several data sets, and test their differences as Demšar (JMLR 2006) recommends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.evaluation.statistics import holm

LEVEL = 0.05
"""The level of significance."""

_SCHEMA = pl.Schema(
    dict.fromkeys(("test", "method", "other"), pl.String())
    | dict.fromkeys(("data_sets", "wins", "losses"), pl.Int64())
    | dict.fromkeys(("statistic", "p", "p_holm"), pl.Float64())
)


class PairTest(NamedTuple):
    """A two-sided Wilcoxon signed-rank test. `better` is the one of the two that the signed ranks favour.

    `wins` and `losses` count data sets, from the side of `method`.
    """

    method: str
    other: str
    wins: int
    losses: int
    statistic: float
    p: float
    p_holm: float
    better: str


@dataclass(frozen=True)
class Ranking:
    """Methods' ranks on each data set, where 1 is the best, and tests in which each data set counts once.

    Attributes:
        friedman: The statistic and p-value of Friedman's test. It needs three methods that are not tied everywhere.
        pairs: Each method against the baseline, or without one every pair. One data set allows no test.
    """

    ranks: dict[str, NDArray[np.float64]]
    friedman: tuple[float, float] | None
    pairs: list[PairTest]
    comparisons: int

    @classmethod
    def of(cls, scores: Mapping[str, Sequence[float]], baseline: str | None = None) -> Self:
        """Rank methods by their score on each data set, where higher is better.

        >>> ranking = Ranking.of({"ours": [0.9, 0.8, 0.7], "theirs": [0.6, 0.7, 0.7]})
        >>> ranking.mean_ranks, ranking.needed
        ({'ours': 1.1666666666666667, 'theirs': 1.8333333333333333}, 6)
        """
        from scipy import stats  # It takes a second to import, and the report of a single run doesn't need it.

        values = {name: np.round(own, 12) for name, own in scores.items()}  # So that equal means are tied.
        table = np.array([*values.values()])
        ranks = dict(zip(values, stats.rankdata(-table, axis=0), strict=True))
        pairs = [(name, baseline) for name in values if name != baseline] if baseline else [*combinations(values, 2)]
        if table.shape[1] < 2:
            return cls(ranks, None, [], len(pairs))
        result = stats.friedmanchisquare(*table) if len(table) > 2 and (table != table[0]).any() else None
        differences = [(values[one] - values[other]).round(12) for one, other in pairs]
        tests = [tuple(map(float, stats.wilcoxon(one))) if one.any() else (0.0, 1.0) for one in differences]
        rows = zip(pairs, differences, tests, holm([p for _, p in tests]), strict=True)
        found = []
        for (one, other), gaps, (statistic, p), adjusted in rows:
            signed = np.sign(gaps[gaps != 0]) @ stats.rankdata(abs(gaps[gaps != 0]))
            counts = int((gaps > 0).sum()), int((gaps < 0).sum())
            found.append(PairTest(one, other, *counts, statistic, p, adjusted or 0.0, one if signed > 0 else other))
        return cls(ranks, result and (float(result.statistic), float(result.pvalue)), found, len(pairs))

    @property
    def mean_ranks(self) -> dict[str, float]:
        return {name: float(own.mean()) for name, own in self.ranks.items()}

    @property
    def data_sets(self) -> int:
        return len(next(iter(self.ranks.values())))

    @property
    def needed(self) -> int:
        """The fewest data sets on which a method that wins on all of them is significantly better."""
        return math.floor(math.log2(2 * self.comparisons / LEVEL)) + 1

    @property
    def significant(self) -> list[PairTest]:
        """The pairs that differ after Holm's correction, provided that Friedman's test finds any difference."""
        return [one for one in self.pairs if one.p_holm < LEVEL and not (self.friedman and self.friedman[1] >= LEVEL)]

    def conclusion(self) -> str:
        """Say what the tests allow one to conclude."""
        count, compared = self.data_sets, f"{self.comparisons} comparison{'s' * (self.comparisons > 1)}"
        if count < self.needed:
            return (
                f"There are too few data sets to conclude that any method is better: a Wilcoxon test of {compared} "
                f"at the {LEVEL:.0%} level needs {self.needed}, and this has {count}."
            )
        first = f"Friedman's test over {count} data sets gives p = {self.friedman[1]:.2g}. " if self.friedman else ""
        if self.friedman and self.friedman[1] >= LEVEL:
            return f"{first}So no difference between the methods is shown."
        method = f"{first}By Wilcoxon tests over {count} data sets, with Holm's correction for {compared}, "
        differences = "; ".join(f"{_ordered(one)} (p = {one.p_holm:.2g})" for one in self.significant)
        if len(self.significant) == len(self.pairs):
            return f"{method}{differences}."
        return method + (f"{differences}. No other" if differences else "no") + " difference is significant."

    def table(self) -> pl.DataFrame:
        """A row for each test."""
        rows = [{"test": "wilcoxon", **one._asdict()} for one in self.pairs]
        overall = [{"test": "friedman", "statistic": self.friedman[0], "p": self.friedman[1]}] if self.friedman else []
        return pl.DataFrame([row | {"data_sets": self.data_sets} for row in (*overall, *rows)], _SCHEMA)


def _ordered(test: PairTest) -> str:
    return f"{test.better} is better than {test.other if test.better == test.method else test.method}"
