"""Work out what a label file changes in a ledger, so that a corrected file replaces its earlier version."""

from collections import defaultdict
from collections.abc import Collection

import polars as pl

from har_al.ledger.actions import IMPORTED, Entry
from har_al.ledger.annotations import Annotations
from har_al.signals import Intervals


def file_changes(
    said: Annotations, labels: Intervals, file: str, recordings: Collection[str], was_last: bool
) -> tuple[pl.DataFrame, list[Entry]]:
    """Return the rows to import from a file, and the earlier ones that they replace. Both are empty if it is unchanged.

    An earlier import is a version of this file if it had the same path. So is another, if at least half of its
    stretches recur, but only for the recordings that this file names. Labels of other than these `recordings` stay,
    since the file's rows about those were not read.

    Args:
        was_last: Whether the folder's last session had this file. Earlier releases did not store a label's file.
    """
    imports: dict[str | int, list[Entry]] = defaultdict(list)
    for entry in said.unedited:
        if entry.source == IMPORTED and entry.recording in recordings:
            imports[entry.detail.get("file", entry.round)].append(entry)
    stretches = set(labels.table.select("recording", "start", "end").rows())
    alike = [origin for origin, own in imports.items() if 2 * sum(one[:3] in stretches for one in own) >= len(own)]
    named = set(labels.table["recording"])
    earlier = [entry for origin in alike if origin != file for entry in imports[origin] if entry.recording in named]
    if file in imports:
        earlier += imports[file]
    elif was_last and (rounds := [origin for origin in imports if isinstance(origin, int)]):
        own = max((origin for origin in alike if isinstance(origin, int)), default=max(rounds))
        earlier = list({entry.key: entry for entry in (*earlier, *imports[own])}.values())
    is_same = {(*entry[:3], entry.detail["name"]) for entry in earlier} == set(labels.table.rows())
    if is_same and all(entry.detail.get("file", file) == file for entry in earlier):
        return labels.table.clear(), []
    return labels.table, earlier
