"""Tables of events, with a row for each start and each stop, and BORIS's two exports.

BORIS's "tabular events" are such a table. Its "aggregated events" have a start and a stop in each row. In both, an
observation's id or its media file names the recording, unless the subjects do.
"""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from har_al.errors import require
from har_al.readers.labels.label_table import LabelTable, choose_tier
from har_al.readers.labels.recording_names import RecordingNames
from har_al.readers.tables.table import Table, as_written

_STARTS, _STOPS = ("start", "state start", "begin"), ("stop", "state stop", "end")
_POINTS = ("point", "state point")
_ADDED_RECORDING, _ADDED_END = "recording of the observation", "end of the event"


def is_boris(table: Table) -> bool:
    names = {name.lower() for name in table.names}
    return {"subject", "behavior"} <= names and bool(names & {"observation id", "media file path", "behavior type"})


def from_boris(labels: LabelTable, recordings: RecordingNames, tier: str | None) -> LabelTable:
    """Add to a BORIS table the recording that each row is about, found by its observation, media file or subject.

    Args:
        tier: The subject or behavioural category to keep, where there are several.
    """
    table = labels.table
    if tier is not None:
        both = [_column(table, name) for name in ("subject", "behavioral category")]
        tier = choose_tier(
            table.path, pl.concat(both).drop_nulls().unique().sort().to_list(), tier, "subject or category"
        )
        table = table.take(np.flatnonzero(both[0].eq_missing(tier) | both[1].eq_missing(tier)))
    in_title = re.search(r'(?im)^\W*observation id["\t,;]+([^"\t,;\n]+)', table.title)
    observation = _column(table, "observation id").fill_null(in_title[1].strip() if in_title else "").replace("", None)
    subject, media = _column(table, "subject"), _column(table, r"media file( name| path)?")
    subjects = pl.DataFrame({"observation": observation, "subject": subject}).unique()
    shares_observations = bool(subjects["observation"].is_duplicated().any())
    choices = [subject] if shares_observations else [observation, media, subject]
    known = next((one for one in choices if any(map(recordings.roughly, one.drop_nulls().unique()))), None)
    require(
        known is not None or not shares_observations or not recordings.recordings,
        f"{table.path} has several subjects in one observation, and none is a recording or person here. Set "
        f"--coding.tier to one of: {', '.join(map(repr, subject.drop_nulls().unique().sort()))}.",
    )
    if known is None and observation.n_unique() > 1:
        known = observation  # So that the message names what doesn't fit.
    if known is None:  # The file's own name may still say.
        return labels._replace(table=table, columns=labels.columns._replace(recording=None, person=None))
    table = _with_column(table, _ADDED_RECORDING, "Observation id", as_written(known.fill_null("no focal subject")))
    return labels._replace(table=table, columns=labels.columns._replace(recording=len(table.names) - 1, person=None))


def with_events_paired(labels: LabelTable) -> LabelTable:
    """Pair each start event with the next stop of the same label, if a column marks rows as starts and stops.

    Events without a duration are left out.
    """
    table, columns = labels.table, labels.columns
    others = (table[at].str.to_lowercase() for at in range(len(table.names)) if at not in columns)
    kinds = next((cells for cells in others if _are_kinds_of_event(cells)), None)
    if kinds is None:
        return labels
    if points := int(kinds.is_in(_POINTS).sum()):
        table.guesses.append(f"{points:,} point event{'s' * (points > 1)} left out, for having no duration.")
    if columns.end is not None or not kinds.is_in(_STOPS).any():
        require(columns.end is not None or "start" in kinds or not points, f"{table.path} has only point events.")
        return labels._replace(table=table.take(np.flatnonzero(~kinds.is_in(_POINTS).fill_null(False))))
    apart = [at for at, name in enumerate(table.names) if re.fullmatch(r"(?i)subject|modifiers?( ?#?\d+)?", name)]
    keys = [
        table[at].str.to_lowercase()
        for at in (columns.label, columns.recording, columns.person, *apart)
        if at is not None
    ]
    stop_of, running, lone = dict[int, int](), dict[tuple[str, ...], int](), list[int]()
    for row, (kind, *key) in enumerate(zip(kinds, *keys, strict=True)):
        began = running.pop(tuple(key), None) if kind in (*_STARTS, *_STOPS) else None
        if kind in _STARTS:
            running[tuple(key)] = row
            lone += [] if began is None else [began]
        elif kind in _STOPS and began is not None:
            stop_of[began] = row
        elif kind in _STOPS:
            lone.append(row)
    table.warn(np.array([*lone, *running.values()], np.intp), "a start without a stop, or the reverse, so left out.")
    starts, stops = np.array(sorted(stop_of.items()), np.intp).reshape(-1, 2).T
    paired = _with_column(
        table.take(starts), _ADDED_END, table.names[columns.start], table[columns.start].gather(stops)
    )
    columns = columns._replace(end=len(table.names), duration=None)
    return labels._replace(table=replace(paired, ends_mid_line=False), columns=columns)


def _are_kinds_of_event(cells: pl.Series) -> bool:
    words = set(cells.drop_nulls().unique())
    return 2 * cells.count() > len(cells) and words <= {*_STARTS, *_STOPS, *_POINTS, "state"}


def _column(table: Table, pattern: str) -> pl.Series:
    """Return the first column whose name matches `pattern`, or a column of nulls if none does."""
    at = next((at for at, name in enumerate(table.names) if re.fullmatch(pattern, name, re.IGNORECASE)), None)
    return pl.repeat(None, len(table), dtype=pl.String, eager=True) if at is None else table[at]


def _with_column(table: Table, key: str, name: str, cells: pl.Series) -> Table:
    return replace(table, names=[*table.names, name], cells=table.cells.with_columns(cells.alias(key)))
