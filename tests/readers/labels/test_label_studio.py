import json
from dataclasses import replace

import pytest

from har_al.errors import InputError, InputWarning
from har_al.readers.labels.files import read_labels

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")


def value(start=1.234, end=10, *labels):
    return {"start": start, "end": end, "instant": False, "timeserieslabels": list(labels or ["sit"])}


def annotation(*values, control="label", **more):
    return {"result": [{"from_name": control, "type": "timeserieslabels", "value": one} for one in values], **more}


def task(*annotations, csv="/data/upload/3/0a1b2c3d-monday.csv", **more):
    return {"id": 1, "data": {"note": "x", "csv": csv}, "annotations": annotations, **more}


SIT, RUN = annotation(value()), annotation(value(0, 5, "run"))


@pytest.mark.parametrize(
    "content",
    [
        [task(SIT), task(csv="tuesday.csv", predictions=[RUN])],
        task(SIT, RUN | {"was_cancelled": True}, {"result": [{"value": {"choices": ["good"]}}]}, predictions=[7]),
        [task(SIT, SIT, csv="/data/local-files/?d=study%2Fanna%2Fmonday.csv")],
        [task(SIT, csv="https://example.org/anna/monday.csv?signature=1")],
        [task(predictions=[SIT])],
        [{"csv": "monday.csv", "id": 1, "label": [value()], "annotator": 1}],
        {"task": {"data": {"csv": "monday.csv"}}, **SIT},
        {"data": {"csv": "monday.csv"}, "completions": [SIT]},
        [task(annotation(value("2024-03-14 08:00:01.234", "2024-03-14 08:00:10.000")))],
        [task(annotation(value("08:00:01.234", "08:00:10")))],
        [task(annotation(value(1710403201234, 1710403210000.0)))],
    ],
)
def test_the_shapes_of_an_export(read, recording, content):
    recordings = [recording(clock="2024-03-14 08:00"), recording("anna/tuesday")]
    assert read(json.dumps(content), recordings) == [("anna/monday", 1.234, 10, "sit")]


def test_annotators_who_disagree_are_reported_by_region(read):
    with pytest.warns(InputWarning, match="regions 1, 2: different labels overlap"):
        assert [row[1:] for row in read(json.dumps(task(SIT, RUN)))] == [(0, 1.234, "run"), (5, 10, "sit")]


def test_one_of_several_controls(read):
    content = json.dumps(task(SIT, annotation(value(0, 5, "noisy"), control="quality")))
    assert read(content, tier="quality") == [("anna/monday", 0, 5, "noisy")]


def test_a_task_about_another_recording_is_left_out(read):
    with pytest.warns(InputWarning, match="region 2: left out, as no recording is called 'friday.csv'"):
        assert read(json.dumps([task(SIT), task(RUN, csv="friday.csv")])) == [("anna/monday", 1.234, 10, "sit")]


def test_a_time_column_that_does_not_start_at_zero(read, recording):
    content = json.dumps(task(annotation(value(5010, 5020))))
    assert read(content, [replace(recording(), origin=5000)]) == [("anna/monday", 10, 20, "sit")]


def test_an_axis_in_milliseconds_needs_its_setting(read):
    content = json.dumps(task(annotation(value(0, 90_000))))
    with pytest.raises(InputError, match=r"region 1, column 'end': '90000' is past the end.*--coding\.rate"):
        read(content)
    assert read(content, rate=1000) == [("anna/monday", 0, 90, "sit")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"name": "x"}, "has no time-series labels from Label Studio"),
        ([task()], "has no labels"),
        (task(annotation(value(), control="a"), annotation(value(), control="b")), "one of: 'a', 'b'"),
        (task(annotation(value(None))), "region 1, column 'start': an empty cell is not a time"),
        (task(annotation(value(), value("soon"), value())), "region 2, column 'start': 'soon'"),
        (task(annotation(value(0, 1, {}))), "region 1: 'timeserieslabels' is not a list of names"),
    ],
)
def test_faults(read, content, message):
    with pytest.raises(InputError, match=f"given.*{message}"):
        read(json.dumps(content))


def test_a_file_that_label_studio_wrote(real_data, recording):
    made = recording(clock="2020-10-14 20:40Z")  # 1,602,708,000 s into 1970.
    labels = read_labels(real_data / "exports/annotations/label-studio.json", [made]).classes.table
    assert labels.select("start", "end").rows() == [(145.233, 375.312), (695.229, 975.281)]
    assert labels["label"].n_unique() == 2
