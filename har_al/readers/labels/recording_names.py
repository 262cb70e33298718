"""Matching the names in a label file, or the file's own name, to recordings."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from har_al.signals import Recording

_EXTENSION = re.compile(r"(\.(csv|tsv|txt|dat|xls[xm]?|ods|parquet|cwa|bin|gt3x|eaf|json|mp4|mov|wav|gz|zip))+$", re.I)
_AFFIX = re.compile(r"[ ._-]*(labels?|diary|annotations?|truth)[ ._-]*", re.I)

Matches = tuple[Recording, ...]


class RecordingNames:
    """Looks recordings up by their name or their person's."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.recordings = tuple(recordings)
        self._named: dict[str, Matches] = defaultdict(tuple)
        self._endings: dict[str, Matches] = defaultdict(tuple)
        for recording in recordings:
            self._named[_plain(recording.person)] += (recording,)
            for ending in _endings(_plain(recording.name)):
                self._endings[ending.casefold()] += (recording,)
        self._named |= {_plain(recording.name): (recording,) for recording in recordings}
        cases = Counter(name.casefold() for name in self._named)
        numbers = Counter(name.lstrip("0") for name in self._named if name.isdecimal())
        self._numbered = {name.lstrip("0"): own for name, own in self._named.items() if numbers[name.lstrip("0")] == 1}
        self._folded = {name.casefold(): owned for name, owned in self._named.items() if cases[name.casefold()] == 1}

    def exactly(self, name: str) -> Matches:
        """Return the recordings whose name or person is `name`. Extension, backslashes and case don't matter.

        Nor do the zeros before a number, which spreadsheets remove.
        """
        spellings = _plain(name), _EXTENSION.sub("", _plain(name))
        found = (self._named.get(one) or self._folded.get(one.casefold()) for one in spellings)
        return next(filter(None, found), ()) or self._numbered.get(name.lstrip("0"), ())

    def of_person(self, person: str, name: str) -> Matches:
        """Return the recordings of `person` that `name` refers to, by itself or within that person's folder."""
        own = self.exactly(person)
        found = (self.roughly(path) for path in (f"{own[0].person}/{name}", name)) if own else ()
        return next(filter(None, (tuple(one for one in some if one in own) for some in found)), ())

    def roughly(self, name: str) -> Matches:
        """Return the exact matches for `name`, or else the only recording whose path ends in the same way."""
        if found := self.exactly(name):
            return found
        endings = _endings(_EXTENSION.sub("", _plain(name)).casefold())
        whole = (one for end in endings for one in self._endings.get(end, ()) if _plain(one.name).casefold() == end)
        found = self._endings.get(endings[0]) or tuple(whole)[:1]
        return found if len(found) == 1 else ()

    def of_names(self, names: Iterable[str]) -> dict[str, Matches]:
        """Map each name to the recordings that it refers to.

        A rough match counts only if no other name has the same one, and if all rough matches lie in one folder.
        Otherwise `p01/monday` and `p02/tuesday` would both be taken for days of the one person who was loaded.
        """
        found = {name: self.roughly(name) for name in set(names)}
        rough = {name: owned[0] for name, owned in found.items() if owned and not self.exactly(name)}
        above = {name: tuple(_plain(name).split("/")[: -one.name.count("/") - 1]) for name, one in rough.items()}
        placed, mixed = Counter(found.values()), len(set(above.values()) - {()}) > 1
        return found | {name: () for name in rough if placed[found[name]] > 1 or (mixed and above[name])}

    def of_files(self, files: Sequence[Path], root: Path) -> dict[Path, Matches]:
        """Map label files to recordings by their paths, such as `p01/monday.eaf`, `p01_diary.xlsx` or `p01/x.csv`."""
        names = {file: file.relative_to(root) for file in files}
        found: dict[Path, Matches] = dict.fromkeys(files, ())
        for guesses in (
            {file: name.as_posix() for file, name in names.items()},
            {file: (name.parent / _AFFIX.sub("", name.stem)).as_posix() for file, name in names.items()},
            {file: file.absolute().as_posix() for file in files},
        ):
            owned = self.of_names(guesses.values())
            found = {file: found[file] or owned[guesses[file]] for file in files}
        return {file: found[file] or self.exactly(file.absolute().parent.name) for file in files}


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./")


def _endings(name: str) -> list[str]:
    """Return a path and each of its suffixes that starts after a slash."""
    parts = name.split("/")
    return ["/".join(parts[at:]) for at in range(len(parts))]
