"""People whose labels and movement are written out by hand, hour by hour."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from har_al.readers.study_calendar import PersonCalendar
from har_al.readers.times.dates import wall_seconds
from har_al.signals import Recording
from har_al.signals.movement import MOVEMENT
from har_al.study.class_kinds import ClassKinds
from har_al.study.clock_changes import wall_changes
from har_al.study.days_table import DayTable
from har_al.study.person_rows import PersonRows
from har_al.study.person_timeline import PersonTimeline
from har_al.study.settings import SummarySettings

CLASSES = ["lying", "sitting", "standing", "walking"]


class Doing(NamedTuple):
    """`moving` is the share of seconds with movement, and `steps` is for each second. No label is a gap."""

    label: str | None
    moving: float = 0.0
    enmo: float | None = 0.0
    steps: int = 0
    answered: bool = False


ASLEEP, OFF, GAP = Doing("lying", 0, 2), Doing("not_worn"), Doing(None)
BUSY, WALK = Doing("sitting", 0.5, 30), Doing("walking", 1, 150, 2)


def wall(text):
    return wall_seconds(datetime.fromisoformat(text))


def person(clock, *hours, changes=(), calendar=PersonCalendar(), diary=(), classes=CLASSES, **settings):
    """The rows of a person with one recording, from pairs of hours and a `Doing`."""
    settings = SummarySettings(**settings)
    layout = DayTable(classes, settings, ClassKinds.of(classes, {}, []), classes)
    heading = Recording("r", "ana", 1, (), (), clock and datetime.fromisoformat(clock), changes)
    rows, movement, end = [], [], 0
    for length, doing in hours:
        start, end = end, end + round(3600 * length)
        rows += [("r", float(start), float(end), doing.label, doing.answered, False)] * bool(doing.label)
        spread = 300.0 * (np.arange(end - start) % 10 < 10 * doing.moving)
        columns = dict.fromkeys(MOVEMENT, 0) | {"enmo_mg": doing.enmo, "steps": doing.steps}
        movement.append(pl.DataFrame({**columns, "sd_mg": spread}).cast(dict(MOVEMENT)))
    timeline = pl.DataFrame(rows, ["recording", "start", "end", "label", "answered", "faulty"], orient="row")
    changed, day_start = wall_changes([heading], [end], None), settings.day_start_seconds
    whole = PersonTimeline.of(timeline, [heading], {"r": pl.concat(movement)}, layout.activities, changed, day_start)
    found = PersonRows(
        whole, layout, calendar, [(wall(onset), wall(wake)) for onset, wake in diary], settings.placement
    )
    for table in (found.days, found.day_parts()):
        if table is not None and settings.sleep:
            parts = "sleep_period_minutes", *(f"awake_{name}" for name in classes), "not_worn_minutes", "gap_minutes"
            assert np.allclose(table.select(pl.sum_horizontal(parts)).to_series(), table["day_minutes"])
    return found


def near(text, expected, minutes=25):
    return abs(wall(text) - wall(expected)) <= 60 * minutes
