"""`Coding`, the settings for interpreting the codes and times in label files."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from har_al.errors import require

Code = str | int
Codes = tuple[Code, ...] | Code


@dataclass(frozen=True)
class Coding:
    """Settings for interpreting the codes and times in labels. Codes match in any letter case, and numbers by value.

    Args:
        rename: Each code's class, as in `{0: sleeping, 3: chores, 4: chores}`. Codes of one class are merged.
        unlabelled: Codes for time whose activity is unknown. It stays in the recordings.
        ignore: Codes for time to cut out of the recordings, as when the device was off.
        classes: The classes, in order. Any other label is reported and left out. By default, all that occur.
        error: In a diary, the code that cancels the entry before it.
        margin: Seconds to leave unlabelled on either side of each change.
        shift: Seconds to add to each time in a label file, where its clock and the recording's differ.
        rate: Where a label file's times are numbers without a unit, how many make a second: 1000 for milliseconds,
            or the sampling rate if they count samples. By default they are seconds.
        tier: The ELAN tier, Label Studio control or table column that holds the labels, where there are several.
    """

    rename: dict[Code, Code] = field(default_factory=dict, hash=False)
    unlabelled: Codes = ()
    ignore: Codes = ()
    classes: Codes = ()
    error: Code | None = "error"
    margin: float = 0.0
    shift: float = 0.0
    rate: float | None = None
    tier: str | None = None

    def __post_init__(self) -> None:
        require(0 <= self.margin < math.inf, f"--coding.margin is a number of seconds from 0 up, not {self.margin}.")
        require(math.isfinite(self.shift), f"--coding.shift is a number of seconds, not {self.shift}.")
        require(self.rate is None or 0 < self.rate < math.inf, f"--coding.rate must be above 0, not {self.rate}.")
        for codes in (self.rename, self.rename.values(), self.unlabelled, self.ignore, self.classes):
            require(
                not any(code is None or isinstance(code, bool) for code in _several(codes)),
                "A word in --coding, such as no or off, was read as true, false or null. Put it in quotes.",
            )
        require(all(texts(self.rename.values())), "--coding.rename has an empty name. Use --coding.unlabelled.")
        seen: dict[str, str] = {}
        for name in ("rename", "unlabelled", "ignore"):
            for code in texts(getattr(self, name)):
                first = seen.setdefault(_key(code), name)
                require(first == name, f"The code '{code}' is in --coding.{first} and --coding.{name}. Keep one.")

    def class_of(self, code: str) -> str | None:
        """The class that a code stands for, or `None` if it stands for none.

        >>> coding = Coding(rename={1: "sit"}, unlabelled="?", classes=("sit", "walk"))
        >>> [coding.class_of(code) for code in ("01", "1.0", "Walk", "?", "fly")]
        ['sit', 'sit', 'walk', None, 'fly']
        """
        if self.ignores(code) or _among(code, self.unlabelled):
            return None
        names = dict(zip(texts(self.rename), texts(self.rename.values()), strict=True))
        name = names.get(_among(code, names) or "", code)
        return _among(name, self.classes) or name

    def ignores(self, code: str) -> bool:
        return _among(code, self.ignore) is not None

    def is_error(self, code: str | None) -> bool:
        return code is not None and self.error is not None and _key(code) == _key(str(self.error))


def texts(codes: Iterable[Code] | Code) -> list[str]:
    """Return one code or several as a list of normalised strings."""
    return [unicodedata.normalize("NFC", str(code)).strip() for code in _several(codes)]


def _several(codes: Iterable[Code] | Code) -> Iterable[Code]:
    return [codes] if isinstance(codes, Code) else codes


def _among(code: str, codes: Iterable[Code] | Code) -> str | None:
    """The member of `codes` that equals `code`, or else one that differs only in case or in a number's spelling."""
    known = texts(codes)
    return code if code in known else next((one for one in known if _key(one) == _key(code)), None)


def _key(code: str) -> str:
    """Normalise a code for comparison. Spreadsheets turn 01 into 1, and data frames turn 1 into 1.0."""
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", code)
    return whole[1] if whole else code.casefold()
