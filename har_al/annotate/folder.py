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
from har_al.results.files import CONFIG, LABELS, MODEL, REPORT
from har_al.settings.config_file import PROVENANCE, read_config
from har_al.settings.output_folder import OUTPUTS, configuration, locked, store

COMMAND = "annotate"
ANSWERS, NOTES = "answers.csv", "notes.csv"


@contextmanager
def locked_folder(out: Path) -> Iterator[dict[str, Any]]:
    """Lock `out`, and yield the previous session's settings. A folder that holds any other kind of work is refused."""
    _last_settings(out)  # Check before locking too, so that a refused folder gets no lock file.
    with locked(out):
        yield _last_settings(out)


def write_config(settings: AnnotateSettings, classes: Sequence[str], fingerprint: str) -> None:
    diary = settings.diary and str(Path(settings.diary).expanduser().resolve())
    now = replace(settings, classes=tuple(classes), diary=diary)
    store(configuration(COMMAND, now, {"data": fingerprint}), settings.out)


def _last_settings(out: Path) -> dict[str, Any]:
    config = read_config(out / CONFIG) if (out / CONFIG).exists() else {}
    if isinstance(config.get(PROVENANCE), dict):
        command = config[PROVENANCE].get("command")
        require(command == COMMAND, f"{out} holds the results of `{command}`. Choose another --out.")
        return config
    from_python = (out / LEDGER).exists()
    own = (LABELS, MODEL, REPORT, ANSWERS, NOTES) if from_python else ()
    taken = ", ".join(name for name in (*OUTPUTS, ANSWERS, NOTES) if (out / name).exists() and name not in own)
    require(not taken, f"{out} holds {taken}, which this would replace or be mistaken for. Choose another --out.")
    require(
        not from_python or SIMULATED not in Ledger(out / LEDGER).answers()["source"],
        f"{out} holds the answers of a simulated annotator. Choose another --out.",
    )
    return {}
