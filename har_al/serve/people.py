"""The enrolled people. Each has a folder that holds their token and all their data."""

import hashlib
import math
import re
import secrets
import shutil
import threading
import time
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from har_al.datasets.dataset import natural_order
from har_al.errors import require
from har_al.files import write_text
from har_al.serve.database import FILE, Database
from har_al.serve.failures import Failures
from har_al.study.served import PEOPLE

_NAME = re.compile(r"\w([\w .'\u2019-]{0,38}\w)?")
_JOINERS = "\u200c\u200d"  # Persian and Indic spellings need these.
_BEING_DELETED = ".deleted-"
_REMOVED = ".removed"
"""A folder with an empty file for each deleted person, which is named by a hash of their name."""


class Live(NamedTuple):
    """A person's current activity: the label of a session's last seconds up to `end`, and when it was `classified`."""

    label: str
    confidence: float
    session: int
    end: float
    classified: float


@dataclass(eq=False)
class Person:
    """An enrolled person: their database, and the state that is kept only in memory.

    Attributes:
        watched, classified, trained: When their page last polled the server, when their samples were last classified,
            and when their last training began, by the monotonic clock.
        retry_at: When a training that failed may be tried again.
        considered: The session and the start of the last moment that could have become a question.
    """

    name: str
    db: Database
    live: Live | None = None
    watched: float = -math.inf
    classified: float = -math.inf
    trained: float = -math.inf
    retry_at: float = 0.0
    considered: tuple[int, float] = (0, 0.0)

    def __post_init__(self) -> None:
        self.failures = Failures(self.db)

    @property
    def folder(self) -> Path:
        return self.db.folder


def new_token() -> str:
    return secrets.token_hex(16)


def check_name(name: str) -> None:
    """Refuse a name that could not be a folder's. Letters of any script count, with their accents and vowel signs."""
    plain = "".join("a" if unicodedata.category(one)[0] == "M" or one in _JOINERS else one for one in name)
    require(
        _NAME.fullmatch(plain) and re.match(r"\w", name),
        f"'{name}' can't be a person's name here, as it names a folder. Use up to 40 letters, digits, spaces and "
        "_ . - ' and begin and end with a letter or digit.",
    )


def folded(name: str) -> str:
    """The form in which names are compared, since a file system may ignore letter case and how accents are coded."""
    return unicodedata.normalize("NFC", name.strip()).casefold()


class People:
    """The people enrolled in a server's folder, by name or by token. `speeds_only` applies to newly enrolled ones."""

    def __init__(self, out: Path, speeds_only: bool) -> None:
        self._folder, self._speeds_only, self._lock = out / PEOPLE, speeds_only, threading.RLock()
        self._by_name: dict[str, Person] = {}
        self._by_token: dict[bytes, Person] = {}
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for leftover in self._folder.glob(f"{_BEING_DELETED}*"):
            shutil.rmtree(leftover)
        for file in self._folder.glob(f"*/{FILE}"):
            self._open(file.parent)

    def __iter__(self) -> Iterator[Person]:
        return iter(sorted(self._by_name.copy().values(), key=lambda person: natural_order(person.name)))

    def named(self, name: str) -> Person | None:
        return self._by_name.get(name)

    def was_deleted(self, name: str) -> bool:
        """Whether someone of this name was deleted, and has not been enrolled again."""
        return self._removal(name).exists() and not self.named(name)

    def with_token(self, token: str) -> Person | None:
        return self._by_token.get(_key(token))

    def enrol(self, name: str) -> Person:
        check_name(name)
        with self._lock:
            taken = [other for other in self._by_name if folded(other) == folded(name)]
            require(not taken, f"'{''.join(taken)}' is enrolled already.")
            (self._folder / name).mkdir(exist_ok=True)
            person = self._open(self._folder / name)
            with person.db.transaction():
                person.db.update(speeds_only=self._speeds_only)
            self.set_token(person, new_token())
            self._removal(name).unlink(missing_ok=True)
        return person

    def set_token(self, person: Person, token: str | None) -> None:
        """Replace a person's token, or with None, withdraw it."""
        with self._lock:
            with person.db.transaction():
                person.db.update(token=token, issued=time.time())
            self._index(person, token)

    def delete(self, person: Person) -> None:
        """Remove the person's folder. It is renamed first, so a crash can't leave half a person enrolled."""
        with self._lock:
            write_text(self._removal(person.name), "")
            self._index(person, None)
            self._by_name.pop(person.name, None)
            person.db.close()
            doomed = person.folder.rename(self._folder / f"{_BEING_DELETED}{time.time_ns()}")
        shutil.rmtree(doomed)

    def close(self) -> None:
        for person in self:
            person.failures.save()
            person.db.close()

    def _removal(self, name: str) -> Path:
        return self._folder / _REMOVED / hashlib.sha256(folded(name).encode()).hexdigest()

    def _open(self, folder: Path) -> Person:
        person = self._by_name[folder.name] = Person(folder.name, Database(folder, writable=True))
        token = person.db.person["token"]
        twin = token and self.with_token(token)
        require(not twin, f"{folder} is a copy of {twin and twin.folder}. Move one of them away.")
        self._index(person, token)
        return person

    def _index(self, person: Person, token: str | None) -> None:
        others = {key: other for key, other in self._by_token.items() if other is not person}
        self._by_token = others | ({_key(token): person} if token else {})


def _key(token: str) -> bytes:
    """Hash a token for lookup, so that the time a lookup takes reveals nothing about any token."""
    return hashlib.sha256(token.encode(errors="replace")).digest()
