"""Decoding a file to UTF-8 text, guessing its code page if it is not Unicode."""

import codecs
import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from har_al.errors import InputError, require
from har_al.readers.tables.archives import read_bytes

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TEXT_BYTES = bytes([*range(0x09, 0x0E), 0x1A, 0x1B, *range(0x20, 0x100)])
_SAMPLE = 1 << 16
_ADVICE = "Save it as CSV in UTF-8."

_UNLIKELY = -13.0
"""The log-probability of a character that a language has no use for."""
_SIGNS = "°²³µ±€£§·×–—‘’“”„«»…\xa0"  # noqa: RUF001

# The letters beyond ASCII, from the commonest down. In a tie, the earlier page wins.
_LATIN = {
    "cp1252": "éäüöáàèåíóøñçãßêúæôâõîòìùûëïœðþý",
    "cp1250": "áíéěłřžčšęóążýůśćőńăůúşţűľňďťźđäöüîâô",
    "cp1254": "ıüşçğöâİ",
    "cp1257": "āėšēįīųžąūčļņęķģõäöü",
}
_ALPHABETS = {
    "cp1251": "оеаинтсрвлкмдпуяыьгзбчйхіжшюцщэфїєъёґ",
    "cp1253": "αοιετσνηυρπκμλςίόάέδγήωχύθφβώξζψϊΐ",
    "cp1255": "יוהלמארתבשנעכדםקחפסןגטצזךףץ",
    "cp1256": "اليمونرتبةعدسفهكقأحجشطصىخإضزذثغءئظآؤپچگکی",
    "cp874": "านรอก่เงม้ยวัีดทลิตสะบปคหแพขจไชูุใืโำ์็ึถผซศณธญษฟภฐฝฉฮๆ๊๋ฬฏฎฑฒฆฤ",
}
# The ranges of two-byte codes that hold the everyday characters, and how many those are.
_IDEOGRAPHS = {
    "cp932": ((0x829F, 0x8396, 170), (0x815B, 0x815B, 10), (0x889F, 0x9872, 2965)),
    "cp949": ((0xB0A1, 0xC8FE, 2350),),
    "gbk": ((0xB0A1, 0xD7F9, 3755), (0xA8A1, 0xA8BA, 3755)),
    "cp950": ((0xA440, 0xC67E, 5401),),
}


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
            f"{_place(path, raw, raw.find(controls[:1]))}: this is binary data, not a table of text. {_ADVICE}"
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


def guess_code_page(raw: bytes) -> str:
    """Guess the Windows code page of text that is not Unicode: 874, 932, 936 (GBK), 949, 950 (Big5), or 1250 to 1257.

    General detectors need sentences, and a recording has a handful of labels. So each page is scored by how likely
    those words are under it, given roughly which letters its languages use. From one or two words the guess can be
    wrong, most often between Western and Central Europe.

    >>> [guess_code_page(word.encode(page)) for word, page in [("café", "cp1252"), ("ходьба", "cp1251")]]
    ['cp1252', 'cp1251']
    """
    words = dict.fromkeys(re.findall(rb"[@-~]{0,40}[\x80-\xff][@-~\x80-\xff]*", _unusual_lines(raw)))
    sample = b" ".join(words)[:4000]
    models: dict[str, Callable[[str, str], float]] = {
        **{page: partial(_as_letter, letters, True) for page, letters in _LATIN.items()},
        **{page: partial(_as_letter, letters, False) for page, letters in _ALPHABETS.items()},
        **{page: partial(_as_ideograph, page) for page in _IDEOGRAPHS},
    }

    def likelihood(page: str) -> float:
        text = sample.decode(page, errors="replace")
        pairs = zip(f" {text}", text, strict=False)
        return sum(_as_plain(before, one) or models[page](before, one) for before, one in pairs) + 5 * (
            page == "cp1252"
        )

    return max(models, key=likelihood)


def _unusual_lines(raw: bytes) -> bytes:
    """Sample up to 20,000 lines with non-ASCII bytes from throughout the text, since labels come in long runs."""
    lines = [line for line in raw.split(b"\n") if not line.isascii()]
    return b"\n".join(lines[:: len(lines) // 20_000 + 1])


def _as_plain(before: str, character: str) -> float | None:
    """The log-probability of an ASCII character or a common sign; None for any other. Signs are rare inside a word."""
    if character.isascii():
        return -3.0 if character.isalpha() or character == " " else -7.0
    if character in _SIGNS:
        return -5.0 if not before.isalpha() or character in "²³’" else -10.0  # noqa: RUF001
    return None


def _as_letter(letters: str, among_ascii: bool, before: str, character: str) -> float:
    """A letter's log-probability. It is low for an accent after an accent, a change of alphabet, or a late capital."""
    rank = max(letters.find(character), letters.find(character.lower()))
    if rank < 0:
        return _UNLIKELY
    odd = before.isalpha() and before.isascii() != among_ascii
    rarity = math.log(len(letters) / 4) + 4 * rank / len(letters) + (2 + 2 * odd if among_ascii else 6 * odd)
    return -rarity - character.isupper() * (5 if before.islower() else 1)


def _as_ideograph(page: str, before: str, character: str) -> float:
    code = int.from_bytes(character.encode(page, errors="replace"))
    count = next((count for first, last, count in _IDEOGRAPHS[page] if first <= code <= last), None)
    if count is None or (page in ("gbk", "cp949") and code % 256 < 0xA1):
        return 1.5 * _UNLIKELY
    return 1 - math.log(count) - 6 * (before.isascii() and before.isalpha() and character > "\u024f")
