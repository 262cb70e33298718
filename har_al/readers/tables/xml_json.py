"""XML and JSON files as trees, within limits that keep a small file from costing much time or memory."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from har_al.errors import InputError, require
from har_al.files import MAX_DEPTH

_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')


class Node(Element):
    """An XML element with its line number."""

    line: int


def declared_encoding(path: Path) -> str | None:
    """The code page that an XML file says it is in, if it says so and Python knows it."""
    with suppress(OSError, LookupError), path.open("rb") as file:
        if found := re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""", file.read(200)):
            "".encode(found[1].decode())
            return found[1].decode()
    return None


def parse_xml(path: Path, content: bytes) -> Element:
    """Parse UTF-8 XML into a tree of `Node`s, and return its root. A DOCTYPE that could define entities is refused."""
    parser, builder, depth = expat.ParserCreate("utf-8"), TreeBuilder(element_factory=Node), 0
    skipped = content.count(b"\n", 0, len(content) - len(content.lstrip()))

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        line = parser.CurrentLineNumber + skipped
        require(depth <= MAX_DEPTH, f"{path}, line {line}: {_too_deep('elements')}")
        builder.start(tag, attributes).line = line  # type: ignore[attr-defined]

    def leave(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_definitions(_name: str, system: str | None, _public: str | None, has_subset: bool) -> None:
        require(
            not (system or has_subset),
            f"{path}, line {parser.CurrentLineNumber + skipped}: a DOCTYPE can define entities that expand without "
            "limit, so none is accepted. Remove it, or export the file again.",
        )

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse_definitions
    try:
        parser.Parse(content.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno + skipped}: this is not valid XML ({expat.ErrorString(error.code)}). "
            "Export the file again."
        ) from error
    return builder.close()


def parse_json(path: Path, content: bytes) -> list[Any]:
    """Parse the values in a JSON file: one, or several in a row as in JSON Lines."""
    marks = np.frombuffer(re.sub(rb"[^\[\]{}]+", b"", _JSON_STRING.sub(b"", content)), dtype="S1")
    depths = np.where(np.isin(marks, [b"[", b"{"]), 1, -1).cumsum()
    require(depths.max(initial=0) <= MAX_DEPTH, f"{path}: {_too_deep('lists and objects')}")
    text, decoder, values, end = content.decode(), json.JSONDecoder(), [], 0
    try:
        while start := re.compile(r"\S").search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON ({error}). Export the file again.") from error
    return values


def _too_deep(what: str) -> str:
    return f"{what} are nested more than {MAX_DEPTH} deep, which is the limit. Export the file again."
