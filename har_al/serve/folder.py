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
from har_al.settings.config_file import PROVENANCE, VERSION, read_config
from har_al.settings.loading import file_layers, layer_flags, parse
from har_al.settings.output_folder import OUTPUTS, locked, store

COMMAND = "serve"
ORGANISER_TOKEN = f"{PEOPLE}/.organiser-token"


def settings_from_flags(flags: Sequence[str], prog: str, **given: Any) -> ServeSettings:
    """The settings of a command line, on top of those that the folder was last served with."""
    preset, config, rest = layer_flags(flags)
    layers = [("", given), *file_layers(preset, config)]
    finder = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    finder.add_argument("--out", nargs="?", default=next((one["out"] for _, one in layers[::-1] if "out" in one), None))
    if out := finder.parse_known_args(rest)[0].out:
        out = Path(str(out)).expanduser()
        layers.insert(0, (f"{out / CONFIG}: ", _stored_settings(out)))
    return parse(ServeSettings, layers, rest, prog)


@contextmanager
def open_folder(settings: ServeSettings) -> Iterator[str]:
    """Lock the folder, store the settings, and yield the organiser's token, which lasts until its file is deleted."""
    out = settings.out
    _stored_settings(out)
    require(
        settings.people or (out / CONFIG).exists(),
        f"Name who takes part with --people A B, since {out} holds no earlier server's people.",
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    if not out.exists():
        out.mkdir(mode=0o700)
    with locked(out):
        init_from = settings.init_from and Model.locate(settings.init_from).resolve()
        config = describe(replace(settings, init_from=init_from))
        config = {name: value for name, value in config.items() if name not in NOT_STORED}
        store(config | {PROVENANCE: {"version": VERSION, "command": COMMAND}}, out)
        (out / PEOPLE).mkdir(mode=0o700, exist_ok=True)
        if not ((out / ORGANISER_TOKEN).exists() and (out / ORGANISER_TOKEN).read_text().strip()):
            write_text(out / ORGANISER_TOKEN, new_token())
        yield (out / ORGANISER_TOKEN).read_text().strip()


def _stored_settings(out: Path) -> dict[str, Any]:
    """Nothing for a new folder. One that holds other work is refused."""
    config = read_config(out / CONFIG) if (out / CONFIG).is_file() else {}
    if isinstance(config.get(PROVENANCE), dict):
        command = config[PROVENANCE].get("command")
        require(command == COMMAND, f"{out} holds the results of `{command}`. Choose another --out.")
        return config
    taken = ", ".join(name for name in (*OUTPUTS, RECORDINGS, SET_ASIDE, ANSWERS) if (out / name).exists())
    require(not taken, f"{out} holds {taken}, which this would replace or mix with. Choose another --out.")
    return {}
