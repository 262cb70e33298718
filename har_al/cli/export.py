"""`har-al export`: write a model for another runtime or to share, or labels for ELAN or Label Studio."""

import argparse
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from har_al import deploy
from har_al.annotate.exports import FORMATS, export_labels
from har_al.parsing import Parser, explained, underscored


def export(flags: Sequence[str]) -> None:
    words = [part for flag in flags for part in flag.split("=", 1)]
    if any(name == "--format" and value in FORMATS for name, value in pairwise(words)):
        _export_labels(flags)
    else:
        _export_model(flags)


def _export_model(flags: Sequence[str]) -> None:
    usage = f"MODEL --format onnx|pmml|torch|ckpt --out FILE, or FOLDER --format {'|'.join(FORMATS)} --out FILE"
    usage += " [--only-given]"
    parser = Parser.of("har-al export", usage)
    parser.add_argument("model", help="A checkpoint, or a run's folder.")
    parser.add_argument("--out", required=True, metavar="FILE", help="The file to write.")
    parser.add_argument("--trust", nargs="+", default=[], help="Classes from outside har-al that the model may use.")
    parser.add_function_arguments(deploy.export, skip={"model", "out", "trust"}, as_group=False)
    with explained():
        settings = vars(parser.parse_args(underscored(flags)))
    print(f"{deploy.export(**settings)}\nExported: {settings['out']}")


def _export_labels(flags: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("har-al export", description="Write a folder's labels for ELAN or Label Studio.")
    parser.add_argument("folder", type=Path, help="The --out of `annotate`, or of a run.")
    parser.add_argument("--format", required=True, choices=FORMATS, help="The program to write for.")
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="The .eaf or .json file to write.")
    parser.add_argument("--only-given", action="store_true", help="Leave out the model's labels.")
    chosen = parser.parse_args(flags)
    export_labels(chosen.folder.expanduser(), chosen.format, chosen.out.expanduser(), chosen.only_given)
    print(f"Exported: {chosen.out}")
