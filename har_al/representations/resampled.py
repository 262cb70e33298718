"""Cut a network's own input from any grid of windows: the accelerometers, at the network's rate and length."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from har_al.errors import require
from har_al.features.cache import stacked
from har_al.representations.plain import Signals
from har_al.signals import Recording, Windows
from har_al.signals.channels import Triad, accelerometers
from har_al.signals.resample import resample

LEAST_RATE = 9.5
"""In Hz, allowing for a slow clock at 10 Hz. Below that, the harmonics of walking and running are lost."""

PLACEMENTS = {
    "thigh": ("thigh", "leg"),
    "wrist": ("wrist", "watch", "hand"),
    "trunk": ("trunk", "back", "waist", "hip", "chest", "lumbar", "belt"),
}
"""For each placement, the words in a sensor's name that show it."""

_CHUNK = 1024


def check_rate(rate: float) -> None:
    require(rate >= LEAST_RATE, f"The pretrained encoder needs a rate of 10 Hz or more, not {rate:g} Hz.")


def is_named_after(sensor: Triad, placement: str) -> bool:
    return any(word in sensor.device.lower() for word in PLACEMENTS[placement])


def sensors_for(channels: Sequence[str], placement: str | None) -> list[Triad]:
    """Choose all accelerometers, or for a placement the only one or else the one that is named after it."""
    found = accelerometers(channels)
    require(found, f"The model needs a three-axis accelerometer, and the channels are {', '.join(channels)}.")
    if placement is None or len(found) == 1:
        return found
    named = [one for one in found if is_named_after(one, placement)]
    require(
        len(named) == 1,
        f"The model reads one accelerometer on the {placement}, and the data has "
        f"{', '.join(one.name for one in found)}. Name its axes {placement}_acc_x, {placement}_acc_y and "
        f"{placement}_acc_z with --reading.columns.",
    )
    return named


class Resampled(Signals):
    """Acceleration at a fixed rate and length, centred on each window of the grid.

    What reaches beyond the window is taken from the recording, and mirrored at a gap.

    Args:
        placement: Read only the accelerometer at this place on the body. By default, read all of them.
    """

    def __init__(self, rate: float, length: int, placement: str | None = None) -> None:
        super().__init__(torch.zeros(1), torch.ones(1))
        self.rate, self.length, self.placement = rate, length, placement

    def channels(self, available: Sequence[str]) -> tuple[str, ...]:
        """The names of the channels that are read, of those available."""
        return tuple(available[axis] for sensor in sensors_for(available, self.placement) for axis in sensor.axes)

    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        return stacked(self.chunks(windows, device), len(windows))

    def chunks(self, windows: Windows, device: torch.device) -> Iterator[Tensor]:
        """Yield the signals a thousand or so windows at a time, shaped (window, channel, time)."""
        held: list[np.ndarray] = []
        for part in self._by_segment(windows):
            held.append(part)
            if sum(map(len, held)) >= _CHUNK:
                yield torch.from_numpy(np.concatenate(held)).to(device)
                held = []
        if held:
            yield torch.from_numpy(np.concatenate(held)).to(device)

    def _by_segment(self, windows: Windows) -> Iterator[np.ndarray]:
        check_rate(windows.rate)
        names, offsets = self.channels(windows.channels), np.arange(self.length) - self.length // 2
        for ids in np.split(np.arange(len(windows)), np.flatnonzero(np.diff(windows.segment)) + 1):
            own = Recording("", "", windows.rate, windows.channels, (windows.segments[windows.segment[ids[0]]],))
            (segment,) = resample(own.select(names), self.rate).segments
            middles = np.rint(((windows.start[ids] + windows.end[ids]) / 2 - segment.start) * self.rate).astype(int)
            last = max(1, len(segment.samples) - 1)
            for few in np.array_split(middles, max(1, len(ids) // _CHUNK)):
                mirrored = last - np.abs((few[:, None] + offsets) % (2 * last) - last)
                yield np.ascontiguousarray(segment.samples.take(mirrored, axis=0, mode="clip").transpose(0, 2, 1))
