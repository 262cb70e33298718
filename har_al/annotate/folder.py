"""The output folder of `annotate`. Unlike a run's, it can be reopened with other settings and recordings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from har_al.annotate.settings import AnnotateSettings
from har_al.errors import require
from har_al.ledger import SIMULATED, Ledger
from har_al.ledger.store import LEDGER
from har_al.results.files import LABELS, MODEL, REPORT
from har_al.settings.output_folder import OUTPUTS, claimed, configuration, store

COMMAND = "annotate"
ANSWERS, NOTES = "answers.csv", "notes.csv"


@contextmanager
def locked_folder(out: Path) -> Iterator[dict[str, Any]]:
    """Lock `out`, and yield the previous session's settings. A Python loop's folder is taken over, with its files."""
    from_python = (out / LEDGER).exists()
    own = (LABELS, MODEL, REPORT, ANSWERS, NOTES) if from_python else ()
    with claimed(out, COMMAND, [name for name in (*OUTPUTS, ANSWERS, NOTES) if name not in own]) as last:
        simulated = from_python and not last and SIMULATED in Ledger(out / LEDGER).answers()["source"]
        require(not simulated, f"{out} holds the answers of a simulated annotator. Choose another --out.")
        yield last


def write_config(settings: AnnotateSettings, classes: Sequence[str], fingerprint: str) -> None:
    diary = settings.diary and str(Path(settings.diary).expanduser().resolve())
    now = replace(settings, classes=tuple(classes), diary=diary)
    store(configuration(COMMAND, now, {"data": fingerprint}), settings.out)
