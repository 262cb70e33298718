"""Claim a command's output folder: check which command owns it, lock it, and compare its stored settings."""

import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from har_al.datasets import Dataset
from har_al.datasets.listing import SUMMARY_MARK
from har_al.datasets.loading import BUILT_IN
from har_al.distributed.launch import launcher
from har_al.errors import InputError, require
from har_al.files import write_text
from har_al.locks import FOLDER_LOCK, locked
from har_al.model_names import lasting_name
from har_al.parts import describe
from har_al.progress import log
from har_al.results.breakdowns import BREAKDOWNS
from har_al.results.files import ANALYSES, CONFIG, CURVE, LABELS, MODEL, REPORT, RESULTS, read_curve
from har_al.results.sweep import SWEEP
from har_al.settings.base import Settings
from har_al.settings.config_file import PROVENANCE, VERSION, provenance, stored_config
from har_al.settings.migrations import IMPLIED, begun_at

TRIALS, PRETRAINING = "trials", "pretraining"

_MARKS = {"summary": SUMMARY_MARK, "sweep": SWEEP}  # What shows the owner, for commands that store no config.
OUTPUTS = (ANALYSES, *BREAKDOWNS, CONFIG, CURVE, LABELS, MODEL, PRETRAINING, REPORT, RESULTS, TRIALS)
_PATHS = ("data", "labels", "init_from")  # Compared by content, so that they may be moved.
_HARDWARE = ("trainer.accelerator", "trainer.devices", "trainer.num_nodes")
_MONITORING = (
    "logger",
    "log_every_n_steps",
    "enable_progress_bar",
    "enable_model_summary",
    "profiler",
    "checkpoint_every",
)
_LOGGING = ("logger", "project", "log_model", "log_memory", *(f"trainer.{name}" for name in _MONITORING))
_MAY_CHANGE = {*_PATHS, *_HARDWARE, *_LOGGING, "out", "budget", "reference_limit", "predictions", "trust"}
_LIBRARIES = ("har-al", "torch", "lightning", "scikit-learn", "numpy")


def configuration(command: str, settings: Settings, fingerprints: dict[str, str]) -> dict[str, Any]:
    """The content of `config.yaml`: every setting, with absolute paths, and the provenance."""
    data = f"<{settings.data.name}, given in Python>" if isinstance(settings.data, Dataset) else settings.data
    config = describe(replace(settings, data=data))
    del config["out"]
    by_name = data in BUILT_IN or not Path(data).expanduser().exists()
    paths = set(_PATHS) - ({"data"} if by_name else set())
    config |= {
        name: (lasting_name if name == "init_from" else _absolute)(config[name]) for name in paths if config.get(name)
    }
    return config | {PROVENANCE: new_provenance(command, settings.out, fingerprints)}


def new_provenance(command: str, out: Path, fingerprints: dict[str, str]) -> dict[str, Any]:
    """What `config.yaml` records besides the settings: the command that owns the folder, versions and fingerprints."""
    return {
        "version": VERSION,
        "first_version": begun_at(out) or VERSION,
        "command": command,
        "id": uuid.uuid4().hex[:8],
        "fingerprints": fingerprints,
        "libraries": {name: version(name) for name in _LIBRARIES},
    }


def store(config: dict[str, Any], out: Path) -> None:
    write_text(out / CONFIG, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))


@contextmanager
def output_folder(
    command: str, settings: Settings, fingerprints: dict[str, str], outputs: Collection[str] = ()
) -> Iterator[dict[str, Any]]:
    """Lock `settings.out`, write its `config.yaml`, and yield that config.

    A folder begun with other settings or data is refused and left unchanged. If bad input stops the work in a new
    folder before there is any result, the files are removed again, so that the corrected command can use the folder.
    """
    out, config = settings.out, configuration(command, settings, fingerprints)
    with claimed(out, command, (*OUTPUTS, *outputs)) as begun:
        if begun:
            check_same(out, begun, config)
            config[PROVENANCE]["id"] = begun[PROVENANCE].get("id")
        if trainer := getattr(settings, "trainer", None):
            config[PROVENANCE]["device"] = trainer.hardware
            log.info("Device: %s.", trainer.hardware)
        store(config, out)
        try:
            yield config
        except InputError:
            # The first row of a run's curve comes before any question.
            if not begun and not (out / MODEL).exists() and len(read_curve(out)) <= (command == "run"):
                for name in OUTPUTS:
                    shutil.rmtree(out / name, ignore_errors=True)
                    (out / name).unlink(missing_ok=True)
            raise


def check_owner(out: Path, command: str, outputs: Collection[str]) -> dict[str, Any]:
    """Refuse a folder that holds any of `outputs`, unless this command wrote them. Returns its stored config."""
    require(out.is_dir() or not out.exists(), f"--out must be a folder, but {out} is a file.")
    config = stored_config(out) if CONFIG in outputs else {}
    owner = provenance(config).get("command")
    require(not config or owner == command, f"{out} holds the results of `{owner}`. Choose another --out.")
    if not config and not (command in _MARKS and (out / _MARKS[command]).exists()):
        taken = ", ".join(name for name in outputs if (out / name).exists())
        require(not taken, f"{out} holds {taken}, which this would replace or mix with. Choose another --out.")
    return config


@contextmanager
def claimed(out: Path, command: str, outputs: Collection[str]) -> Iterator[dict[str, Any]]:
    """Check a folder's owner, make it if need be, lock it against other processes, and yield its stored config."""
    check_owner(out, command, outputs)  # Before locking too, so that a refused folder gets no lock file.
    place = out / SUMMARY_MARK if command == "summary" else out  # A summary may share its folder with a model.
    place.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        try:
            if not held.enter_context(locked(place / FOLDER_LOCK, wait=False)):
                log.warning("Warning: the file system of %s has no locks. Start only one har-al there at a time.", out)
        except TimeoutError:
            hint = " For tasks to share one run, give their number as --trainer.devices." if launcher(1) else ""
            message = f"Another har-al is working in {out}. Wait for it, or choose another --out.{hint}"
            raise InputError(message) from None
        yield check_owner(out, command, outputs)


def check_same(out: Path, begun: dict[str, Any], config: dict[str, Any]) -> None:
    """Refuse a `config` that would change the results of the run that was `begun`."""
    then, now = begun[PROVENANCE], config[PROVENANCE]
    differences = list(_differences({name: one for name, one in IMPLIED.items() if name in config} | begun, config))
    differences += [
        f"the content of {name} has changed, or the way it is read"
        for name, before, _ in _changed(then.get("fingerprints") or {}, now["fingerprints"])
        if before or name != "weights"  # Earlier releases took no fingerprint of those.
    ]
    if config.get("budget", 0) < begun.get("budget", 0):
        differences.append(f"budget was {begun['budget']} and is now {config['budget']}, but may only grow")
    require(
        not differences,
        f"{out} was begun differently: {'; '.join(differences)}. Choose another --out, change that back, or delete it.",
    )


def _changed(then: dict[str, Any], now: dict[str, Any]) -> list[tuple[str, Any, Any]]:
    return [(name, then.get(name), now.get(name)) for name in then | now if then.get(name) != now.get(name)]


def _differences(then: Any, now: Any, name: str = "") -> Iterator[str]:
    """Describe each setting that differs. Settings that the older config lacks are ignored."""
    if name in _MAY_CHANGE or name == PROVENANCE or then == now:
        return
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now) and isinstance(now[0], dict):
        then, now = dict(enumerate(then)), dict(enumerate(now))
    if isinstance(then, dict) and isinstance(now, dict) and then.get("class_path") == now.get("class_path"):
        for key, before, after in _changed(then.get("init_args", then), now.get("init_args", now)):
            if key in then.get("init_args", then):
                yield from _differences(before, after, f"{name}.{key}".lstrip("."))
    else:
        then, now = (value.get("class_path", value) if isinstance(value, dict) else value for value in (then, now))
        yield f"{name} was {then} and is now {now}"


def _absolute(name: str) -> str:
    return str(Path(name).expanduser().resolve())
