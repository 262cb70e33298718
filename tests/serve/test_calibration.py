"""A live stream is calibrated from what the same phone sent before."""

from dataclasses import replace

import numpy as np
import pytest
from phone_messages import NINE

from har_al import Model
from har_al.serve import readings, recordings
from har_al.serve.recordings import calibrated
from har_al.signals import Segment


def resting_error(server, name):
    db = server.db(name)
    session = max(readings.sessions(db).values())
    recording = calibrated(db, session, recordings.load(db, session, [(0, 2 * NINE)], server.settings.channels, 25))
    return abs(np.linalg.norm(recording.segments[0].samples[-500:].mean(axis=0)) - 1)


@pytest.mark.parametrize("platform", ["android", "ios", "standardised later"])
def test_a_phone_s_earlier_sessions_calibrate_it_and_no_other(start, bout, miscalibrated, platform):
    server, recording = start(), miscalibrated(bout("walking", 60))
    later = replace(recording, name="later", segments=(Segment(0.0, recording.segments[0].samples[-1000:]),))
    first = "android" if platform == "android" else "ios"
    server.manage("POST", "people/ann/signs", signs=first)
    server.play(recording, platform=first)
    server.work()
    server = start()
    if changed := platform == "standardised later":
        later = replace(later, segments=(Segment(0.0, -later.segments[0].samples),))
    for name in ("ann", "bob"):
        server.play(later, start=NINE + 3600, to=name, platform=first)
    if changed:
        server.manage("POST", "people/ann/signs", signs="android", session=2).raise_for_status()
    server.work()
    assert resting_error(server, "ann") < 0.004 < 0.03 < resting_error(server, "bob")
    assert Model.load(server.db().folder).calibrated
