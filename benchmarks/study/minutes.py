"""How right the minutes are on the simulated days, and how often their intervals hold the truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

import har_al
from benchmarks.data import COMPOSED
from benchmarks.pages import markdown
from benchmarks.shipped.make import unseen_encoder
from har_al.active.spot_checks import draw
from har_al.datasets import Dataset
from har_al.ledger.actions import Act, Answer
from har_al.ledger.spot_checks import MODE, SpotCheck
from har_al.signals.wear import NOT_WORN, is_worn
from har_al.study.bias_correction import share_intervals
from har_al.study.spot_checks import weighted_share

DAYS = {"HARTH": "harth-days", "SENS": "sens-lab-days", "SelfBACK": "selfback-wrist-days"}
SHOWN = ("sitting", "lying", "standing", "walking")
ANSWERS, BATCH, CHECKS = 50, 2, 100
REPEATS = 500
REFIT = 20
"""Spot checks between refits of the model."""
COMMON = 0.02
"""The share of the time from which a class's intervals are judged."""


@dataclass
class Pool:
    """For each window: the number of its true class and of the model's, and whether it can be spot-checked."""

    classes: Sequence[str]
    truth: NDArray[np.int64]
    labels: NDArray[np.int64]
    eligible: NDArray[np.bool_]

    def check(self, earlier: list[SpotCheck], random: np.random.Generator) -> tuple[int, dict[str, Any]]:
        """Draw a window, and add its check to `earlier`."""
        drawn = draw(self.labels, self.eligible, self.classes, earlier, random)
        assert drawn
        window, detail = drawn
        stood = detail["stood"]
        earlier.append(SpotCheck(self.classes[self.truth[window]], stood, stood, detail["shares"], detail["weight"]))
        return drawn


def measure(folder: Path, data: Path, models: Path, seeds: int) -> dict[str, str]:
    errors, intervals = [], []
    for name, own in DAYS.items():
        path, recipe = data / "composed" / own, har_al.Recipe(encoder=unseen_encoder(models, COMPOSED[own][1]))
        dataset = har_al.load(path, calibrate=True)
        for seed in range(seeds):
            ours = folder / f"{name}-{seed}"
            intervals += [{"data": name, **row} for row in coverage(annotate(dataset, recipe, ours, seed), seed)]
            found = har_al.summary(ours, path, ours / "summary", valid_hours=1, workers=1)
            assert found
            errors += [{"data": name, **row} for row in _errors(dataset, found.days)]
    return {"minutes": _error_table(pl.DataFrame(errors)), "intervals": _interval_table(pl.DataFrame(intervals))}


def annotate(data: Dataset, recipe: har_al.Recipe, out: Path, seed: int) -> Pool:
    """Give the answers and the spot checks, and save. Returns the pool as it was before the checks."""
    windows, classes = data.windows(), [*data.classes, NOT_WORN]
    truth = data.labels.on(windows, data.classes).majority % len(classes)  # Only unworn time has no label.
    loop, random, checks = (
        har_al.ActiveLoop(windows, data.classes, out, recipe, seed=seed),
        np.random.default_rng(seed),
        [],
    )

    def pool() -> Pool:
        rows = loop.labels()
        labels = rows["label"].cast(pl.Enum(classes)).to_physical().to_numpy().astype(np.int64)
        return Pool(classes, truth, labels, is_worn(windows, loop.unworn) & (rows["source"] != "person").to_numpy())

    while loop.answers < ANSWERS:
        ids = loop.ask(BATCH)
        loop.tell(ids, [classes[label] for label in truth[ids]])
    before = pool()
    while len(checks) < CHECKS:
        now, acts = pool(), []
        for _ in range(REFIT):
            window, detail = now.check(checks, random)
            now.eligible[window] = False
            answer = Answer(*windows.table([window]).row(0), checks[-1].label)
            acts.append(Act(str(len(checks)), "simulated", {"mode": MODE, **detail}, answer))
        loop.record(acts)
    loop.save()
    return before


def coverage(pool: Pool, seed: int) -> Iterator[dict[str, Any]]:
    """For each common class, how the intervals of repeated spot checks do, and those of as many plain random ones."""
    random, truth = np.random.default_rng(seed), pool.truth[pool.eligible]
    shares = np.bincount(truth, minlength=len(pool.classes)) / len(truth)
    common = [at for at, name in enumerate(pool.classes) if shares[at] > COMMON and name != NOT_WORN]
    ours, alone = np.zeros((2, REPEATS, len(common), 3))
    for repeat in range(REPEATS):
        checks: list[SpotCheck] = []
        for _ in range(CHECKS):
            pool.check(checks, random)
        ours[repeat] = share_intervals(checks, pool.classes, [[pool.classes[at]] for at in common])
        plain = random.choice(truth, CHECKS)
        alone[repeat] = [weighted_share(plain == at, np.ones(CHECKS)) for at in common]
    for column, at in enumerate(common):
        (_, low, high), (_, plain_low, plain_high) = ours[:, column].T, alone[:, column].T
        yield {
            "class": pool.classes[at],
            "share": shares[at],
            "held": np.mean((low <= shares[at]) & (shares[at] <= high)),
            "width": np.mean(high - low),
            "alone": np.mean(plain_high - plain_low),
        }


def _errors(data: Dataset, days: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """For each person and class, the true minutes and the error of the summary's."""
    for recording in data.recordings:
        for name in data.classes:
            bouts = data.labels.table.filter(recording=recording.name, label=name)
            true = (bouts["end"] - bouts["start"]).sum() / 60
            found = days.filter(person=recording.person)[f"minutes_{name}"].sum()
            yield {"class": name, "true": true, "error": abs(found - true)}


def _error_table(errors: pl.DataFrame) -> str:
    """Each set's mean error, and in brackets its true minutes, for the common classes and the mean of the others."""
    group = pl.when(pl.col("class").is_in(SHOWN)).then("class").otherwise(pl.lit("others"))
    means = errors.with_columns(group.alias("class")).group_by("data", "class").mean()
    cells = {(data, name): f"{error:.1f} ({true:.0f})" for data, name, true, error in means.rows()}
    names = (*SHOWN, "others")
    return markdown(["Days", *names], [[data, *(cells[data, name] for name in names)] for data in DAYS])


def _interval_table(intervals: pl.DataFrame) -> str:
    """Each class's lowest coverage in any set, and its mean widths."""
    by_set = intervals.group_by("data", "class").mean()
    rows = by_set.group_by("class").agg(pl.col("held").min(), pl.col("width", "alone").mean())
    cells = {name: [f"{100 * value:.1f}" for value in values] for name, *values in rows.rows()}
    return markdown(["Class", "Coverage, %", "Width", "Random checks"], [[name, *cells[name]] for name in SHOWN])
