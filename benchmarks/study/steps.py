"""The step counter against counted steps, against the signal's own frequency, and where there are no steps.

Its settings were chosen on the even-numbered walks, trips and people, so the odd-numbered ones are shown apart. Two of
its rules, on regularity and on the usual frequency, were added after a look at errors in both halves.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.signal import welch

import har_al
from benchmarks.pages import markdown
from har_al.datasets import Dataset
from har_al.signals import Recording
from har_al.signals.channels import accelerometers
from har_al.signals.step_counter import find_steps, steps_on_foot
from har_al.study.class_kinds import ON_FOOT

STARTERS = ("wrist", "thigh", "trunk")

WALKING, RUNNING = (1.25, 2.5), (2.0, 3.6)
"""Where the reference looks for the step frequency, in Hz. No band holds both a frequency and its double."""

WRISTS = {
    "SelfBACK, walking": ("selfback-wrist", ("walk_slow", "walk_mod", "walk_fast"), WALKING),
    "WISDM, walking": ("wisdm-wrist", ("walking",), WALKING),
    "SelfBACK, jogging": ("selfback-wrist", ("jogging",), RUNNING),
    "WISDM, jogging": ("wisdm-wrist", ("jogging",), RUNNING),
    "SelfBACK, stairs": ("selfback-wrist", ("upstairs", "downstairs"), WALKING),
    "WISDM, stairs": ("wisdm-wrist", ("stairs",), WALKING),
}
STRIDES = {"walking_slow": (0.3, 0.85), "walking_mod": (0.5, 1.05), "walking_fast": (0.6, 1.2), "running_mod": (1, 1.8)}
"""Where the reference looks for a thigh's stride frequency, in Hz."""

Row = tuple[str, pl.DataFrame, Callable[[pl.DataFrame], str]]
"""A title, a table with a `name` that ends in a number, and what to report of the table or of half of it."""


def measure(data: Path) -> dict[str, str]:
    """The main figures under "steps", and all of them under "steps-in-full"."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", har_al.InputWarning)  # Each starter is also given the other placements.
        models = {name: har_al.Model.load(name) for name in STARTERS}
        parts = [_walks(data, models), _wrists(data), _trips(data, models), _thighs(data), _without_steps(data)]
        rows = [(main, _cells(*row)) for part in parts for main, row in part]
    head = ["Measure", "Half used for tuning", "Other half", "All"]
    return {
        "steps": markdown(head, [cells for main, cells in rows if main]),
        "steps-in-full": markdown(head, [cells for _, cells in rows]),
    }


def _cells(title: str, table: pl.DataFrame, report: Callable[[pl.DataFrame], str]) -> list[str]:
    even = pl.col("name").str.contains("[02468]$")
    return [title, *map(report, (table.filter(even), table.filter(~even), table))]


def _steps(recording: Recording, sensor: int = 0) -> NDArray[np.float64]:
    axes = accelerometers(recording.channels)[sensor].axes
    return np.concatenate([one.start + find_steps(one.samples[:, axes], recording.rate) for one in recording.segments])


def _counts(recording: Recording, models: dict[str, har_al.Model]) -> dict[str, int]:
    """The steps of the counter alone, and those left by each model's labels."""
    each = np.bincount(_steps(recording).astype(int), minlength=int(recording.duration) + 1)
    counts = {"alone": int(each.sum())}
    for name, model in models.items():
        on_foot, found = np.zeros(len(each), dtype=bool), model.label(recording)
        assert found
        for start, end in found.bouts.filter(pl.col("label").is_in(ON_FOOT)).select("start", "end").rows():
            on_foot[round(start) : round(end)] = True
        counts[f"after `{name}`"] = int(steps_on_foot(each, on_foot).sum())
    return counts


def _walks(data: Path, models: dict[str, har_al.Model]) -> Iterator[tuple[bool, Row]]:
    def report(table: pl.DataFrame) -> str:
        worst = table.group_by("placement").agg(pl.col("error").mean())["error"].to_numpy().max()
        return f"{table['error'].to_numpy().mean():.1%}; {worst:.1%}"

    walks = har_al.load(data / "walks", calibrate=False).recordings
    counts = pl.DataFrame([{"name": one.name} | _counts(one, models) for one in walks])
    table = counts.join(pl.read_csv(data / "walks-truth.csv"), left_on="name", right_on="recording")
    for gate in counts.columns[1:]:
        errors = table.with_columns(error=(pl.col(gate) / pl.col("steps") - 1).abs())
        yield True, (f"Counted walks, {gate}: mean absolute error; worst way of carrying", errors, report)


def _trips(data: Path, models: dict[str, har_al.Model]) -> Iterator[tuple[bool, Row]]:
    trips = har_al.load(data / "trips", labels=data / "trips-truth.csv", calibrate=False)
    for label, title in {"transportation": "Drives", "cycling": "Cycling"}.items():
        names = set(trips.labels.table.filter(label=label)["recording"])
        chosen = [one for one in trips.recordings if one.name in names]
        counts = pl.DataFrame([{"name": one.name, "seconds": one.duration} | _counts(one, models) for one in chosen])
        for gate in counts.columns[2:]:
            rates = counts.with_columns(value=1800 * pl.col(gate) / pl.col("seconds"))
            main = gate in ("alone", "after `wrist`")
            yield main, (f"{title}, {gate}: median steps in half an hour; most", rates, _median_and_most)


def _median_and_most(table: pl.DataFrame) -> str:
    return f"{table['value'].median():.0f}; {table['value'].to_numpy().max():.0f}"


def _agreement(table: pl.DataFrame) -> str:
    ratios = table["value"].to_numpy()
    return f"{np.median(ratios):.2f}; {np.mean(np.abs(ratios - 1) <= 0.1):.0%}"


def _peak(signals: NDArray[np.float32], rate: float, band: tuple[float, float]) -> float:
    """The strongest frequency in a band, of signals shaped (time, channel)."""
    frequencies, power = welch(signals, rate, nperseg=min(len(signals), int(8 * rate)), nfft=int(64 * rate), axis=0)
    inside = (band[0] <= frequencies) & (frequencies <= band[1])
    return float(frequencies[inside][power.sum(axis=1)[inside].argmax()])


def _longest_bouts(dataset: Dataset, labels: tuple[str, ...]) -> Iterator[tuple[Recording, NDArray[np.float32]]]:
    """The samples of each recording's longest bout with one of these labels."""
    for one in dataset.recordings:
        bouts = dataset.labels.table.filter(pl.col("label").is_in(labels), recording=one.name)
        for start, end in bouts.top_k(1, by=pl.col("end") - pl.col("start")).select("start", "end").rows():
            (segment,) = one.segments
            first, stop = (max(0, round((time - segment.start) * one.rate)) for time in (start, end))
            yield one, segment.samples[first:stop]


def _frequency(samples: NDArray[np.float32], rate: float) -> float:
    return len(find_steps(samples, rate)) * rate / len(samples)


def _wrists(data: Path) -> Iterator[tuple[bool, Row]]:
    sets = {name: har_al.load(data / "panel" / name, calibrate=False) for name in ("selfback-wrist", "wisdm-wrist")}
    for title, (name, labels, band) in WRISTS.items():
        ratios = [
            (one.person, _frequency(samples, one.rate) / _peak(_magnitude(samples), one.rate, band))
            for one, samples in _longest_bouts(sets[name], labels)
        ]
        title += ": median cadence over the wrist's spectral peak; files within 10%"
        yield "walking" in title, (title, _table(ratios), _agreement)


def _magnitude(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.linalg.norm(samples, axis=1, keepdims=True)


def _table(values: list[tuple[str, float]]) -> pl.DataFrame:
    return pl.DataFrame(values, ["name", "value"], orient="row")


def _by_label(dataset: Dataset, sensor: int = 0) -> dict[str, pl.DataFrame]:
    """For each label, the steps and the seconds of each recording that has it."""
    rows = defaultdict(list)
    for one in dataset.recordings:
        steps = _steps(one, sensor)
        for (label,), bouts in dataset.labels.table.filter(recording=one.name).group_by("label"):
            edges = bouts.select("start", "end").to_numpy()
            rows[str(label)].append((one.person, np.diff(np.searchsorted(steps, edges)).sum(), np.diff(edges).sum()))
    return {label: pl.DataFrame(found, ["name", "steps", "seconds"], orient="row") for label, found in rows.items()}


def _thighs(data: Path) -> Iterator[tuple[bool, Row]]:
    harth = har_al.load(data / "harth", calibrate=False)
    back, thigh = _by_label(harth, 0), _by_label(harth, 1)
    for label in ("walking", "running"):
        both = thigh[label].join(back[label].filter(pl.col("steps") > 0), on="name")
        ratios = both.with_columns(value=pl.col("steps") / pl.col("steps_right"))
        title = f"HARTH, {label}: median of the thigh's steps over the back's; people within 10%"
        yield label == "walking", (title, ratios, _agreement)
    sens = har_al.load(data / "panel/sens-lab", calibrate=False)
    for label, band in STRIDES.items():
        found = [
            (one.person, _frequency(samples, one.rate) / (2 * _peak(samples, one.rate, band)))
            for one, samples in _longest_bouts(sens, (label,))
        ]
        title = f"SENS, `{label}`: median cadence over twice the thigh's stride frequency; people within 10%"
        yield False, (title, _table(found), _agreement)


def _without_steps(data: Path) -> Iterator[tuple[bool, Row]]:
    def report(table: pl.DataFrame) -> str:
        steps, minutes = table["steps"].to_numpy(), table["seconds"].to_numpy() / 60
        return f"{steps.sum() / minutes.sum():.1f}; {np.median(steps / minutes):.1f}"

    for name in ("selfback-wrist", "wisdm-wrist", "sens-lab", "mex-wrist"):
        found = _by_label(har_al.load(data / "panel" / name, calibrate=False))
        exercises = name == "mex-wrist"
        table = pl.concat(found.values() if exercises else [found["sitting"], found["standing"]])
        title = f"`{name}`, {'exercises' if exercises else 'sitting and standing'}, alone: mean steps a minute; median"
        yield exercises, (title, table, report)
