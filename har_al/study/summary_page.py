"""The content of `summary.html`: figures, cautions, and a methods paragraph with the study's own numbers."""

from collections.abc import Iterator

import polars as pl

from har_al.reports.figures.daily_timelines import SLEEP_COLOURS, colours
from har_al.reports.rendering import render
from har_al.signals.wear import NOT_WORN
from har_al.study.cautions import cautions
from har_al.study.estimates_table import FEWEST_FOR_A_PERSON
from har_al.study.methods import methods_paragraph
from har_al.study.spot_checks import accuracy
from har_al.study.tables import EPOCHS_FILE, Tables

_OVERVIEW = {
    "night_sleep_minutes": "Asleep, min a night",
    "waking_inactive_minutes": "Awake and inactive, min",
    "waking_light_minutes": "Awake in light activity, min",
    "waking_mvpa_minutes": "Awake in moderate to vigorous activity (MVPA), min",
    "enmo_mg": "ENMO of all worn time, mg",
    "steps": "Steps",
    "peak_cadence_30min": "Peak 30-minute cadence, steps/min",
}


def summary_page(title: str, tables: Tables) -> str:
    frames = tables.frames
    layout, days = tables.layout, frames["days.csv"]
    shown = [name for name in ("steps", "waking_mvpa_minutes", "enmo_mg") if name in days and days[name].count()]
    rows = days.select("person", "day", "day_of_week", "wear_minutes", "valid", *shown).partition_by(
        "person", as_dict=True
    )
    nights = tables.nights.partition_by("person", as_dict=True)
    estimates = frames["estimates.csv"]
    return render(
        "summary.html",
        title=title,
        cautions=list(cautions(tables)),
        settings=layout.settings,
        people=[
            one
            | {"days": rows.get((one["person"],), days.clear()).to_dicts()}
            | {"nights": nights.get((one["person"],), tables.nights.clear()).to_dicts()}
            for one in frames["people.csv"].to_dicts()
        ],
        days=days,
        strips=tables.strips,
        span=tables.unclocked_span,
        colours=colours(layout.classes),
        not_worn=NOT_WORN,
        activities=layout.activities.members,
        shown=shown,
        sleep_colours=SLEEP_COLOURS if layout.settings.sleep and days["sleep_period_minutes"].sum() else {},
        overview=list(_overview(tables)),
        files=[*frames, *[EPOCHS_FILE] * bool(layout.settings.epoch_seconds)],
        estimates=estimates.to_dicts(),
        corrected=estimates["minutes"].count() > 0,
        longest=estimates.select(pl.max_horizontal("timeline_minutes", "minutes_high").max()).item() or 1,
        checks=len(tables.checks),
        accuracy=accuracy(tables.checks),
        corrected_people=frames["person_estimates.csv"].drop_nulls("minutes")["person"].n_unique(),
        fewest_checks=FEWEST_FOR_A_PERSON,
        quality=frames["quality.csv"].to_dicts(),
        methods=methods_paragraph(tables),
    )


def _overview(tables: Tables) -> Iterator[tuple[str, int, list[float | None]]]:
    """Yield the title of each main measure, the number of people who have it, and the quartiles of their means."""
    for name, title in _OVERVIEW.items():
        people = tables.people if name.startswith("night_") else tables.people.filter(included=1)
        if name in people and (count := people[name].count()):
            yield title, count, [people[name].quantile(share, "linear") for share in (0.25, 0.5, 0.75)]
