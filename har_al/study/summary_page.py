"""The content of `summary.html`: figures, cautions, and a methods paragraph with the study's own numbers."""

import polars as pl

from har_al.reports.figures.daily_timelines import colours
from har_al.reports.rendering import render
from har_al.signals.wear import NOT_WORN
from har_al.study.cautions import cautions
from har_al.study.estimates_table import FEWEST_FOR_A_PERSON
from har_al.study.methods import methods_paragraph
from har_al.study.spot_checks import accuracy
from har_al.study.tables import Tables


def summary_page(title: str, tables: Tables) -> str:
    frames = tables.frames
    layout, days = tables.layout, frames["days.csv"]
    rows = days.select("person", "day", "day_of_week", "wear_minutes", "valid").partition_by("person", as_dict=True)
    estimates = frames["estimates.csv"]
    return render(
        "summary.html",
        title=title,
        cautions=list(cautions(tables)),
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
        checks=len(tables.checks),
        accuracy=accuracy(tables.checks),
        corrected_people=frames["person_estimates.csv"].drop_nulls("minutes")["person"].n_unique(),
        fewest_checks=FEWEST_FOR_A_PERSON,
        quality=frames["quality.csv"].to_dicts(),
        methods=methods_paragraph(tables),
    )
