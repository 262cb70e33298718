"""The sentences of the methods paragraph on sleep, intensity, steps and bouts."""

from collections.abc import Iterator

import polars as pl

from har_al.measures.bouts import BoutRule
from har_al.signals.sleep import COEFFICIENTS, MOVING_MG, SLEEP_EPOCH
from har_al.study.quality_table import BIASED
from har_al.study.sleep_periods import DIARY, LABELS
from har_al.study.tables import Tables
from har_al.study.wording import counted, listed


def measure_sentences(tables: Tables) -> Iterator[str]:
    for part in (_sleep, _intensity, _steps):
        yield from part(tables)
    settings = tables.layout.settings
    if settings.bout_tolerance and settings.bout_minutes:
        rule = BoutRule(settings.bout_tolerance, settings.bout_break_seconds)
        yield f"Bouts of an activity lasted at least {_minutes(settings.bout_minutes)}{rule.in_words()}."


def _minutes(lengths: tuple[float, ...]) -> str:
    return f"{listed([f'{one:g}' for one in sorted({*lengths})], 'or')} min"


def _sleep(tables: Tables) -> Iterator[str]:
    sleep, nights = tables.layout.settings.sleep, tables.nights
    if not sleep or nights.is_empty():
        return
    fitted = (
        "fitted to polysomnography of 30 patients who wore a wrist sensor (data of Borazio et al., 2014)"
        if tuple(sleep.coefficients) == COEFFICIENTS
        else f"with the coefficients {listed([f'{one:g}' for one in sleep.coefficients])}"
    )
    yield (
        f"Epochs of {SLEEP_EPOCH} s were scored as sleep or wake by a logistic regression on the share of nearby "
        f"seconds with a standard deviation above {MOVING_MG} mg, {fitted}."
    )
    if tables.placement in ("thigh", "trunk") and tables.layout.kinds.named("lying"):
        yield "Standing counted as wake, as did a rest of under 4 hours without lying."
    if tables.placement != "wrist":
        yield "This scoring has been validated only on the wrist."
    yield (
        f"Sleep periods were stretches of mostly sleep that lasted {sleep.shortest_hours:g} hours or more at any time "
        "of day, or an hour at night. Each night was the longest that began between one noon and the next, and waking "
        "time was the time outside all of them."
    )
    for source, name in ((DIARY, "A sleep diary"), (LABELS, "People's labels")):
        if count := len(nights.filter(source=source)):
            yield f"{name} gave the period of {counted(count, 'night')}."
    if asleep := [name for name in tables.layout.asleep if name in tables.answers.timeline["label"]]:
        yield f"Time that people labelled as {listed(asleep, 'or')} counted as sleep."
    yield (
        f"Of {counted(len(nights), 'night')}, {nights['valid'].sum():,} had a period with known ends and at least 90% "
        "wear, and counted as valid."
    )


def _intensity(tables: Tables) -> Iterator[str]:
    intensity = tables.layout.settings.intensity
    if not intensity or not tables.days["enmo_mg"].count():
        return
    calibrated = ", after calibration where that was possible" * (not tables.model.calibrated)
    sensor = f" of {tables.found[0].facts.sensor}" * (len(tables.found[0].facts.calibrations) > 1)
    yield (
        f"Intensity was the Euclidean norm minus 1 g (ENMO){sensor}, with negative values set to zero, at each "
        f"recording's own rate{calibrated}, averaged over epochs of {intensity.epoch_seconds} s. Light, moderate and "
        f"vigorous activity began at {intensity.light:g}, {intensity.moderate:g} and {intensity.vigorous:g} mg"
        f"{f' (thresholds for the {intensity.placement})' if intensity.placement else ''}."
    )
    if tables.biased:
        count = counted(len(tables.biased), "recording")
        yield f"ENMO was biased in {count} with an uncorrected calibration error of over {1000 * BIASED:g} mg."
    if intensity.bout_minutes:
        rule = BoutRule(intensity.bout_tolerance)
        yield f"Bouts at a level lasted at least {_minutes(intensity.bout_minutes)}{rule.in_words()}."
    yield "The intensity gradient (Rowlands et al., 2018), MX, L5 and M10 came from those epochs, with none imputed."


def _steps(tables: Tables) -> Iterator[str]:
    if tables.layout.settings.steps and tables.days.select(pl.col("steps").count()).item():
        yield (
            f"Steps were counted from the acceleration's rhythm during {listed(tables.layout.activities.on_foot)}. "
            "Peak cadence was the mean of a day's best 1 and 30 minutes, consecutive or not."
        )
