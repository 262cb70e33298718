"""The settings of `har-al annotate`, and its output folder, which can be reopened with other settings and data."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, ClassVar

from har_al.active import Recipe
from har_al.errors import InputError, require
from har_al.ledger import SIMULATED, Ledger
from har_al.ledger.store import ANSWERS, GIVEN, LEDGER, check_not_lost
from har_al.results.files import LABELS, MODEL, REPORT
from har_al.settings.base import Settings
from har_al.settings.output_folder import OUTPUTS, check_owner, claimed, configuration, store
from har_al.web import LOOPBACK

COMMAND = "annotate"
NOTES = "notes.csv"


@dataclass(frozen=True, kw_only=True)
class AnnotateSettings(Recipe, Settings):
    """Annotating in the browser.

    Args:
        classes: The activities that may be answered, in the order of the keys 1, 2, 3 and so on. More can be added on
            the page. By default they are those of the last session in `out`, else of `init_from`, else of the data's
            labels.
        seed: The random seed for the order of the questions.
        port: The port to listen on. If it is 0 or taken, a free one is used.
        host: This machine's address in a network that you trust, to let its phones and tablets in. By default, only
            this machine can connect.
        double_coding: The share of the questions that a second annotator gets too, without seeing the first's answer.
        propose_stretch: Begin each question with the whole steady stretch selected, instead of only its window.
        diary: A diary to show beside the questions. Unlike `labels`, it labels nothing.
        practice: Show examples from the data's own labels, and score the answers against those.
        sample_hours: If the recordings hold more worn hours than this, ask about a sample of that size. It is made of
            ten-minute blocks, spread evenly over every recording.
    """

    usage: ClassVar[str] = "--data DATA --classes A B C --out DIR [settings]"

    classes: tuple[str, ...] = ()
    seed: int = 0
    port: int = 8642
    host: str = LOOPBACK
    double_coding: float = 0.2
    propose_stretch: bool = False
    diary: str | None = None
    practice: bool = False
    sample_hours: float = 240.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.port < 2**16, f"--port must be from 0 to 65535, not {self.port}.")
        require(0 <= self.double_coding <= 1, f"--double-coding is a share from 0 to 1, not {self.double_coding}.")
        require(self.sample_hours > 0, f"--sample-hours must be above 0, not {self.sample_hours}.")
        require(not (self.practice and self.labels), "--practice would give away the --labels. Choose one of the two.")
        try:
            require(not IPv4Address(self.host).is_unspecified, "It must be one address.")
        except ValueError as error:
            raise InputError(f"--host is this machine's address, such as 192.168.1.20, not '{self.host}'.") from error
        require(all(name.strip() for name in self.classes), "--classes holds an empty name.")
        require(len(set(self.classes)) == len(self.classes), f"--classes must all differ, unlike {list(self.classes)}.")


@contextmanager
def locked_folder(out: Path) -> Iterator[dict[str, Any]]:
    """Lock `out`, and yield the previous session's settings. A folder made by `ActiveLoop` is accepted too."""
    check_not_lost(out / LEDGER)
    from_python = (out / LEDGER).exists()
    own = (LABELS, MODEL, REPORT, ANSWERS, GIVEN, NOTES) if from_python else ()
    with claimed(out, COMMAND, [name for name in (*OUTPUTS, ANSWERS, GIVEN, NOTES) if name not in own]) as last:
        simulated = from_python and not last and SIMULATED in Ledger(out / LEDGER).answers()["source"]
        require(not simulated, f"{out} holds the answers of a simulated annotator. Choose another --out.")
        yield last


def previous_settings(out: Path) -> dict[str, Any]:
    """The previous session's settings, of a folder that is locked already."""
    return check_owner(out, COMMAND, OUTPUTS)


def write_config(settings: AnnotateSettings, classes: Sequence[str], fingerprint: str) -> None:
    diary = settings.diary and str(Path(settings.diary).expanduser().resolve())
    now = replace(settings, classes=tuple(classes), diary=diary)
    store(configuration(COMMAND, now, {"data": fingerprint}), settings.out)
