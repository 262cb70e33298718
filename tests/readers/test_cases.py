"""The files from the field in `cases/`, whose READMEs give the right values."""

import pytest

from har_al.datasets import load
from har_al.errors import InputError
from har_al.reports.inspection import inspect

USUAL, NINE = (0.1, -0.2, 0.97), "2024-03-05T09:00:00.000"
RECORDINGS = {  # Samples, rate, start, gaps.
    "actigraph_control.gt3x": (1500, 30, NINE, [[20, 30]]),
    "actigraph_no_parameters.gt3x": (1500, 30, NINE, [[20, 30]]),
    "actigraph_link.gt3x": (1500, 30, NINE, [[20, 30]]),
    "actigraph_old.gt3x": (1800, 30, NINE, []),
    "actigraph_idle_sleep.csv": (1200, 30, NINE, [[20, 100]]),
    "actigraph_year_first.csv": (600, 30, NINE, []),
    "actigraph_spaced_date.csv": (600, 30, NINE, []),
    "activpal_raw.csv": (1200, 20, NINE, []),
    "axivity_saved_by_excel.csv": (1500, 100, None, []),
    "biobank_zone.csv": (1000, 100, "2024-06-05T09:00:00.000+01:00", []),
    "empatica_e4/ACC.csv": (960, 32, f"{NINE}+00:00", []),
    "movesense.json": (520, 52, None, []),
    "physics_toolbox.csv": (500, 50, None, []),
    "physics_toolbox_linear.csv": (1000, 100, None, []),
    "shimmer.csv": (512, 51.2, f"{NINE}+00:00", []),
    "shortened_names.csv": (500, 50, NINE, []),
    "watch": (500, 50, f"{NINE}+00:00", []),
    "watch/WatchAccelerometerUncalibrated.csv": (500, 50, f"{NINE}+00:00", []),
    "wisdm.txt": (600, 20, None, None),
    "wisdm_header.csv": (600, 20, None, None),
    "word_in_time_cells.csv": (1000, 100, NINE, []),
    "xsens_dot_wrap.csv": (600, 60, NINE, []),
}
SIT_WALK = [(0, 1200, "sitting"), (1200, 2700, "walking")]
BORIS = [(2, 12, "sit"), (20, 30, "walk"), (40, 45, "sit")]
LABELS = {
    "diaries/diary-dotted-times.csv": SIT_WALK,
    "diaries/diary-four-digit-times.csv": SIT_WALK,
    "diaries/diary-time-ranges.csv": SIT_WALK,
    "diaries/diary-9am.csv": [SIT_WALK[0], (1200, 3600, "walking")],
    "devices/boris/events.tsv": BORIS,
    "devices/boris/aggregated.tsv": BORIS,
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording(real_data, name):
    facts = inspect(real_data / "cases/devices" / name)
    assert (facts["samples"], facts["rate_hz"], facts.get("start"), facts.get("gaps")) == RECORDINGS[name]
    mean = [facts["mean"][f"acc_{axis}"] for axis in "xyz"]
    assert mean == pytest.approx((0.1, -0.302, 0.939) if "linear" in name else USUAL, abs=0.002)
    assert not [channel for channel in facts["channels"] if "location" in channel or "shimmer" in channel]


@pytest.mark.parametrize("name", LABELS)
def test_a_label_file(real_data, name):
    data = real_data / "cases" / ("devices/boris/recordings" if "boris" in name else "diaries/day.csv.gz")
    assert [row[1:] for row in load(data, labels=real_data / "cases" / name).labels.table.rows()] == LABELS[name]


def test_epochs_and_times_cut_by_excel(real_data):
    with pytest.raises(InputError, match="summary of each epoch"):
        inspect(real_data / "cases/devices/actigraph_epochs.csv")
    facts = inspect(real_data / "cases/diaries/resaved-by-excel.csv")
    assert (facts["samples"], facts["rate_hz"], facts["start"]) == (100, 50, None)
