"""An analysis of which features a tree model relies on."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from har_al.experiments.analyses.base import Analysis, Finished
from har_al.learners.classical import FittedEstimator
from har_al.reports import ReportSection
from har_al.reports.figures.style import COLOURS, FAINT, INK, WIDTH, literal, tidy

SHOWN = 15
_NAME, _TITLE = "importances", "Feature importances"


@dataclass(frozen=True)
class FeatureImportances(Analysis):
    """Reports each feature's share of the impurity that the model's forest, or other trees, removed."""

    def __call__(self, trial: Finished) -> Iterator[ReportSection]:
        estimators = (
            one.estimator for one in trial.loop.outcome.pool.model.modules() if isinstance(one, FittedEstimator)
        )
        trees = next((one for one in estimators if hasattr(one, "feature_importances_")), None)
        if trees is None:
            yield ReportSection(_NAME, _TITLE, "There are none, since the model has no trees.")
            return
        table = pl.DataFrame({"feature": trial.feature_names, "importance": trees.feature_importances_.round(6)})
        table = table.sort("importance", descending=True, maintain_order=True)
        note = (
            f"Each feature's share of the impurity that the {type(trees).__name__} removed. Features that say the same "
            f"split their share. All {len(table)} are in analyses/{_NAME}.csv."
        )
        yield ReportSection(_NAME, _TITLE, note, table, _bars(table.head(SHOWN)))


def _bars(table: pl.DataFrame) -> Figure:
    figure = Figure(figsize=(WIDTH, 0.8 + 0.22 * len(table)), layout="constrained")
    axes = figure.subplots()
    axes.barh(range(len(table)), table["importance"], color=COLOURS[0])
    tidy(axes, "Importance")
    axes.set_yticks(range(len(table)), [literal(name, limit=48) for name in table["feature"]], color=INK)
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.grid(axis="x", color=FAINT)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    return figure
