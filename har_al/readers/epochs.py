"""Recognising files that hold a count or a mean for each epoch instead of samples, from any maker."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from har_al.errors import InputError
from har_al.readers.column_names import parse_column, split_unit
from har_al.readers.devices.recognition import table_formats
from har_al.readers.settings import Reading
from har_al.readers.streams import SampleStream
from har_al.readers.tables import archives
from har_al.readers.tables.files import read_table
from har_al.readers.tables.other_kinds import top_text
from har_al.readers.tables.table import NotSamplesError, Table
from har_al.signals.channels import accelerometers

EPOCH_SUFFIXES = (".awd", ".awc", ".mtn", ".agd")
"""The extensions of Actiwatch's, Actical's, MotionWatch's and ActiLife's files of epochs."""

_TITLE = (
    r"(?im)^\W*(acti(ware|cal|watch)\b.*export|.*epoch.by.epoch|epoch (length|size|duration|interval)\W+[0:.]*[1-9])"
)
_COUNT = r"((activity|total|vm|axis_?[123]|[xyz])_)?counts(_\w+)?|activity_count|cpm|axis_?[123]|pim|zcm|tat"
_MEASURE = rf"{_COUNT}|(mean_)?(vm|svm(gs)?|vector_magnitude|enmo\w*|mad|mims(_unit)?|mets?)"
_LONGEST_STEP = 4.0
"""The seconds from row to row beyond which a table can't hold samples."""
_LARGEST_CODE = 200


class EpochsError(NotSamplesError):
    """The file holds a summary of each epoch."""

    @classmethod
    def of(cls, path: Path, evidence: str = "") -> "EpochsError":
        return cls(f"{path} holds a summary of each epoch, not samples{evidence}. Export the raw data instead.")


@lru_cache(maxsize=256)
def shows_epochs(top: str) -> bool:
    """Whether the title and header of a table are those of a known export of epochs."""
    return any(re.search(one.epochs, top, re.IGNORECASE | re.MULTILINE) for one in table_formats())


def holds_epochs(path: Path) -> bool:
    """Whether a file that could not be read as samples holds epochs, by its extension, its title or its columns."""
    top = top_text(path)
    if archives.suffix(path) in EPOCH_SUFFIXES or shows_epochs(top) or re.search(_TITLE, top):
        return True
    with suppress(InputError):
        return not re.search(r"(?i)step|pedometer", path.name) and _holds_measures(
            read_table(path, _familiar, "", Reading())
        )
    return False


def refuse_epochs(path: Path) -> None:
    if holds_epochs(path):
        raise EpochsError.of(path)


def refuse_slow_rows(stream: SampleStream, path: Path, reading: Reading) -> None:
    """Refuse axes that are seconds apart, or a second apart and whole numbers from 0 up, as activity counts are."""
    if stream.measured_rate > 1.01 or not (sensors := accelerometers(stream.channels)):
        return
    values = stream.values[:, sensors[0].axes]
    are_counts = values.min() >= 0 and values.max() > 20 and not (values % 1).any() and np.ptp(values) > values.mean()
    if are_counts or (stream.measured_rate < 1 / _LONGEST_STEP and not reading.time_unit):
        raise EpochsError.of(path, f": its rows are {1 / stream.measured_rate:g} s apart")


def _familiar(row: Sequence[str]) -> int:
    """Score a row as the header of a table of epochs. One of samples, or of labels with their ends, is not."""
    names = [split_unit(name)[0] for name in row if len(name) < 40]
    if {"start", "end", "label"} & set(names) or any(parse_column(name).name == "acc_x" for name in names):
        return 0
    count = sum(bool(re.fullmatch(f"{_MEASURE}|activity", name)) for name in names)
    return count and count + len(names)


def _holds_measures(table: Table) -> bool:
    """Whether a column holds numbers under the name of a measure. An "activity" with words or codes is a label."""
    found = {}
    for at, name in enumerate(split_unit(name)[0] for name in table.names):
        cells = table.some(at)
        values = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).drop_nulls().drop_nans()
        found[name] = values.to_numpy() if len(values) > max(2, len(cells) / 2) else np.zeros(0)
    if "activity" in found:
        counts = found["activity"]
        has_unit = any(re.search(r"(?i)activity.*counts", name) for name in table.names)
        return has_unit or (len(np.unique(counts)) > max(10, min(50, len(counts) / 4)) and counts.max() > _LARGEST_CODE)
    return any(
        len(values) and re.fullmatch(_MEASURE, name) and not (re.fullmatch(_COUNT, name) and values.min() < 0)
        for name, values in found.items()
    )
