"""Learning curves averaged over trials: folds and seeds."""

from collections.abc import Sequence

import polars as pl

from har_al.evaluation.statistics import Estimate
from har_al.evaluation.timeline_metrics import TIMELINE_MEASURES
from har_al.results.files import CurvePoint, curve_table

MILESTONES = (30, 50, 100, 250)

_MEASURES = ("accuracy", "macro_f1", "auto_share", "auto_accuracy", *TIMELINE_MEASURES)
_TRIAL = ("fold", "seed")


def last_points(points: Sequence[CurvePoint]) -> list[CurvePoint]:
    """The last point of each trial."""
    return list({(point.fold, point.seed): point for point in sorted(points, key=lambda point: point.round)}.values())


def hold_last(points: Sequence[CurvePoint]) -> list[CurvePoint]:
    """Repeat each trial's last scores to the end of the longest trial. Use it for trials that ran out of windows."""
    end = max((point.answers for point in points), default=0)
    short = [point for point in last_points(points) if point.answers < end]
    return [*points, *(point._replace(round=point.round + 1, answers=end) for point in short)]


def mean_curve(points: Sequence[CurvePoint]) -> pl.DataFrame:
    """Average the trials by `answers`, giving `trials` and each measure's mean and deviation (`accuracy_std`, ...).

    Every row averages the same trials, so that none bends the curve by joining or leaving it. A trial that has not
    come as far as the longest is left out; see `hold_last` for one that never will. Where trials' rounds don't
    coincide, each counts with the last round that it had completed.
    """
    spreads = pl.col(_MEASURES).std().name.suffix("_std")
    means = _aligned(points).group_by("answers").agg(pl.len().alias("trials"), pl.col(_MEASURES).mean(), spreads)
    return means.sort("answers")


def confidence_curve(points: Sequence[CurvePoint], measure: str) -> pl.DataFrame:
    """Return a measure's `mean` and confidence `margin` by `answers`, over the trials that `mean_curve` averages."""
    rows = []
    for (answers,), trials in _aligned(points).drop_nulls(measure).group_by("answers"):
        if found := Estimate.of({(fold, seed): value for fold, seed, value in trials.select(*_TRIAL, measure).rows()}):
            rows.append((answers, found.mean, found.margin))
    schema = {"answers": pl.Int64, "mean": pl.Float64, "margin": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row").sort("answers")


def _aligned(points: Sequence[CurvePoint]) -> pl.DataFrame:
    rounds = curve_table(points).filter(pl.col("answers").max().over(_TRIAL) == pl.col("answers").max())
    grid = rounds.select("answers").unique()
    return (
        grid.join(rounds.select(_TRIAL).unique(), how="cross")
        .sort("answers")
        .join_asof(rounds.sort("answers", "round"), on="answers", by=_TRIAL, check_sortedness=False)
        .filter(pl.col("round").is_not_null().all().over("answers"))
    )


def summary(points: Sequence[CurvePoint]) -> pl.DataFrame:
    """Return the mean learning curve at each milestone that was reached, and at its end.

    >>> points = [CurvePoint(0, 0, at, n, n / 100, None, 0, None, 1) for at, n in enumerate([6, 30, 40])]
    >>> summary(points).select("answers", "accuracy").rows()
    [(30, 0.3), (40, 0.4)]
    """
    answers = pl.col("answers")
    return mean_curve(points).filter(answers.is_in(MILESTONES) | (answers == answers.max()))
