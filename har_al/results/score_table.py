"""A table of methods by data sets, in one metric, at one number of answers or over the whole curve."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, stdev
from typing import Literal, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import require
from har_al.evaluation.ranking import Ranking
from har_al.results.comparison import area
from har_al.results.files import curve_table
from har_al.results.run import Run

Metric = Literal["macro_f1", "accuracy", "timeline_macro_f1", "timeline_accuracy", "misallocated"]
At = int | Literal["area"] | None

METRICS = {
    "macro_f1": "Macro-F1",
    "accuracy": "Accuracy",
    "timeline_macro_f1": "Timeline macro-F1",
    "timeline_accuracy": "Timeline accuracy",
    "misallocated": "Misallocated time",
}
AREA = "area"


class Cell(NamedTuple):
    """One method's score on one data set: the mean and sample standard deviation over its trials."""

    mean: float
    deviation: float | None
    trials: int


class PrintedScore(NamedTuple):
    """A number as it is printed, its standard deviation if it has one, and whether no other in its column is better."""

    value: str
    deviation: str
    is_best: bool


def parsed_at(at: int | str | None) -> At:
    """Check the setting that says where on the curves a table is read."""
    require(
        at in (None, AREA) or str(at).isdecimal(), f"--at is a number of answers, such as 50, or `area`. Got '{at}'."
    )
    return None if at is None else "area" if at == AREA else int(at)


@dataclass(frozen=True)
class ScoreTable:
    """The runs by data set and method, and how to score them. Only trials that have ended count.

    Attributes:
        at: A number of answers, or `area` for a curve's mean height. By default, on each data set, the most answers
            that all methods were given.
    """

    runs: dict[tuple[str, str], Run]
    metric: str = "macro_f1"
    at: At = None
    baseline: str | None = None

    @classmethod
    def of(
        cls, runs: Sequence[Run], metric: str | None = None, at: int | str | None = None, baseline: str | None = None
    ) -> Self:
        """Arrange runs that have their `data` and `method`. `baseline` is the name of a run or a method."""
        require(metric in (None, *METRICS), f"--metric is one of {', '.join(METRICS)}, not '{metric}'.")
        places = defaultdict(list)
        for run in runs:
            places[run.data or "unknown", run.method].append(run)
        named = {run.method for run in runs if baseline and run.is_called(baseline)}
        merged = {place: first.merged(others) for place, (first, *others) in places.items()}
        return cls(merged, metric or cls.metric, parsed_at(at), named.pop() if len(named) == 1 else None)

    @property
    def data_sets(self) -> list[str]:
        return list(dict.fromkeys(data for data, _ in self.runs))

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(method for _, method in self.runs))

    def column(self, data: str) -> dict[str, Run]:
        return {method: run for (own, method), run in self.runs.items() if own == data}

    @cached_property
    def spans(self) -> dict[str, tuple[int, int]]:
        """For each data set, the first and last number of answers that its methods' learning curves all cover."""
        spans = {}
        for data in self.data_sets:
            runs = [run.curves_of(self.metric).values() for run in self.column(data).values()]
            if drawn := [curves for curves in runs if any(len(curve) > 1 for curve in curves)]:
                start = max(curve[0, 0] for curves in drawn for curve in curves)
                spans[data] = int(start), int(min(max(curve[-1, 0] for curve in curves) for curves in drawn))
        return spans

    @cached_property
    def cells(self) -> dict[tuple[str, str], Cell]:
        """The cells that have a score."""
        cells = {}
        for place, run in self.runs.items():
            scores = [
                score for curve in run.curves_of(self.metric).values() if (score := self._score(run, curve)) is not None
            ]
            if scores:
                cells[place] = Cell(fmean(scores), stdev(scores) if scores[1:] else None, len(scores))
        return cells

    @cached_property
    def complete(self) -> list[str]:
        """The data sets on which every method that has any score has one. Means, ranks and tests are over these."""
        scored = {method for _, method in self.cells}
        return [data for data in self.data_sets if scored and all((data, method) in self.cells for method in scored)]

    @cached_property
    def _rows(self) -> dict[str, list[float]]:
        scored = [method for method in self.methods if self.complete and (self.complete[0], method) in self.cells]
        return {method: [self.cells[data, method].mean for data in self.complete] for method in scored}

    @property
    def means(self) -> dict[str, float]:
        return {method: fmean(row) for method, row in self._rows.items()}

    @property
    def sign(self) -> int:
        """1 if a higher score is better, and -1 if a lower one is."""
        return -1 if self.metric == "misallocated" else 1

    @cached_property
    def ranking(self) -> Ranking | None:
        scores = {method: [self.sign * one for one in row] for method, row in self._rows.items()}
        return Ranking.of(scores, self.baseline if self.baseline in scores else None) if len(scores) > 1 else None

    def caption(self) -> str:
        """Say what a cell holds."""
        low, *high = sorted({cell.trials for cell in self.cells.values()}) or [0]
        trials = f"{low} to {high[-1]} trials" if high else f"{low} trials"
        spread = f"mean ± standard deviation over {trials} (folds and seeds)" if high or low > 1 else "one trial each"
        return f"{METRICS[self.metric]} on the test data, in percent, {self._where()}: {spread}."

    def summary(self) -> pl.DataFrame:
        """A row for each cell. Scores are shares from 0 to 1, and a rank is null outside the `complete` data sets."""
        ranks = self.ranking.ranks if self.ranking else {}
        by_place = {
            (data, method): float(own[at]) for method, own in ranks.items() for at, data in enumerate(self.complete)
        }
        rows = [(*place, self.metric, *cell, by_place.get(place)) for place, cell in self.cells.items()]
        kinds = dict.fromkeys(("data", "method", "metric"), pl.String) | {"mean": pl.Float64, "sd": pl.Float64}
        return pl.DataFrame(rows, kinds | {"trials": pl.Int64, "rank": pl.Float64}, orient="row")

    def head(self) -> list[str]:
        """The headings of the columns that follow the methods' names."""
        several = len(self.complete) > 1
        return [*self.data_sets, *["Mean"] * several, *["Mean rank"] * (several and bool(self.ranking))]

    def body(self) -> dict[str, list[PrintedScore | None]]:
        """Each method's entries under `head`, as they are printed. None stands for a missing score."""
        columns = [
            _entries(
                {
                    method: (100 * cell.mean, cell.deviation)
                    for (own, method), cell in self.cells.items()
                    if own == data
                },
                self.sign,
                1,
            )
            for data in self.data_sets
        ]
        if len(self.complete) > 1:
            columns.append(_entries({method: (100 * mean, None) for method, mean in self.means.items()}, self.sign, 1))
            if self.ranking:
                columns.append(_entries({name: (rank, None) for name, rank in self.ranking.mean_ranks.items()}, -1, 2))
        return {method: [column.get(method) for column in columns] for method in self.methods}

    def rounds(self) -> pl.DataFrame:
        """The rows of results.csv: every round of every trial that has ended."""
        return self.stacked(
            lambda run: curve_table(point for points in run.ended_trials.values() for point in points).drop("round")
        )

    def stacked(self, table_of: Callable[[Run], pl.DataFrame]) -> pl.DataFrame:
        """Put the tables of all runs below each other, behind the columns `data` and `method`."""
        return pl.concat(
            table_of(run)
            .with_columns(data=pl.lit(data), method=pl.lit(method))
            .select("data", "method", pl.exclude("data", "method"))
            for (data, method), run in self.runs.items()
        )

    def answers_given(self, run: Run) -> set[int]:
        """The numbers of answers that a run's trials had at the rounds that its cell is read from."""
        if (answers := self.answers_for(run)) is None or (run.data, run.method) not in self.cells:
            return set()
        counts = (curve[:, 0] for curve in run.curves_of(self.metric).values())
        return {int(own.max(where=own <= answers, initial=own[0])) for own in counts}

    def _where(self) -> str:
        """Say where on the learning curves the scores are read."""
        if self.at == AREA:
            spans = {data: f"from {start} to {end} answers" for data, (start, end) in self.spans.items()}
            return f"averaged over the learning curve {_for_each(spans)}"
        if not self.spans:
            return "after training"
        once = [run for run in self.runs.values() if {*map(len, run.curves_of(self.metric).values())} == {1}]
        ends = dict[str, str]()
        for data in self.spans:
            given = sorted(
                {n for run in self.column(data).values() if run not in once for n in self.answers_given(run)}
            )
            ends |= (
                {data: f"{given[0]} to {given[-1]} answers" if given[1:] else f"{given[0]} answers"} if given else {}
            )
        others = ", ".join(dict.fromkeys(run.method for run in once if (run.data, run.method) in self.cells))
        return f"at {_for_each(ends)}" + f" (for {others}, on the labels that were given)" * bool(others)

    def answers_for(self, run: Run) -> int | None:
        """The number of answers at which a run's cell is read. None for its end."""
        return self.at if isinstance(self.at, int) else self.spans.get(run.data, (None, None))[1]

    def _score(self, run: Run, curve: NDArray[np.float64]) -> float | None:
        if self.at == AREA:
            start, end = self.spans.get(run.data, (0, 0))
            return area(curve, start, end) if start < end and len(curve) > 1 else None
        if (answers := self.answers_for(run)) is None or (self.at is None and len(curve) == 1):
            return float(curve[-1, 1])
        was_allowed = max(curve[-1, 0], run.settings.get("budget", 0)) >= answers  # It may have run out of windows.
        return float(curve[curve[:, 0] <= answers][-1, 1]) if was_allowed and curve[0, 0] <= answers else None


def _entries(values: dict[str, tuple[float, float | None]], sign: int, digits: int) -> dict[str, PrintedScore]:
    """Format a column. Values that print the same are tied, and one that has no rival is not marked as the best."""
    printed = {name: f"{value:.{digits}f}" for name, (value, _) in values.items()}
    best = max(printed.values(), key=lambda text: sign * float(text)) if len(values) > 1 else None
    spreads = {name: "" if spread is None else f"{100 * spread:.1f}" for name, (_, spread) in values.items()}
    return {name: PrintedScore(text, spreads[name], text == best) for name, text in printed.items()}


def _for_each(values: dict[str, str]) -> str:
    """Give the value that all data sets share, or else each one's.

    >>> _for_each({"a": "50", "b": "50"}), _for_each({"a": "50", "b": "100"})
    ('50', '50 on a, 100 on b')
    """
    distinct = set(values.values())
    return distinct.pop() if len(distinct) == 1 else ", ".join(f"{value} on {data}" for data, value in values.items())
