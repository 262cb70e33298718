"""Choose a command, and turn any failure into one message. A command's libraries load only when it runs."""

import argparse
import io
import logging
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from har_al.errors import InputError, InputWarning
from har_al.lazy_imports import fast_imports

COMMANDS = {
    "demo": ("experiments", "Try har-al on examples. With --annotate, answer yourself; --serve plays a phone."),
    "run": ("experiments", "Run active learning on labelled data, with a simulated annotator."),
    "train": ("experiments", "Train a model on existing labels, without asking questions."),
    "pretrain": ("experiments", "Train an encoder without labels."),
    "annotate": ("annotate", "Label recordings by answering questions in a browser."),
    "predict": ("predict", "Label recordings with a saved model."),
    "evaluate": ("evaluate", "Score a saved or shipped model on labelled recordings."),
    "summary": ("summary", "Write a study's tables and report: minutes by person and day."),
    "serve": ("serve", "Receive phones' recordings, learn a model for each wearer, and classify live."),
    "replay": ("replay", "Play recordings to that server, as a phone would."),
    "sweep": ("sweep", "Run a grid of settings, here or on SLURM, and compare the results."),
    "report": ("report", "Compare runs on one page, and write a paper's table and figures."),
    "inspect": ("inspect", "Show how a file or folder is read."),
    "intensity": ("intensity", "Count sedentary, light, moderate and vigorous minutes by cut points."),
    "weak-label": ("weak_label", "Label recordings from their steps and GPS."),
    "cluster": ("cluster", "Cluster windows without labels."),
    "export": ("export", "Write a model as ONNX or PMML, or labels for ELAN or Label Studio."),
    "check-gpu": ("check_gpu", "Compare each kind of work on a GPU with the CPU, and print the speed-ups."),
}
"""Each command's module in this package, and its summary."""


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # A Windows console's code page lacks most characters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="har-al",
        description="Label wearable-sensor recordings from a few dozen answers, and train a model on them.",
        epilog="`har-al COMMAND --help` lists a command's settings.",
    )
    parser.add_argument("--version", action="version", version=f"har-al {version('har-al')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (_, summary) in COMMANDS.items():
        commands.add_parser(name, help=summary)
    name = parser.parse_args(words[:1] or ["--help"]).command
    try:
        with fast_imports():
            command = pkgutil.resolve_name(f"{__package__}.{COMMANDS[name][0]}:{name.replace('-', '_')}")
        with _logging_to_stderr(), _importing_from_here():
            command(words[1:])
    except (InputError, OSError) as error:
        print(f"har-al: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("har-al: interrupted. The same command carries on from here.", file=sys.stderr)
        return 130
    return 0


@contextmanager
def _logging_to_stderr() -> Iterator[None]:
    """Send progress and warnings about the input to stderr, as plain lines."""
    log, handler, show = logging.getLogger("har_al"), logging.StreamHandler(), warnings.showwarning
    said: set[str] = set()

    def show_plainly(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show(message, category, *place, **more)
        elif str(message) not in said:  # Python's own memory of this is wiped by every `catch_warnings`.
            said.add(str(message))
            log.warning("Warning: %s", message)

    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_plainly
            yield
    finally:
        log.removeHandler(handler)


@contextmanager
def _importing_from_here() -> Iterator[None]:
    """Let `--query mine.Strategy` find `mine.py` in the current folder, after every installed package."""
    sys.path.append("")
    try:
        yield
    finally:
        sys.path.remove("")
