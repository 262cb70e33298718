"""The warnings that a reader needs before using a summary's numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from har_al.errors import first_few
from har_al.ledger import SIMULATED
from har_al.ledger.spot_checks import SpotCheck
from har_al.models.checks import verdict_messages
from har_al.models.training_record import unlearned_message
from har_al.readers.plausibility import DEAD_AXIS, NOT_ONE_G
from har_al.study.nights_table import doubted
from har_al.study.quality_table import BIASED
from har_al.study.served import ServedAnswers
from har_al.study.spot_checks import predicted_in
from har_al.study.tables import Tables
from har_al.study.wording import counted, criteria

_FEW_CHECKS = 30
_MANY_UNANSWERED, _UNANSWERED_SHARE = 3, 0.2
_FAULTS = {DEAD_AXIS: "One axis of the sensor seems dead", NOT_ONE_G: "The acceleration at rest is far from 1 g"}
_ANNOTATE = "open this study with har-al annotate"


def cautions(tables: Tables) -> Iterator[str]:
    """Yield every caution, for the summary's page."""
    quality, settings, answers = tables.frames["quality.csv"], tables.layout.settings, tables.answers
    if unused := quality.filter(used=0)["file"].to_list():
        yield f"{counted(len(unused), 'file')} could not be used: {first_few(unused)}. See Quality below."
    if turned := quality.filter(turned=1)["recording"].to_list():
        yield f"The sensor seems to be turned in {first_few(turned)}, so the labels there may be wrong."
    yield from verdict_messages({one.facts.name: one.facts.verdict for one in tables.found})
    yield from tables.model_cautions()
    yield from serious_cautions(tables)
    yield from _measure_limits(tables)
    if not tables.people["included"].sum():
        days = "all days" if len(tables.averaged) == len(tables.days) else "all days without a faulty signal"
        yield (
            f"Nobody meets the criteria ({criteria(settings)}), so the minutes below are means over {days}, however "
            "little was recorded. --valid-hours and --valid-days set other criteria."
        )
    if tables.model.wear is None:
        yield "The wear rule is off, so a sensor on a table counts as an activity. --wear Wear turns it on."
    if isinstance(answers, ServedAnswers):
        yield "The error of these minutes is unknown, since wearers' answers are not drawn at random."
    elif not (used := len(tables.minutes.used)):
        cause = "no spot check could be used" if answers.said.all_checks else "there are no spot checks"
        yield (
            f"The error of these minutes is unknown, since {cause}. To measure it, {_ANNOTATE}, choose Spot check, "
            "answer about 100, and make the summary again."
        )
    elif used < _FEW_CHECKS:
        yield f"Only {counted(used, 'spot check')} could be used. About 100 give intervals that are worth reporting."
    if any(entry.source == SIMULATED for entry in answers.said.answers):
        yield "The answers are those of a simulated annotator."


def serious_cautions(tables: Tables) -> Iterator[str]:
    """Yield the cautions about numbers that are missing or left out, which the command also prints."""
    answers, said, minutes = tables.answers, tables.answers.said, tables.minutes
    for kind, fault in _FAULTS.items():
        if names := [one.facts.name for one in tables.found if kind in one.facts.faults]:
            left_out = " Those days are not valid, unless you set --exclude-faulty false."
            wrong = f"{fault} in {first_few(names)}, so the labels there are probably wrong."
            yield wrong + left_out * tables.layout.settings.exclude_faulty
    yield from _doubtful_measures(tables)
    if tables.unlearned:
        yield unlearned_message(tables.unlearned) + " Cells for it are empty, except for time that people labelled."
    lacking = {one: [name for name in own if name not in tables.unlearned] for one, own in tables.unlearned_for.items()}
    if people := [f"{person} ({', '.join(own)})" for person, own in lacking.items() if own]:
        yield (
            f"Some people's models lack classes that others have: {first_few(people)}. Such time is counted under "
            "other classes. Their cells for it are empty, except for time that they labelled, as is the study's mean."
        )
    yield from answers.cautions()
    if answers.are_newer_than_model:
        yield (
            "The answers have changed since the model was saved. They label their own time, but the model has not "
            f"learned from the changes. To update it, {_ANNOTATE} and press Finish."
        )
    if said.conflicts:
        yield (
            f"Annotators disagree about {counted(len(said.conflicts), 'period')}, which the model labels instead. To "
            f"settle that, {_ANNOTATE} and choose Team."
        )
    if late := said.added_after_checks(answers.learned):
        yield (
            f"{len(said.all_checks) - len(answers.checks)} of {counted(len(said.all_checks), 'spot check')} were made "
            f"before {first_few([repr(name) for name in late])} could be answered, and so don't measure the error."
        )
    if minutes.used and (others := minutes.unchecked["recording"].unique(maintain_order=True).to_list()):
        yield (
            f"The spot checks cover {minutes.coverage:.0%} of the time, and not {first_few(others)}. The minutes there "
            f"are not corrected, which widens the intervals. To cover them, {_ANNOTATE} on all recordings, and do more "
            "spot checks."
        )
    yield from _unanswered_checks(tables.checks if minutes.used else [])


def _unanswered_checks(checks: Sequence[SpotCheck]) -> Iterator[str]:
    """Warn of each class in whose time more checks have no label than changes of activity would explain."""
    drawn = Counter(predicted_in(check.stratum) for check in checks)
    for name, count in Counter(predicted_in(check.stratum) for check in checks if not check.label).items():
        if name and count >= _MANY_UNANSWERED and count >= _UNANSWERED_SHARE * drawn[name]:
            yield (
                f'{count} of the {drawn[name]} spot checks of time labelled {name!r} have "can\'t tell" or a conflict. '
                "The correction takes that time to be like the other checks. If it is an activity that has no class, "
                f"the minutes of {name!r} are too high: {_ANNOTATE}, add the class, and do the checks again."
            )


def _doubtful_measures(tables: Tables) -> Iterator[str]:
    intensity, placement = tables.layout.settings.intensity, tables.placement
    if intensity and tables.days["enmo_mg"].count():
        if placement and intensity.placement not in (None, placement):
            yield (
                f"The intensity thresholds are made for the {intensity.placement}, but the sensor is on the "
                f"{placement}, so the light, moderate and vigorous minutes may be far off. Set --intensity.light, "
                ".moderate and .vigorous to published values for it."
            )
        if names := tables.biased:
            yield (
                f"The ENMO of {first_few(names)} is biased: the sensor is over {1000 * BIASED:g} mg from 1 g at rest, "
                "and could not be calibrated."
            )
    if len(nights := doubted(tables.nights)):
        places = first_few([f"{person} on {night}" for person, night in nights["person", "night"].rows()])
        yield f"The movement shows little sleep in the given sleep period of {places}. Check its dates and times."


def _measure_limits(tables: Tables) -> Iterator[str]:
    settings, days, nights = tables.layout.settings, tables.days, tables.nights
    if len(nights) and tables.placement != "wrist":
        unknown = "" if tables.placement else " If you set --placement thigh or trunk, posture is used too."
        yield f"Sleep has been checked against real sleep only on the wrist. Look at the nights below.{unknown}"
    if invalid := len(nights.filter(valid=0)):
        yield f"Nights that are not valid, and left out of the means: {invalid:,} of {len(nights):,}. See nights.csv."
    worn = days.filter(pl.col("wear_minutes") > 1)
    if settings.intensity and (count := worn["enmo_mg"].null_count()):
        yield f"Intensity is unknown on {counted(count, 'day')}, since it needs an accelerometer that measures gravity."
    if settings.intensity and settings.intensity.placement and not tables.placement and days["enmo_mg"].count():
        yield (
            f"The intensity thresholds are made for the {settings.intensity.placement}. Check that the sensor was worn "
            "there, and say so with --placement."
        )
    if settings.steps and not tables.layout.activities.on_foot:
        yield "Steps are unknown, since no class seems to be on foot. --steps.classes names those that are."
    elif settings.steps and (count := worn["steps"].null_count()):
        yield f"Steps are unknown on {counted(count, 'day')}, since they need an accelerometer at 10 Hz or more."
