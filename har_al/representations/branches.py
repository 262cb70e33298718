"""The body of `PretrainedCNN`: a pretrained encoder and a CNN of the pool's own, side by side."""

from collections.abc import Sequence
from typing import Self, cast

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from har_al.learners.batches import map_rows
from har_al.learners.fine_tuning import PretrainedBody
from har_al.learners.network import dropout_layers
from har_al.representations.encoded import Encoded
from har_al.representations.plain import LIMIT, SHORTEST
from har_al.representations.slow import Slow, sampled_pairs
from har_al.signals import Windows


class TwoBranches(PretrainedBody):
    """Joins two networks' embeddings, standardises them, and projects them to `width` values with a length of 1.

    Args:
        encoded: The encoder of each accelerometer, which ignores its orientation; None to leave it out.
        own: A CNN that reads every channel as it is.
    """

    shift: Tensor
    scale: Tensor

    def __init__(
        self, encoded: Encoded | None, own: nn.Module, channels: Sequence[str], rate: float, width: int
    ) -> None:
        super().__init__()
        self.encoded, self.own, self.channels, self.rate, self.width = encoded, own, tuple(channels), rate, width
        count = cast(int, own.width) + (len(encoded.names(channels)) if encoded else 0)
        self.register_buffer("shift", torch.zeros(count))
        self.register_buffer("scale", torch.ones(count))
        self.projection = nn.Linear(count, width, bias=False)
        for layer in dropout_layers(self):
            layer.p = 0.0

    @classmethod
    def on(cls, windows: Windows, inputs: Tensor, encoded: Encoded | None, own: nn.Module, slow: Slow) -> Self:
        """Make a body whose projection keeps the directions that change most slowly in these windows."""
        body = cls(encoded, own, windows.channels, float(windows.rate), 1).to(inputs.device).eval()
        ids, earlier, later = sampled_pairs(windows, slow.balance)
        shift, scale, matrix = slow.directions_of(
            map_rows(body.joined, inputs[ids]), windows.person[ids], earlier, later
        )
        body = cls(encoded, own, windows.channels, float(windows.rate), matrix.shape[1]).to(inputs.device)
        body.load_state_dict({"shift": shift, "scale": scale, "projection.weight": matrix.T}, strict=False)
        return body.eval()

    def joined(self, signals: Tensor) -> Tensor:
        encoded = [self.encoded(signals, self.channels, self.rate)] if self.encoded else []
        return torch.cat([*encoded, self.own(signals)], dim=1)

    def forward(self, signals: Tensor) -> Tensor:
        values = ((self.joined(signals) - self.shift) / self.scale).clamp(-LIMIT, LIMIT)
        return normalize(self.projection(values), eps=SHORTEST)
