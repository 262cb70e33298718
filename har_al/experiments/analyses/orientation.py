"""Warn if a device was worn another way round."""

import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from har_al.active import Recipe
from har_al.datasets import Dataset
from har_al.errors import InputWarning
from har_al.experiments.analyses.base import Analysis
from har_al.reports import ReportSection
from har_al.signals.intensity import accelerometer
from har_al.signals.orientation import stretches, turned


@dataclass(frozen=True)
class OrientationCheck(Analysis):
    """List the stretches whose vertical axis is not the usual one for their activity.

    The vertical axis is the one whose median is nearest ±1 g. Stretches come from the labels, and from two activities
    that need none: being on the move, and resting other than upright. Sleeping and lying are left out.
    """

    def before(self, data: Dataset, recipe: Recipe) -> Iterator[ReportSection]:
        if not (sensor := accelerometer(data.channels)):
            return
        checked = stretches(data.recordings, data.labels, sensor)
        odd = turned(checked)
        note = f"In {len(checked):,} stretches of one activity, nothing suggests that a device was turned."
        if len(odd):
            device = f"{sensor.device}:" if sensor.device else ""
            mappings = {name: device + mapping for name, mapping in odd.select("recording", "mapping").iter_rows()}
            first = odd.row(0, named=True)
            note = (
                f"The device may have been worn another way round in {', '.join(mappings)}: from {first['start']:g} s "
                f"of '{first['recording']}', the vertical axis in '{first['activity']}' is {first['vertical']} where "
                f"it is usually {first['usual']}. To turn whole recordings back, add --reading.axes "
                f"'{json.dumps(mappings, ensure_ascii=False)}'. Split one that was turned midway first."
            )
            warnings.warn(note, InputWarning, stacklevel=2)
        yield ReportSection("orientation", "Orientation check", note, odd.drop("seconds"))
