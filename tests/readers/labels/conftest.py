from datetime import datetime

import numpy as np
import pytest

from har_al.readers.labels.coding import Coding
from har_al.readers.labels.files import read_labels
from har_al.signals import Recording, Segment


@pytest.fixture(scope="session")
def recording():
    """A recording at 1 Hz whose samples count the seconds."""

    def recording(name="anna/monday", hours=1.0, clock=None):
        samples = np.arange(round(hours * 3600), dtype="f4")[:, None]
        start = clock and datetime.fromisoformat(clock)
        return Recording(name, name.split("/")[0], 1, ("x",), (Segment(0, samples),), start)

    return recording


@pytest.fixture
def read(tmp_path, recording):
    """The rows that a file of this content gives. Its name says nothing of its kind."""

    def read(content, recordings=None, name="given", **coding):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_labels(tmp_path / name, recordings or [recording()], coding=Coding(**coding)).classes.table.rows()

    return read
