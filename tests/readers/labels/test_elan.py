import pytest

from har_al.errors import InputError, InputWarning
from har_al.readers.labels.coding import Coding
from har_al.readers.labels.files import read_labels

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

SLOTS = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{second}" TIME_VALUE="{second}500"/>' for second in range(10))


def aligned(start, end, value):
    ends = f'ANNOTATION_ID="{value}{start}" TIME_SLOT_REF1="t{start}" TIME_SLOT_REF2="t{end}"'
    return f"<ALIGNABLE_ANNOTATION {ends}><ANNOTATION_VALUE>{value}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION>"


def referring(name, target):
    value = f"<ANNOTATION_VALUE>{name}</ANNOTATION_VALUE>"
    return f'<REF_ANNOTATION ANNOTATION_ID="{name}" ANNOTATION_REF="{target}">{value}</REF_ANNOTATION>'


def eaf(header="", **tiers):
    """The first annotation is in line 2, and each has a line of its own."""
    notes = {name: "".join(f"\n<ANNOTATION>{note}</ANNOTATION>" for note in tier) for name, tier in tiers.items()}
    body = "".join(f'<TIER TIER_ID="{name}">{tier}</TIER>' for name, tier in notes.items())
    return f"<ANNOTATION_DOCUMENT><HEADER>{header}</HEADER><TIME_ORDER>{SLOTS}</TIME_ORDER>{body}</ANNOTATION_DOCUMENT>"


SIT = [aligned(1, 3, "sit")]


@pytest.mark.parametrize(
    ("content", "tier"),
    [
        (eaf(default=[], mine=[*SIT, aligned(4, 5, "")]), None),
        (eaf(anna=SIT, ben=[aligned(0, 9, "run")]), None),
        (eaf(a=[aligned(1, 3, "x")], b=[referring("y", "x1")], c=[referring("sit", "y")]), "C"),
    ],
)
def test_the_tier_that_is_meant(read, content, tier):
    assert read(content, tier=tier) == [("anna/monday", 1.5, 3.5, "sit")]


def test_a_tier_that_is_chosen_by_its_name_is_announced(read):
    with pytest.warns(InputWarning, match="only 'Activity' was read"):
        assert read(eaf(notes=[aligned(0, 9, "rain")], Activity=SIT)) == [("anna/monday", 1.5, 3.5, "sit")]


def test_a_linked_recording_and_its_offset(read, recording):
    links = (
        '<MEDIA_DESCRIPTOR MEDIA_URL="file:///clip.mp4" TIME_ORIGIN="7000"/>'
        '<LINKED_FILE_DESCRIPTOR LINK_URL="file:///C:/study/ben/day%201.csv" TIME_ORIGIN="60000"/>'
        '<LINKED_FILE_DESCRIPTOR LINK_URL="file:///clip_tsconf.xml"/>'
    )
    recordings = [recording("anna/day 1"), recording("ben/day 1")]
    assert read(eaf(links, default=SIT), recordings) == [("ben/day 1", 61.5, 63.5, "sit")]


def test_the_files_name_says_which_recording(read, recording):
    recordings = [recording(), recording("anna/tuesday")]
    assert read(eaf(default=SIT), recordings, name="Tuesday.eaf") == [("anna/tuesday", 1.5, 3.5, "sit")]
    with pytest.raises(InputError, match="name the file after its recording"):
        read(eaf(default=SIT), recordings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_declared_encoding(read, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n'
    assert read((declaration + eaf(default=[aligned(1, 3, "я")])).encode(encoding))[0][3] == "я"


def test_faulty_labels_are_reported_with_their_lines(read):
    with pytest.warns(InputWarning, match="lines 2, 4: different labels overlap"):
        read(eaf(default=[*SIT, aligned(7, 8, "lie"), aligned(2, 5, "run")]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (eaf(a=SIT, b=SIT), "more than one tier. Set --coding.tier to one of: 'a', 'b'"),
        (eaf(a=[]), "has no labels"),
        (eaf(a=[aligned(1, 77, "sit")]), "line 2: the annotation has no start and end"),
        (eaf(a=[referring("x", "y"), referring("y", "x")]), "line 2: the annotation has no start and end"),
        (eaf(a=SIT).replace("1500", "1,5"), "line 1: TIME_VALUE is '1,5'"),
        (eaf(a=SIT).replace("<HEADER", '<HEADER TIME_UNITS="PAL-frames"'), "video frames"),
        (eaf(a=SIT)[:-30], "line 2: this is not valid XML"),
        (eaf(a=[aligned(1, 3, "kävely")]).encode("cp1252"), "is not Unicode text"),
        ("<gpx/>", "is XML, but not from ELAN"),
    ],
)
def test_faults(read, content, message):
    with pytest.raises(InputError, match=f"given.*{message}"):
        read(content)


def test_a_file_that_elan_wrote(real_data, recording):
    path = real_data / "exports/annotations/elan.eaf"
    with pytest.raises(InputError, match=r"--coding\.tier to one of: 'Person1 \(Utterance\)', 'marker'"):
        read_labels(path, [recording()])
    own, referred = (
        read_labels(path, [recording()], coding=Coding(tier=f"Person1 ({tier})")).classes.table
        for tier in ("Utterance", "Language")
    )
    assert own.row(0)[1:3] == referred.row(0)[1:3] == (1.04, 2.33)
    assert (len(own), referred["label"][0]) == (8, "en")
