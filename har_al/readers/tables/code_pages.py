"""Guessing the Windows code page of a table: 874, 932, 936 (GBK), 949, 950 (Big5), or 1250 to 1257.

General detectors need sentences, and a recording has a handful of labels. So each page is scored by how likely those
words are under it, given roughly which letters its languages use. From one or two words the guess can be wrong, most
often between Western and Central Europe.
"""

import math
import re
from collections.abc import Callable
from functools import partial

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


def guess_code_page(raw: bytes) -> str:
    """Return the likeliest code page for text that is not Unicode.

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
