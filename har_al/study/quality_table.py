"""Build `quality.csv`, which has a row for each recording and for each file that could not be used."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from har_al.ledger import GUESSED
from har_al.measures.base import Column, column_words
from har_al.models.timeline import RULE
from har_al.models.unlabelled_time import UnlabelledTime
from har_al.signals import Recording
from har_al.signals.calibration import ACCEPTED
from har_al.signals.channels import accelerometers
from har_al.signals.wear import NOT_WORN
from har_al.study.data_dictionary import PERSON, RECORDING
from har_al.study.file_results import Facts

BIASED = 2 * ACCEPTED
"""The calibration error, in g, above which a recording is flagged and its ENMO is called biased."""

_MUCH_CLIPPING, _MANY_GAPS = 0.001, 0.05  # Shares of the samples and of the time that earn a flag.

_COLUMNS = [
    RECORDING,
    PERSON,
    Column("file", "", "The file's path from the data's folder."),
    Column("used", "1 or 0", "Whether the file could be read and labelled."),
    Column("problem", "", "Why the file could not be used."),
    Column("flags", "", "What deserves a look, in a few words each."),
    Column("time", "", "The first sample on the clock. Empty without one."),
    Column("rate_hz", "Hz", "The file's own samples a second."),
    Column("recorded_minutes", "min", "Time with samples, or in idle sleep."),
    Column("gaps", "count", "Breaks in the samples."),
    Column("gap_minutes", "min", "Their length together."),
    Column("not_worn_minutes", "min", "Recorded time when the sensor was not worn."),
    Column("answered_minutes", "min", "Time that a person or an imported file labelled."),
    Column("calibration_error_mg", "mg", "How far still moments are from 1 g on average, as recorded (worst sensor)."),
    Column("calibrated_error_mg", "mg", "The same after the best gain and offset. Empty if none could be fitted."),
    Column("calibrated", "1 or 0", "Whether that gain and offset were applied to every accelerometer."),
    Column("calibration_note", "", "Why they were not."),
    Column("range_g", "g", "The limit of the sensor's range, if samples pile up there."),
    Column("clipped_percent", "%", "Samples with an axis within 5% of that limit (worst sensor)."),
    Column("turned", "1 or 0", "Whether another axis points up during movement than in the model's training."),
    Column("idle_sleep_minutes", "min", "Recorded time in which an ActiGraph was too still to take samples."),
    Column(
        "unlabelled_minutes", "min", "Recorded time without a label: stretches between gaps, shorter than a window."
    ),
    Column("notes", "", "Which axis that is, and what was repaired in reading the file."),
]


def quality_columns(channels: Sequence[str]) -> list[Column]:
    """The table's columns, with a gain and an offset for each axis of the accelerometers among `channels`."""
    axes = column_words(channels[axis] for sensor in accelerometers(channels) for axis in sensor.axes)
    gains = [Column(f"gain_{word}", "ratio", f"The fitted gain of {name}.") for name, word in axes.items()]
    offsets = [Column(f"offset_{word}", "g", f"What is added to {name} after that.") for name, word in axes.items()]
    return [*_COLUMNS, *gains, *offsets]


def recording_row(
    facts: Facts, heading: Recording, timeline: pl.DataFrame, warnings: Sequence[str], odd_gravity: bool
) -> list[Any]:
    """Compute a recording's row of `quality.csv`, in the order of `quality_columns`."""
    minutes = (timeline["end"] - timeline["start"]) / 60
    unlabelled = UnlabelledTime.of(facts.recorded, timeline)
    recorded, gap = unlabelled.recorded / 60, unlabelled.gaps / 60
    fits = facts.calibrations
    applied = [facts.calibrated and not fit.obstacle for fit in fits]
    reasons = (
        fit.obstacle or "the model was trained without it" for fit, done in zip(fits, applied, strict=True) if not done
    )
    left = [fit.fitted_error if done else fit.error for fit, done in zip(fits, applied, strict=True)]
    limit, clipped = max(facts.clipping, key=lambda one: one[1], default=(None, None))
    doubts = facts.doubts | facts.verdict
    flags = {
        "turned": facts.turned,
        "calibration error": (_worst(left) or 0) > 1000 * BIASED,
        "clipping": (clipped or 0) > _MUCH_CLIPPING,
        "gaps": gap > _MANY_GAPS * (recorded + gap),
        "time without labels": unlabelled.is_much,
        "repaired": warnings,
        "gravity unlike the other files": odd_gravity,
        **dict.fromkeys(doubts, True),
    }
    return [
        facts.name,
        facts.person,
        facts.file,
        1,
        None,
        "; ".join(name for name, raised in flags.items() if raised) or None,
        heading.clock and heading.clock.strftime("%Y-%m-%d %H:%M:%S"),
        facts.rate,
        recorded,
        len(facts.recorded) - 1,
        gap,
        minutes.filter(timeline["label"] == NOT_WORN).sum(),
        minutes.filter(~timeline["source"].is_in([GUESSED, RULE])).sum(),
        _worst([fit.error for fit in fits]),
        _worst([fit.fitted_error for fit in fits]),
        int(bool(fits) and all(applied)),
        "; ".join(dict.fromkeys(reasons)) or None,
        limit,
        None if clipped is None else 100 * clipped,
        int(bool(facts.turned)),
        facts.idle_seconds / 60,
        unlabelled.short / 60,
        _one_line(" ".join([*(f"{sensor}." for sensor in facts.turned), *warnings, *doubts.values()])) or None,
        *(None if fit.obstacle else value for fit in fits for value in fit.gain),
        *(None if fit.obstacle else value for fit in fits for value in fit.offset),
    ]


def problem_row(name: str, person: str, file: str, problem: str) -> list[Any]:
    """Build the first cells of the `quality.csv` row of a file that could not be used."""
    return [name, person, file, 0, _one_line(problem), "not used"]


def _worst(errors: Sequence[float | None]) -> float | None:
    """Return the largest calibration error, converted from g to mg, or None if there is none."""
    return max((1000 * error for error in errors if error is not None), default=None)


def _one_line(text: str) -> str:
    """Remove line breaks, which SPSS takes for the end of the row even in quotes."""
    return " ".join(text.split())
