"""Recognising valid files that are not tables that har-al can read, so that errors can name their format."""

import re
from pathlib import Path

from har_al.errors import InputError
from har_al.readers.tables import archives
from har_al.readers.tables.table import NotSamplesError
from har_al.readers.tables.text import decode

XML, JSON = re.compile(rb"\s*<[?!\w]"), re.compile(rb'(?>\s*(//|#).*\n)*\s*(\[\s*[\[\]{]|\{\s*["}])')
_SIGNATURES = {
    rb"SQLite format 3": "a database, such as ActiLife's .agd file of epochs",
    rb".{8}\.FIT": "a Garmin FIT file",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"Obj\x01": "an Avro file",
    rb"RIFF.{4}WAVE": "a WAV file",
    rb"0 {7}.{160}\d\d\.\d\d\.": "an EDF file",
    rb"\x93NUMPY": "a NumPy array",
    rb"%PDF": "a PDF document",
}


def top_text(path: Path) -> str:
    """Return the beginning of a file as text, or "" if it is not text."""
    try:
        return decode(archives.head(path), path, "latin-1").content.decode()
    except InputError:
        return ""


def refuse_other_kinds(path: Path) -> None:
    """Raise a NotSamplesError if a file's first bytes or extension show a format that can't be read as a table."""
    if not path.is_file():
        return
    head, text = archives.head(path), top_text(path).encode()
    kinds = [kind for signature, kind in _SIGNATURES.items() if re.match(signature, head, re.DOTALL)]
    kinds += [kind for kind, pattern in (("JSON", JSON), ("XML", XML)) if pattern.match(text)]
    kinds += ["an activPAL's own file"] * (path.suffix.lower() == ".datx")
    if kinds:
        raise NotSamplesError(f"{path} is {kinds[0]}, which can't be read as a recording. Convert its samples to CSV.")
