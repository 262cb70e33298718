"""Read a sleep diary: a row for each person and night, with the times of falling asleep and of waking."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from har_al.errors import InputError, require
from har_al.readers.person_tables import column_named, read_person_table, typed_times
from har_al.readers.settings import Reading
from har_al.readers.times.dates import DAY, written_dates

_EXAMPLE = "person,night,onset,wake"
_ONSET = r"(sleep_)?onset|(sleep_)?start|asleep|(in_|to_)?bed(_?time)?|lights_(off|out)"
_WAKE = r"wak(e|ing)(_?up)?(_?time)?|(sleep_)?(end|offset)|(get|got)_up|out_of_bed|lights_on"
_LONGEST = 16 * 3600


def read_sleep_diary(path: Path, reading: Reading) -> dict[str, list[tuple[float, float]]]:
    """Read each person's sleep periods, in order, as seconds since 1970 on the clock.

    `onset` and `wake` are dates with times, or times alone beside a `night`. That is the date of the noon before the
    onset, so an onset at 01:00 is on the next date.
    """
    table, _, people = read_person_table(path, _EXAMPLE, reading)
    first, last, night = (column_named(table, *names) for names in (("onset", _ONSET), ("wake", _WAKE), ("night",)))
    if first is None or last is None:
        raise InputError(f"{path} has no columns for the onset of sleep and for waking. Give it the header {_EXAMPLE}")
    onsets, wakes = typed_times(table, first, reading), typed_times(table, last, reading)
    onset, wake = onsets.seconds, wakes.seconds
    if not (onsets.dated or np.isnan(onset).all()):
        if night is None:
            raise InputError(
                f"{path} has times without dates. Add a column 'night' with the date of the evening, also where sleep "
                "began after midnight."
            )
        noon = (written_dates(table, night, reading) + 0.5) * DAY
        table.refuse(np.isnan(noon) & ~np.isnan(onset), night, "is not a date. Write it like 2024-01-31.")
        onset = noon + (onset - noon) % DAY
    table.warn(np.isnan(onset) != np.isnan(wake), "a night with only one of its two times is not used.")
    wake = wake if wakes.dated else onset + (wake - onset) % DAY
    problem = "is not from 0 to 16 hours after the onset. Write both on a 24-hour clock, as in 23:30 and 07:00."
    table.refuse((wake <= onset) | (wake - onset > _LONGEST), last, problem)
    periods = defaultdict[str, list[tuple[float, float]]](list)
    for row in (row for row in np.argsort(onset) if not np.isnan(wake[row] - onset[row])):
        if (own := periods[people[row]]) and onset[row] < own[-1][1]:
            table.refuse(np.arange(len(table)) == row, first, "lies within another of this person's nights.")
        own.append((float(onset[row]), float(wake[row])))
    require(periods, f"{path} has no night with both an onset and a waking.")
    return dict(periods)
