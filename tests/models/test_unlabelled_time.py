import logging

import polars as pl
import pytest

from har_al.errors import InputWarning
from har_al.models.unlabelled_time import UnlabelledTime, report_unlabelled


def test_time_without_a_label_is_named_and_counted_by_its_cause(caplog):
    broken = UnlabelledTime.of([(0, 100), (400, 402), (410, 412)], pl.DataFrame({"start": [0.0], "end": [100.0]}))
    assert broken == (104, 308, 4)
    with caplog.at_level(logging.INFO, "har_al"), pytest.warns(InputWarning, match=r"4 s, in stretches.*'p2' \(4 s\)"):
        report_unlabelled({"p1": UnlabelledTime(100, 0, 0), "p2": broken})
    assert caplog.messages == ["No label for 5 min, in gaps without samples: 'p2' (5 min)."]
