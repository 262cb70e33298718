"""The content of `summary.html`: figures, cautions, and a methods paragraph with the study's own numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.metadata import version

import polars as pl

from har_al.errors import first_few
from har_al.ledger import IMPORTED, SIMULATED
from har_al.models.checks import verdict_messages
from har_al.readers.plausibility import DEAD_AXIS
from har_al.reports.figures.daily_timelines import colours
from har_al.reports.rendering import render
from har_al.signals.wear import NOT_WORN
from har_al.study.spot_checks import accuracy, is_check
from har_al.study.tables import Tables

Frames = dict[str, pl.DataFrame]

_FEW_CHECKS = 30


def summary_page(title: str, tables: Tables, frames: Frames) -> str:
    layout, days = tables.layout, frames["days.csv"]
    rows = days.select("person", "day", "day_of_week", "wear_minutes", "valid").partition_by("person", as_dict=True)
    estimates = frames["estimates.csv"]
    return render(
        "summary.html",
        title=title,
        cautions=list(_cautions(tables, frames)),
        settings=layout.settings,
        people=[
            one | {"days": rows.get((one["person"],), days.clear()).to_dicts()}
            for one in frames["people.csv"].to_dicts()
        ],
        days=days,
        strips=tables.strips,
        span=tables.unclocked_span,
        colours=colours(layout.classes),
        not_worn=NOT_WORN,
        activities=layout.activities,
        estimates=estimates.to_dicts(),
        corrected=estimates["minutes"].count() > 0,
        longest=estimates.select(pl.max_horizontal("timeline_minutes", "minutes_high").max()).item() or 1,
        checks=len(tables.answers.checks),
        accuracy=accuracy(tables.answers.checks),
        quality=frames["quality.csv"].to_dicts(),
        methods=" ".join(_methods(tables, frames)),
    )


def _cautions(tables: Tables, frames: Frames) -> Iterator[str]:
    """Yield the warnings that a reader needs before using the summary's numbers."""
    answers, quality = tables.answers, frames["quality.csv"]
    if unused := quality.filter(used=0)["file"].to_list():
        yield f"{_count(len(unused), 'file')} could not be used: {first_few(unused)}. See Quality below."
    if turned := quality.filter(turned=1)["recording"].to_list():
        yield f"The sensor seems to be turned in {first_few(turned)}, so the labels there may be wrong."
    if dead := [one.facts.name for one in tables.found if DEAD_AXIS in one.facts.doubts]:
        yield f"One axis of the sensor seems dead in {first_few(dead)}, so the labels there are probably wrong."
    yield from verdict_messages({one.facts.name: one.facts.verdict for one in tables.found})
    yield from tables.model.card.cautions(tables.layout.classes) if tables.model.card else ()
    if not frames["people.csv"]["included"].sum():
        yield (
            f"Nobody meets the criteria ({_criteria(tables)}), so the minutes below are means over all days, however "
            "little was recorded. --valid-hours and --valid-days set other criteria."
        )
    if tables.model.wear is None:
        yield "The wear rule is off, so a sensor on a table counts as an activity. --wear Wear turns it on."
    used = _used_checks(frames)
    if not used:
        cause = "no spot check lies on the days averaged" if answers.checks else "there are no spot checks"
        yield (
            f"The error of these minutes is unknown, since {cause}. To measure it, open this study with har-al "
            "annotate, choose Spot check, answer about 100, and make the summary again."
        )
    elif used < _FEW_CHECKS:
        yield f"Only {_count(used, 'spot check')} could be used. About 100 give intervals that are worth reporting."
    if used and (others := [one.facts.name for one in tables.found if one.facts.name not in answers.own_labels]):
        yield (
            f"The spot checks were drawn without {first_few(others)}. The corrected minutes assume that the model errs "
            "there as it does elsewhere. Annotate on all recordings for checks that cover them."
        )
    if any(entry.source == SIMULATED for entry in answers.entries):
        yield "The answers are those of a simulated annotator."


def _methods(tables: Tables, frames: Frames) -> Iterator[str]:
    model, settings, answers = tables.model, tables.layout.settings, tables.answers
    quality, days, people = frames["quality.csv"].filter(used=1), frames["days.csv"], frames["people.csv"]
    rates = " or ".join(f"{rate:g}" for rate in quality["rate_hz"].unique().sort()[:4])
    yield (
        f"We processed {_count(len(quality), 'recording')} of {_count(quality['person'].n_unique(), 'participant')} "
        f"({quality['recorded_minutes'].sum() / 60:,.1f} hours, sampled at {rates} Hz) with har-al "
        f"{version('har-al')} (PyTorch {version('torch').partition('+')[0]}, NumPy {version('numpy')})."
    )
    if tables.problems:
        yield f"{_count(len(tables.problems), 'further file')} could not be read."
    if len(done := quality.filter(calibrated=1)):
        before, after = done.select("calibration_error_mg", "calibrated_error_mg").mean().row(0)
        yield (
            f"Acceleration was calibrated to gravity (van Hees et al., 2014) in the {_count(len(done), 'recording')} "
            f"whose still periods allowed it, which took the mean error from {before:.1f} to {after:.1f} mg."
        )
    else:
        cause = ", since no recording's still periods allowed it" if model.calibrated else ""
        yield f"Acceleration was not calibrated to gravity{cause}."
    yield (
        f"Periods of {model.wear.minutes:g} minutes or more, in which each axis's standard deviation and change of "
        f"mean stayed below {1000 * model.wear.threshold:g} mg in every 10 s, were classed as non-wear."
        if model.wear
        else "No rule for non-wear was applied."
    )
    yield (
        f"Windows of {model.length / model.rate:.3g} s, one every {model.hop / model.rate:.3g} s, of the channels "
        f"{', '.join(model.channels)} at {model.rate:g} Hz were classified as {_listed(tables.layout.classes, 'or')}."
    )
    if model.card:
        start = "was" if model.resampler else "started from"
        yield f"The model {start} {model.card.name or 'an encoder'}, pretrained on {_listed(model.card.data_sets)}."
    kinds = Counter(
        "check" if is_check(entry) else "imported" if entry.source == IMPORTED else "answer"
        for entry in answers.entries
    )
    words = {"answer": "answer", "check": "spot check", "imported": "imported label"}
    if given := [_count(kinds[kind], word) for kind, word in words.items() if kinds[kind]]:
        yield f"The classifier was trained on {_listed(given)}, which also took precedence over it in the timelines."
    if tables.pooled_share < 1:
        yield f"Questions were drawn from a sample of {tables.pooled_share:.0%} of the worn time."
    if answers.agreement:
        yield answers.agreement
    for name, members in settings.groups.items():
        yield f"Time in {_listed(members, 'or')} was also reported as {name}."
    hours, minutes = divmod(settings.day_start_seconds // 60, 60)
    zone = f" ({settings.reading.time_zone})" if settings.reading.time_zone else " on the recording's clock"
    if days["weekend"].count():
        yield f"Days began at {hours:02}:{minutes:02}{zone}."
    if days["weekend"].has_nulls():
        yield "Recordings without a clock were cut into days of 24 hours from their first sample."
    yield (
        f"Inclusion required {_criteria(tables)}. This left {days['valid'].sum()} valid of {_count(len(days), 'day')}, "
        f"and {people['included'].sum()} of {_count(len(people), 'participant')}."
    )
    yield "Minutes are given as measured, and with missing time imputed from the same minute of other days."
    if (used := _used_checks(frames)) and (share := accuracy(answers.checks)):
        yield (
            f"Mean daily minutes were corrected for misclassification with the {_count(used, 'spot check')} that "
            "named a class and lay on the days averaged. Spot checks are windows "
            "drawn at random, stratified by predicted class, and labelled blind to the prediction (prediction-powered "
            "inference; Angelopoulos et al., 2023). The 95% intervals are quantiles of a Dirichlet posterior for each "
            "stratum; they cover classification error in this sample, not variation between participants. The "
            f"classifier's weighted accuracy on the spot checks was {share.value:.0%} (95% interval {share.low:.0%} to "
            f"{share.high:.0%})."
        )
    else:
        yield "The classifier's error on these recordings was not measured."


def _used_checks(frames: Frames) -> int:
    return frames["spot_checks.csv"].filter(counted=1)["label"].count()


def _criteria(tables: Tables) -> str:
    settings = tables.layout.settings
    weekend = f", {settings.valid_weekend_days} of them on a weekend" if settings.valid_weekend_days else ""
    return (
        f"at least {_count(settings.valid_days, 'valid day')} of {settings.valid_hours:g} worn hours or more{weekend}"
    )


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
