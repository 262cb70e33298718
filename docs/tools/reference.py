"""MkDocs hooks that write the reference from the code.

A line `<!-- generated: NAME -->` on a page becomes what the function `NAME` returns. The API pages are made whole.
"""

import argparse
import inspect
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import takewhile
from types import NoneType
from typing import Any, Literal, Union, get_args, get_origin
from unittest import mock

from fastapi.dependencies.utils import get_flat_params
from jsonargparse import Namespace
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pydantic import BaseModel

from har_al.annotate.api import routes
from har_al.cli.entry import COMMANDS, main
from har_al.settings.config_file import presets as preset_files
from har_al.study.class_kinds import ClassKinds
from har_al.study.data_dictionary import BOUTS, EPOCHS
from har_al.study.days_table import DayTable, people_columns
from har_al.study.estimates_table import CHECKS, ESTIMATES, PERSON_ESTIMATES
from har_al.study.nights_table import NIGHTS
from har_al.study.quality_table import quality_columns
from har_al.study.settings import SummarySettings

Row = tuple[str, str, str]

API = "reference/api"
_MORE_FORMS = {"export": [["export", "--format", "elan"]]}
"""Commands whose flags depend on an earlier flag."""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Make each API page that the navigation names and that has no file."""
    for title, path in re.findall(rf"'(har_al[\w.]*)': '({API}/\w+\.md)'", repr(config.nav)):
        glossary = "See the [glossary](../../concepts.md#glossary) for terms such as pool, ledger and recipe."
        content = f"# {title}\n\n{glossary}\n\n::: {title}\n    options: {{show_root_heading: false}}\n"
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"<!-- generated: (\w+) -->", lambda mark: globals()[mark[1]](), markdown)


def presets() -> str:
    """Each preset, with the comment that its file begins with."""
    rows = []
    for name, path in preset_files().items():
        comment = takewhile(lambda line: line.startswith("#"), path.read_text(encoding="utf-8").splitlines())
        rows.append((f"`{name}`", " ".join(line.lstrip("# ") for line in comment)))
    return _table(["Preset", "What it is"], rows)


def commands() -> str:
    """A section for each command, and one for each group of dotted settings that several commands share."""
    parsers = {name: [parser_of(words) for words in [[name], *_MORE_FORMS.get(name, [])]] for name in COMMANDS}
    flags = [flag for forms in parsers.values() for flag in _flags(forms[0])]
    uses = Counter(flag.dest for flag in flags)
    groups = list(dict.fromkeys(_group(flag) for flag in flags if _group(flag) and uses[flag.dest] > 1))
    of_run = _rows(parsers["run"][0], groups)
    sections = []
    for name, forms in parsers.items():
        sections += [f"## {name}", COMMANDS[name][-1]]
        for parser in forms:
            sections.append(f"```text\n{' '.join(parser.format_usage().split()[1:])}\n```")
            sections += _settings(_rows(parser, groups), known=of_run if name != "run" else [])
    for group in groups:
        rows = {flag.dest: _row(flag) for flag in flags if _group(flag) == group}
        sections += [f"## {group.capitalize()} settings", *_settings(list(rows.values()), known=[])]
    return "\n\n".join(sections)


def parser_of(words: Sequence[str]) -> argparse.ArgumentParser:
    """The parser that answers `har-al WORDS --help`."""
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help, suppress(SystemExit):
        main([*words, "--help"])
    return print_help.call_args.args[0]


def study_tables() -> str:
    """The columns of each of `summary`'s tables, for one class called CLASS and the default settings."""
    settings = SummarySettings(transitions={"NAME": ["CLASS", "CLASS"]})
    days = DayTable(["CLASS"], settings, ClassKinds({"CLASS": "walking"}), ["CLASS"])
    files = {
        "days.csv": days.columns,
        "people.csv": [one for one in people_columns(days) if not one.meaning.startswith("The mean of")],
        "nights.csv": NIGHTS,
        "epochs.csv": EPOCHS,
        "estimates.csv": ESTIMATES,
        "person_estimates.csv": PERSON_ESTIMATES,
        "bouts.csv": BOUTS,
        "spot_checks.csv": CHECKS,
        "quality.csv": quality_columns(["acc_x", "acc_y", "acc_z"]),
    }
    tables = {
        name: _table(["Column", "Unit", "Meaning"], [(f"`{one.name}`", one.unit, one.meaning) for one in columns])
        for name, columns in files.items()
    }
    return "\n\n".join(f"## {name}\n\n{table}" for name, table in tables.items())


def annotation_routes() -> str:
    """Each route of the annotation server, with the fields of its query or JSON body, and its docstring."""
    rows = []
    for route in routes.routes:
        if route.path.startswith("/api/"):
            names = []
            for field in (*get_flat_params(route.dependant), *route.dependant.body_params):
                kind = field.field_info.annotation
                names += kind.model_fields if inspect.isclass(kind) and issubclass(kind, BaseModel) else [field.name]
            request = f"`{' '.join(route.methods)} {route.path}`"
            rows.append((request, ", ".join(f"`{name}`" for name in names), route.description))
    return _table(["Request", "Fields", "What it does"], rows)


def _flags(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Without the flags that only print help, or that load a whole group of settings from a file."""
    shown = [one for one in parser._actions if one.help != argparse.SUPPRESS and one.dest.split(".")[-1] != "help"]
    return [one for one in shown if not any(other.dest.startswith(f"{one.dest}.") for other in shown)]


def _group(flag: argparse.Action) -> str:
    return flag.dest.rpartition(".")[0].replace("_", "-")


def _rows(parser: argparse.ArgumentParser, groups: Sequence[str]) -> list[Row]:
    """A row for each flag, except that each of these groups gets one row with a link."""
    links = {group: (f"`--{group}.*`", "", f"See [{group} settings](#{group}-settings).") for group in groups}
    return list(dict.fromkeys(links.get(_group(flag)) or _row(flag) for flag in _flags(parser)))


def _row(flag: argparse.Action) -> Row:
    name = flag.option_strings[0].replace("_", "-") if flag.option_strings else flag.dest.upper()
    meaning = (flag.help or "").replace("%%", "%")
    choices = flag.choices or _literals(getattr(flag, "_typehint", None))
    if any(str(choice) not in meaning for choice in choices):
        meaning += f" Choices: {', '.join(f'`{choice}`' for choice in choices)}."
    return f"`{name}`", _default(flag.default), meaning


def _literals(hint: Any) -> tuple[Any, ...]:
    """The values of a `Literal`, which may be optional. Any other type has none."""
    kinds = [part for part in get_args(hint) if part is not NoneType] if get_origin(hint) is Union else [hint]
    return get_args(kinds[0]) if len(kinds) == 1 and get_origin(kinds[0]) is Literal else ()


def _settings(rows: Sequence[Row], known: Sequence[Row]) -> list[str]:
    """A table of the rows. If many are `known` from the command `run`, a sentence names those instead."""
    shared = [row for row in rows if row in known]
    shared = shared if len(shared) >= 10 else []
    own = [row for row in rows if row not in shared]
    table = [_table(["Setting", "Default", "Meaning"], own)] if own else []
    return table + ([f"As in [`run`](#run): {', '.join(name for name, *_ in shared)}."] if shared else [])


def _default(value: Any) -> str:
    """As it would be typed. A class links to its page, without its arguments."""
    if isinstance(value, dict | Namespace) and "class_path" in value:
        return f"[`{value['class_path'].rpartition('.')[2]}`][{value['class_path']}]"
    if isinstance(value, list | tuple):
        value = " ".join(map(str, value))
    return "" if value in (None, "", {}) else f"`{str(value).lower() if isinstance(value, bool) else value}`"


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in line)} |" for line in lines)
