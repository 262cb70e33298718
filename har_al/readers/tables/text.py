"""The bytes of a file as UTF-8 text, however it was saved."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from har_al.errors import InputError, require
from har_al.readers.tables.archives import read_bytes
from har_al.readers.tables.code_pages import guess_code_page

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TEXT_BYTES = bytes([*range(0x09, 0x0E), 0x1A, 0x1B, *range(0x20, 0x100)])
_SAMPLE = 1 << 16
_MEND = "Save it as CSV in UTF-8."


class Text(NamedTuple):
    """A file's content as UTF-8 with LF line endings, and its original code page if that had to be guessed."""

    content: bytes
    code_page: str | None

    @property
    def guesses(self) -> list[str]:
        if self.code_page is None:
            return []
        at = next((match.start() for match in re.finditer(rb"[\x80-\xff]", self.content)), 0)
        word = re.search(r"\w*[^\0-\x7f]+\w*", self.content[max(0, at - 20) : at + 40].decode(errors="ignore"))
        example = f", as in '{word[0]}'" if word else ""
        return [f"Text is taken to be in code page {self.code_page}{example}. If not, set --reading.encoding."]


def read_text(path: Path, code_page: str | None = None) -> Text:
    """Read a file that must be text and not blank. `code_page` applies only if the file is not Unicode."""
    return decode(read_bytes(path), path, code_page)


def decode(raw: bytes, path: Path, code_page: str | None = None) -> Text:
    """Decode a file's bytes, or its first bytes, to UTF-8. Raise an InputError if they are binary or blank."""
    if encoding := _unicode_form(raw):
        raw = raw.decode(encoding, errors="replace").lstrip("\ufeff").encode()
    raw = raw.rstrip(b"\0\x1a")  # What a power cut or DOS leaves at the end.
    if b"\0" in raw:
        raw = re.sub(rb'(?<!\0)\0++(?=[\r\n,;\t"])', b"", raw)  # What pads a cell to a fixed width.
    if controls := raw[:_SAMPLE].translate(None, _TEXT_BYTES):
        raise InputError(
            f"{_place(path, raw, raw.find(controls[:1]))}: this is binary data, not a table of text. {_MEND}"
        )
    require(raw and not raw.isspace(), f"{path} is empty. Export it again, or remove it.")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if raw.isascii():
        return Text(raw, None)
    try:
        return Text(codecs.getincrementaldecoder("utf-8")().decode(raw).encode(), None)  # Drops a cut-off letter.
    except UnicodeDecodeError as error:
        mixed = not code_page and _mostly_utf8(raw)
        require(not mixed, f"{_place(path, raw, error.start)}: a character is not UTF-8 as the rest is. Retype it.")
    encoding = code_page or guess_code_page(raw)
    return Text(raw.decode(encoding, errors="replace").encode(), None if code_page else encoding)


def is_bytewise(head: bytes) -> bool:
    """Whether lines can be found in the file before it is decoded."""
    return _unicode_form(head) in (None, "utf-8-sig") and not re.search(rb"\r[^\n]", head)


def _place(path: Path, raw: bytes, offset: int) -> str:
    line = raw.count(b"\n", 0, offset) + 1
    return f"{path}, line {line}"


def _mostly_utf8(raw: bytes) -> bool:
    letters = re.findall(r"[^\x00-\x7f]", raw.decode(errors="replace"))
    return letters.count("\ufffd") < len(letters) / 4


def _unicode_form(raw: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero that UTF-16 puts beside each plain character."""
    if marked := next((encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)), None):
        return marked
    even, odd = raw[:200:2], raw[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None
