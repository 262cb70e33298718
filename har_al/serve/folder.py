"""A server's folder: its lock, its stored settings, and the organiser's token."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from har_al.errors import require
from har_al.files import write_text
from har_al.models import Model
from har_al.parts import describe
from har_al.results.files import CONFIG
from har_al.serve.data_folder import ANSWERS, RECORDINGS, SET_ASIDE
from har_al.serve.people import PEOPLE, new_token
from har_al.serve.settings import NOT_STORED, ServeSettings
from har_al.settings.config_file import PROVENANCE, VERSION, file_layers
from har_al.settings.loading import layer_flags, parse
from har_al.settings.output_folder import OUTPUTS, check_owner, claimed, store

COMMAND = "serve"
ORGANISER_TOKEN = f"{PEOPLE}/.organiser-token"

_OUTPUTS = (*OUTPUTS, RECORDINGS, SET_ASIDE, ANSWERS)


def settings_from_flags(flags: Sequence[str], prog: str, **given: Any) -> ServeSettings:
    """Parse a command line, taking as defaults the settings that its folder was last served with."""
    preset, config, rest = layer_flags(flags)
    layers = [("", given), *file_layers(preset, config)]
    finder = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    finder.add_argument("--out", nargs="?", default=next((one["out"] for _, one in layers[::-1] if "out" in one), None))
    if out := finder.parse_known_args(rest)[0].out:
        out = Path(str(out)).expanduser()
        layers.insert(0, (f"{out / CONFIG}: ", check_owner(out, COMMAND, _OUTPUTS)))
    return parse(ServeSettings, layers, rest, prog)


@contextmanager
def open_folder(settings: ServeSettings) -> Iterator[str]:
    """Lock the folder, store the settings, and yield the organiser's token, which lasts until its file is deleted."""
    out = settings.out
    require(
        check_owner(out, COMMAND, _OUTPUTS) or settings.people,
        f"Name who takes part with --people A B, since {out} holds no earlier server's people.",
    )
    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    with claimed(out, COMMAND, _OUTPUTS):
        init_from = settings.init_from and Model.locate(settings.init_from).resolve()
        config = describe(replace(settings, init_from=init_from))
        config = {name: value for name, value in config.items() if name not in NOT_STORED}
        store(config | {PROVENANCE: {"version": VERSION, "command": COMMAND}}, out)
        (out / PEOPLE).mkdir(mode=0o700, exist_ok=True)
        if not ((out / ORGANISER_TOKEN).exists() and (out / ORGANISER_TOKEN).read_text().strip()):
            write_text(out / ORGANISER_TOKEN, new_token())
        yield (out / ORGANISER_TOKEN).read_text().strip()
