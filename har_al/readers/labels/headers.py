"""Finding the columns of a table of labels by their names, in English or another European language."""

import re
from collections.abc import Sequence

from har_al.readers.column_names import split_unit
from har_al.readers.languages import in_english
from har_al.readers.settings import Reading

_WHEN = r"(_?(time|timestamp|date_?time|at|sample))?"
_NAMES = {
    "label": (
        "label",
        r"(activity|class|annotation|behaviou?r)(_?(name|label))?",
        r"code|activity_(code|id|type)|type_activity",
    ),
    "start": (
        "start",
        rf"(activity_)?(start(ed)?|begin|from|onset){_WHEN}",
        r"times?|timestamp|date_?time|clock|time_(of_day|range|slot)|period|when",
    ),
    "end": ("end", rf"(activity_)?(end(ed)?|stop|finish|to|until|offset){_WHEN}"),
    "duration": ("duration",),
    "date": (r"start_?date", "date", r"(diary|activity)_date"),
    "end_date": (r"(end|stop)_?date",),
    "day": ("day", r"((study|diary|wear|measurement|recording|week)_)?day(_id|_week)?"),
    "zone": (r"time_?zone|tz|utc_offset|zeitzone|fuseau_horaire",),
    "recording": (r"recording(_?name|_id)?", r"file(_?name|_id)?"),
    "person": (
        r"(person|subject|participant|user)(_?id)?",
        r"(study_)?(person|subj)(_?(id|code|name))?|pp?id|ppn|vpn?",
    ),
}
"""For each label column, patterns for its name in order of preference."""


def find_columns(names: Sequence[str], tier: str | None = None, reading: Reading = Reading()) -> dict[str, int]:
    """The position of each of the `LabelColumns` that a header has.

    >>> find_columns(["Date", "Time", "Code", "Activity", "Notes"])
    {'label': 3, 'start': 1, 'date': 0}
    >>> find_columns(["Heure de début", "Fin", "Mit"], reading=Reading(columns={"mit": "label"}))
    {'label': 2, 'start': 0, 'end': 1}
    """
    plain, found = plain_names(names, reading), dict[str, int]()
    for key, patterns in _NAMES.items():
        fitting = [
            at
            for spellings in (plain, ["" if "offset" in name else in_english(name) for name in plain])
            for pattern in patterns
            for at, name in enumerate(spellings)
            if re.fullmatch(pattern, name)
        ]
        if key == "start":  # A plain "time" comes last in any language.
            fitting.sort(key=lambda at: bool(re.fullmatch(patterns[-1], in_english(plain[at]))))
        if key == "label" and tier is not None:
            fitting = [at for at, name in enumerate(names) if name.casefold() == tier.casefold()] or fitting
        if free := [at for at in fitting if at not in found.values()]:
            found[key] = free[0]
    return found


def plain_names(names: Sequence[str], reading: Reading) -> list[str]:
    """A header's names in snake case and without units, after the user's `Reading.columns`."""
    return [split_unit(name)[0] for name in reading.renamed(names)]
