from pathlib import Path

import pytest

from har_al.errors import InputError
from har_al.files import MAX_DEPTH
from har_al.readers.tables.xml_json import parse_json, parse_xml

PATH = Path("file")


@pytest.mark.parametrize(
    ("parse", "opening", "inside", "closing"),
    [(parse_xml, b"<a>", b"", b"</a>"), (parse_json, b"[", b"", b"]"), (parse_json, b'{"]":', b'"\\"[["', b"}")],
)
def test_nesting_is_limited(parse, opening, inside, closing):
    assert len(parse(PATH, opening * MAX_DEPTH + inside + closing * MAX_DEPTH)) == 1
    for depth in (MAX_DEPTH + 1, 100_000):
        with pytest.raises(InputError, match="nested more than 32 deep"):
            parse(PATH, opening * depth + inside + closing * depth)


@pytest.mark.parametrize(
    "doctype", [b'[<!ENTITY x "xx"><!ENTITY y "&x;&x;">]', b'[<!ENTITY y SYSTEM "other.txt">]', b'SYSTEM "other.dtd"']
)
def test_no_entity_can_be_defined(doctype):
    with pytest.raises(InputError, match="file, line 2: a DOCTYPE can define entities"):
        parse_xml(PATH, b"\n<!DOCTYPE a " + doctype + b"><a>&y;</a>")


def test_xmls_own_entities_and_lines():
    root = parse_xml(PATH, b"\n<a>\n<b>&lt;&#228;</b></a>")
    assert (root[0].text, root[0].line) == ("<ä", 3)


def test_json_lines_and_broken_json():
    assert parse_json(PATH, b'{"a": 1}\n[2]\n') == [{"a": 1}, [2]]
    with pytest.raises(InputError, match=r"file is not valid JSON .*line 2"):
        parse_json(PATH, b'{"a": 1,\n"b')
