"""Sleep on the nights of a sleep laboratory, each set inside a simulated day, beside van Hees's rules and a peer.

The waking hours are SelfBACK's wrist recordings as `benchmarks.compose` arranges them, with much lying and some unworn
time. The coefficients for each fifth of the people are fitted to the others.
"""

import json
import subprocess
import warnings
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import resample_poly
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import cohen_kappa_score

import har_al
from benchmarks import compose
from benchmarks.pages import markdown
from benchmarks.study import peer
from har_al.signals import Recording, Segment
from har_al.signals.calibration import Calibration
from har_al.signals.movement import movement_by_second
from har_al.signals.runs import true_runs
from har_al.signals.sleep import MOVING_MG, SLEEP_EPOCH, sleep_features

RATE, FOLDS = 25, 5
AXES = ["acc_x", "acc_y", "acc_z"]
_SAMPLES, _EPOCHS = RATE * SLEEP_EPOCH, 86_400 // SLEEP_EPOCH
_SHIFT = 0.5  # Taken from the intercept, which gives a higher kappa than even odds do.


class Night(NamedTuple):
    """A simulated day's file, and for each of its epochs 1 for sleep, 0 for wake, or -1 where it was not scored."""

    person: str
    file: Path
    truth: NDArray[np.int64]
    features: NDArray[np.float64]
    real: slice

    def samples(self, span: slice) -> NDArray[np.float32]:
        return pl.read_parquet(self.file, columns=AXES).to_numpy()[span.start * _SAMPLES : span.stop * _SAMPLES]


def simulated_days(data: Path, folder: Path) -> list[Night]:
    """Write a day from about noon to noon around each night, in a folder for each fold."""
    files, nights = sorted(data.glob("nights/*/*.parquet")), []
    people = sorted({file.parent.name for file in files})
    for number, (file, (_, tables)) in enumerate(zip(files, cycle(compose.people(data / "panel/selfback-wrist")))):
        table = pl.read_parquet(file)
        noon = table["time"][0].replace(hour=12, minute=0, second=0, microsecond=0)
        before = (table["time"][0] - noon).seconds // SLEEP_EPOCH * _SAMPLES
        day = _waking(tables, number)
        day[before : before + len(table)] = table.select(AXES).to_numpy()
        labels = np.full(len(day), -1)
        labels[before : before + len(table)] = (
            table["label"].replace_strict({"sleep": 1, "wake": 0}, default=-1).fill_null(-1)
        )
        first = table["time"][0] - timedelta(seconds=before / RATE)
        path = folder / f"fold{people.index(file.parent.name) % FOLDS}" / file.name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            times = np.datetime64(first, "ms") + np.arange(len(day)) * (1000 // RATE)
            pl.DataFrame(day, AXES, orient="row").with_columns(time=times).write_parquet(path)
        movement = movement_by_second(
            Recording("", "", RATE, tuple(AXES), (Segment(0, day),)), [0, 1, 2], Calibration("")
        )
        moving = (movement["sd_mg"].to_numpy() > MOVING_MG).reshape(-1, SLEEP_EPOCH).mean(axis=1)
        real = slice(before // _SAMPLES, (before + len(table)) // _SAMPLES)
        nights.append(Night(file.parent.name, path, labels[_SAMPLES // 2 :: _SAMPLES], sleep_features(moving), real))
    return nights


def _waking(tables: list[pl.DataFrame], number: int) -> NDArray[np.float32]:
    random, (rate, _, bouts), pieces = np.random.default_rng(number), compose.bouts(tables), []
    for _ in range(5):
        own = compose.days(bouts, rate, random, number)
        pieces += [own[at][1] for at in random.permutation(len(own))]
    whole = resample_poly(np.concatenate(pieces), RATE, round(rate), padtype="edge")
    return np.resize(whole, (_EPOCHS * _SAMPLES, 3)).astype(np.float32)


def fitted(nights: Sequence[Night]) -> tuple[float, ...]:
    features, truth = (
        np.concatenate(parts) for parts in zip(*((one.features, one.truth) for one in nights), strict=True)
    )
    model = LogisticRegression().fit(features[truth >= 0], truth[truth >= 0])
    return tuple(round(float(one), 1) for one in (model.intercept_[0] - _SHIFT, *model.coef_[0]))


def ours(nights: Sequence[Night]) -> Iterator[tuple[Night, NDArray[np.bool_], Sequence[float]]]:
    """Yield each night, its epochs of sleep, and its period's ends in epochs."""
    for fold in sorted({one.file.parent for one in nights}):
        sleep = {"init_args": {"coefficients": fitted([one for one in nights if one.file.parent != fold])}}
        out = fold.with_name(f"{fold.name}-summary")
        with warnings.catch_warnings(action="ignore", category=har_al.InputWarning):
            found = har_al.summary("wrist", fold, out, epoch_seconds=SLEEP_EPOCH, sleep=sleep).nights
        epochs = pl.read_csv(out / "epochs.csv", try_parse_dates=True, schema_overrides={"asleep": pl.Int64})
        for night in (one for one in nights if one.file.parent == fold):
            own, rows = (
                epochs.filter(recording=night.file.stem),
                found.filter(person=night.file.stem).drop_nulls("onset"),
            )
            ends = rows.select(pl.col("onset", "wake").str.to_datetime() - own["time"][0]).rows()
            asleep = own["asleep"].fill_null(0).to_numpy() == 1
            yield night, asleep, [end.total_seconds() / SLEEP_EPOCH for end in ends[0]] if ends else [np.inf, np.inf]


def van_hees(samples: NDArray[np.float32], period: bool) -> NDArray[np.intp]:
    """The epochs of sustained inactivity (van Hees et al., 2015), if need be within the sleep period (2018)."""
    x, y, z = (median_filter(axis, 5 * RATE) for axis in samples.T)
    change = np.abs(np.diff(np.degrees(np.arctan2(z, np.hypot(x, y))).reshape(-1, 5 * RATE).mean(axis=1), prepend=0))
    usual, inactive, (first, stop) = median_filter(change, 60), np.zeros(len(change), dtype=bool), (0, len(change))
    if period:
        blocks = true_runs(usual < np.clip(15 * np.percentile(usual, 10), 0.13, 0.5))
        blocks = blocks[blocks[:, 1] - blocks[:, 0] > 360]
        joined = np.split(blocks, np.flatnonzero(blocks[1:, 0] - blocks[:-1, 1] >= 720) + 1)
        first, stop = max(((one[0, 0], one[-1, 1]) for one in joined if len(one)), key=np.ptp, default=(0, 0))
    for start, end in true_runs(change <= 5):
        inactive[max(start, first) : min(end, stop)] = end - start >= 60
    return np.flatnonzero(inactive.reshape(-1, SLEEP_EPOCH // 5).mean(axis=1) > 0.5)


def by_peer(samples: NDArray[np.float32], python: str, folder: Path) -> NDArray[np.intp]:
    np.savez(arrays := folder / "night.npz", accel=samples, fs=RATE)
    minutes = json.loads(subprocess.check_output([python, peer.__file__, "sleep", arrays]))
    return np.flatnonzero(np.isin(np.arange(len(samples) // _SAMPLES) // 2, minutes))


def others(
    nights: Sequence[Night], method: Callable[[NDArray[np.float32]], NDArray[np.intp]], night_alone: bool
) -> Iterator[tuple[Night, NDArray[np.bool_], Sequence[float]]]:
    for night in nights:
        span = night.real if night_alone else slice(0, _EPOCHS)
        asleep = span.start + method(night.samples(span))
        yield night, np.isin(np.arange(_EPOCHS), asleep), asleep[[0, -1]] + [0, 1] if len(asleep) else [np.inf] * 2


def scores(night: Night, asleep: NDArray[np.bool_], ends: Sequence[float]) -> list[float]:
    """Kappa on the scored epochs, the errors of onset and waking, and that of the whole day's minutes asleep."""
    scored, (first, last) = night.truth >= 0, np.flatnonzero(night.truth == 1)[[0, -1]]
    errors = (ends[0] - first, ends[1] - last - 1, asleep.sum() - (night.truth == 1).sum())
    return [cohen_kappa_score(night.truth[scored], asleep[scored]), *(one * SLEEP_EPOCH / 60 for one in errors)]


def measure(folder: Path, data: Path, peer_python: str) -> dict[str, str]:
    nights = simulated_days(data, folder)
    print("The coefficients from all nights:", fitted(nights))
    design = sorted({one.person for one in nights})[::2]  # The features and constants were chosen on these people.
    found = list(ours(nights))
    methods = {
        "har-al": found,
        "har-al, on the half not used for tuning": [one for one in found if one[0].person not in design],
        "van Hees's two rules": others(nights, partial(van_hees, period=True), False),
        "His rule of 2015, given only the night": others(nights, partial(van_hees, period=False), True),
        "scikit-digital-health": others(nights, partial(by_peer, python=peer_python, folder=folder), False),
        "The same, given only the night": others(nights, partial(by_peer, python=peer_python, folder=folder), True),
    }
    rows = []
    for name, results in methods.items():
        kappa, *errors = np.transpose([scores(*one) for one in results])
        medians = (f"{np.median(np.abs(one)):.0f}" for one in errors)
        rows.append((name, f"{kappa.mean():.2f}", *medians, f"{np.median(errors[-1]):+.0f}"))
    head = ["Method", "Mean kappa", "Onset, min", "Waking, min", "Time asleep, min", "Its bias, min"]
    return {"sleep": markdown(head, rows)}
