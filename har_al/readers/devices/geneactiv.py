"""GENEActiv: the device's .bin file, and its CSV export, which has 100 title lines and no header."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from har_al.errors import InputWarning, require
from har_al.readers.devices.actfast_decoder import decode
from har_al.readers.devices.description import FileFormat, TableFormat
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams, decoded_stream
from har_al.readers.tables import archives
from har_al.readers.tables.table import NotSamplesError

_NAME, _SIGNATURE = "GENEActiv .bin", b"Device Identity"
_PAGE, _SAMPLES_PER_PAGE = b"Recorded Data", 300
_PAGE_COUNT = rb"(?<=Number of Pages:)\d{1,9}"


def _read(path: Path, reading: Reading, content: bytes | None = None) -> FileStreams:
    if archives.head(path, len(_SIGNATURE)) != _SIGNATURE:
        raise NotSamplesError(f"{path} is not a GENEActiv's file, and no other .bin can be read. Export it as CSV.")
    found = decode(path, _NAME, content)
    pages, count = found.metadata.get("Memory Status", {}).get("Number of Pages", ""), len(found.times)
    if pages.isdecimal() and (missing := int(pages) * _SAMPLES_PER_PAGE - count) > 0:
        message = f"{path}: its header promises {missing:,} more samples than the {count:,} that were read."
        warnings.warn(message, InputWarning, stacklevel=2)
    rate = found.rate_setting("Configuration Info", "Measurement Frequency")
    return FileStreams(_NAME, (), (decoded_stream(path, found.origin, found.times, found.values, rate),), found.units)


def _read_chunks(path: Path, reading: Reading) -> Iterator[FileStreams]:
    """Decode a long .bin file chunk by chunk, giving each chunk the file's header with its own page count.

    The last chunk's header claims all the remaining pages, so that a truncated file is still reported.
    """
    header, found, _ = archives.head(path).partition(_PAGE)
    require(found, "no page follows its header.")
    promised = int(count[0]) if (count := re.search(_PAGE_COUNT, header)) else 0
    rest = b""
    for position, (chunk, last) in enumerate(archives.chunks(path)):
        pages = rest + (chunk if position else chunk[len(header) :])
        cut = len(pages) if last else pages.rfind(_PAGE)
        pages, rest = pages[:cut], pages[cut:]
        own = max(promised if last else 0, pages.count(_PAGE))
        promised -= own
        yield _read(path, reading, re.sub(_PAGE_COUNT, b"%d" % own, header) + pages)


FORMATS = (
    FileFormat(_NAME, ".bin", _SIGNATURE, _read, _read_chunks),
    TableFormat(
        "GENEActiv export",
        pattern=r"device type\W+geneactiv",
        units={"acc": "g"},
        title_facts=(r"measurement frequency\W+(?P<rate>\d+([.,]\d+)?)",),
        epochs=r"\A(?=[\s\S]*geneactiv)[\s\S]*sum of vector magnitudes",
    ),
)
