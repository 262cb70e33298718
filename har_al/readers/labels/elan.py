"""Reading and writing ELAN's annotation files, `.eaf`."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from har_al.errors import InputError, require
from har_al.files import MAX_DEPTH
from har_al.readers.labels.label_table import LabelTable, Region, choose_tier, table_of_regions
from har_al.readers.labels.recording_names import RecordingNames
from har_al.readers.tables.table import WrongKindError
from har_al.signals import Intervals

SIGNATURE = "<?xml version='1.0' encoding='utf-8'?>\n<ANNOTATION_DOCUMENT AUTHOR=\"har-al\""
"""The first characters of an `.eaf` file that har-al wrote and ELAN has not saved since."""

_OWN_TYPE = "har-al"  # The type of a tier that is named after its recording.
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def read_elan(path: Path, root: Element, by_name: RecordingNames, tier: str | None) -> LabelTable:
    """Read an ELAN file's tiers that are named after recordings, or else one tier for the linked recording.

    That one tier is the chosen `tier`, the only one with annotations, or the one called "activity" or "label".
    """
    if root.tag != "ANNOTATION_DOCUMENT":
        raise WrongKindError(f"{path} is XML, but not from ELAN. Give an .eaf file, or a table of labels.")
    units = root.find("HEADER[@TIME_UNITS]")
    require(
        units is None or units.get("TIME_UNITS") == "milliseconds",
        f"{path} counts time in video frames. Save it again with a current ELAN, which writes milliseconds.",
    )
    tiers = {
        one.get("TIER_ID", ""): one
        for one in root.iterfind("TIER")
        if any((value.text or "").strip() for value in one.iter("ANNOTATION_VALUE"))
    }
    linked, origin = _linked_recording(path, root, by_name)
    names: dict[str, str | None] = {
        name: name
        for name, one in tiers.items()
        if one.get("LINGUISTIC_TYPE_REF") == _OWN_TYPE or by_name.exactly(name)
    }
    if tiers and (tier is not None or not names):
        chosen = choose_tier(path, list(tiers), tier, "tier")
        names = {chosen: chosen if by_name.exactly(chosen) else linked}
    regions = [
        Region(_line(note), recording, start, end, note.findtext("ANNOTATION_VALUE", ""))
        for name, recording in names.items()
        for note, start, end in _timed(path, root, tiers[name], origin)
    ]
    file = table_of_regions(path, regions, "ms")
    if origin:
        file.table.guesses.append(f"The linked recording's offset of {origin} ms is added to the times.")
    return file


def _linked_recording(path: Path, root: Element, by_name: RecordingNames) -> tuple[str | None, int]:
    """Return the URL of the linked recording, if any, and the timeline's offset into its file in milliseconds."""
    series, media = root.findall("HEADER/LINKED_FILE_DESCRIPTOR"), root.findall("HEADER/MEDIA_DESCRIPTOR")
    urls = {link: unquote(link.get("LINK_URL") or link.get("MEDIA_URL") or "") for link in [*series, *media]}
    named = [link for link, url in urls.items() if by_name.roughly(url)]
    tables = [link for link in series if link in named] or [link for link in series if not urls[link].endswith(".xml")]
    origins = {_whole(path, link, "TIME_ORIGIN") or 0 for link in tables}
    require(len(origins) < 2, f"{path} links several files with different offsets. Unlink all but the recording.")
    return urls[named[0]] if named else None, origins.pop() if origins else 0


def _timed(path: Path, root: Element, tier: Element, origin: int) -> Iterator[tuple[Element, str | None, str | None]]:
    """Yield a tier's annotations with their start and end. A reference annotation takes its parent's times."""
    slots = {slot.get("TIME_SLOT_ID"): slot for slot in root.iterfind("TIME_ORDER/TIME_SLOT")}
    notes = {note.get("ANNOTATION_ID"): note for note in root.iterfind("TIER/ANNOTATION/*")}
    for note in tier.iterfind("ANNOTATION/*"):
        aligned = note
        for _ in range(MAX_DEPTH):
            aligned = notes.get(aligned.get("ANNOTATION_REF", ""), aligned)
        ends = [slots.get(aligned.get(f"TIME_SLOT_REF{number}", "")) for number in (1, 2)]
        start, end = (None if slot is None else _whole(path, slot, "TIME_VALUE") for slot in ends)
        if start is None or end is None:
            raise InputError(
                f"{path}, line {_line(note)}: the annotation has no start and end of its own. "
                "Align it in ELAN, or choose another tier with --coding.tier."
            )
        yield note, str(start + origin), str(end + origin)


def _whole(path: Path, element: Element, attribute: str) -> int | None:
    value = element.get(attribute, "").strip()
    require(
        re.fullmatch(r"(-?\d{1,18})?", value),
        f"{path}, line {_line(element)}: {attribute} is {value[:60]!r}, not a number of milliseconds. Correct it.",
    )
    return int(value) if value else None


def _line(element: Element) -> int:
    return getattr(element, "line", 0)


def elan_text(labels: Intervals) -> str:
    """Format labels as an EAF 3.0 document, with a tier for each recording and times to the millisecond."""
    for text in {*labels.table["label"], *labels.table["recording"]}:
        require(not _NOT_XML.search(text), f"ELAN can't hold the control character in {text!r}. Rename it.")
    rows = [(name, round(start * 1000), round(end * 1000), label) for name, start, end, label in labels.table.rows()]
    rows = [row for row in rows if row[1] < row[2]]
    root = Element(
        "ANNOTATION_DOCUMENT",
        {
            "AUTHOR": "har-al",
            "DATE": datetime.now(UTC).isoformat(timespec="seconds"),
            "FORMAT": "3.0",
            "VERSION": "3.0",
            "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
            "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
        },
    )
    header = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(len(rows))
    order, slots = SubElement(root, "TIME_ORDER"), dict[tuple[int, int], str]()
    for time, number, edge in sorted((row[edge], at, edge) for at, row in enumerate(rows) for edge in (1, 2)):
        slots[number, edge] = f"ts{len(slots) + 1}"
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=slots[number, edge], TIME_VALUE=str(time))
    names = dict.fromkeys(name for name, *_ in rows)
    tiers = {name: SubElement(root, "TIER", LINGUISTIC_TYPE_REF=_OWN_TYPE, TIER_ID=name) for name in names}
    for number, (name, _, _, label) in enumerate(rows):
        ends = {f"TIME_SLOT_REF{edge}": slots[number, edge] for edge in (1, 2)}
        holder = SubElement(tiers[name], "ANNOTATION")
        note = SubElement(holder, "ALIGNABLE_ANNOTATION", {"ANNOTATION_ID": f"a{number + 1}", **ends})
        SubElement(note, "ANNOTATION_VALUE").text = label
    SubElement(root, "LINGUISTIC_TYPE", GRAPHIC_REFERENCES="false", LINGUISTIC_TYPE_ID=_OWN_TYPE, TIME_ALIGNABLE="true")
    indent(root, "    ")
    return f"{SIGNATURE.splitlines()[0]}\n{tostring(root, encoding='unicode')}\n"
