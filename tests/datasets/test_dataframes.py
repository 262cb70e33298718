from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from har_al.datasets import load
from har_al.errors import InputError
from har_al.readers import Reading

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.arange(200) / 50
VALUES = np.sin(2 * np.pi * TIMES[:, None] * [1, 2, 3]) / 4 + [0, 0, 1]
COLUMNS = dict(zip("xyz", VALUES.T, strict=True))
DATES = pd.date_range("2024-05-01 08:00", periods=200, freq="20ms")
FORMS = {
    "polars": pl.DataFrame({"time": TIMES, **COLUMNS}),
    "lazy": pl.LazyFrame({"time": TIMES, **COLUMNS}),
    "columns": {"time": TIMES, **COLUMNS},
    "array": np.column_stack([TIMES, VALUES * 9.80665]),
    "records": np.rec.fromarrays([TIMES, *VALUES.T], names="t,x,y,z"),
    "pandas": pd.DataFrame({"time": TIMES, **COLUMNS}),
    "pandas by date": pd.DataFrame(COLUMNS, DATES),
    "pandas in a zone": pd.DataFrame(COLUMNS, DATES.tz_localize("Europe/Oslo")),
    "pandas by duration": pd.DataFrame(COLUMNS, DATES - DATES[0]),
    "pandas unnamed": pd.DataFrame(np.column_stack([TIMES, VALUES])),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_in_memory_is_read_as_a_file_is(form):
    (recording,) = load(FORMS[form]).recordings
    assert (recording.rate, recording.channels) == (50, ("acc_x", "acc_y", "acc_z"))
    np.testing.assert_allclose(recording.segments[0].samples, VALUES, atol=1e-6)
    if form in ("pandas by date", "pandas in a zone"):
        assert recording.clock.replace(tzinfo=None) == datetime(2024, 5, 1, 8)


def test_a_dictionary_names_recordings_and_people():
    given = (VALUES * 1000).astype(np.float32)
    dataset = load({"ben": given, "anna/monday": VALUES}, reading=Reading(rate=50))
    assert [(one.name, one.person) for one in dataset.recordings] == [("anna/monday", "anna"), ("ben", "ben")]
    np.testing.assert_allclose(given, VALUES * 1000, rtol=1e-6)


def test_codes_that_pandas_made_floats_are_labels_as_written():
    frame = FORMS["pandas"].assign(label=np.repeat([1, np.nan], 100), subject=pd.Categorical(["anna"] * 200))
    dataset = load(frame)
    assert (dataset.labels.table.rows(), dataset.people) == ([("data", 0, 2, "1")], ("anna",))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (VALUES, r"reading\.rate"),
        (VALUES.T, r"\(sample, column\)"),
        (object(), "neither a path nor a table"),
        ({}, "empty"),
        (pl.DataFrame({"age": [3]}), "no header"),
    ],
    ids=["no times", "turned", "object", "empty", "no sensor"],
)
def test_what_is_no_table_of_samples_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        load(data)
