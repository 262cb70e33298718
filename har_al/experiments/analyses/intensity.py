"""Check a diary and a model's predictions against each minute's intensity."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from torch import Tensor

from har_al.active import Recipe
from har_al.datasets import Dataset
from har_al.errors import InputWarning
from har_al.experiments.analyses.base import Analysis, Finished, without_pseudo_labels
from har_al.labellers.gated import GatedAgreement
from har_al.reports import ReportSection
from har_al.signals import Windows
from har_al.signals.allowed_intensity import AllowedIntensity
from har_al.signals.intensity import window_levels


@dataclass(frozen=True)
class ByIntensity(Analysis):
    """The base class of analyses that use the intensity levels that each class allows.

    Args:
        intensity: The cut points, and the levels that each class allows. By default the labeller's, else built in.
    """

    intensity: AllowedIntensity | None = None

    def rule(self, recipe: Recipe) -> AllowedIntensity:
        labeller = recipe.labeller
        return self.intensity or (labeller.intensity if isinstance(labeller, GatedAgreement) else AllowedIntensity())


@dataclass(frozen=True)
class DiaryCheck(ByIntensity):
    """List the labels with a whole minute at an intensity that their class doesn't allow."""

    def before(self, data: Dataset, recipe: Recipe) -> Iterator[ReportSection]:
        rule = self.rule(recipe)
        blind = rule.warn_of_blind_spots(data.classes, data.channels)
        table = rule.conflicts(data.labels, data.recordings)
        note = (
            f"{len(table):,} of {len(data.labels):,} entries hold a whole minute at an intensity that their class "
            f"doesn't allow, by the cut points '{rule.model}'."
        )
        if len(table):
            note += " Correct slips in the diary. If a class is listed throughout, change the table or the cut points."
            warnings.warn(f"{note} They are in analyses/diary-check.csv.", InputWarning, stacklevel=2)
        yield ReportSection("diary-check", "Diary check", f"{note} {blind}".strip(), table)


@dataclass(frozen=True)
class Consistency(ByIntensity):
    """Reports the share of predictions whose minute has an intensity that the class allows. It needs no labels."""

    def __call__(self, trial: Finished) -> Iterator[ReportSection]:
        loop, pool = trial.loop, trial.loop.outcome.pool
        rule, models = self.rule(loop.recipe), {"": pool.model}
        blind = rule.warn_of_blind_spots(loop.classes, loop.windows.channels)
        if len(loop.outcome.pseudo_labels.ids):
            models["_before"] = without_pseudo_labels(trial, pool.answers)

        def scored(side: str, windows: Windows, inputs: Tensor, ids: np.ndarray) -> pl.DataFrame:
            levels, columns = window_levels(windows, rule.model)[ids], dict[str, pl.Series]()
            for suffix, model in models.items():
                table = rule.consistency(model.predict(inputs).argmax(dim=1).cpu().numpy()[ids], levels, loop.classes)
                columns |= {f"{name}{suffix}": table[name].round(4) for name in ("checked", "consistency")}
            return pl.DataFrame({"windows": side, "label": table["label"].fill_null("(all)"), **columns})

        unlabelled = np.setdiff1d(pool.members.cpu().numpy(), pool.answers.ids.cpu().numpy())
        tables = [scored("unlabelled", loop.windows, pool.inputs, unlabelled)]
        if trial.fold.test:
            test = Windows(trial.fold.test.recordings, loop.windows.length, loop.windows.hop)
            tables.insert(
                0, scored("test", test, pool.represented.embedder(test, pool.inputs.device), np.arange(len(test)))
            )
        note = "The share of predictions whose minute has an intensity that the predicted class allows."
        if len(models) > 1:
            note += (
                " 'Before' is without pseudo-labels. A gate chooses those to be consistent, so a rise proves little."
            )
        note += " It can't see a confusion of two classes that allow the same intensity."
        yield ReportSection("consistency", "Consistency with intensity", f"{note} {blind}".strip(), pl.concat(tables))
