import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

from har_al.errors import InputError
from har_al.files import write_csv
from har_al.readers.labels.files import read_labels
from har_al.readers.labels.writing import write_labels
from har_al.signals import Intervals

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

KINDS = [".csv", ".eaf", ".json"]
NAMES = ["sit", "=1+1", "'=x", "<b>&amp;</b>", 'a "b", c', "01", "1,5", "NA", "error", "kävely", "步行", "two\nlines"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_random_labels_read_back_the_same(tmp_path, recording, kind, seed):
    rng = np.random.default_rng(seed)
    recordings = [replace(recording(name), origin=7) for name in ("anna/a", "ben/a", "=x<i>", "v1.2")]
    rows = []
    for one in recordings[: seed + 1]:
        edges = np.sort(rng.choice(3_600_001, 30, replace=False)) / 1000
        rows += [(one.name, *edges[at : at + 2], rng.choice(NAMES)) for at in range(29) if rng.random() < 0.8]
    labels = Intervals.from_rows(rows).merged()
    write_labels(labels, out := tmp_path / f"out{kind}", recordings[:seed])
    assert read_labels(out, recordings).classes.table.rows() == labels.table.rows()


@pytest.mark.parametrize("kind", KINDS)
def test_the_windows_of_a_run_become_bouts_that_share_their_overlaps(tmp_path, recording, kind):
    start = np.arange(6) * 2.0
    rows = {"recording": "a", "start": start, "end": start + 4, "label": ["=x", "=x", "y", None, "y", "y"]}
    write_csv(tmp_path / "labels.csv", pl.DataFrame(rows).with_columns(confidence=1, source=pl.lit("model")))
    write_labels(tmp_path / "labels.csv", out := tmp_path / f"out{kind}")
    assert read_labels(out, [recording("a")]).classes.table.rows() == [
        ("a", 0, 5, "=x"),
        ("a", 5, 7, "y"),
        ("a", 9, 14, "y"),
    ]


ONE = Intervals.from_rows([("a", 1.5, 4, "sit")])


def test_what_elan_is_given(tmp_path):
    write_labels(ONE, tmp_path / "a.eaf")
    root = ElementTree.parse(tmp_path / "a.eaf").getroot()
    assert [child.tag for child in root] == ["HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE"]
    slots = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    (note,) = root.iterfind("TIER[@TIER_ID='a']/ANNOTATION/ALIGNABLE_ANNOTATION")
    assert [slots[note.get(f"TIME_SLOT_REF{edge}")] for edge in (1, 2)] == ["1500", "4000"]
    assert root.find("TIER").get("LINGUISTIC_TYPE_REF") == root.find("LINGUISTIC_TYPE").get("LINGUISTIC_TYPE_ID")


def test_what_label_studio_is_given(tmp_path, recording):
    write_labels(ONE, tmp_path / "a.json", [recording("a", hours=24)])
    (task,) = json.loads((tmp_path / "a.json").read_text())
    (result,) = task["annotations"][0]["result"]
    assert result["value"] == {"start": 1.5, "end": 4, "instant": False, "timeserieslabels": ["sit"]}
    assert task["data"]["series"]["time"] == task["data"]["series"]["x"] == list(range(0, 86_400, 2))


@pytest.mark.parametrize(
    ("kind", "saved"), [(".csv", "time,x"), (".eaf", '<?xml version="1.0"'), (".json", '[{"id":1')]
)
def test_only_our_own_file_is_replaced(tmp_path, kind, saved):
    write_labels(ONE, out := tmp_path / f"a{kind}")
    write_labels(ONE, out)
    out.write_text(saved)
    with pytest.raises(InputError, match="may hold someone's work"):
        write_labels(ONE, out)
    assert out.read_text() == saved


@pytest.mark.parametrize(
    ("rows", "name", "message"),
    [
        ([("a", 0, 1, "sit")], "a.xml", r"must end in \.csv"),
        ([("a", 0, 1, "s\x07t")], "a.eaf", "control character"),
        ([("a", 0, 1, "sit"), ("a", 3, 2, "sit")], "a.csv", "Row 2 of the labels needs"),
        ([("a", 0, 9, "sit"), ("a", 3, 4, "run")], "a.csv", "Row 2 of the labels lies inside another"),
    ],
)
def test_faults(tmp_path, rows, name, message):
    with pytest.raises(InputError, match=message):
        write_labels(Intervals.from_rows(rows), tmp_path / name)
    assert not list(tmp_path.iterdir())
