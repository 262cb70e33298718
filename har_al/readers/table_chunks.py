"""Reading a long table of samples a piece at a time."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from har_al.errors import InputError
from har_al.readers.devices.recognition import EXAMPLE
from har_al.readers.file_groups import sensor_in_name
from har_al.readers.samples import header_score, read_samples
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams
from har_al.readers.tables import archives, dataframes
from har_al.readers.tables.fast_text import typed_blocks
from har_al.readers.tables.files import long_text_header
from har_al.readers.tables.table import Table

ROWS = 500_000
"""The fewest rows in a piece, which are enough to show the rate and the units."""


def table_pieces(path: Path, channels: Sequence[str] | None, reading: Reading) -> Iterator[FileStreams]:
    """Read a long table in pieces. Each piece starts with the last row of the one before, and is timed from it."""
    sensor, _ = sensor_in_name(path)
    familiar = partial(header_score, reading=reading, channels=channels, sensor=sensor)
    head = archives.head(path)
    if head.startswith(dataframes.PARQUET) and path.is_file() and path.suffix.lower() != ".gz":
        blocks = dataframes.parquet_blocks(path, ROWS)
    elif not head.startswith(archives.ZIP) and (found := long_text_header(path, head, familiar, EXAMPLE, reading)):
        blocks = typed_blocks(path, *found, reading)
    else:
        raise InputError("its format can't be divided.")
    for table in _gathered(blocks):
        yield read_samples(table, channels, reading, sensor)


def _gathered(blocks: Iterator[Table]) -> Iterator[Table]:
    """Join blocks into pieces that overlap by one row. The last piece takes the remainder, so that none is short."""
    held: list[Table] = []
    for block in blocks:
        held.append(block)
        if sum(map(len, held)) >= 2 * ROWS:
            table = Table.joined(held)
            yield table.take(slice(len(table) - ROWS + 1))
            held = [table.take(slice(len(table) - ROWS, None))]
    yield Table.joined(held)
